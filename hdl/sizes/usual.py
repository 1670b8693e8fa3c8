"""What an output usually is: its running mean, and its running mean distance from that."""

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...describe.sizes import MEMORY_BITS
from ...golden.formats import LOG_BITS
from ..parts.pipeline import Taps, register
from .log_sums import OUTPUTS


class Usual(wiring.Component):
    """Each average moves by a *share* of its distance from the new value. No tile, no RAM.

    The share halves whenever the pixels so far double, down to 2 ** −`MEMORY_BITS`. An average has that many more
    fraction bits than a value, so a move is exact: the distance, doubled for each halving that is still to come.
    """

    #: From a value to the average that has moved: its distance is loaded, doubled, and added.
    _MOVE = 1 + MEMORY_BITS + 1
    #: The deviation then waits for the value's distance from the new mean, and for the size of that.
    _SECOND = _MOVE + 2
    LATENCY = _SECOND + _MOVE

    clear: In(1)  # forget every pixel
    start: In(1)  # one cycle, at most once in `LATENCY`: learn from `values`
    values: In(OUTPUTS)  # they hold from `start` for `LATENCY`
    means: Out(OUTPUTS)  # from `LATENCY` after `start` until the next
    deviations: Out(OUTPUTS)  # likewise; they count from 0

    def _average(self, m: Module, name: str, value: Value, load: Value, doubling: Value, add: Value) -> Value:
        average = Signal(LOG_BITS + MEMORY_BITS, name=name)
        move = Signal(signed(len(average) + 1), reset_less=True, name=f"{name}_move")
        with m.If(load):
            m.d.sync += move.eq(value - average[MEMORY_BITS:])
        with m.Elif(doubling):
            m.d.sync += move.eq(move << 1)
        with m.If(add):
            m.d.sync += average.eq(average + move)
        with m.If(self.clear):
            m.d.sync += average.eq(0)
        return average[MEMORY_BITS:]

    def elaborate(self, platform: object) -> Module:
        m = Module()
        started = Taps(m, self.start, reset=True, name="started")
        finished = started[self.LATENCY - 1]
        count = Signal(MEMORY_BITS + 1, init=1)  # the pixels with the next one; it stops at its top bit
        # A one for each doubling, the lowest first. The count's leading bit clears them from the other end.
        doublings = register(m, Cat(~count[MEMORY_BITS - bit :].any() for bit in range(MEMORY_BITS)))
        remaining = Signal(MEMORY_BITS)
        m.d.sync += remaining.eq(Mux(started[0] | started[self._SECOND], doublings, remaining >> 1))
        with m.If(finished & ~count[-1]):
            m.d.sync += count.eq(count + 1)
        with m.If(self.clear):
            m.d.sync += count.eq(1)

        for name, _ in OUTPUTS:
            value = self.values[name]
            mean = self._average(m, f"{name}_mean", value, started[0], remaining[0], started[self._MOVE - 1])
            offset = register(m, value - mean, name=f"{name}_offset")
            distance = register(m, abs(offset)[:LOG_BITS], name=f"{name}_distance")
            deviation = self._average(m, f"{name}_deviation", distance, started[self._SECOND], remaining[0], finished)
            m.d.comb += [self.means[name].eq(mean), self.deviations[name].eq(deviation)]
        return m
