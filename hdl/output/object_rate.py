"""The threshold that follows the objects, so that one starts in a set share of the pixels."""

from amaranth import Module, Mux, Signal

from ...describe.controls import float_word
from ...describe.detector import Build
from ...describe.stages import INTERVAL_BITS, LEAST_OBJECT_LEVEL, OBJECT_RATE, OBJECT_START
from ...golden.formats import OBJECT_PACE_BITS
from .. import layouts
from ..datapath import Cost
from ..parts.pipeline import Taps, register
from ..scoring.fuser import exceeds
from ..sinks import Holding, Sink
from ..sizes.touching import Touching, touching_memory
from .allowance import ONE_PIXEL
from .stage import StageBlock


class ObjectRate(StageBlock):
    """Matches `exact.alarms.ObjectAlarms`. It clears `detected` where an object is too weak for its *level*.

    The level is a positive single, whose bits move as one whole number: down by one pixel of ALARM_INTERVAL for each
    valid score, and up by all of it for each object, both times 2 ** `OBJECT_PACE_BITS`. It keeps no copy of a beat:
    it offers it `CYCLES` after it came, and takes it as it leaves. No tile, and a bit of RAM for each column.

    With an ALARM_INTERVAL of one pixel or less, scores pass unchanged. A write to that register takes the level back
    to its start, once the frame has drained.
    """

    STAGE = OBJECT_RATE

    # The cycle of each step, counted from the first in which a score is offered.
    _DECIDE = Touching.LATENCY
    _MOVE = _DECIDE + 3  # after the run is found to have ended alone, and the change is chosen
    _CLAMP = _MOVE + 2  # after the level is compared with its least
    CYCLES = _CLAMP + 3  # ALARM_LEVEL then shows it

    @staticmethod
    def cost(build: Build) -> Cost:
        return Cost(0, (touching_memory(build.max_width),), 250)

    @staticmethod
    def sink(after: Sink, width: int, under_way: bool) -> Sink:
        return Holding(ObjectRate.CYCLES, after)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.touching = touching = Touching(self._max_width)
        score = self.input.payload
        level = Signal(31, init=float_word(OBJECT_START))
        busy = Signal()
        arrived = register(m, self.input.valid & ~busy, reset=True)
        steps = Taps(m, arrived, reset=True)
        deciding, moving, clamping, offering = (
            steps[cycle - 1] for cycle in (self._DECIDE, self._MOVE, self._CLAMP, self.CYCLES - 1)
        )
        enabled = register(m, self.config.alarm_interval > ONE_PIXEL)
        rise = register(m, (self.config.alarm_interval - ONE_PIXEL)[:INTERVAL_BITS])
        may_start = register(m, exceeds(register(m, score.value, name="value"), self.shown.alarm_level) | ~enabled)
        passes = register(m, score.detected) & (may_start | touching.above | touching.left)
        detected = register(m, passes, enable=deciding)
        m.d.comb += [touching.first.eq(score.first), touching.last.eq(score.last)]
        m.d.comb += [touching.detected.eq(passes), touching.advance.eq(deciding)]

        # A *run* is detections side by side. One that ends with none above it was the start of an object.
        alone = Signal(reset_less=True)  # the run so far has none above it
        still_alone = ~touching.above & (alone | ~touching.left)
        started = register(m, Mux(passes, score.last & still_alone, touching.left & alone), enable=deciding)
        with m.If(deciding):
            m.d.sync += alone.eq(still_alone)
        is_valid = register(m, ~layouts.STATUS(score.status).invalid)
        change = register(
            m, Mux(started, Mux(is_valid, rise, self.config.alarm_interval), Mux(is_valid, -ONE_PIXEL, 0))
        )
        too_low = register(m, level < float_word(LEAST_OBJECT_LEVEL))
        with m.If(moving & enabled):
            m.d.sync += level.eq(level + change.shift_left(OBJECT_PACE_BITS))
        with m.If(clamping & too_low):
            m.d.sync += level.eq(float_word(LEAST_OBJECT_LEVEL))
        must_forget = Signal()
        m.d.sync += must_forget.eq(self.written.alarm_interval | (must_forget & ~self.between_frames))
        with m.If(register(m, must_forget & self.between_frames, reset=True, name="forgetting")):
            m.d.sync += level.eq(level.init)

        with m.If(self.input.valid):
            m.d.sync += busy.eq(1)
        with m.If(offering):
            m.d.sync += self.output.valid.eq(1)
        with m.If(self.output.valid & self.output.ready):
            m.d.sync += [self.output.valid.eq(0), busy.eq(0)]
            m.d.comb += self.input.ready.eq(1)
        m.d.comb += [self.output.payload.eq(score), self.output.payload.detected.eq(detected)]
        m.d.comb += [self.shown.alarm_level.eq(level), self.drained.eq(self.ended)]
        return m
