"""The bank's RTL against its model and its cycles. Each core is compiled once, and takes many run-time settings."""

from dataclasses import replace

import numpy as np
import pytest
from support.banks import FAINT, FILTER, GAS, OTHER, SPECTRUM, bank, ground
from support.upsets import with_flips

from hyperrx import sim
from hyperrx.describe.conditioning import Conditioning
from hyperrx.describe.settings import Words
from hyperrx.golden import exact
from hyperrx.golden.scores import Status, Training, split_classes
from hyperrx.hdl.bank.example import warm_rows, with_example_targets
from hyperrx.hdl.payloads import frame_words, score_words, unpack_scores
from hyperrx.hdl.timing import cycles_per_pixel, frame_cycles, frame_gap

ROOM = {"most_targets": 4, "least_learn_every": 2}
BY_LINE = bank(interleave="bil", front_end="camera", with_layers=True, with_objects=True, **ROOM)
BY_PIXEL = bank(lanes=11, input_bands=10, **ROOM)
FIXED = bank((FILTER, FAINT), layers=True)


def simulated(settings, rows=24, columns=13, *, timed=True, **keywords):
    samples = ground(rows, columns, settings.input_bands, signed=settings.signed)
    run = sim.simulate(samples, settings, **keywords)
    assert run.mismatches == 0
    assert not timed or run.cycles == frame_cycles(settings, rows, columns)
    return run.scores


@pytest.mark.parametrize(
    "settings",
    [
        replace(BY_LINE, layers=True, albedo=True, threshold=2.0),
        replace(BY_LINE, targets=(OTHER, SPECTRUM), statistics="correlation", learn_every=3, signed=True),
        replace(BY_LINE, targets=(FAINT,), layers=True),
        replace(BY_LINE, objects=True, threshold=1.5),
        BY_PIXEL,
        replace(BY_PIXEL, targets=(GAS,), loading=70.0),
        FIXED,
        replace(FIXED, signed=True, targets=(FAINT, replace(FILTER, offset=-10.0))),
    ],
)
def test_scores_and_cycles_are_exact(settings):
    scores = simulated(settings, rows=40)  # the memory is halved twice
    assert len(np.unique(split_classes(scores.values)[0])) >= min(len(settings.targets), 2)
    assert settings.objects or not scores.status[-1].any()


@pytest.mark.parametrize("settings", [replace(BY_LINE, layers=True), BY_PIXEL])
@pytest.mark.parametrize("columns", [1, 3, 16])
def test_any_width(settings, columns):
    simulated(replace(settings, learn_every=1 + columns // 9), 20, columns)


@pytest.mark.parametrize("settings", [replace(BY_LINE, layers=True, albedo=True), BY_PIXEL, FIXED])
def test_gaps_stalls_and_pixels_with_no_data(settings):
    valid = np.random.default_rng(2).random((24, 13)) < 0.8
    valid[:3] = valid[9] = False
    scores = simulated(settings, timed=False, valid=valid, gaps=0.3, stalls=0.9)
    assert np.array_equal(scores.status & Status.INVALID == 0, valid)


def test_a_camera_is_conditioned_and_its_saturated_pixels_are_not_learnt():
    settings = replace(BY_LINE, conditioning=Conditioning(bad_elements=((4, 2),), saturation=23500))
    assert 0 < (simulated(settings, timed=False).status == Status.INVALID | Status.SATURATED).mean() < 0.5


def test_contrast_far_above_the_loading():
    samples = np.random.default_rng(0).integers(0, 1 << 16, (8, 13, BY_PIXEL.input_bands))
    assert sim.simulate(samples, replace(BY_PIXEL, loading=4.0)).mismatches == 0


@pytest.mark.parametrize("hold", [False, True])
@pytest.mark.parametrize("settings", [replace(BY_LINE, layers=True), BY_PIXEL])
def test_a_kept_background_needs_no_warming_up(settings, hold):
    training = Training(ground(7, 9, settings.input_bands, seed=3))
    assert not simulated(replace(settings, keep=True, hold=hold), 6, timed=False, training=training).status.any()


def frames(script, **keywords):
    return [unpack_scores(each.reshape(-1, 13)) for each in sim.play(script.drain(), **keywords).frames()]


def test_other_targets_meet_the_held_background_and_a_fresh_frame_forgets_it():
    training, scene, held = ground(7, 13, seed=3), ground(5, 13), replace(BY_LINE, keep=True, hold=True)
    others = replace(held, targets=(GAS, FAINT, OTHER))
    script = sim.Script(BY_LINE).configure(BY_LINE, 13).frame(training).drain()
    script.write("LEARNING", keep=1, hold=1).frame(scene).frame(scene).drain().configure(others, 13).frame(scene)
    _, *found = frames(script.drain().configure(BY_LINE, 13).frame(scene))
    for scores, settings in zip(found, (held, held, others, BY_LINE), strict=True):
        expected = exact.score(scene, settings, training=Training(training))
        assert np.array_equal(score_words(scores), score_words(expected))


def test_a_broken_line_is_invalid_and_is_not_learnt():
    scene, line = ground(12, 13), 13 * 7
    words, valid = frame_words(scene, BY_LINE), np.ones((12, 13), bool)
    valid[5] = False
    (scores,) = frames(sim.Script(BY_LINE).configure(BY_LINE, 13).send(np.delete(words, 5 * line + 20)))
    assert np.array_equal(score_words(scores), score_words(exact.score(scene, BY_LINE, valid)))


def test_more_pixels_than_there_is_room_for_are_flagged():
    script = sim.Script(BY_LINE).configure(BY_LINE, 13).write("LEARN_EVERY", 1).frame(ground(6, 13))
    assert (frames(script)[0].status[2:] & Status.REFUSED).all()


def test_a_source_at_the_stated_pace_is_never_held_back():
    rows, columns, script = 40, 16, sim.Script(BY_LINE).configure(BY_LINE, 16)
    line, samples = int(cycles_per_pixel(BY_LINE, columns) * columns) + 1, columns * 7
    for _ in range(2):
        for words in frame_words(ground(rows, columns), BY_LINE).reshape(rows, -1):
            script.send(words).wait(line - samples)
        script.wait(frame_gap(BY_LINE, columns) - (line - samples))
    starts = sim.play(script.mark(after=1).drain()).starts
    assert starts[1] - starts[0] == (rows - 1) * line + samples + frame_gap(BY_LINE, columns)


@pytest.mark.parametrize("memory", ["inverse", "mean", "weights"])
def test_a_flipped_bit_in_a_held_background_is_flagged(memory):
    """The inverse and the mean are never made again, so their flag stays. Weights are, after every line."""
    verilog, arrays = with_flips(sim.core_verilog(BY_PIXEL), ["inverse", "mean", "weights"])
    array, scene = next(each for each in arrays if each.memory == memory), ground(8, 13, 10)
    script = sim.Script(BY_PIXEL).configure(BY_PIXEL, 13).frame(ground(7, 13, 10, seed=3)).drain()
    script.write("LEARNING", keep=1, hold=1).frame(scene).drain()
    for word in (2, 10)[: 1 + (memory == "weights")]:  # in both halves
        script.mark(array.number << 24 | word << 8 | 20).wait(4)
    _, clean, flipped, later = frames(script.frame(scene).frame(scene), verilog=verilog)
    wrong = flipped.values != clean.values
    assert wrong.any() and (flipped.status[wrong] == Status.UPSET).all()
    assert np.array_equal(later.values, clean.values) if memory == "weights" else (later.status == Status.UPSET).all()


@pytest.mark.sweep
@pytest.mark.parametrize(
    "changes",
    [
        {"bands": 1, "probes": 0, "most_targets": 1, "lanes": 1},
        {"bands": 2, "probes": 1, "most_targets": 2, "interleave": "bil", "with_alarm_rate": True},
        {"bands": 20, "probes": 16, "most_targets": 32, "lanes": 5, "layers": True, "albedo": True},
        {"bands": 9, "input_bands": 30, "interleave": "bil", "most_targets": 5, "words": Words(10, 35, 18)},
        {"bands": 6, "most_targets": 3, "lanes": 1, "tile": 16, "words": Words(8, 30, 20), "layers": True},
    ],
)
def test_other_sizes(changes):
    plain = {"targets": (), "measure": "anomaly", "loading": 4.0, "input_bands": 0}
    settings = with_example_targets(replace(bank(), **plain | changes), 16)
    rows = warm_rows(settings, 16) + 20
    samples = np.random.default_rng(0).integers(0, 1 << settings.words.sample, (rows, 16, settings.input_bands))
    run = sim.simulate(samples, settings)
    assert (run.mismatches, run.cycles) == (0, frame_cycles(settings, rows, 16))
