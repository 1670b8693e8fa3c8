import csv
import os
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from PIL import Image
from support.command_line import command, counts

import hyperrx
from hyperrx import evaluation
from hyperrx.cli import demo, main

CUBE, TRUTH = counts()
DETECT = ("detect", "cube.mat", "--detector", "causal")


def test_info(folder, capsys):
    found = command(capsys, "info", "cube.mat")
    assert [found[key] for key in ("rows", "columns", "bands", "truth_pixels")] == [20, 24, 8, 3]
    assert found["maximum"] == CUBE.max()
    assert main(["info", "cube.mat"]) == 0 and "note: took map as the truth" in capsys.readouterr().out


@pytest.mark.parametrize("engine", ["float", "fixed"])
def test_detect_writes_what_the_api_gives(folder, capsys, engine):
    words = ("--window", "3,9", "--window", "5,7", "--fuse", "product", "--bands", 4, "--engine", engine)
    found = command(capsys, "detect", "cube.mat", *words, "-o", "scores.npy")
    result = hyperrx.detect(CUBE, window=[(3, 9), (5, 7)], fuse="product", bands=4, engine=engine, truth=TRUTH)
    np.testing.assert_array_equal(np.load("scores.npy"), result.scores)
    assert found["auc"] == result.auc == evaluation.auc(result.scores, TRUTH)
    assert (found["rows"], found["columns"], found["bands"], "error_p99" in found) == (20, 24, 4, engine == "fixed")


def test_tuning_reaches_the_detector(folder, capsys):
    words = ("detect", "cube.mat", "--detector", "kernel", "--window", "3,5")
    assert command(capsys, *words)["auc_pf_tau"] != command(capsys, *words, "--kernel-width", 0.01)["auc_pf_tau"]


def test_evaluation_outputs(folder, capsys):
    files = ("-o", "s.npy", "--binary", "b.npy", "--detections", "d.csv", "--roc", "r.csv")
    found = command(capsys, *DETECT, "--pf", 0.02, *files, "--picture", "p.png", "--progressive", "v.png", "--db")
    scores, binary = np.load("s.npy"), np.load("b.npy")
    np.testing.assert_array_equal(binary, scores > found["threshold"])
    assert 0.017 < found["pf"] <= 0.02 and found["pd"] == evaluation.detection_rate(scores, TRUTH, 0.02)
    with open("d.csv") as file:
        listed = [(int(row["row"]), int(row["column"])) for row in csv.DictReader(file)]
    assert sorted(listed) == list(map(tuple, np.argwhere(binary))) and len(listed) == found["detections"]
    pf, pd, _ = np.loadtxt("r.csv", delimiter=",", skiprows=1).T
    assert np.trapezoid(pd, pf) == pytest.approx(found["auc"])
    assert all(np.asarray(Image.open(name)).std() > 20 for name in ("p.png", "v.png"))
    assert command(capsys, *DETECT, "--otsu")["threshold"] == evaluation.otsu_threshold(scores)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("-o", "cube.mat"), "replace the input"),
        (("-o", "s.npy", "--roc", "cube.mat"), "replace the input"),
        (("-o", "s.xyz"), "no format"),
        (("-o", "s.png", "--picture", "s.png"), "two outputs"),
        (("-o", "s.npy", "--picture", "nowhere/p.png"), "does not exist"),
        (("--binary", "b.png"), "need a threshold"),
        (("--detector", "global", "--progressive", "v.png"), "progressive view"),
        (("--ace",), "--target"),
        (("--engine", "fixed", "--loading", "0"), "loading above 0"),
    ],
)
def test_a_refused_run_writes_nothing(folder, capsys, words, message):
    before = (folder / "cube.mat").read_bytes()
    assert message in command(capsys, *DETECT, *words, status=1)["error"]
    assert os.listdir() == ["cube.mat"] and (folder / "cube.mat").read_bytes() == before


@pytest.mark.parametrize(
    ("words", "nearest"),
    [("global", "causal"), ("kernel", "local"), ("sdbp", "crd"), ("crd --weighting distance", "ridge")],
)
def test_software_detectors_name_their_gateware_before_reading(capsys, words, nearest):
    error = command(capsys, "simulate", "absent.mat", "--detector", *words.split(), status=1)["error"]
    assert "no gateware" in error and error.endswith(nearest)


def test_simulate_equals_the_fixed_engine(folder, capsys):
    words = ("cube.mat", "--detector", "causal", "--bands", 3, "--lanes", 2, "--target", "10,3", "--threshold", 0.5)
    found = command(capsys, "simulate", *words, "-o", "rtl.npy")
    model = command(capsys, "detect", *words[:5], *words[7:], "--engine", "fixed", "-o", "model.npy")
    np.testing.assert_array_equal(np.load("rtl.npy"), np.load("model.npy"))
    assert (found["mismatches"], found["lanes"]) == (0, 2) and found["cycles_per_pixel"] >= 8
    assert all(found[key] == model[key] for key in ("auc", "error_p99", "error_max", "status", "detections"))


def test_demo_draws_its_picture(folder, capsys, monkeypatch):
    """With a small core. `.ci/run` runs the real one."""
    monkeypatch.setattr(demo, "BANDS", 8)
    Path("small.toml").write_text('version = 1\ndetector = "causal"\nbands = 3\nthreshold = 30\nobjects_only = true\n')
    found = command(capsys, "demo", "--config", "small.toml", "--lanes", 2)
    assert found["mismatches"] == 0 and found["auc"] > 0.8 and found["objects"] > 3
    assert Image.open("demo.png").width > 700


def test_scene_from_built_in_spectra_and_the_users(folder, capsys):
    command(capsys, "scene", "panels.npz", "--rows", 40, "--columns", 36, "--bands", 12, "--insertion", "embedded")
    assert command(capsys, "detect", "panels.npz", "--detector", "global")["auc"] > 0.99
    spectra = np.random.default_rng(0).uniform(0.2, 0.8, (15, 7))
    np.savetxt("library.csv", spectra, delimiter=",", header=",".join("abcdefg"), comments="")
    words = ("scene", "own.mat", "--rows", 30, "--columns", 30, "--spectra", "library.csv")
    assert "--pick" in command(capsys, *words, status=1)["error"]
    command(capsys, *words, "--pick", *"gabcd")
    np.testing.assert_allclose(scipy.io.loadmat("own.mat")["data"][5, 5], spectra[:, 6])


def test_published_figures_through_the_command_line(data, capsys):
    muufl, exactly = data / "scenes/muufl-tgt-det-demo.mat", ("--detector", "global", "--bands", "all", "--loading", 0)
    cem = command(capsys, "detect", muufl, "--target", muufl, "--statistics", "correlation", *exactly)
    rx = command(capsys, "detect", data / "scenes/envi/SDData", "--truth", data / "scenes/envi/SDDataGt.bmp", *exactly)
    assert (round(cem["auc"], 4), round(rx["auc"], 4)) == (0.8296, 0.9106)
