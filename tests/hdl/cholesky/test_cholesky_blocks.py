"""Each block of the Cholesky datapath against the model, in Amaranth's own simulator."""

import random
from itertools import pairwise

import numpy as np
import pytest
from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.sim import Simulator
from support.blocks import any_size, pipe, run
from support.small_cores import noise

from hyperrx.describe.settings import Background, Settings
from hyperrx.golden import exact, factoring, windows
from hyperrx.golden.exact import cholesky, window_sums, words
from hyperrx.golden.factoring import FACTOR_FRACTION, FRACTION, GUARD, WORD
from hyperrx.golden.formats import loading_word
from hyperrx.hdl.cholesky import digits, root
from hyperrx.hdl.cholesky.column_sums import ColumnSums
from hyperrx.hdl.cholesky.datapath import CholeskyDatapath
from hyperrx.hdl.cholesky.geometry import CholeskyGeometry
from hyperrx.hdl.cholesky.lane import Result, Source, root_loop
from hyperrx.hdl.cholesky.line_store import LineStore
from hyperrx.hdl.cholesky.line_tracker import LineTracker
from hyperrx.hdl.cholesky.loader import Loader
from hyperrx.hdl.cholesky.plan import sized
from hyperrx.hdl.cholesky.program import Program, kept
from hyperrx.hdl.cholesky.solver import Solver
from hyperrx.hdl.cholesky.window_sums import WindowSums, sums_lag


def factored(*backgrounds, bands=2, **more):
    return Settings(backgrounds, bands, datapath="cholesky", **more)


def packed(word):
    return sum(digit % (1 << 18) << 18 * place for place, digit in enumerate(words.digits(word)))


def test_digits_and_their_product():
    m, a, b, total = Module(), Signal(WORD), Signal(WORD), Signal(WORD + GUARD)
    m.d.comb += total.eq(digits.product(m, digits.to_digits(a), digits.to_digits(b)))
    draw = random.Random(0)
    pairs = [(any_size(draw, WORD), any_size(draw, WORD)) for _ in range(400)]
    cases = [[(a, x), (b, y)] for x, y in pairs]
    results = pipe(m, cases, lambda context: context.get(total), digits.PRODUCT_LATENCY)
    assert results == [words.product(*pair) % (1 << len(total)) for pair in pairs]


@pytest.mark.parametrize("tile", [16, 18])
def test_the_root(tile):
    block, draw = root.Root(tile), random.Random(tile)
    numbers = [0, -1, 1, *(any_size(draw, WORD) for _ in range(300))]
    cases = [[(block.number, each)] for each in numbers]
    results = pipe(block, cases, lambda context: context.get(block.root), root.root_latency(tile) + 1)
    for number, result in zip(numbers, results, strict=True):
        mantissa, shift = words.normalised(number << GUARD)
        assert result.digits == packed(words.negative_root(mantissa, shift))
        assert result.exponent == min(1 + shift // 2, factoring.MAX_ROOT_EXPONENT)


@pytest.mark.parametrize("bands", [1, 2, 5, 16, 33, 64])
@pytest.mark.parametrize("detector", ["local", "crd"])
def test_no_root_is_replaced_before_its_last_use(detector, bands):
    """The program runs blind, and sizes that no bench compiles must be right too."""
    for lanes in (1, 32):
        geometry = CholeskyGeometry(factored(Background(detector, 3), bands=bands, lanes=lanes).build)
        listing, loop = Program(geometry).instructions, root_loop(geometry)
        asked = [cycle for cycle, each in enumerate(listing) if each.get("result") in (Result.ROOT, Result.KEEP)]
        assert min(b - a for a, b in pairwise([*asked, len(listing) + asked[0]])) >= lanes
        uses = [cycle for cycle, each in enumerate(listing) if each.get("source") == Source.ROOT]
        counts = np.bincount(np.searchsorted(np.add(asked, loop), uses, "right"))[1:]
        sides = 1 + geometry.build.scores_targets
        wanted = [bands - column + sides * (column > 0) for column in range(bands + 1)] + [1] * geometry.residual
        assert counts[counts > 0].tolist() == wanted


@pytest.mark.parametrize("rows", [1, 4, 7, 19])
def test_the_tracker_masks_each_windows_lines(rows):
    backgrounds = Background("local", 5, 1), Background("causal-matrix", 7), Background("causal-matrix", 5)
    geometry = CholeskyGeometry(factored(*backgrounds, max_width=9).build)
    block, draw, released, scored = LineTracker(geometry), random.Random(rows), [], []

    async def strobe(context, port):
        await context.tick().repeat(draw.choice([1, 3, 40]))
        context.set(port, 1)
        await context.tick()
        context.set(port, 0)

    async def source(context):
        for line in range(rows):
            while line >= sum(released) + geometry.lines:
                await context.tick()
            await strobe(context, block.arrived)
        await strobe(context, block.closed)

    async def sink(context):
        for line in range(rows):
            await context.tick().until(block.begin)
            masks = context.get(block.masks)
            for strip, mask in zip(geometry.strips, masks.strips, strict=True):
                cut = range(max(line + strip.top, 0), line + strip.bottom + 1)
                lines = windows.shifted(line, min(strip.rows, rows), rows) if strip.shifts else cut
                assert mask == sum(1 << each % geometry.lines for each in lines), (line, strip)
            scored.append(masks.own)
            await strobe(context, block.done)
            released.append(context.get(block.release))
        await context.tick().until(block.finished)

    run(block, source, sink)
    assert scored == [1 << line % geometry.lines for line in range(rows)]


def watched_frame(settings, samples, valid, monkeypatch):
    """Run a frame through the store and the datapath. Returns the geometry, and what each block gave at its ports."""
    blocks = {}
    for kind in (ColumnSums, WindowSums, Loader, Solver):

        def keep(self, geometry, kind=kind, make=kind.__init__):
            make(self, geometry)
            blocks[kind] = self

        monkeypatch.setattr(kind, "__init__", keep)
    m = Module()
    m.submodules.datapath = datapath = CholeskyDatapath(sized(settings.build))
    m.submodules.store = store = LineStore(geometry := datapath.geometry)
    wiring.connect(m, store.reader, datapath.lines)
    m.d.comb += [store.config.eq(datapath.config), datapath.relay.space.eq(1), datapath.scores.ready.eq(1)]
    simulator, seen = Simulator(m), {name: [] for name in ("columns", "pixels", "sums", "loads", "kept", "scores")}
    columns, sums, loader, solver = blocks.values()

    async def source(context):
        deltas = [each.pixels * loading_word(settings) for each in settings.backgrounds]
        context.set(datapath.config, {"covariance": 1, "width": samples.shape[1], "deltas": deltas})
        await context.tick().repeat(3)
        for (row, column, band), value in np.ndenumerate(samples):
            last = band == settings.bands - 1
            marks = {"pixel_end": last, "line_end": last and column == samples.shape[1] - 1}
            context.set(
                store.feed.sample, {"valid": 1, "value": int(value), "invalid": not valid[row, column], **marks}
            )
            await context.tick()
        context.set(store.feed.sample, {"closed": 1})
        await context.tick()
        context.set(store.feed.sample, {})

    async def watch(context):
        jobs, addresses, fetched = [], [], []
        while len(seen["scores"]) < valid.size:
            await context.tick()
            get = context.get
            jobs.append(get(sums.valid) and get(sums.current).job and get(sums.beat).cycle < len(geometry.entries))
            addresses.append(get(solver.address))
            for name, wanted, port in (
                ("columns", get(columns.valid), columns.sums),
                ("pixels", get(columns.pixel).valid, columns.pixel),
                ("sums", any(jobs[-1 - sums_lag(geometry) :][:1]), sums.sums),
                ("loads", get(loader.loading), loader.load),
                ("scores", get(datapath.scores.valid), datapath.scores.payload),
            ):
                seen[name] += [get(port)] if wanted else []
            if get(datapath.scores.valid):
                seen["kept"].append(set(fetched))
                fetched = []
            if len(addresses) > 2:
                fetched.append((kept(geometry)[addresses[-3].sum], get(solver.value).mantissa, get(solver.value).shift))
            assert len(jobs) < 20_000

    simulator.add_clock(1e-8)
    simulator.add_testbench(source)
    simulator.add_testbench(watch)
    simulator.run()
    return geometry, seen


def test_every_block_of_a_frame(monkeypatch):
    """Column sums, window sums, loader, solver and scorer: the first to differ from the model is the one at fault."""
    background = Background("local", 3, 1)
    settings = factored(background, lanes=2, max_width=4, with_targets=False)
    samples, valid = noise(settings, 3, 4), np.arange(12).reshape(3, 4) != 6
    geometry, seen = watched_frame(settings, samples, valid, monkeypatch)
    z = np.insert(samples, 0, 1 << factoring.constant_bits(settings), axis=2) * valid[..., None]
    outer = z[..., :, None] * z[..., None, :]
    assert geometry.chains == 1 < geometry.fold

    columns = [(outer[:, x].sum(axis=0), outer[y, x]) for y, x in np.ndindex(valid.shape)]
    wanted = [[each[entry] for each in column] for column in columns for entry in geometry.entries]
    assert [[each.strip_0[0], each.strip_1[0]] for each in seen["columns"]] == wanted
    assert [each.value for each in seen["pixels"]] == z[..., 1:].ravel().tolist()

    matrices = [outer.reshape(12, 3, 3)[windows.members(background, 3, 4, pixel)].sum(axis=0) for pixel in range(12)]
    assert [-each[0] for each in seen["sums"]] == [matrix[entry] for matrix in matrices for entry in geometry.entries]

    formula, triangle = window_sums.formula(background, settings), cholesky.new_triangle(3)
    for pixel, matrix in enumerate(matrices):
        loads = [words.wrap(each.words[0], WORD) for each in seen["loads"][pixel * geometry.step :][: geometry.step]]
        side, shift = cholesky.centred(z.reshape(12, 3)[pixel, 1:].copy(), matrix, formula)
        for row, column in geometry.entries:
            assert loads[geometry.places["matrix", row, column]] << GUARD == cholesky.entry(
                matrix, formula, column, row
            )
        assert [loads[geometry.places[0, row]] for row in (1, 2)] == (side[1:] << shift).tolist()

        cholesky.factor(matrix, formula, triangle)
        y = cholesky.forward(side << shift + GUARD, triangle)
        mantissa, shift = words.normalised(sum(words.product(each, each) for each in y))
        assert ("leverage", mantissa >> FRACTION - FACTOR_FRACTION, shift) in seen["kept"][pixel]

    scores = exact.score(samples, settings, valid).values.view(np.uint32)
    assert np.array_equal(np.reshape([each[0].value for each in seen["scores"]], valid.shape)[valid], scores[valid])
