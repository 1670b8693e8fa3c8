"""What the `scout` preset is made of, in the RTL against the model: strengths, growth, and a rate of objects."""

import random
from dataclasses import replace

import numpy as np
import pytest
from support.sizes import SCOUT, ground_with_objects
from support.small_cores import assert_exact_on_random_frames, noise

from hyperrx.golden import exact
from hyperrx.hdl.payloads import score_words
from hyperrx.hdl.timing import cycles_per_pixel, frame_cycles
from hyperrx.sim import Script, play, simulate
from hyperrx.sim.camera import film

SAMPLES = ground_with_objects(SCOUT)


@pytest.mark.parametrize("shape", [(7, 24), (4, 9), (9, 3), (6, 2), (3, 1), (1, 1)])
def test_scores_and_cycles_are_exact(shape):
    settings = replace(SCOUT, threshold=0.5, large_threshold=-9.0, grow_threshold=0.0)
    run = simulate(noise(settings, *shape), settings)
    assert run.mismatches == 0 and run.cycles == frame_cycles(settings, *shape)


@pytest.mark.parametrize(
    "changes", [{}, {"large_threshold": np.inf}, {"grow_threshold": np.inf}, {"threshold": 99.0}], ids=str
)
def test_each_threshold_decides_some_pixels(changes):
    run = simulate(SAMPLES, replace(SCOUT, **changes))
    assert run.mismatches == 0 and run.scores.detected.any()
    assert np.array_equal(score_words(run.scores), score_words(exact.score(SAMPLES, SCOUT))) == (not changes)


def test_frames_of_any_size_follow_each_other_with_no_data_gaps_and_stalls():
    assert_exact_on_random_frames(replace(SCOUT, large_threshold=-8.0, grow_threshold=0.0), 12, random.Random(1), 1)


@pytest.mark.sweep
def test_the_memory_fills_and_the_sums_meet_their_ends():
    """Flat black ground scores 0, and full-scale specks on it score as much as anything can."""
    samples = np.zeros((350, 24, SCOUT.input_bands), int)
    samples[40::17, 5::7], samples[200:] = 65535, noise(SCOUT, 150, 24)
    assert simulate(samples, replace(SCOUT, loading=2.0**-8)).mismatches == 0


def test_the_rate_of_objects_carries_on_from_frame_to_frame():
    settings = replace(SCOUT, alarm_rate=0.0002, threshold=1.0)
    valid = np.random.default_rng(0).random(SAMPLES.shape[:2]) > 0.02
    frames = [(SAMPLES, None), (SAMPLES[:, ::-1], valid), (SAMPLES, None), (SAMPLES, None)]
    script, alarms = Script(settings).configure(settings, 24), exact.new_alarms(settings)
    expected = [exact.score(samples, settings, mask, alarms=alarms) for samples, mask in frames]
    for frame in frames:
        script.frame(*frame)
    script.drain().configure(settings, 24).frame(SAMPLES)  # which starts it afresh
    for words, scores in zip(play(script.drain(), stalls=0.5).frames(), [*expected, expected[0]], strict=True):
        np.testing.assert_array_equal(words, score_words(scores).ravel())
    assert expected[0].detected.sum() > expected[3].detected.sum()


def test_objects_leave_with_the_threshold_in_force():
    settings = replace(SCOUT, alarm_rate=0.001, objects=True, heartbeat=4)
    run = simulate(SAMPLES, settings)
    assert run.mismatches == 0 and run.scores.detected.sum() >= 2


@pytest.mark.sweep
def test_a_camera_never_waits():
    settings = replace(SCOUT, input_bands=300, front_end="camera", interleave="bil", lanes=4, alarm_rate=0.001)
    shot = film([noise(settings, 12, 24, seed) for seed in range(2)], settings, duty=0.96)
    assert (shot.waits, shot.mismatches) == (0, 0)


def test_the_sustained_rate_is_the_limit_of_long_frames():
    added = frame_cycles(SCOUT, 88, 8) - frame_cycles(SCOUT, 32, 8)
    assert cycles_per_pixel(SCOUT, 8) == pytest.approx(added / (56 * 8), rel=1e-9)
