"""Two backgrounds take turns to add and remove pixels, some of which break them, as closely as the period allows."""

import random
from dataclasses import replace

import numpy as np

from hyperrx.golden.exact import woodbury
from hyperrx.golden.exact.state import ADD, REMOVE
from hyperrx.golden.exact.woodbury import REFUSED, SATURATED
from hyperrx.hdl.woodbury.layouts import Kind
from hyperrx.hdl.woodbury.pivot import OUTCOME_CYCLES, pivot_latency
from support.block_bench import Timetable

from .model import peak, pending, start

CALM, OUTLIER = range(8), 8
#: (sign, pixel), from a restart. A quiet slide; one pixel over again, whose gain is too small for any exponent; an
#: outlier that passes through; and a removal of what was never added.
WINDOWS = (
    [(ADD, 0), (ADD, 1), (ADD, 2), (REMOVE, 0), (ADD, 3), (REMOVE, 1), (REMOVE, 2), (REMOVE, 3)],
    [(ADD, 3), (ADD, 3), (ADD, 3)],
    [(ADD, 4), (ADD, 5), (ADD, OUTLIER), (REMOVE, OUTLIER), (ADD, 6)],
    [(ADD, 6), (ADD, 7), (ADD, 0), (REMOVE, OUTLIER), (ADD, 1)],
)


def turns():
    """(background, restart, sign, pixel). Background 0 only grows."""
    for window in WINDOWS:
        for step, (sign, pixel) in enumerate(window):
            yield 1, step == 0, sign, pixel
            if step % 2 == 0:
                yield 0, False, ADD, pixel


def lane_faults(state, setup, pixels, index):
    """The faults that the lanes and the products meet in the next pass, found on a copy of the state."""
    state = state.copy()
    state.faults = 0
    woodbury.load_pixel(state, setup, pixels, index)
    woodbury.run_pass(state, setup, False)
    return {"saturated": bool(state.faults)}


async def pivot_bench(context, pivot, geometry, settings):
    draw, latency, settings = random.Random(0), pivot_latency(geometry), replace(settings, loading=1.0)
    pixels = np.random.default_rng(0).integers(100, 110, (len(CALM) + 1, settings.bands), np.int32)
    pixels[OUTLIER] = (1 << settings.words.sample) - 1
    models = [start(settings, number) for number in range(2)]
    config = {"covariance": 1, "deltas": [setup.delta for _, setup in models]}
    steady = [(pivot.config, config), (pivot.worn, 0)]  # the guard finds wear only at a score
    table, now, seen = Timetable(pivot, [pivot.start], steady=steady), 0, set()
    for cycle in range(latency):
        table.expect(cycle, pivot.valid, 0)

    for background, restart, sign, index in turns():
        (state, setup), number = models[background], geometry.first_contexts[background]
        state.count *= not restart
        fresh, met = state.count == 0, lane_faults(state, setup, pixels, index)
        root = woodbury.update(state, setup, pixels, index, sign)
        updates, faults = not fresh and state.count > 0, int(state.faults)
        command = {"kind": Kind.ADD if sign == ADD else Kind.REMOVE, "context": number, "background": background}
        tag = {"command": command, "pixel": index, "fresh": bool(fresh), "update": bool(updates), "blocks": 1}
        products = {"leverage": int(state.leverage), "peak": peak(state, setup), "faults": met}
        table.give(now, (pivot.start, 1), (pivot.tag, tag), (pivot.products, products))
        table.give(now, (pivot.stepped, bool(state.shift >> setup.guard.bulk_bits > state.farthest)))

        status = {"saturated": bool(faults & SATURATED), "refused": bool(faults & REFUSED), "upset": 0}
        outcome = {"tag": tag, "products": products, "status": status}
        if updates:
            outcome["root"] = {"mantissa": root[0], "exponent": root[1]}
        end = now + latency
        for held in range(OUTCOME_CYCLES):
            table.expect(end + held, pivot.outcome, outcome)
            table.expect(end + held, pivot.valid, held == 0)
            table.expect(end + held, pivot.done, (held == 0) << number)
        table.expect(end, pivot.pending, pending(state, setup, root))
        faulty = sum(bool(each.faults) << geometry.first_contexts[n] for n, (each, _) in enumerate(models))
        table.expect(end + 1, pivot.faulty, faulty)
        now += geometry.period + draw.choice([0, 0, 0, 1])
        seen.add(faults)

    await table.run(context)
    assert 0 in seen and SATURATED in seen and any(faults & REFUSED for faults in seen)
