"""The loading that is reported or printed is the one that gave the scores."""

from dataclasses import replace

import numpy as np
import pytest
from support.command_line import command, counts

import hyperrx
from hyperrx.describe.settings import Background, Settings
from hyperrx.golden import exact
from hyperrx.golden.scores import Status
from hyperrx.intake.quantise import quantise
from hyperrx.run.board import _flag_low_loading
from hyperrx.run.job import prepare

FLIGHT = {"preset": "flight", "sensor_bits": 12}
DIM = (counts(30, 30, 16)[0] / 10).round().astype(np.uint16)


@pytest.mark.parametrize(
    ("cube", "options"),
    [
        (DIM, FLIGHT),
        (DIM // 16, {"detector": "causal", "sample_bits": 4}),
    ],
    ids=["raised for the bound", "raised for short samples"],
)
def test_the_reported_loading_repeats_the_scores(cube, options):
    found = hyperrx.detect(cube, engine="fixed", **options)
    samples = quantise(found.job)
    assert found.summary["loading"] == round(samples.settings.loading * 256) / 256 / samples.scale**2
    assert found.summary["loading"] != pytest.approx(found.job.settings.loading, 0.01)
    again = hyperrx.detect(cube, engine="fixed", **options | {"loading": found.summary["loading"]})
    assert np.array_equal(again.scores, found.scores) and again.summary["status"] == found.summary["status"]


def test_a_loading_that_its_register_rounds_is_noted():
    found = hyperrx.detect(DIM // 20, engine="fixed", detector="causal", sample_bits=4, loading=0.02)
    assert found.summary["scale"] == 1 and "rounds the loading to 0.01953" in str(found.notes)  # 5 / 256


@pytest.mark.parametrize("engine", ["float", "fixed"])
def test_the_printed_loading_and_threshold_belong_together(engine, capsys, tmp_path):
    np.save(tmp_path / "dim.npy", DIM)
    words = "--preset", "flight", "--sensor-bits", 12, "--pf", 0.01, "--registers", "--engine", engine
    printed = command(capsys, "detect", tmp_path / "dim.npy", *words)
    written = {
        each["name"]: float(each["meaning"])
        for each in printed["registers"]
        if each["name"] in ("LOADING", "THRESHOLD")
    }
    assert printed["loading"] == pytest.approx(written["LOADING"] / 256, 1e-9) and printed["detections"] == 9
    core = quantise(prepare(DIM, gateware=True, **FLIGHT))
    settings = replace(core.settings, loading=written["LOADING"], threshold=written["THRESHOLD"])
    assert exact.score(core.samples, settings).detected.sum() in ((9,) if engine == "fixed" else (9, 10))


def test_compare_takes_a_camera_and_its_loading(capsys, tmp_path):
    np.save(tmp_path / "dim.npy", DIM)
    found = command(
        capsys,
        "compare",
        tmp_path / "dim.npy",
        "--preset",
        "flight",
        "--sensor-bits",
        12,
        "--save",
        tmp_path / "s.toml",
    )
    again = hyperrx.detect(DIM, engine="fixed", config=tmp_path / "s.toml").summary
    assert (found["loading"], found["sensor_bits"]) == (again["loading"], 12) and found["total_p99"] < 0.05


def test_a_boards_scores_are_flagged_below_the_least_loading():
    settings = Settings((Background("local", 5, 3),), 1, datapath="cholesky")
    for loading, flag in ((8.0, Status.SATURATED), (9.0, 0)):
        status = np.array([0, Status.INVALID], np.uint8)
        _flag_low_loading(status, replace(settings, loading=loading))
        assert status.tolist() == [flag, Status.INVALID]


def test_a_cube_too_wide_for_a_core_is_refused_by_its_own_width():
    with pytest.raises(hyperrx.HyperrxError, match="the cube has 70000 columns"):
        hyperrx.detect(np.ones((1, 70000, 2), np.uint8), detector="causal", engine="fixed")
