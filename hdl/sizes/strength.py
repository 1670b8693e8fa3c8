"""Merges the small and the large output into one strength, and marks the pixels that belong to objects."""

import math

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import data

from ...describe.controls import float_word
from ...describe.detector import Build
from ...describe.sizes import LARGE_GAIN, LARGE_OFFSET, RIM
from ...describe.stages import STRENGTH
from .. import layouts
from ..datapath import Cost
from ..output.stage import StageBlock
from ..parts.pipeline import delay, register
from ..parts.states import States
from ..scoring.fuser import exceeds
from ..sinks import Sink
from .log_sums import OCTAVE, OUTPUTS, LogSums
from .spreads import DIVISOR_BITS, Spreads
from .surroundings import COLUMNS, LINES, Surroundings, lines_memory
from .touching import Touching, touching_memory
from .usual import Usual

assert LARGE_GAIN.bit_count() == 1, "it must take no multiplier"


class Strength(StageBlock):
    """Matches `exact.sizes.strengths`. The `value` of each beat at `input` is the fuser's `OUTPUTS`, and no single.

        surroundings ─► usual ─► spreads, three times at once ─► thresholds ◄─► touching

    It works in *steps*. A step takes one pixel, and offers the one that came `LINES` lines and `COLUMNS` pixels
    earlier, if there is one. Once the frame has `ended`, steps that take nothing bring out the rest. A step lasts
    `CYCLES` if the sink is ready: the pixel is taken in the first, and the result in the last. It takes no tile, and
    10 block RAMs for lines of 1,024.
    """

    STAGE = STRENGTH

    # The cycle of each part of a step.
    _SURROUND = 3  # after the line's end is known, and the lines' RAM has answered
    _LEARN = _SURROUND + Surroundings.LATENCY + 1
    _DIVIDE = _LEARN + Usual.LATENCY + 3  # after the sums that make each numerator
    _FORM = _DIVIDE + Spreads.LATENCY + 2  # after the comparisons, and what follows from them
    CYCLES = _FORM + 2

    @staticmethod
    def cost(build: Build) -> Cost:
        return Cost(0, (lines_memory(build.max_width), touching_memory(build.max_width)), 2700 + LogSums.LUTS)

    @staticmethod
    def sink(after: Sink, width: int, under_way: bool) -> Sink:
        return _Stepping(after, width, under_way)

    def _strengths(self, m: Module, given: data.View, usual: Usual, start: Value) -> list[Value]:
        """As a small object, as a large one, and of the pixel's own large output: three singles."""
        means = usual.means
        small_divisor = register(m, (usual.deviations.small + 2 * OCTAVE)[:DIVISOR_BITS])
        large_divisor = register(m, (usual.deviations.large + 2 * OCTAVE)[:DIVISOR_BITS])
        peaked = register(m, given.own.small + given.largest.small)
        square = register(m, given.least - means.large)
        bits = [bit for bit in range(LARGE_OFFSET.bit_length()) if LARGE_OFFSET >> bit & 1]
        offset = register(m, sum(large_divisor.shift_left(bit) for bit in bits))
        fractions = {
            "as_small": (peaked - means.small.shift_left(1), small_divisor),
            "as_large": (square.shift_left(LARGE_GAIN.bit_length()) - offset, large_divisor),
            "to_grow": ((given.own.large - means.large).shift_left(1), large_divisor),
        }
        values = []
        for name, (numerator, divisor) in fractions.items():
            m.submodules[name] = spreads = Spreads()
            m.d.comb += spreads.numerator.eq(register(m, numerator, name=f"{name}_numerator"))
            m.d.comb += [spreads.divisor.eq(divisor), spreads.start.eq(start)]
            values.append(spreads.value)
        return values

    def _judged(self, m: Module, given: data.View, strengths: list[Value], touching: Touching) -> tuple[Value, Value]:
        """The pixel's strength and whether it is detected, two cycles after `strengths`."""
        config, (as_small, as_large, to_grow) = self.config, strengths
        is_valid = register(m, given.own.small.any())
        has_square = register(m, given.least.any())
        is_sharp = register(m, register(m, given.own.large + RIM * OCTAVE, name="with_rim") >= given.largest.large)
        is_small = register(m, exceeds(as_small, config.threshold))
        is_large = register(m, exceeds(as_large, config.large_threshold)) & has_square
        may_join = register(m, exceeds(to_grow, config.grow_threshold))
        has_large = register(m, config.large_threshold != float_word(math.inf))
        large_wins = register(m, exceeds(as_large, as_small)) & has_square & has_large
        belongs = is_small | (may_join & (touching.above | touching.left))
        value = register(m, Mux(is_valid, Mux(large_wins, as_large, as_small), 0))
        detected = register(m, is_large | (is_valid & is_sharp & belongs))
        return value, detected

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.surroundings = surroundings = Surroundings(self._max_width)
        m.submodules.usual = usual = Usual()
        m.submodules.touching = touching = Touching(self._max_width)
        state, given, score = States(m, "idle", "working", "offer"), surroundings.given, self.output.payload
        column = Signal(range(self._max_width))  # of the place that this step takes
        last_column = Signal.like(column)
        holding = Signal()  # a frame has begun, and some of it has still to leave
        on_top = Signal(init=1)
        begun = Signal()  # a score of this frame has left
        flushed = Signal(range(LINES + COLUMNS + 1))  # lines that have been made up below the frame
        elapsed = Signal(range(self.CYCLES), reset_less=True)
        m.d.sync += elapsed.eq(Mux(state["idle"], 1, elapsed + 1))

        def at(cycle: int, name: str) -> Value:
            return register(m, state["working"] & (elapsed == cycle - 1), reset=True, name=name)

        taken = register(m, self.input.payload, enable=state["idle"])
        flushing = register(m, ~self.input.valid, enable=state["idle"])  # this step takes no pixel
        outputs = register(m, Mux(flushing, 0, taken.value[: OUTPUTS.size]))
        status = register(m, layouts.STATUS(Mux(flushing, 0, taken.status)))
        line_end = register(m, Mux(flushing, column == last_column, taken.last))
        m.d.comb += [
            surroundings.step.eq(at(self._SURROUND, "surrounding")),
            surroundings.outputs.eq(outputs),
            surroundings.status.eq(status),
            surroundings.column.eq(column),
            surroundings.on_top.eq(on_top),
            surroundings.last.eq(line_end),
            surroundings.final.eq(flushing & line_end & (flushed == LINES - 1)),
        ]
        has_foot = register(m, given.foot.small.any())
        m.d.comb += [usual.start.eq(at(self._LEARN, "learning") & has_foot), usual.values.eq(given.foot)]
        value, detected = self._judged(
            m, given, self._strengths(m, given, usual, at(self._DIVIDE, "dividing")), touching
        )

        in_frame = register(m, given.own.small.any() | given.status.invalid)
        forming = at(self._FORM, "forming")
        m.d.comb += [touching.first.eq(~begun), touching.last.eq(given.last), touching.detected.eq(detected)]
        m.d.comb += touching.advance.eq(forming & in_frame)
        m.d.comb += usual.clear.eq(delay(m, forming & given.final, 1, reset=True, name="finishing"))
        m.d.comb += [self.input.ready.eq(state["idle"]), self.drained.eq(self.ended & ~holding)]
        with state.during("idle"), m.If(self.input.valid | (self.ended & holding)):
            m.d.sync += holding.eq(1)
            state.go("working")
        with state.during("working"), m.If(forming):
            m.d.sync += [score.value.eq(value), score.status.eq(given.status), score.detected.eq(detected)]
            m.d.sync += [score.first.eq(~begun), score.last.eq(given.last), self.output.valid.eq(in_frame)]
            m.d.sync += [begun.eq(begun | in_frame), column.eq(column + 1)]
            with m.If(given.final):
                m.d.sync += [begun.eq(0), column.eq(0), on_top.eq(1), flushed.eq(0)]
            with m.Elif(line_end):
                m.d.sync += [column.eq(0), last_column.eq(column), on_top.eq(0), flushed.eq(flushed + flushing)]
            state.go("offer")
        with state.during("offer"), m.If(self.output.ready | ~self.output.valid):
            m.d.sync += [self.output.valid.eq(0), holding.eq(~given.final)]
            state.go("idle")
        return m


class _Stepping(Sink):
    def __init__(self, after: Sink, width: int, under_way: bool) -> None:
        self._after, self._lag, self._free = after, LINES * width + COLUMNS, 0
        self._filling = 0 if under_way else self._lag  # steps still to come that give no result
        self.period = max(Strength.CYCLES + after.held, after.period)

    def take(self, offered: int) -> int:
        taken = max(offered, self._free)
        stepped = taken + Strength.CYCLES - 1
        self._free = 1 + (stepped if self._filling > 0 else self._after.take(stepped))
        self._filling -= 1
        return taken

    def flush(self, taken: int) -> int:
        self.take_all(taken, self._lag, 0)
        return self._after.flush(self._free - 1)
