"""Whatever arrives at the core's ports, it never hangs, and the next good frame is exact."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from support.small_cores import CAUSAL, FACTORED, SUMS, WINDOWS, assert_exact, noise
from support.sweeps import swept

from hyperrx.describe.rules import MEASURES, STATISTICS
from hyperrx.golden import exact
from hyperrx.golden.formats import sample_range
from hyperrx.golden.scores import Status
from hyperrx.hdl.bus.registers import register_map
from hyperrx.hdl.payloads import frame_words, sample_words, unpack_scores
from hyperrx.sim import Script, player

ROWS, COLUMNS, BANDS = 7, 9, CAUSAL.input_bands
LINE = COLUMNS * BANDS
TARGET = (30000.0, 12000.0, 21000.0)
IDLE, FRAMING, SETTING = (register_map(CAUSAL)["STATUS"].pack(**{name: 1}) for name in ("idle", "framing", "setting"))

play = partial(player.play, effort="fast")
CORES = {"causal": CAUSAL, "windows": WINDOWS, "sums": SUMS, "factored": FACTORED}


@pytest.fixture(params=swept(CORES, quick=["causal", "windows", "factored"]))
def settings(request):
    return request.param


def start(settings, **registers):
    return Script(settings).configure(settings, COLUMNS, **registers)


def check(script, *frames, gaps=0.2, stalls=0.3):
    """Play `script` and a good frame. `frames` are the model's arguments for each frame that the script should give."""
    settings = script.settings
    good = noise(settings, seed=99)
    recording = play(script.configure(settings, COLUMNS).frame(good).drain(), gaps=gaps, stalls=stalls)
    for words, frame in zip(recording.frames(), [*frames, (good, settings)], strict=True):
        assert_exact(words, *frame)
    assert sum(map(len, recording.frames())) == len(recording.words)
    return recording


def cut(samples, settings, count):
    """The model's arguments for a frame that stops after `count` samples: its last line is padded."""
    rows = -(-count // LINE)
    return samples[:rows], settings, (np.arange(rows * COLUMNS) < count // BANDS).reshape(rows, COLUMNS)


@pytest.mark.parametrize(("gaps", "stalls"), [(0, 0), (0.99, 0), (0, 0.998)])
def test_back_to_back_frames(settings, gaps, stalls):
    frames = [noise(settings, rows, seed=rows) for rows in (ROWS, 1, 2, 17, 3)]
    script = start(settings)
    for index, samples in enumerate(frames):
        script.frame(samples, end=index % 2 == 0)
    recording = check(script.drain().read("STATUS"), *[(each, settings) for each in frames], gaps=gaps, stalls=stalls)
    assert recording.reads == [IDLE]


@pytest.mark.parametrize("settings", [WINDOWS, FACTORED], ids=["windows", "factored"])
def test_a_frame_may_open_in_any_cycle_after_the_last_has_drained(settings):
    """A pass with no score may still be running when the last score leaves."""
    samples, delays, script = noise(settings, 3), range(1, 17), start(settings)
    for delay in delays:
        script.frame(samples).drain().wait(delay)
    check(script, *[(samples, settings)] * len(delays), gaps=0, stalls=0)


def test_a_sink_that_stops_loses_nothing(settings):
    samples = noise(settings, 40)
    check(start(settings).stall(150_000).frame(samples), (samples, settings))


def test_short_lines_are_padded_with_invalid_pixels(settings):
    samples, valid = noise(settings), np.ones((ROWS, COLUMNS), bool)
    script = start(settings)
    lengths = [2, LINE, 3 * BANDS, LINE - 1, LINE, 1, 4 * BANDS + 2]
    for row, length in enumerate(lengths):
        at = np.arange(length)
        script.send(sample_words(16, samples[row].ravel()[:length], first=at + row == 0, last=at == length - 1))
        valid[row, length // BANDS :] = False
    script.write("COMMAND", end_frame=1).drain().read("STATUS").write("COMMAND", clear=1).wait(2).read("STATUS")
    assert check(script, (samples, settings, valid)).reads == [IDLE | FRAMING, IDLE]


def test_long_lines_are_cut(settings):
    samples = noise(settings, columns=40)
    script, valid = start(settings), np.ones((ROWS, COLUMNS), bool)
    for row, extra in enumerate([1, 0, BANDS, 0, 31 * BANDS, 2, 7]):
        valid[row, -1] = not extra
        at = np.arange(LINE + extra)
        last = at == at[-1]
        script.send(sample_words(16, samples[row].ravel()[at], first=at + row == 0, last=last, end=last & (row == 6)))
    assert check(script.drain().read("STATUS"), (samples[:, :COLUMNS], settings, valid)).reads == [IDLE | FRAMING]


@pytest.mark.parametrize("ending", ["next frame", "end mark", "command"])
def test_frames_cut_short(settings, ending):
    samples, counts = noise(settings), [1, BANDS, LINE - 1, LINE, LINE + 1, 3 * LINE + 2 * BANDS, 6 * LINE + 7]
    script = start(settings)
    for count in counts:
        words = frame_words(samples, settings)[:count]
        words[-1:] |= sample_words(16, [0], end=ending == "end mark")
        script.send(words)
        if ending == "command":
            script.write("COMMAND", end_frame=1)
        if ending != "next frame":
            script.drain()
    check(script, *[cut(samples, settings, count) for count in counts])


def test_height_ends_a_frame_and_samples_outside_one_are_dropped(settings):
    samples = noise(settings)
    script = start(settings, height=5).frame(samples[:5], end=False).drain().read("STATUS")
    script.frame(samples, end=False).drain().read("STATUS").send(frame_words(samples, settings)[1:])
    assert check(script, *[(samples[:5], settings)] * 2).reads == [IDLE, IDLE | FRAMING]


def test_end_frame_does_nothing_when_no_frame_is_open(settings):
    assert check(start(settings).write("COMMAND", end_frame=1).drain().read("STATUS")).reads == [IDLE]


def test_reset_at_any_time(settings):
    words, good = frame_words(noise(settings), settings), noise(settings, 6, seed=1)
    random = np.random.default_rng(2)
    script = Script(settings)
    for _ in range(10):
        script.configure(replace(settings, statistics="correlation"), COLUMNS)
        script.send(words[: random.choice([random.integers(1, len(words)), len(words)])])
        script.wait(int(2 ** random.uniform(0, 12))).reset().drain().read("STATUS").read("CONTROL")
        script.configure(settings, COLUMNS).frame(good).drain()
    recording = play(script, stalls=0.5)
    assert recording.reads == [IDLE, 0] * 10
    for reset in recording.resets:
        assert_exact(recording.words[recording.stamps > reset][: 6 * COLUMNS], good, settings)


@pytest.mark.parametrize("settings", [CAUSAL, WINDOWS, FACTORED], ids=["causal", "windows", "factored"])
def test_writes_in_mid_frame_wait_for_the_next_frame(settings):
    before = replace(settings, measure="cem", target=TARGET, threshold=0.1)
    after = replace(settings, measure="ace", target=TARGET[::-1], statistics="correlation", loading=900, threshold=0.5)
    first, second = noise(settings), noise(settings, 6, 5, seed=1)
    words = frame_words(first, settings)
    script = Script(settings)
    for count in (1, 3, LINE + 2, 5 * LINE, len(words)):
        script.configure(before, COLUMNS).send(words[:count])
        script.configure(after, 5, height=6, no_data=int(first[6, 6, 1])).send(words[count:]).frame(second, end=False)
    check(script, *[(first, before), (second, after, (second != first[6, 6, 1]).all(axis=2))] * 5)


@pytest.mark.parametrize("settings", [CAUSAL, WINDOWS, FACTORED], ids=["causal", "windows", "factored"])
def test_a_target_lasts_until_it_is_written_again(settings):
    cem, samples = replace(settings, measure="cem", target=TARGET), noise(settings)
    script = start(cem).frame(samples).frame(samples).frame(samples).write("TARGET", 5000).frame(samples).frame(samples)
    check(script, *[(samples, cem)] * 3, *[(samples, replace(cem, target=(5000.0, *TARGET[1:])))] * 2)


def test_every_mode_and_width_on_one_build(settings):
    script, frames = Script(settings), []
    for measure in MEASURES if settings.scores_targets else MEASURES[:1]:
        for statistics in STATISTICS:
            for signed in (False, True):
                width = (12, 1, 7, 2, 11, 3, 8, 4, 10, 5, 9, 6)[len(frames)]
                mode = replace(settings, statistics=statistics, signed=signed, measure=measure, target=TARGET)
                mode = replace(mode, loading=3.5 * 4 ** (len(frames) % 9), threshold=0.5)
                frames.append((noise(mode, 6, width, seed=len(frames)), mode))
                script.configure(mode, width).send(frame_words(*frames[-1]))
    check(script, *frames)


def test_no_data_pixels_stay_out_of_the_background(settings):
    signed = replace(settings, signed=True)
    samples = noise(signed)
    valid = np.random.default_rng(3).random((ROWS, COLUMNS)) > 0.25
    valid[0, :3] = valid[4] = False
    by_value, by_mark = samples.copy(), samples.copy()
    by_value[~valid, np.arange(np.count_nonzero(~valid)) % BANDS] = -9999
    by_mark[~valid] = 32767
    script = start(signed, no_data=-9999).send(frame_words(by_value, signed))
    script.configure(signed, COLUMNS).send(frame_words(by_mark, signed, valid))
    script.send(frame_words(by_value, signed))
    recording = check(script, (samples, signed, valid), (samples, signed, valid), (by_value, signed))
    scores = unpack_scores(recording.frames()[0].reshape(valid.shape))
    assert (scores.status[~valid] == Status.INVALID).all() and not scores.values[~valid].any()


@pytest.mark.parametrize(("register", "value"), [("WIDTH", 0), ("WIDTH", 13), ("CONTROL", 3 << 1)])
def test_frames_are_dropped_under_a_setting_beyond_the_build(settings, register, value):
    script = start(settings).write(register, value).frame(noise(settings)).drain().read("STATUS")
    assert check(script).reads[0] & SETTING


def test_random_marks_never_hang_the_core(settings):
    random, count = np.random.default_rng(4), 3000
    chances = {"first": 0.01, "last": 0.03, "end": 0.005, "invalid": 0.02}
    marks = {name: random.random(count) < chance for name, chance in chances.items()}
    script = start(settings).send(sample_words(16, random.integers(0, 1 << 16, count), **marks))
    good = noise(settings)
    frames = play(script.frame(good).drain(), gaps=0.1, stalls=0.1).frames()
    assert len(frames) == marks["first"].sum() + 1
    assert all(len(frame) % COLUMNS == 0 for frame in frames)
    assert_exact(frames[-1], good, settings)


def degenerate_frames(settings):
    low, high = sample_range(settings)
    plain = noise(settings, 5, 5)
    dead, twins, spike = plain.copy(), plain.copy(), np.full_like(plain, low)
    dead[..., :3], twins[..., 1:], spike[3, 4] = 0, plain[..., :1], high
    extremes = np.random.default_rng(5).choice([low, high], plain.shape)
    frames = [*(np.full_like(plain, level) for level in (0, 1234, low, high)), dead, twins, spike, extremes]
    return [*((frame, None) for frame in frames), (plain, np.zeros((5, 5), bool))]


def test_degenerate_frames_give_finite_scores(settings):
    least = replace(settings, loading=1 / 256, signed=True)
    modes = [settings, replace(least, statistics="correlation"), least]
    if settings.scores_targets:
        modes += [replace(least, measure="cem", target=TARGET), replace(settings, measure="ace", target=(0, 0, 0))]
    script, frames = Script(settings), []
    for mode in modes:
        script.configure(mode, 5)
        for samples, valid in degenerate_frames(mode):
            frames.append((samples, mode, valid))
            script.send(frame_words(*frames[-1]))
    recording = check(script, *frames, gaps=0, stalls=0)
    assert np.isfinite(unpack_scores(recording.words).values).all()


def test_registers_start_as_described_and_read_back(settings):
    registers = [each for each in register_map(settings).values() if "r" in each.access]
    script = Script(settings).drain()
    for register in registers:
        script.read(register.name)
    writable = [each for each in registers if each.access == "rw"]
    for register in writable:
        script.write(register.name, 0xA5C3_96F1).wait(1).read(register.name)
    written = [0xA5C3_96F1 & (1 << each.bits) - 1 for each in writable]
    assert play(script).reads == [each.reset for each in registers] + written


def test_these_frames_have_distinct_and_unflagged_scores(settings):
    """Otherwise the benches above would compare flags, and little else."""
    scores = exact.score(noise(settings), settings)
    assert not scores.status[-2, 2:-2].any() and len(np.unique(scores.values)) > ROWS * COLUMNS * 0.9


def test_a_word_of_the_target_is_changed_by_its_address_or_its_index():
    samples, targets = noise(CAUSAL), [(9000, 30000, 20000), (9000, 100, 20000), (9000, 100, 50000)]
    cases = [replace(CAUSAL, measure="cem", target=each) for each in targets]
    script = Script(CAUSAL).configure(cases[0], samples.shape[1]).frame(samples)
    script.write("TABLE_INDEX", 1).write("TABLE_DATA", 100).frame(samples)
    script.write("TABLE_INDEX", 256).write("TABLE_DATA", 1)  # beyond its end
    script.write_words({register_map(CAUSAL)["TARGET"].address + 2: 50000}).frame(samples)
    for words, settings in zip(play(script.drain()).frames(), cases, strict=True):
        assert_exact(words, samples, settings)
