import os
import re
import shutil
import tomllib
from html.parser import HTMLParser

import numpy as np
import pytest
import scipy.io
from support.command_line import command, counts

import hyperrx
from hyperrx.cli import main

DETECTOR = ("--window", "3,9", "--bands", "4")
SWEEP = ("--sweep", "--sweep-inverse", "30,35,44,52", "--sweep-gain", "18,35")


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_quantising_and_arithmetic_errors_are_told_apart():
    cube, truth = counts()
    lossless, coarse, short = (
        hyperrx.compare(cube, truth=truth, window=(3, 9), **words).summary
        for words in ({}, {"sample_bits": 8}, {"inverse_bits": 30})
    )
    assert lossless["quantising_max"] < 1e-4 and lossless["meets"] and lossless["agreement"] == 1
    assert coarse["quantising_p99"] > 0.01 and coarse["error_p99"] < 1e-3
    assert short["quantising_max"] < 1e-4 and short["error_p99"] > 1e-3 and not short["meets"]
    assert lossless["auc_fixed"] == pytest.approx(lossless["auc_float"], abs=5e-4)
    assert all(0 < bits["used"] <= bits["available"] for bits in lossless["headroom"].values())


def test_several_cubes_give_the_worst_error():
    summary = hyperrx.compare([counts(seed=1)[0], counts(bands=6)[0]], detector="causal").summary
    assert summary["error_max"] == max(scene["error_max"] for scene in summary["scenes"])
    assert "auc_float" not in summary and "bands" not in summary


def test_the_sweep_saves_the_cheapest_setting_for_every_verb(folder, capsys):
    found = command(capsys, "compare", "cube.mat", *DETECTOR, *SWEEP, "--save", "core.toml")
    best, good = found["best"], [point for point in found["sweep"] if point["meets"]]
    assert 1 < len(good) < len(found["sweep"]) and best["error_p99"] <= 1e-3
    assert best["multipliers"] == min(point["multipliers"] for point in good)
    assert tomllib.loads((folder / "core.toml").read_text())["version"] == 1
    again = command(capsys, "detect", "cube.mat", "--engine", "fixed", "--config", "core.toml")
    assert (again["backgrounds"], again["error_p99"]) == (["local 3,9"], pytest.approx(best["error_p99"]))
    plan = command(capsys, "plan", "--config", "core.toml", "--lanes", found["lanes"])
    assert plan["multipliers"] == best["multipliers"]


def assert_best_lasts(cube, rows, tolerance, **options):
    """The sweep passes over words that the scene alone would allow, and its choice holds on a far longer stream."""
    comparison = hyperrx.compare(cube, detector="causal", tolerance=tolerance, sweep_sample=[16], **options)
    points = comparison.summary["sweep"]
    tempting = next(point for point in points if point["stream_error_p99"] is not None)
    assert tempting["error_p99"] <= tolerance and not tempting["meets"]

    longer = np.pad(cube, ((0, rows - len(cube)), (0, 0), (0, 0)), "reflect")
    words = {name: tempting[name] for name in ("inverse_bits", "gain_bits")}
    assert hyperrx.detect(longer, engine="fixed", **comparison.options | words).summary["error_p99"] > tolerance
    found = hyperrx.detect(longer, engine="fixed", **comparison.options).summary
    assert found["error_p99"] <= tolerance and found["error_max"] <= 10 * tolerance


def test_the_sweep_s_choice_lasts_on_a_long_stream():
    assert_best_lasts(counts()[0], 2000, 1e-3, memory=4096, sweep_inverse=[35, 40, 44, 52], sweep_gain=[24, 35])


def test_the_sweep_s_choice_lasts_on_a_real_scene(data):
    cube = scipy.io.loadmat(data / "scenes" / "abu-airport-2.mat")["data"]
    assert_best_lasts(cube, 600, 1e-2, bands=8, sweep_inverse=[44, 48], sweep_gain=[18, 24])


@pytest.mark.parametrize(
    ("options", "shape"),
    [
        ({"detector": "causal", "memory": 512}, (128, 24)),
        ({"detector": "causal-array", "window": 400}, (100, 24)),
        ({"window": (3, 9), "width": 100}, (20, 100)),
        ({"window": (3, 9), "width": 4000}, (20, 192)),
        ({"window": (1, 3), "width": 4000}, (20, 24)),
    ],
)
def test_the_stream_is_as_long_and_wide_as_errors_can_grow(options, shape):
    summary = hyperrx.compare(counts()[0], bands=4, sweep_sample=[16], sweep_inverse=[52], sweep_gain=[35], **options)
    assert [(each["rows"], each["columns"]) for each in summary.summary["streams"]] == [shape]
    assert summary.summary["best"]["stream_error_max"] > 0


def test_the_saved_default_is_the_default(folder):
    cube = counts(40, 40, 40)[0]
    hyperrx.compare(cube).save("core.toml")
    np.testing.assert_array_equal(hyperrx.detect(cube, config="core.toml").scores, hyperrx.detect(cube).scores)


def test_saved_flight_is_flight(folder):
    cube = np.random.default_rng(0).integers(9000, 30000, (12, 12, 16))
    hyperrx.compare(cube, preset="flight").save("core.toml")
    saved, named = hyperrx.detect(cube, config="core.toml"), hyperrx.detect(cube, preset="flight")
    np.testing.assert_array_equal(saved.scores, named.scores)


def test_no_setting_is_saved_when_none_is_good_enough(folder, capsys):
    words = ["compare", "cube.mat", *DETECTOR, *SWEEP, "--tolerance", "1e-12", "--save", "core.toml"]
    assert main(words) == 1 and os.listdir() == ["cube.mat"]
    printed = capsys.readouterr()
    assert "no setting meets" in printed.err and re.search(r"inverse bits +gain bits", printed.out)


def test_the_report_stands_alone_and_keeps_names_as_text(folder, capsys):
    name = "<script>a&b.mat"
    shutil.copy("cube.mat", name)
    np.save("bare.npy", counts(seed=2)[0])
    command(capsys, "compare", name, "bare.npy", *DETECTOR, *SWEEP, "-o", "report.html")
    page = Page((folder / "report.html").read_text("utf-8"))
    assert page.tags.count("img") == 3 and "script" not in page.tags and name in page.text
    assert all(link.startswith(("data:", "#")) for link in page.links)


@pytest.mark.parametrize("options", [{}, {"alarm_rate": 0.01}, {"preset": "dual", "target": (8, 8), "learn_every": 1}])
def test_a_detector_of_objects_is_compared_at_its_own_thresholds(options):
    cube, options = hyperrx.panel_scene(40, 40, 8)[0], {"preset": "scout"} | options
    found, detections = hyperrx.compare(cube, **options).summary, hyperrx.detect(cube, **options).summary["detections"]
    assert found["detections"]["both"] == pytest.approx(detections, rel=0.05) and found["agreement"] > 0.95
    assert detections > 25 and any("--tolerance 0.01" in note for note in found["notes"])
