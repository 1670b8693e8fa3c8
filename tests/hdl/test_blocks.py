"""The control blocks and the datapath one at a time, with random gaps and stalls where they have a handshake."""

from collections import Counter
from random import Random

import numpy as np
import pytest
from amaranth import Module, Signal
from amaranth.lib import data
from support.blocks import pipe, receive, run, send

from hyperrx.describe.controls import float_word
from hyperrx.describe.settings import Background, Settings
from hyperrx.golden import definitions, exact
from hyperrx.hdl.geometry import Geometry
from hyperrx.hdl.input.band_average import BandAverage
from hyperrx.hdl.input.framer import Framer
from hyperrx.hdl.input.line_buffer import LineBuffer, sample_ram
from hyperrx.hdl.parts.ram import BankedRam
from hyperrx.hdl.scoring.fuser import Fuser
from hyperrx.hdl.scoring.score_programs import score_cycles
from hyperrx.hdl.scoring.score_unit import ScoreUnit
from hyperrx.hdl.woodbury.engine import Engine, engine_latency
from hyperrx.hdl.woodbury.geometry import WoodburyGeometry
from hyperrx.hdl.woodbury.layouts import Kind
from hyperrx.hdl.woodbury.schedule.locator import Locator
from hyperrx.hdl.woodbury.schedule.schedule import Schedule

CAUSAL, LOCAL = (Background("causal"),), (Background("local", 5, 1),)


def test_the_framer_gives_whole_lines():
    draw, block, seen = Random(1), Framer(Geometry(Settings(CAUSAL, 2).build)), []
    lines = [[1, 2, 3, 4], [5, 6, 7], [8, 9, 10, 11, 12, 13], [14, 15, 16, 17]]
    samples = [{"value": v, "first": v == 1, "last": v == line[-1], "end": v == 17} for line in lines for v in line]

    async def source(context):
        for port in (block.started, block.checked, block.usable, block.latched):
            context.set(port, 1)
        context.set(block.config.width, 2)
        await send(context, block.samples, samples, draw)

    async def sink(context):
        for _ in range(200):
            context.set(block.space, draw.random() < 0.6)
            _, _, output = await context.tick().sample(block.output)
            if output.valid and output.pixel_end:
                seen.append(None if output.invalid else output.value)
            if output.closed:
                seen.append("closed")

    run(block, source, sink)
    assert seen == [2, 4, 6, None, 9, None, 15, 17, "closed"]


@pytest.mark.parametrize(("input_bands", "bands"), [(7, 3), (5, 4), (37, 2), (9, 1)])
def test_band_average(input_bands, bands):
    draw, settings, seen = Random(2), Settings(CAUSAL, bands, input_bands), []
    block = BandAverage(Geometry(settings.build))
    samples = np.vstack([np.random.default_rng(0).integers(0, 1 << 16, (9, input_bands)), [65535] * input_bands])

    async def bench(context):
        for value in [*samples.ravel().tolist(), *[None] * 20]:
            for valid in [0] * draw.choice([0, 0, 2]) + [value is not None]:
                context.set(block.input, {"valid": valid, "value": value if valid else 999})
                _, _, output = await context.tick().sample(block.output)
                seen.extend([output.value] * output.valid)

    run(block, bench)
    assert seen == exact.average(samples, settings).ravel().tolist()


@pytest.mark.parametrize("slice_bits", [None, 1])
def test_banked_ram(slice_bits):
    m, ram, draw = Module(), BankedRam(8, 21, bank_bits=3, slice_bits=slice_bits), Random(3)
    address, value, write, read = Signal(5), Signal(8), Signal(), Signal(5)
    word, order = ram.connect(m, "ram", (address, value, write), read), draw.choices(range(21), k=40)
    cases = [[(address, at), (value, 7 * at), (write, 1)] for at in range(21)] + [
        [(write, 0), (read, at)] for at in order
    ]
    assert pipe(m, cases, lambda context: context.get(word), ram.latency)[21:] == [7 * at for at in order]


def test_the_line_buffer_keeps_the_latest_pixels():
    geometry = WoodburyGeometry(Settings(LOCAL, 3, max_width=4).build)
    block, words = LineBuffer(geometry, geometry.demand), 3 * geometry.capacity
    port, count = block.reader, 2 * words + 12
    writes = [
        [(block.feed.sample, {"valid": 1, "value": n, "pixel_end": n % 3 == 2, "invalid": n % 2})] for n in range(count)
    ]
    reads = [[(block.feed.sample, {}), (port.address, n % words), (port.pixel, n % words // 3)] for n in range(count)]
    cases = [*writes, *reads[-words:]]
    seen = pipe(
        block, cases, lambda c: (c.get(port.value), c.get(port.invalid)), sample_ram(geometry, geometry.demand).latency
    )
    assert seen[-words:] == [(n, (n - n % 3 + 2) % 2) for n in range(count - words, count)]


def test_the_locator_wraps_round_the_ring():
    draw, geometry = Random(4), WoodburyGeometry(Settings(LOCAL, 3, max_width=10).build)
    block = Locator(geometry)
    places = [(draw.randint(-2, 2), draw.randrange(7), n % 3 == 2) for n in range(90)]

    async def source(context):
        context.set(block.config.width, 7)
        await context.tick().repeat(3)
        await send(context, block.steps, [{"row": r, "column": c, "command": {"last": e}} for r, c, e in places], draw)

    async def sink(context):
        found = await receive(context, block.located, len(places), draw)
        pixels = [(7 * (n // 3 + row) + column) % geometry.capacity for n, (row, column, _) in enumerate(places)]
        assert [(each.pixel, each.address) for each in found] == [(pixel, 3 * pixel) for pixel in pixels]

    run(block, source, sink)


@pytest.mark.parametrize("background", [Background("local", 5, 1), Background("causal-matrix", 7)], ids=str)
def test_the_schedule_holds_the_defined_window_at_every_score(background):
    """Replays the steps on sets of pixels, and scores one random band against each set as the definition does."""
    draw, (rows, columns) = Random(5), (7, 19)
    block, windows = Schedule(WoodburyGeometry(Settings((background,), 1, max_width=32).build)), {}

    async def bench(context):
        context.set(block.config.width, columns)
        for marks in [{"line": 1}] * rows + [{"closed": 1}, {}]:
            context.set(block.arrived, marks)
            await context.tick()
        held = {}
        for y in range(rows):
            last = False
            while not last:
                (step,) = await receive(context, block.steps, 1, draw)
                command, index = step.command, (y + step.row) * columns + step.column
                last = command.last
                if command.restart:
                    held[command.context] = Counter()
                if not command.masked and command.scored:
                    windows[index] = list(held[command.context].elements())
                elif not command.masked:
                    held[command.context][index] += 1 if command.kind == Kind.ADD else -1
            for delivered in (1, 0):
                context.set(block.delivered, delivered)
                await context.tick()

    run(block, bench)
    values = np.random.default_rng(0).normal(size=rows * columns)
    expected = definitions.score(values.reshape(rows, columns, 1), Settings((background,), 1, loading=1.0)).ravel()
    for index in range(1, rows * columns):
        window = values[windows[index]]
        spread = window.var() + background.pixels / len(window)
        assert (values[index] - window.mean()) ** 2 / spread == pytest.approx(expected[index])


@pytest.mark.parametrize("lanes", [1, 3, 4])
def test_the_engine_keeps_an_inverse(lanes):
    draw, geometry, delta = (
        Random(6),
        WoodburyGeometry(Settings(CAUSAL, 3, lanes=lanes, with_targets=False).build),
        5000,
    )
    block, pixels, leverages = Engine(geometry), np.random.default_rng(0).integers(0, 300, (5, 3)), []
    m = Module()
    m.submodules.woodbury, m.submodules.buffer = block, (buffer := LineBuffer(geometry, geometry.demand))
    m.d.comb += [buffer.reader.address.eq(block.address), block.value.eq(buffer.reader.value)]
    steps = [(Kind.ADD, 0), (Kind.ADD, 1), (Kind.ADD, 2), (Kind.REMOVE, 0), (Kind.ADD, 3), (Kind.PROBE, 4)]

    async def bench(context):
        context.set(block.config, {"deltas": [delta << 8]})
        for value in [*pixels.ravel().tolist(), None]:
            context.set(buffer.feed.sample, {"valid": value is not None, "value": value or 0})
            await context.tick()
        for number, (kind, pixel) in enumerate(steps):
            tag = {"command": {"kind": kind}, "fresh": number == 0, "update": kind != 0, "blocks": kind != 0}
            context.set(block.order, {"tag": tag, "address": 3 * pixel, "apply": number > 0})
            context.set(block.start, 1)
            await context.tick()
            context.set(block.start, 0)
            await context.tick().repeat(engine_latency(geometry) - 1)
            assert context.get(block.valid)
            leverages.append(context.get(block.outcome.products.leverage) / 2**geometry.form.leverage_fraction)
            await context.tick().repeat(draw.randint(4, 9))

    run(m, bench)
    matrix = delta * np.eye(3)
    for (kind, pixel), leverage in zip(steps, leverages, strict=True):
        assert leverage == pytest.approx(delta * pixels[pixel] @ np.linalg.solve(matrix, pixels[pixel]), rel=1e-5)
        matrix += (1 if kind == Kind.ADD else -1) * np.outer(pixels[pixel], pixels[pixel])


@pytest.mark.parametrize(("measure", "score"), [(0, 7.75), (1, 0.5), (2, 2.25**2 / (4.5 * 7.75))])
def test_the_score_unit(measure, score):
    """With δ = 4 and n = 5, Q = 7, T = 2.6 and U = 4.4 become 7.75, 2.25 and 4.5 about the mean."""
    draw, geometry = Random(7), Geometry(Settings(LOCAL, 2).build)
    block, one = ScoreUnit(geometry, 4, 5, data.StructLayout({"mark": 4})), 1 << geometry.form.leverage_fraction
    cycles = score_cycles(geometry, LOCAL[0], ["anomaly", "cem", "ace"][measure])

    async def bench(context):
        context.set(block.config, {"covariance": 1, "measure": measure, "deltas": [4 << 8]})
        common = {"context": 3, "count": 5, "cross": round(2.6 * one), "root": {"mantissa": 1 << 33, "exponent": -34}}
        for keeps_target, leverage in ((1, 4.4), (0, 7)):
            request = {"keeps_target": keeps_target, "leverage": round(leverage * one), "label": {"mark": 9}}
            await send(context, block.requests, [common | request], draw)
        await context.tick().repeat(cycles - 3)
        given = context.get(block.scores.payload)
        assert context.get(block.scores.valid) and given.label.mark == 9
        assert np.uint32(given.value).view(np.float32) == pytest.approx(score, rel=1e-5)

    run(block, bench)


@pytest.mark.parametrize(
    ("fuse", "values", "fused", "threshold"),
    [
        ("max", (-2.0, -0.5), -0.5, -0.75),
        ("max", (0.0, -1.0), 0.0, -0.0),
        ("product", (1.5, -4.0), -6.0, -6.0),
        ("vote", (3.0, 1.0), 1.0, 0.5),
    ],
)
def test_the_fuser(fuse, values, fused, threshold):
    draw, block = Random(8), Fuser(Geometry(Settings(LOCAL * 2, 2, fuse=fuse).build), [[1], [0]], fuse)
    votes = [float_word(2.0), float_word(4.0)] if fuse == "vote" else []

    async def bench(context):
        context.set(block.config, {"width": 3, "threshold": float_word(threshold), "vote_thresholds": votes})
        for port, value, refused in zip(block.inputs, values[::-1], (0, 1), strict=True):
            context.set(port.payload, [{"value": float_word(value), "status": {"refused": refused}}])
            await context.tick().repeat(50)
            context.set(port.valid, 1)
            assert not context.get(block.scores.valid)
        scores = await receive(context, block.scores, 6, draw, stalls=0.7)
        assert {(each.value, each.status, each.detected) for each in scores} == {
            (float_word(fused), 4, fused > threshold)
        }
        assert [(each.first, each.last) for each in scores] == [(1, 0), (0, 0), (0, 1), (0, 0), (0, 0), (0, 1)]

    run(block, bench)
