"""The alarm rate and the detections-only output, at the ports of one small core."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from support.small_cores import CAUSAL, noise

from hyperrx.golden import exact
from hyperrx.golden.detections import frame_records
from hyperrx.golden.formats import ALARM_GENERATION
from hyperrx.golden.records import END
from hyperrx.hdl.output.recorder import RECORDS, RESERVED
from hyperrx.hdl.payloads import record_words, score_words, unpack_records
from hyperrx.hdl.timing import frame_cycles
from hyperrx.sim import Script, player, simulate

play = partial(player.play, effort="fast")  # one model serves all these long scripts
CORE = replace(CAUSAL, with_alarm_rate=True, with_records=True)
EVERY_PEAK = replace(CORE, threshold=-1, records=True)


def test_the_alarm_rate_is_the_models_over_frames_and_generations():
    """Frames of unlike scores, long enough for a bin's word to be aged twice."""
    settings = replace(CORE, alarm_rate=0.02, measure="cem", target=(9000, 30000, 20000))
    script, alarms, expected, levels = Script(CORE).configure(settings, 12), exact.Alarms(settings), [], []
    for seed, share in enumerate((0.3, 0.9, 1.1)):
        samples = noise(CORE, int(share * ALARM_GENERATION / 12), 12, seed) >> 3 * seed
        valid = np.random.default_rng(seed).random(samples.shape[:2]) > 0.02
        script.frame(samples, valid).drain().read("ALARM_LEVEL")
        expected.append(score_words(exact.score(samples, settings, valid, alarms=alarms)).ravel())
        levels.append(alarms.level_word)
    recording = play(script, stalls=0.3)
    assert np.array_equal(recording.words, np.concatenate(expected)) and recording.reads == levels


def test_each_write_of_the_interval_starts_afresh():
    cem = {"measure": "cem", "target": (9000, 30000, 20000)}
    cases = [
        replace(CORE, alarm_rate=0.8, **cem),
        replace(CORE, alarm_rate=0.3, threshold=4),
        replace(CORE, threshold=3),
        replace(CORE, alarm_rate=0.05),
    ]
    samples, script = noise(CORE, 160, 12), Script(CORE)
    for settings in cases:  # each write comes while the frame before is still in the core
        script.configure(settings, 12).frame(samples)
    expected = [exact.score(samples, settings) for settings in cases]
    assert all(each.detected.any() for each in expected) and (expected[0].values[expected[0].detected] < 0).any()
    assert np.array_equal(play(script.drain(), gaps=0.2).words, np.ravel([score_words(each) for each in expected]))


def test_records_and_scores_take_turns():
    script, expected = Script(CORE), []
    for number, (rows, columns) in enumerate([(9, 12), (5, 7), (1, 1), (8, 1), (4, 4), (1, 9), (7, 2), (40, 11)]):
        settings = replace(CORE, threshold=2, records=number % 3 != 1, alarm_rate=0.2 * (rows > 30))
        samples = noise(CORE, rows, columns, number)
        valid = np.random.default_rng(number).random((rows, columns)) > 0.1
        script.configure(settings, columns).frame(samples, valid)
        scores = exact.score(samples, settings, valid)
        expected.append(
            record_words(frame_records(scores, number)) if settings.records else score_words(scores).ravel()
        )
    words = play(script.drain(), stalls=0.97).words
    assert np.array_equal(words, np.concatenate(expected)) and len(unpack_records(words)) > 20


@pytest.mark.parametrize("records", [False, True])
def test_the_cycles_are_the_formulas(records):
    settings, script, sizes = replace(EVERY_PEAK, records=records), Script(CORE), [(1, 1), (6, 3), (7, 12), (9, 5)]
    for rows, columns in sizes:
        samples = noise(CORE, rows, columns)
        samples[-1, -1, 0] *= rows % 2  # a peak in the last pixel, or none
        script.configure(settings, columns).frame(samples).drain()
    recording = play(script)
    ends = recording.stamps[np.cumsum([len(frame) for frame in recording.frames()]) - 1]
    assert (ends - recording.starts + 1).tolist() == [frame_cycles(settings, *size) for size in sizes]


def test_a_stalled_sink_loses_records_and_no_time():
    frames = [noise(CORE, 250, 12)] + [noise(CORE, 4, 12, seed) for seed in range(RESERVED + 2)]
    wanted = [frame_records(exact.score(samples, EVERY_PEAK), number) for number, samples in enumerate(frames)]

    def run(stall):
        script = Script(CORE).configure(EVERY_PEAK, 12).stall(stall)
        for samples in frames[:-1]:
            script.frame(samples)
        return play(script.drain().frame(frames[-1]).drain())

    free = run(0)
    stalled = run(int(free.starts[-1]) + 1000)
    assert unpack_records(free.words).tobytes() == b"".join(each.tobytes() for each in wanted)
    assert np.array_equal(stalled.starts[:-1], free.starts[:-1])
    records = unpack_records(stalled.words)
    ends, kept = records[records["flags"] == END], RECORDS - RESERVED
    assert records[:kept].tobytes() == wanted[0][:kept].tobytes()
    # The queue had room for the last records of RESERVED frames. The others' counts go into the next that is sent.
    assert ends["frame"].tolist() == [*range(RESERVED), len(frames) - 1]
    found = [len(each) - 1 for each in wanted]
    assert ends["dropped"].tolist() == [found[0] - kept, *found[1:RESERVED], sum(found[RESERVED:-1])]


def test_simulate_checks_the_records():
    samples = noise(CORE, 9, 12)
    run, wanted = simulate(samples, EVERY_PEAK), frame_records(exact.score(samples, EVERY_PEAK))[:-1]
    assert run.mismatches == 0 and run.cycles == frame_cycles(EVERY_PEAK, 9, 12)
    assert len(wanted) > 5 and np.array_equal(run.scores.values[run.scores.detected], wanted["score"])
