"""How many of the recent scores may lie above the alarm rate's threshold."""

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...describe.stages import INTERVAL_BITS, INTERVAL_FRACTION
from ...golden.formats import ALARM_GAIN, ALARM_GENERATION
from ..parts.pipeline import delay, register

ONE_PIXEL = 1 << INTERVAL_FRACTION
#: A number of recent scores: those of this generation and the last.
RECENT = range(2 * ALARM_GENERATION + 1)
assert ALARM_GAIN.bit_count() == 1, "it must take no multiplier"


class Allowance(wiring.Component):
    """One alarm falls *due* in each interval. Those that were due and not given are *owed*; that may be negative.

    It allows the recent scores' due, and `ALARM_GAIN` for each one owed. No tile, no RAM.
    """

    #: From `count` until what is owed has been compared with the new due, and until `allowed`.
    _COMPARED = 4
    LATENCY = _COMPARED + 4

    rest: In(INTERVAL_BITS)  # ALARM_INTERVAL less one pixel; settled before a frame's first score
    count: In(1)  # one cycle for each score that is learnt from; they are more than `LATENCY` apart
    alarm: In(1)  # that score was one; it holds from `count` for `LATENCY` cycles
    most: In(RECENT)  # one less than the recent scores, with this one; it holds likewise
    age: In(1)  # one cycle, two or more before the next `count`: this generation becomes the last
    erase: In(1)  # start afresh
    allowed: Out(RECENT)  # from `LATENCY` after `count`, until `age` or the next `count`

    def elaborate(self, platform: object) -> Module:
        m = Module()
        waited = Signal(INTERVAL_BITS, reset_less=True)  # pixels since an alarm last fell due, as `rest`
        older_due = Signal(range(ALARM_GENERATION + 1), reset_less=True)
        newer_due = Signal.like(older_due)
        owed = Signal(signed(len(self.allowed) + 1), reset_less=True)

        falls_due = register(m, waited >= self.rest)
        fell_due = register(m, falls_due, enable=self.count)
        with m.If(self.count):
            m.d.sync += waited.eq(Mux(falls_due, waited - self.rest, waited + ONE_PIXEL))
            m.d.sync += newer_due.eq(newer_due + falls_due)
        due = register(m, older_due + newer_due)
        may_grow = register(m, owed < due)
        may_shrink = register(m, owed > register(m, -due))
        compared = delay(m, self.count, self._COMPARED, reset=True)
        with m.If(compared & Mux(self.alarm, ~fell_due & may_shrink, fell_due & may_grow)):
            m.d.sync += owed.eq(owed + Cat(1, self.alarm).as_signed())

        wanted = register(m, due + owed.shift_left(ALARM_GAIN.bit_length() - 1))
        too_many = register(m, wanted > self.most)
        m.d.sync += self.allowed.eq(Mux(wanted[-1], 0, Mux(too_many, self.most, wanted)))

        with m.If(self.age | self.erase):
            m.d.sync += [older_due.eq(newer_due), newer_due.eq(0), waited.eq(0)]
        with m.If(self.erase):
            m.d.sync += [older_due.eq(0), owed.eq(0)]
        return m
