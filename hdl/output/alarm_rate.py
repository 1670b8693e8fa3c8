"""The threshold that follows the scores, so that a set share of them are detections."""

from amaranth import Cat, Const, Module, Mux, Signal, Value

from ...describe.controls import float_word
from ...describe.detector import Build
from ...describe.stages import ALARM_RATE, ALARM_START, INTERVAL_BITS
from ...golden.formats import ALARM_BIN_BITS, ALARM_GENERATION
from ..arithmetic.keys import from_key, to_key
from ..datapath import Cost
from ..parts.pipeline import Taps, delay, register
from ..sinks import Holding, Sink
from .allowance import ONE_PIXEL, Allowance
from .histogram import BINS, MEMORY, Histogram
from .stage import StageBlock

_FINE_BITS = 32 - ALARM_BIN_BITS
_START = float_word(ALARM_START) | 1 << 31  # as a key
assert ALARM_GENERATION % BINS == 0, "the pixel count must visit every bin in each generation"


class AlarmRate(StageBlock):
    """Matches `exact.Alarms`. It clears `detected` in each score that is not above its own *level*.

    Scores and the level are compared as keys, whose top bits are a *bin*. The *pointer* moves a bin at most for each
    score, towards the lowest bin above which no more recent scores lie than are allowed, and takes the level with it.
    It keeps count of the scores above it as it goes, so the histogram is never swept.

    It keeps no copy of a beat: it offers it `CYCLES` after it came, whatever its value and the registers, and takes
    it as it leaves. No tile, and 4 block RAMs.

    With an ALARM_INTERVAL of one pixel or less, scores pass unchanged. After a reset, or a write to that register
    once the frame has drained, it erases its bins, one a cycle, and is not `started` meanwhile.
    """

    STAGE = ALARM_RATE

    # The cycle of each step, counted from the first in which a score is offered.
    _COMPARE = 1  # its key with the level, and its bin with the pointer
    _AGE = 2  # some bin is written, so that all are in time; the score is counted
    _COUNT = 3  # its own bin is written, and last, in case the two are the same; the level falls or rises
    # At the bin that the pointer would cross, three cycles after the allowance says which way it would go.
    _LOOK = max(_COUNT + Histogram.WRITTEN, _AGE + Allowance.LATENCY + 3)
    _MOVE = _LOOK + Histogram.LATENCY + 2  # after that bin's counts are summed, and compared with the room above
    _CLAMP = _MOVE + 2  # after the level is compared with the pointer; a generation may end here
    CYCLES = _CLAMP + 1

    @staticmethod
    def cost(build: Build) -> Cost:
        return Cost(0, (MEMORY,), 1030)

    @staticmethod
    def sink(after: Sink, width: int, under_way: bool) -> Sink:
        return Holding(AlarmRate.CYCLES, after)

    def _hold(self, m: Module, passes: Value) -> Value:
        """Give each beat on, with `detected` only if it `passes`. Returns a strobe for the cycle after it comes."""
        busy = Signal()
        arrived = register(m, self.input.valid & ~busy, reset=True)
        with m.If(self.input.valid):
            m.d.sync += busy.eq(1)
        with m.If(delay(m, arrived, self.CYCLES - 2, reset=True)):
            m.d.sync += self.output.valid.eq(1)
        with m.If(self.output.valid & self.output.ready):
            m.d.sync += [self.output.valid.eq(0), busy.eq(0)]
            m.d.comb += self.input.ready.eq(1)
        m.d.comb += self.output.payload.eq(self.input.payload)
        m.d.comb += self.output.payload.detected.eq(self.input.payload.detected & passes)
        return arrived

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.histogram = histogram = Histogram()
        m.submodules.allowance = allowance = Allowance()
        score, counts = self.input.payload, histogram.counts
        level = Signal(32, reset_less=True)  # a key
        pointer = Signal(ALARM_BIN_BITS, reset_less=True)
        older_above = Signal.like(counts.older, reset_less=True)  # scores in the bins above the pointer
        newer_above = Signal.like(older_above)
        has_older = Signal(reset_less=True)  # a generation has ended
        size = Signal(range(ALARM_GENERATION))  # of this generation so far; while erasing, the bin
        alarm = Signal(reset_less=True)
        erased = Signal()
        must_forget = Signal()
        forgets = must_forget & self.between_frames
        m.d.sync += must_forget.eq(self.written.alarm_interval | (must_forget & ~self.between_frames))
        m.d.comb += [self.started.eq(erased & ~forgets), self.drained.eq(self.ended)]

        enabled = register(m, self.config.alarm_interval > ONE_PIXEL)
        rise = register(m, (self.config.alarm_interval - ONE_PIXEL)[:INTERVAL_BITS])
        key = register(m, to_key(score.value))
        trusted = register(m, enabled & ~score.status.any())
        arrived = self._hold(m, alarm | ~enabled)
        learning = Taps(m, arrived & trusted, reset=True)

        def step(cycle: int) -> Value:
            return learning[cycle - self._COMPARE]

        step(self.CYCLES - 1)  # builds the taps, outside any condition
        higher = register(m, key[_FINE_BITS:] > pointer)
        too_high = register(m, level[_FINE_BITS:] > pointer)
        with m.If(arrived):
            m.d.sync += alarm.eq(key > level)
        change = register(m, Mux(alarm & ~too_high, rise, -ONE_PIXEL))
        with m.If(step(self._COUNT)):
            m.d.sync += level.eq(level + change)
        with m.If(step(self._AGE)):
            m.d.sync += newer_above.eq(newer_above + higher)
        m.d.comb += [allowance.rest.eq(rise), allowance.count.eq(step(self._AGE)), allowance.alarm.eq(alarm)]
        m.d.comb += [allowance.most.eq(Cat(size, has_older)), allowance.erase.eq(~erased)]

        above = register(m, older_above + newer_above)
        room = register(m, allowance.allowed - above)
        rising = room[-1]
        crossed = register(m, (pointer + rising)[:ALARM_BIN_BITS])
        m.d.sync += histogram.bin.eq(Mux(step(self._COUNT - 1), key[_FINE_BITS:], crossed))
        with m.If(step(self._AGE - 1) | ~erased):
            m.d.sync += histogram.bin.eq(size)
        m.d.sync += histogram.write.eq(step(self._AGE - 1) | step(self._COUNT - 1) | ~erased)
        m.d.sync += [histogram.add.eq(step(self._COUNT - 1)), histogram.erase.eq(~erased)]

        in_bin = register(m, counts.older + counts.newer)
        older_change = register(m, Mux(rising, -counts.older, counts.older))
        newer_change = register(m, Mux(rising, -counts.newer, counts.newer))
        moving = register(m, step(self._MOVE - 1) & (rising | (in_bin <= room)), reset=True)
        with m.If(moving):
            m.d.sync += pointer.eq(Mux(rising, crossed, pointer - 1))
            m.d.sync += [older_above.eq(older_above + older_change), newer_above.eq(newer_above + newer_change)]

        bin_below = register(m, (pointer - 1)[:ALARM_BIN_BITS])
        next_bin = register(m, level[_FINE_BITS:] + 1)
        too_low = register(m, next_bin < pointer)
        fell = delay(m, moving & ~rising, self._CLAMP - self._MOVE)
        full = register(m, size.all())
        with m.If(step(self._CLAMP)):
            with m.If(too_high & fell):
                m.d.sync += level.eq(Cat(Const(-1, _FINE_BITS), pointer))
            with m.Elif(too_low):
                m.d.sync += level.eq(Cat(Const(0, _FINE_BITS), bin_below))
            m.d.sync += size.eq(size + 1)
            with m.If(full):
                m.d.sync += [older_above.eq(newer_above), newer_above.eq(0), has_older.eq(1)]
                m.d.comb += allowance.age.eq(1)
                m.d.sync += histogram.parity.eq(~histogram.parity)
        m.d.comb += self.shown.alarm_level.eq(from_key(level))

        with m.If(~erased):
            m.d.sync += [level.eq(_START), pointer.eq(_START >> _FINE_BITS)]
            m.d.sync += [older_above.eq(0), newer_above.eq(0), has_older.eq(0), size.eq(size + 1)]
            with m.If(size[:ALARM_BIN_BITS].all()):
                m.d.sync += [erased.eq(1), size.eq(0)]
        with m.If(forgets):
            m.d.sync += [erased.eq(0), size.eq(0)]
        return m
