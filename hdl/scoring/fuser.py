"""Fuses the backgrounds' scores, applies the threshold, and offers the result."""

from collections.abc import Sequence

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...describe.controls import float_word
from .. import layouts
from ..arithmetic.bit_serial import SingleProduct
from ..arithmetic.floating import LARGEST
from ..geometry import Geometry
from ..parts.pipeline import register
from ..parts.selection import pick
from ..parts.states import States
from ..ports import SCORE
from ..sizes.log_sums import LogSums


def _combine_cycles(geometry: Geometry, fuse: str) -> int:
    if fuse == "sizes":
        return LogSums.LATENCY
    return SingleProduct.LATENCY if fuse == "product" and len(geometry.backgrounds) > 1 else 1


def fuser_cycles(geometry: Geometry, fuse: str) -> int:
    """From the first cycle in which all inputs are valid until a ready sink takes the score, both included."""
    return 4 + len(geometry.backgrounds) * (2 + _combine_cycles(geometry, fuse))


def exceeds(a: Value, b: Value) -> Value:
    """a > b for singles, where a is never a negative zero."""
    larger, smaller = a[:31] > b[:31], a[:31] < b[:31]
    return Mux(b[31], ~a[31] & (a.any() | smaller) | a[31] & smaller, ~a[31] & larger)


class Fuser(wiring.Component):
    """Matches the fusion of `exact.score`. It takes `fuser_cycles` for a pixel, one background after another.

    `numbers` has, for each input, the numbers of the backgrounds in its beats. However they are shared out, they are
    fused in the order of `build.backgrounds`, because a product rounds at each step. It uses no tile and no RAM.

    Members
    -------
    config : In(layouts.config)
    clear : In(1)
        The next score is a frame's first.
    input_N : In(layouts.scores)
        One for each datapath; `inputs` lists them. The fuser keeps no copy of a beat: it waits until all are valid,
        and takes them together in the cycle in which their fused score is taken.
    scores : Out(stream of `ports.SCORE`)
        For "sizes", `value` is `log_sums.OUTPUTS`, and `detected` means nothing.
    """

    def __init__(self, geometry: Geometry, numbers: Sequence[Sequence[int]], fuse: str) -> None:
        given = sorted(number for each in numbers for number in each)
        assert given == list(range(len(geometry.backgrounds))), "each background must come from exactly one input"
        self._geometry, self._numbers, self._fuse = geometry, numbers, fuse
        inputs = {f"input_{index}": In(layouts.scores(len(each))) for index, each in enumerate(numbers)}
        super().__init__(
            {"config": In(layouts.config(geometry)), "clear": In(1), **inputs, "scores": Out(stream.Signature(SCORE))}
        )
        self.inputs = [getattr(self, name) for name in inputs]

    def _in_order(self) -> list[Value]:
        """Each background's score, wherever it comes in."""
        found = {
            number: port.payload[place].as_value()
            for port, numbers in zip(self.inputs, self._numbers, strict=True)
            for place, number in enumerate(numbers)
        }
        return [found[number] for number in sorted(found)]

    def elaborate(self, platform: object) -> Module:
        m = Module()
        state = States(m, "idle", "select", "combine", "compare", "form", "offer")
        geometry, config, fuse = self._geometry, self.config, self._fuse
        count, score, combine = len(geometry.backgrounds), self.scores.payload, _combine_cycles(geometry, fuse)
        number = Signal(range(count))  # of the background in hand
        votes = Signal(range(count + 1))
        timer = Signal(range(combine + 1))
        fused = Signal(32, reset_less=True)  # a single: the backgrounds before `number`
        status = Signal(layouts.STATUS, reset_less=True)
        column = Signal.like(config.width)
        begun = Signal()
        selected = register(m, pick(self._in_order(), number))
        result = layouts.SCORED(selected)
        line_end = register(m, column + 1 == config.width)
        detected = register(m, exceeds(fused, config.threshold), reset=True)

        if fuse == "vote":
            voted = register(m, exceeds(result.value, pick(list(config.vote_thresholds), number)))
            combined = pick([float_word(each) for each in range(count + 1)], votes + voted)
        elif fuse == "sizes":
            m.submodules.log_sums = sums = LogSums(geometry.backgrounds)
            m.d.comb += [sums.score.eq(result.value), sums.number.eq(number)]
            m.d.comb += sums.start.eq(register(m, state["select"], reset=True))
            combined = sums.outputs
        elif count == 1:
            combined = result.value
        elif fuse == "max":
            larger = register(m, exceeds(result.value, fused))
            combined = Mux((number == 0) | larger, result.value, fused)
        else:
            m.submodules.product = product = SingleProduct()
            m.d.comb += [
                product.a.eq(fused),
                product.b.eq(result.value),
                product.start.eq(register(m, state["select"], reset=True)),
            ]
            combined = Mux(number == 0, result.value, product.value)

        m.d.sync += timer.eq(timer - 1)
        with state.during("idle"):
            m.d.sync += [number.eq(0), votes.eq(0), status.eq(0)]
            with m.If(Cat(each.valid for each in self.inputs).all()):
                state.go("select")
        with state.during("select"):
            m.d.sync += timer.eq(combine)
            state.go("combine")
        with state.during("combine"):
            with m.If(timer == 0):
                clamped = (result.value[:31] == LARGEST) | ((fused[:31] == LARGEST) & (number != 0))
                m.d.sync += [fused.eq(combined), number.eq(number + 1)]
                m.d.sync += status.eq(status.as_value() | result.status.as_value() | Cat(0, clamped))
                if fuse == "vote":
                    m.d.sync += votes.eq(votes + voted)
                with m.If(number == count - 1):
                    state.go("compare")
                with m.Else():
                    state.go("select")
        with state.during("compare"):
            m.d.sync += status.saturated.eq(status.saturated | (fused[:31] == LARGEST))
            state.go("form")
        with state.during("form"):
            m.d.sync += [score.value.eq(fused), score.status.eq(status), score.detected.eq(detected)]
            m.d.sync += [score.first.eq(~begun), score.last.eq(line_end), self.scores.valid.eq(1)]
            with m.If(status.invalid):
                m.d.sync += [score.value.eq(0), score.detected.eq(0)]
                m.d.sync += score.status.eq(layouts.STATUS.const({"invalid": 1}))
                # An upset is kept, since the no-data mark itself may be what has flipped.
                m.d.sync += layouts.STATUS(score.status).upset.eq(status.upset)
            state.go("offer")
        with state.during("offer"), m.If(self.scores.ready):
            m.d.sync += [self.scores.valid.eq(0), begun.eq(1), column.eq(Mux(line_end, 0, column + 1))]
            m.d.comb += [each.ready.eq(1) for each in self.inputs]
            state.go("idle")
        with m.If(self.clear):
            m.d.sync += begun.eq(0)
        return m
