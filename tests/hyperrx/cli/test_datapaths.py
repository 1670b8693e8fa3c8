"""`--datapath`, through the verbs."""

from dataclasses import replace

import numpy as np
import pytest

import hyperrx
from hyperrx.boards.board import find_board
from hyperrx.boards.plan import plan
from hyperrx.describe.presets import PRESETS
from hyperrx.golden.scores import Status
from hyperrx.options.resolver import resolve_options, resolve_settings

WINDOW = {"detector": "local", "window": (3, 7), "datapath": "cholesky"}


@pytest.fixture(scope="module")
def cube():
    return hyperrx.panel_scene(32, 32, 6)[0]


def settings_for(**options):
    return resolve_settings(resolve_options(options), board=find_board("ulx3s-85f"))


def test_the_window_preset_takes_a_sample_a_clock_with_the_fewest_lanes_that_can():
    planned = plan(PRESETS["window"], "ulx3s-85f")
    assert planned["fits"] and planned["cycles_per_pixel"] == 120 and planned["advised_lanes"] == planned["lanes"]
    assert not plan(replace(PRESETS["window"], max_width=352), "ulx3s-85f")["fits"]


@pytest.mark.parametrize(
    ("board", "changes", "cycles"),
    [
        ("ulx3s-85f", {"bands": 9, "max_width": 684, "lanes": 5}, 120),
        ("ulx3s-25f", {"max_width": 64, "lanes": 1}, 1700),
    ],
)
def test_hypsos_lines_and_the_small_board(board, changes, cycles):
    planned = plan(replace(PRESETS["window"], **changes), board)
    assert planned["fits"] and planned["cycles_per_pixel"] <= cycles


def test_plan_names_the_faster_datapath():
    planned = plan(PRESETS["local"], "ulx3s-85f")
    assert (planned["datapath"], planned["faster_datapath"]) == ("woodbury", "cholesky")
    assert any(note.startswith("--datapath cholesky --lanes") for note in planned["notes"])
    assert "faster_datapath" not in plan(PRESETS["small"], "ulx3s-25f")


def test_the_default_detector_fits_on_both_datapaths_with_lanes_of_its_own():
    both, woodbury = (
        plan(each, "ulx3s-85f") for each in (settings_for(preset="default", datapath="cholesky"), PRESETS["default"])
    )
    assert both["fits"] and both["cycles_per_pixel"] < woodbury["cycles_per_pixel"] / 2


def test_a_presets_datapath_gives_way_to_a_detector_that_it_cannot_score():
    assert settings_for(preset="window", detector="causal").datapath == "woodbury"
    assert settings_for(preset="window", detector="crd").datapath == "cholesky"


def test_detect_and_a_loading_below_the_bound(cube):
    good = hyperrx.detect(cube, engine="fixed", **WINDOW)
    assert good.summary["error_max"] < 1e-6 and not good.status.any()
    poor = hyperrx.detect(cube, engine="fixed", loading=good.summary["loading"] / 4000, **WINDOW)
    assert (poor.status == Status.SATURATED).all() and any("error bound" in note for note in poor.notes)


def test_compare_sweeps_only_the_samples_and_saves_the_datapath(cube, tmp_path):
    comparison = hyperrx.compare(cube, sweep=True, **WINDOW)
    assert {(each["inverse_bits"], each["gain_bits"]) for each in comparison.summary["sweep"]} == {(52, 35)}
    comparison.report(tmp_path / "report.html")
    comparison.save(tmp_path / "saved.toml")
    again = hyperrx.detect(cube, engine="fixed", config=str(tmp_path / "saved.toml"))
    assert np.array_equal(again.scores, hyperrx.detect(cube, engine="fixed", **comparison.options).scores)
    assert comparison.options["datapath"] == "cholesky"
