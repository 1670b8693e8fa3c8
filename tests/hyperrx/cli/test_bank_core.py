"""The bank in a core, through each verb."""

import numpy as np
import pytest
from support.banks import FILTER, GAS, OTHER, SPECTRUM, as_radiance, ground, hard_ground
from support.command_line import command

import hyperrx
from hyperrx import HyperrxError
from hyperrx.golden.scores import Status

CUBE, TRAINING = ground(14, 13).astype(np.uint16), ground(8, 11, seed=3).astype(np.uint16) * 2
KINDS = {
    "targets": {"one": SPECTRUM.values, "other": OTHER.values},
    "absorption": {"gas": GAS.values},
    "filter": {"made": (FILTER.values, FILTER.offset)},
}
BANK = KINDS | {"detector": "bank", "probes": 3, "learn_every": 2}


@pytest.mark.parametrize(
    "options", [{}, {"albedo": True}, {"train": TRAINING}, {"train": TRAINING, "hold": True}, {"probes": 0}]
)
def test_fixed_point_gives_floats_scores_classes_and_amounts(options):
    floating, fixed = (hyperrx.detect(CUBE, engine=engine, **BANK | options) for engine in ("float", "fixed"))
    assert np.array_equal(fixed.status, floating.status) and not fixed.status[-1].any()
    assert np.abs(fixed.scores - floating.scores).max() < 0.01 > fixed.summary["error_max"]
    assert (fixed.classes == floating.classes).mean() > 0.99 and len(np.unique(fixed.classes)) > 1
    errors = np.abs(fixed.layers - floating.layers)[fixed.status == 0]
    assert (errors < 0.01 * floating.layers[fixed.status == 0].std(axis=0)).all()


def test_a_trained_causal_is_floats_in_fixed_point_too():
    options = {"detector": "causal", "train": TRAINING, "hold": True}
    floating, fixed = (hyperrx.detect(CUBE, engine=engine, **options) for engine in ("float", "fixed"))
    np.testing.assert_allclose(fixed.scores, floating.scores, rtol=1e-3)
    assert not fixed.status.any()


def test_a_gas_in_dim_bands_is_scored_rightly_beside_glints_or_a_note_says_why_not():
    cube = as_radiance(hard_ground(50, 32, 224)["clipped glints"])
    options = {"absorption": -0.2 * (np.arange(224) // 4 == 50), "detector": "bank", "learn_every": 1}
    floating, fixed = (hyperrx.detect(cube, engine=engine, **options) for engine in ("float", "fixed"))
    assert np.abs(fixed.scores - floating.scores).max() < 0.01 and not fixed.status[17:].any()
    assert not any("loading" in note for note in fixed.notes)

    floating, fixed = (hyperrx.detect(cube, engine=engine, loading=32, **options) for engine in ("float", "fixed"))
    assert np.abs(fixed.scores - floating.scores).max() > 0.01
    assert any("below a loading of 1024" in note for note in fixed.notes)


def test_a_dim_cameras_default_loading_is_raised_for_the_bank():
    result = hyperrx.detect(CUBE // 256, absorption=GAS.values, engine="fixed", front_end="camera", sensor_bits=15)
    assert any("loading is raised" in note for note in result.notes)
    assert not (result.status & ~np.uint8(Status.WARMING_UP)).any()


def test_compare_says_what_is_lost_against_global(tmp_path):
    truth = np.zeros(CUBE.shape[:2], bool)
    truth[[0, 9, 12], [3, 4, 5]] = True  # the first comes while the bank is warming up
    cube = np.where(truth[..., None], (np.array(OTHER.values) + CUBE) / 2, CUBE)
    comparison = hyperrx.compare(cube, truth=truth, target=OTHER.values, detector="bank", learn_every=1)
    lost = comparison.summary["against_global"]
    assert comparison.summary["meets"] and lost["auc"] == 1 and 0.05 < lost["auc_lost"] < 0.3
    comparison.report(tmp_path / "report.html")
    assert "AUC lost" in (tmp_path / "report.html").read_text("utf-8")


def test_the_preset_keeps_up_with_its_camera_and_fixed_filters_fit_the_smallest_ecp5():
    planned = hyperrx.plan("ulx3s-85f", preset="materials", sensor="fx17")
    assert planned["fits"] and planned["keeps_up"] and planned["cycles_per_pixel"] == 224
    planned = hyperrx.plan("ulx3s-25f", filter=[np.ones(224)] * 8, sensor="fx17")
    assert planned["fits"] and planned["cycles_per_pixel"] == 224 and planned["multipliers"] == 8


@pytest.mark.parametrize("options", [{"target": [1] * 224}, {"targets": [[1] * 224] * 16, "learn_every": 4}])
def test_plan_gives_no_advice_that_drops_the_targets(options):
    notes = " ".join(hyperrx.plan("ulx3s-85f", sensor="fx17", **options)["notes"])
    assert "flight" not in notes and "--no-targets" not in notes
    assert "--learn-every" in notes or "learn_every" not in options


def test_more_targets_than_a_preset_has_room_for():
    with pytest.raises(HyperrxError, match="room for 16 targets, not 17"):
        hyperrx.plan(preset="materials", targets=[[1] * 224] * 17)


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, values in {"cube": CUBE, "training": TRAINING, "one": SPECTRUM.values, "gas": GAS.values}.items():
        np.save(f"{name}.npy", values)
    return "cube.npy --target one.npy --absorption gas.npy --probes 2 --train training.npy --albedo".split()


def test_a_board_learns_holds_and_sends_amounts(capsys, files):
    core = "--input-bands 7 --width 16 --lanes 8 --link ethernet --port sim:ecpix5-85f --self-test".split()
    found = command(capsys, "run", *files, "--hold", *core, "--layers", "layers.npy", "--classes", "classes.npy")
    assert (found["self_test"], found["mismatches"], found["targets"]) == ("passed", 0, ["one", "gas"])
    command(capsys, "detect", *files, "--hold", "--engine", "fixed", "--layers", "due.npy", "--classes", "named.npy")
    assert np.array_equal(np.load("layers.npy"), np.load("due.npy"))
    assert np.array_equal(np.load("classes.npy"), np.load("named.npy"))


@pytest.mark.sweep
def test_simulate_names_its_detections(capsys, files):
    found = command(capsys, "simulate", *files, "--threshold", 3, "--objects", "objects.csv")
    assert found["mismatches"] == 0 < found["objects"]
    assert ",one," in open("objects.csv").read()


def test_the_registers_hold_every_target(capsys, files):
    written = command(capsys, "detect", *files, "--registers")["registers"]
    assert sum(each["name"] == "TABLE_DATA" for each in written) == 1 + 2 * (2 + 7)
    assert {each["name"]: each["meaning"] for each in written}["LEARNING"] == "keep 1, hold 0"


def test_a_library_of_more_spectra_than_bands_is_counted_rightly_before_the_cube_is_open(tmp_path, capsys):
    np.save(path := tmp_path / "library.npy", CUBE[0, :10])
    result = hyperrx.detect(CUBE, target=f"{path}:0,9", learn_every=1, engine="fixed")
    assert result.names == ("library[0]", "library[9]")
    plans = [("--target", f"{path}:all"), ("--most-targets", 10)]
    by_file, by_count = (command(capsys, "plan", "--detector", "bank", "--input-bands", 7, *each) for each in plans)
    assert by_file["multipliers"] == by_count["multipliers"]


@pytest.mark.parametrize("band_list", ["0-6", "1-5"])
def test_a_training_cube_is_mended_beside_saturated_pixels_as_in_float(band_list):
    training = ground(14, 13, seed=3).astype(np.uint16)
    training[::2, 2, 4] = 40000
    faults = {"bad_elements": [(3, 2)], "saturation": 40000, "band_list": band_list, "front_end": "camera"}
    options = {"detector": "causal", "train": training, "hold": True} | faults
    floating, fixed = (hyperrx.detect(CUBE, engine=engine, **options) for engine in ("float", "fixed"))
    np.testing.assert_allclose(fixed.scores, floating.scores, rtol=1e-3)
