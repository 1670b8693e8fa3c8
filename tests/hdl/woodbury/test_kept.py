"""`causal` in a core that can keep its background from frame to frame, and hold it."""

from dataclasses import replace

import numpy as np
import pytest
from support.banks import BANDS, OTHER, SPECTRUM, ground
from support.upsets import with_flips

from hyperrx import sim
from hyperrx.describe.settings import Background, Settings
from hyperrx.golden import exact
from hyperrx.golden.scores import Status, Training
from hyperrx.hdl.payloads import score_words, unpack_scores
from hyperrx.hdl.timing import frame_cycles
from hyperrx.run.accuracy import reference_scores, score_errors

CORE = Settings((Background("causal"),), BANDS, memory=128, max_width=16, lanes=4, with_keep=True)
TRAINING, SCENE = Training(ground(13, 11, seed=3)), ground(9, 13)


@pytest.mark.parametrize("hold", [False, True])
@pytest.mark.parametrize("statistics", ["covariance", "correlation"])
@pytest.mark.parametrize("measure", ["anomaly", "cem", "ace"])
def test_the_rtl_the_model_and_float_agree(measure, statistics, hold):
    settings = replace(CORE, measure=measure, target=SPECTRUM.values, statistics=statistics, keep=True, hold=hold)
    valid = np.arange(SCENE[..., 0].size).reshape(SCENE.shape[:2]) % 17 > 1
    run = sim.simulate(SCENE, settings, valid, training=TRAINING)
    assert run.mismatches == 0 and not run.scores.status[valid].any()
    assert (
        np.nanmax(score_errors(run.scores.values, reference_scores(SCENE, settings, valid, TRAINING), settings)) < 1e-3
    )


@pytest.mark.parametrize("changes", [{}, {"keep": True}, {"keep": True, "hold": True}])
def test_a_first_frame_has_nothing_to_keep(changes):
    settings = replace(CORE, measure="cem", target=SPECTRUM.values, **changes)
    run = sim.simulate(SCENE, settings)
    assert run.mismatches == 0 and run.scores.status[0, 0] == Status.WARMING_UP
    assert settings.hold or run.cycles == frame_cycles(settings, *SCENE.shape[:2])


def held(*settings):
    script = sim.Script(CORE).configure(CORE, 11).frame(TRAINING.samples).drain()
    for each in settings:
        script.configure(each, 13).frame(SCENE).drain()
    return script


def test_a_held_background_does_not_drift_and_takes_a_new_target():
    first = replace(CORE, measure="ace", target=SPECTRUM.values, keep=True, hold=True)
    frames = [first, first, replace(first, target=OTHER.values), first]
    for words, settings in zip(sim.play(held(*frames)).frames()[1:], frames, strict=True):
        assert np.array_equal(words, score_words(exact.score(SCENE, settings, training=TRAINING)).ravel())


@pytest.mark.parametrize("memory", ["inverse", "reference"])
def test_a_flipped_bit_stays_flagged_until_the_background_is_learnt_again(memory):
    verilog, arrays = with_flips(sim.core_verilog(CORE), ["inverse", "reference"])
    array = next(each for each in arrays if each.memory == memory)
    script = held(replace(CORE, keep=True, hold=True)).mark(array.number << 24 | 3 << 8 | 9).wait(4)
    script.frame(SCENE).frame(SCENE).drain().configure(CORE, 13).frame(SCENE).drain()
    *_, flipped, later, fresh = map(unpack_scores, sim.play(script, verilog=verilog).frames())
    assert (flipped.status == Status.UPSET).all() and (later.status == Status.UPSET).all()
    assert np.array_equal(fresh.values, exact.score(SCENE, CORE).values.ravel())
