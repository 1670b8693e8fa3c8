"""Given only "add this pixel", the dispatcher must order the very passes that the model's `causal` makes."""

from dataclasses import replace
from types import FunctionType
from typing import NamedTuple

import numpy as np

from hyperrx.golden.exact import scoring, streams, woodbury
from hyperrx.golden.exact.frame import WARMING_UP, Frame
from hyperrx.golden.restarts import warm_up
from hyperrx.hdl.scoring.score_programs import score_cycles
from hyperrx.hdl.woodbury.dispatcher import Dispatcher
from hyperrx.hdl.woodbury.layouts import Kind
from support.small_cores import noise

from .model import start

PIXELS, UPSETS, NO_DATA = 150, (4, 9), (2, 10, 70)
#: Cycles from `start` to `done`. Any will do that is longer than the period.
LOOP = 20


class Pass(NamedTuple):
    #: None for a pass with z = 0, which only applies what is pending.
    kind: Kind | None
    fresh: bool
    update: bool


def watched(kernel, **stand_ins):
    """A kernel of the model as plain Python, with other functions in place of some that it calls."""
    return FunctionType(kernel.__wrapped__.__code__, kernel.__wrapped__.__globals__ | stand_ins)


def model_run(settings):
    """The model's passes, its faults after each, the n of each pixel's score, and its frame."""
    (state, setup), passes, faults, counts = start(settings), [], [], {}
    pixels, valid = noise(settings, 1, PIXELS)[0].astype(np.int32), ~np.isin(np.arange(PIXELS), NO_DATA)
    frame = Frame(1, PIXELS, pixels, valid, state.target, np.zeros(PIXELS, np.float32), np.zeros(PIXELS, np.uint8))

    def noted(kind, function, *arguments):
        fresh = bool(state.count == 0)
        result = function(*arguments)
        passes.append(Pass(kind, fresh, kind == Kind.LOAD or bool(state.pending_sign)))
        faults.append(bool(state.faults))
        return result

    def update(state, setup, pixels, index, sign):
        root = noted(Kind.ADD, woodbury.update, state, setup, pixels, index, sign)
        counts[index] = int(state.count)
        if index in UPSETS:
            state.faults, faults[-1] = woodbury.SATURATED, True
        return root

    def idle(state, setup, double):
        noted(Kind.HALVE if double else None, woodbury.run_idle_pass, state, setup, double)

    add_loading = watched(woodbury.add_loading, run_pass=lambda *of: noted(Kind.LOAD, woodbury.run_pass, *of))
    forget = watched(woodbury.forget, add_loading=add_loading, halve=watched(woodbury.halve, run_idle_pass=idle))
    causal = watched(
        streams.causal,
        update=update,
        forget=forget,
        run_idle_pass=idle,
        probe_target=lambda *of: noted(Kind.TARGET, scoring.probe_target, *of),
    )
    causal(state, setup, frame, settings.memory, warm_up(settings.bands))
    return passes, faults, counts, frame


async def dispatcher_bench(context, dispatcher, geometry, settings):
    settings = replace(settings, measure="cem", target=(1.0,) * settings.bands)
    passes, faults, counts, frame = model_run(settings)
    assert {each.kind for each in passes} == {None, Kind.ADD, Kind.TARGET, Kind.LOAD, Kind.HALVE}
    context.set(dispatcher.config, {"covariance": 1, "measure": geometry.measures.index("cem")})
    port, sent, scored, cycle = dispatcher.located, 0, 0, 0
    lanes_free = scorer_free = inverse_free = 0
    done, faulty = None, False
    for number, wanted in enumerate(passes):
        order = None
        while order is None:
            if context.get(dispatcher.start):
                order = context.get(dispatcher.order)
            if context.get(port.ready):
                command = {"kind": Kind.ADD, "scored": 1, "last": 1, "restart": sent == 0}
                context.set(port.payload, {"command": command, "address": sent % 30, "invalid": sent in NO_DATA})
                context.set(port.valid, sent < PIXELS)
                sent += 1
            context.set(dispatcher.done, cycle == done)
            if cycle - 1 == done:
                context.set(dispatcher.faulty, faulty)
            await context.tick()
            cycle += 1
            assert cycle < max(lanes_free, scorer_free, inverse_free) + 10, f"pass {number} never starts"

        tag, kind, began = order.tag, order.tag.command.kind, cycle - 1
        idles = order.void and kind != Kind.HALVE
        assert Pass(None if idles else kind, bool(tag.fresh), bool(tag.update)) == wanted, f"pass {number}"
        assert order.address == scored % 30 and tag.command.last == tag.command.scored
        if tag.command.scored and frame.valid[scored]:
            assert tag.count == counts[scored] and tag.command.warming_up == bool(frame.status[scored] & WARMING_UP)
        scored += tag.command.scored

        scores = tag.command.scored or kind == Kind.TARGET
        due = max(lanes_free, inverse_free, scorer_free * scores)
        assert began == due or number == 0, f"pass {number} starts in cycle {began}, not {due}"
        lanes_free = began + geometry.period
        if scores:
            background = settings.backgrounds[0] if tag.command.scored else None
            scorer_free = began + score_cycles(geometry, background, "cem")
        if tag.blocks:
            done, faulty, inverse_free = began + LOOP, faults[number], began + LOOP + Dispatcher.LATENCY
    assert scored == PIXELS
