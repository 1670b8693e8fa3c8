"""A detector of objects with a bank beside it: RTL, model and float."""

from dataclasses import replace

import numpy as np
import pytest
from support.banks import BANDS, FILTER, GAS, OTHER, SPECTRUM, ground
from support.sizes import SCOUT

import hyperrx
from hyperrx import sim
from hyperrx.describe.conditioning import Conditioning
from hyperrx.describe.targets import NO_CLASS, UNNAMED
from hyperrx.golden.scores import Status, Training, split_classes
from hyperrx.hdl.timing import frame_cycles
from hyperrx.run.accuracy import reference_scores

BANK = {"name_objects": True, "targets": (SPECTRUM, GAS, OTHER), "most_targets": 4, "probes": 0, "learn_every": 2}
DUAL = replace(SCOUT, bands=2, input_bands=BANDS, front_end="camera", name_threshold=3, **BANK)
SAMPLES = ground(26, 24)


def simulated(settings, *, timed=True, **keywords):
    run = sim.simulate(SAMPLES, settings, **keywords)
    assert run.mismatches == 0
    assert not timed or run.cycles == frame_cycles(settings, *SAMPLES.shape[:2])
    return run


@pytest.mark.parametrize("interleave", ["bip", pytest.param("bil", marks=pytest.mark.sweep)])
def test_scores_classes_and_cycles_are_exact(interleave):
    settings = replace(DUAL, interleave=interleave)
    scores = simulated(settings).scores
    classes, values = split_classes(scores.values)
    assert {0, UNNAMED} <= set(classes.ravel()) and scores.detected[classes != UNNAMED].all()
    reference, named = reference_scores(SAMPLES, settings), classes != UNNAMED
    assert np.abs(values - reference)[named].max() < 0.02 and values[named].min() > 3
    assert 0 in simulated(replace(settings, objects=True, alarm_rate=0.01)).records["class"]


def test_with_no_target_nothing_is_named():
    assert (split_classes(simulated(replace(DUAL, targets=())).scores.values)[0] == UNNAMED).all()


def test_a_camera_a_held_background_and_a_slow_sink():
    faults = Conditioning(band_list=(0, 2, 3, 4, 6), bad_elements=((5, 3),), saturation=24000)
    settings = replace(DUAL, conditioning=faults, targets=(FILTER, SPECTRUM), keep=True, hold=True)
    valid, training = np.random.default_rng(1).random(SAMPLES.shape[:2]) < 0.9, Training(ground(6, 20, seed=4))
    scores = simulated(settings, timed=False, valid=valid, training=training, gaps=0.3, stalls=0.99).scores
    assert (scores.status == Status.INVALID | Status.SATURATED).any()


@pytest.fixture(scope="module")
def field():
    """Ground with a large patch of a known material, one pixel of another, and a large patch that is neither."""
    cube, known = (
        ground(70, 90, bands=32, marked=0).astype(float),
        np.random.default_rng(7).uniform(6000, 24000, (3, 32)),
    )
    cube[40:52, 10:22], cube[55:67, 60:72] = known[0] + cube[40:52, 10:22] / 8, known[2] + cube[55:67, 60:72] / 8
    cube[30, 45] = cube[30, 45] * (1 - 0.2 * (np.arange(32) // 2 == 5))
    return cube.round().astype(np.uint16), {
        "targets": {"patch": known[0] + 1800},
        "absorption": {"faint": -1.0 * (np.arange(32) // 2 == 5)},
    }


@pytest.mark.parametrize("engine", ["float", "fixed"])
def test_known_objects_are_named_and_others_are_not(field, engine):
    cube, targets = field
    result = hyperrx.detect(cube, preset="dual", probes=8, name_threshold=4.5, threshold=5, engine=engine, **targets)
    at = {
        place: [
            each["class"]
            for each in result.objects
            if each["top"] <= place[0] <= each["bottom"] and each["left"] <= place[1] <= each["right"]
        ]
        for place in ((44, 15), (30, 45), (59, 65))
    }
    assert list(at.values()) == [[0], [1], [NO_CLASS]]
    assert result.layers[30, 45, 1] == pytest.approx(0.2, abs=0.05)


def test_lines_give_what_the_whole_cube_does(field):
    cube, targets = field
    options = targets | {"preset": "dual", "loading": 3000, "alarm_rate": 0.002}
    whole, lines = hyperrx.detect(cube, **options), list(hyperrx.detect_lines(cube, **options))
    for name in ("scores", "detected", "classes", "layers"):
        np.testing.assert_allclose([getattr(each, name) for each in lines], getattr(whole, name), rtol=1e-6, atol=1e-6)


def test_the_preset_keeps_up_with_its_camera():
    planned = hyperrx.plan("ulx3s-85f", preset="dual", sensor="hypso")
    assert planned["fits"] and planned["keeps_up"]
