"""8N1 serial bytes, timed by a tick from the board's oscillator, so the baud rate is the same at any core clock."""

from fractions import Fraction

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.cdc import FFSynchronizer, PulseSynchronizer
from amaranth.lib.wiring import In, Out

from .protocol import BAUD

TICKS = 4  # in each bit
#: The slowest core clock that samples the bits with a safe margin.
MIN_CLOCK_MHZ = 12.0


class Ticker(wiring.Component):
    """TICKS × BAUD pulses a second in `sync`, counted in `oscillator`. They are the design's only clock crossing."""

    tick: Out(1)

    def __init__(self, oscillator_mhz: float) -> None:
        self.rate = Fraction(TICKS * BAUD, round(oscillator_mhz * 1e6))
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        step, period = self.rate.numerator, self.rate.denominator
        phase = Signal(range(period))
        wraps = phase >= period - step
        m.d.oscillator += phase.eq(phase + Mux(wraps, step - period, step))
        m.submodules.crossing = crossing = PulseSynchronizer("oscillator", "sync")
        m.d.comb += crossing.i.eq(wraps)
        m.d.sync += self.tick.eq(crossing.o)
        return m


class Receiver(wiring.Component):
    """Each byte is valid for one cycle, and then keeps its value for a bit's time."""

    tick: In(1)
    line: In(1, init=1)
    bytes: Out(stream.Signature(8, always_ready=True))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        line = Signal()
        m.submodules.synchronizer = FFSynchronizer(self.line, line, init=1)
        count = Signal(range(10 * TICKS))
        m.d.sync += self.bytes.valid.eq(0)
        with m.If(self.tick & (count.any() | ~line)):
            m.d.sync += count.eq(count + 1)
            with m.If(count == 9 * TICKS + 1):  # the stop bit
                m.d.sync += [count.eq(0), self.bytes.valid.eq(1)]
            with m.Elif(count % TICKS == 1):
                m.d.sync += self.bytes.payload.eq(Cat(self.bytes.payload[1:], line))
        return m


class Transmitter(wiring.Component):
    tick: In(1)
    bytes: In(stream.Signature(8))
    line: Out(1, init=1)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bits = Signal(9, reset_less=True)
        count = Signal(range(10 * TICKS))
        busy = Signal()
        m.d.comb += self.bytes.ready.eq(~busy)
        with m.If(~busy):
            m.d.sync += [bits.eq(Cat(0, self.bytes.payload)), count.eq(0), busy.eq(self.bytes.valid)]
        with m.Elif(self.tick):
            m.d.sync += [count.eq(count + 1), busy.eq(count != 10 * TICKS - 1)]
            with m.If(count % TICKS == 0):
                m.d.sync += [self.line.eq(bits[0]), bits.eq(Cat(bits[1:], 1))]
        return m
