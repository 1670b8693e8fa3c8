"""The object stage: alone on maps that are hard to join, and at the ports of one small core."""

from dataclasses import replace
from functools import partial
from random import Random

import numpy as np
import pytest
from support import blocks
from support.object_maps import endless, hard_maps, scored
from support.small_cores import CAUSAL, noise
from support.sweeps import swept

from hyperrx.describe.controls import float_word
from hyperrx.describe.targets import CLASS_BITS
from hyperrx.golden import exact
from hyperrx.golden.exact.objects import frame_objects, joined
from hyperrx.golden.objects import Counts, object_records, recorded_objects
from hyperrx.golden.records import CONTINUED, CUT, END, HEARTBEAT, TALLEST
from hyperrx.hdl.arithmetic.keys import from_key
from hyperrx.hdl.geometry import Geometry
from hyperrx.hdl.objects.joiner import Joiner
from hyperrx.hdl.objects.reporter import RECORDS, RESERVED
from hyperrx.hdl.objects.stage import Objects
from hyperrx.hdl.payloads import record_words, score_words, unpack_records
from hyperrx.hdl.ports import SCORE
from hyperrx.hdl.timing import frame_cycles
from hyperrx.sim import Script, player, simulate

play = partial(player.play, effort="fast")  # one model serves all these long scripts
CORE = replace(CAUSAL, with_alarm_rate=True, with_objects=True)
#: With so much loading, a pixel's score is its brightness over the target's, near enough: so a frame can draw any map.
DRAWING = replace(CORE, objects=True, measure="cem", statistics="correlation", target=(100,) * 3)
DRAWING = replace(DRAWING, loading=1e6, threshold=0.5)


def drawn(detected, seed=0):
    samples = np.random.default_rng(seed).integers(1, 9, (*detected.shape, CORE.input_bands))
    return samples + 100 * detected[..., None]


def sent(frames):
    """What the model sends for (samples, settings, valid), one frame after another from a reset."""
    before, packets = Counts(), []
    for samples, settings, valid in frames:
        scores = exact.score(samples, settings, valid)
        if settings.objects:
            records = frame_objects(scores, settings, before=before)
            before = before._replace(records=before.records + len(records), rejected=int(records["rejected"][-1]))
        packets.append(record_words(records) if settings.objects else score_words(scores).ravel())
        before = before._replace(frames=before.frames + 1)
    return np.concatenate(packets)


def script_for(frames):
    script = Script(CORE)
    for samples, settings, valid in frames:
        script.configure(settings, samples.shape[1]).frame(samples, valid)
    return script.drain()


@pytest.mark.parametrize("size", swept([(7, 6), (1, 0), (2, 32), (16, 0)], quick=[(7, 6)]))
def test_the_joiner_is_the_models_with_ties_flags_and_classes(size):
    width, classes = size
    joiner, maps = Joiner(width, classes), hard_maps(width)[: 10 if width > 2 else None]
    frames, found = [scored(each, seed) for seed, each in enumerate(maps)], []

    async def bench(context):
        for scores in frames:
            words = np.pad(score_words(scores), ((0, 1), (0, 0)))
            for (row, column), word in np.ndenumerate(words):
                context.set(joiner.score.as_value(), int(word))
                context.set(joiner.column, column)
                context.set(joiner.first_line, row == 0)
                context.set(joiner.line_end, column == words.shape[1] - 1)
                await context.tick().repeat(2)
                context.set(joiner.start, 1)
                await context.tick()
                context.set(joiner.start, 0)
                await context.tick().repeat(Joiner.LATENCY + 2)
                if context.get(joiner.leaves):
                    group, named = context.get(joiner.group), joiner.group.named
                    kind = context.get(from_key(named)[:CLASS_BITS]) if group.named else 255
                    strength = np.uint32(context.get(from_key(joiner.group.key))).view(np.float32)
                    box = row - group.top, group.left, row - 1, group.right, group.pixels
                    found.append((0, row - group.age, group.column, *box, kind, strength, group.status))

    blocks.run(joiner, bench)
    assert found == [each for scores in frames for each in joined(scores, classes).tolist()]


def test_a_record_has_the_class_of_the_strongest_named_pixel():
    settings, scores = replace(CORE, objects=True, threshold=0), scored(hard_maps(5)[-2][:8], 1)
    stage, words = Objects(Geometry(replace(settings.build, classes=6))), []
    expected = object_records(joined(scores, 6), np.zeros(8), 5, settings)

    async def source(context):
        for name, value in {"width": 5, "least_size": 1, "object_threshold": float_word(-np.inf)}.items():
            context.set(stage.config[name], value)
        await context.tick()
        await blocks.send(context, stage.input, map(SCORE.from_bits, score_words(scores).ravel().tolist()), Random(0))
        context.set(stage.ended, 1)

    async def sink(context):
        words.extend(await blocks.receive(context, stage.output, expected.nbytes // 4, Random(1), patience=5000))

    blocks.run(stage, source, sink)
    assert [each.data for each in words] == np.frombuffer(expected.tobytes(), "<u4").tolist()
    assert len(set(recorded_objects(expected)["class"])) > 2


def test_hard_maps_leave_as_the_models_records():
    maps = [*hard_maps(12), *(endless(width, np.random.default_rng(width)) for width in (1, 7, 12))]
    frames = [(drawn(each), replace(DRAWING, heartbeat=number % 4), None) for number, each in enumerate(maps)]
    for detected, (samples, settings, _) in zip(maps, frames, strict=True):
        assert np.array_equal(exact.score(samples, settings).detected, detected)
    words = play(script_for(frames), stalls=0.3).words
    assert np.array_equal(words, sent(frames))
    assert {CUT, CONTINUED, CUT | CONTINUED} <= set(
        recorded_objects(unpack_records(words))["flags"] & (CUT | CONTINUED)
    )


def test_objects_and_scores_take_turns_under_any_settings():
    frames = []
    for number, (rows, columns) in enumerate([(9, 12), (5, 7), (1, 1), (30, 9), (4, 4), (60, 12), (70, 11)]):
        rules = {"least_size": 1 + number % 3, "object_threshold": (-np.inf, 4.0)[number % 2], "heartbeat": 7}
        settings = replace(CORE, objects=number % 3 != 1, threshold=3, alarm_rate=0.2 * (rows > 30), **rules)
        valid = np.random.default_rng(number).random((rows, columns)) > 0.1
        frames.append((noise(CORE, rows, columns, number), settings, valid))
    words = play(script_for(frames), gaps=0.5, stalls=0.9).words
    assert np.array_equal(words, sent(frames))
    records = unpack_records(words)
    assert records["rejected"][-1] > 10 and len(set(records["threshold"][records["flags"] == HEARTBEAT])) > 5


def test_an_endless_frame_reports_as_it_goes():
    detected = np.zeros((TALLEST + 20, 3), bool)
    detected[:, 0] = detected[5, 2] = True
    script = Script(CORE).configure(replace(DRAWING, heartbeat=100), 3).frame(drawn(detected), end=False).wait(3000)
    records = unpack_records(play(script).words)
    assert (records["flags"] & 0xE0).tolist() == [0, END, END, CUT] and records["lines"][1:3].tolist() == [100, 200]


def test_the_cycles_are_the_formulas():
    settings, script, sizes = replace(DRAWING, heartbeat=1), Script(CORE), [(1, 1), (6, 3), (7, 12), (9, 5)]
    for rows, columns in sizes:
        script.configure(settings, columns).frame(drawn(np.full((rows, columns), rows % 2 == 1))).drain()
    recording = play(script)
    ends = recording.stamps[np.cumsum([len(frame) for frame in recording.frames()]) - 1]
    assert (ends - recording.starts + 1).tolist() == [frame_cycles(settings, *size) for size in sizes]


def test_a_stalled_sink_loses_no_time_and_no_object_without_a_count():
    dense = (np.indices((60, 12)) % 2 == 0).all(axis=0)
    frames = [drawn(dense), *[drawn(dense[:2])] * (RESERVED + 2)]

    def run(stall):
        script = Script(CORE).configure(replace(DRAWING, heartbeat=50), 12).stall(stall)
        for samples in frames[:-1]:
            script.frame(samples)
        return play(script.drain().frame(frames[-1]).drain())

    free = run(0)
    stalled = run(int(free.starts[-1]) + 1000)
    assert np.array_equal(stalled.starts[:-1], free.starts[:-1])
    every, records, kept = unpack_records(free.words), unpack_records(stalled.words), RECORDS - RESERVED
    assert records[:kept].tobytes() == every[:kept].tobytes() and records["flags"][kept] == END
    assert records["sequence"].tolist() == list(range(len(records)))
    assert len(recorded_objects(records)) + records["dropped"][-1] == len(recorded_objects(every)) == 180 + 60


def test_simulate_checks_the_objects():
    samples, settings = noise(CORE, 9, 12), replace(CORE, objects=True, threshold=4)
    run = simulate(samples, settings)
    assert run.mismatches == 0 and run.cycles == frame_cycles(settings, 9, 12) and len(run.records) > 5
    assert run.records.tobytes() == exact.packets(exact.score(samples, settings), settings).tobytes()
