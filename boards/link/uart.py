"""8N1 serial bytes, timed by a tick from the board's oscillator, so the baud rate is the same at any core clock."""

from fractions import Fraction

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.cdc import FFSynchronizer, PulseSynchronizer
from amaranth.lib.wiring import In, Out

from .protocol import BAUD, FAST_BAUD

TICKS = 4  # in each bit
#: The slowest core clock that samples the bits with a safe margin.
MIN_CLOCK_MHZ = 12.0
#: Microseconds. No low level of the line is as short as the first at `BAUD`, or as long as the second at `FAST_BAUD`.
FAST_LOW, SLOW_LOW = 0.5, 4.0


def has_fast_baud(oscillator_mhz: float) -> bool:
    return oscillator_mhz * 1e6 >= TICKS * FAST_BAUD


class Ticker(wiring.Component):
    """TICKS pulses for each bit in `sync`, counted in `oscillator`. They are the serial link's only clock crossing.

    A phase accumulator gives the exact mean rate from any oscillator, with a jitter of a cycle of each clock. The rate
    is `BAUD` at first, and then that of the last low level on the line that only one of the two rates can make.
    """

    line: In(1, init=1)  # the pin from the host: asynchronous, high when idle
    tick: Out(1)  # one cycle of `sync`, TICKS times in each bit

    def __init__(self, oscillator_mhz: float) -> None:
        self.oscillator_mhz = oscillator_mhz
        self.rate = Fraction(TICKS * BAUD, round(oscillator_mhz * 1e6))
        super().__init__()

    def _hears_fast(self, m: Module) -> Signal:
        line = Signal()
        m.submodules.synchronizer = FFSynchronizer(self.line, line, o_domain="oscillator", init=1)
        short, long = (round(each * self.oscillator_mhz) for each in (FAST_LOW, SLOW_LOW))
        low = Signal(range(long + 1))  # cycles for which the line has been low
        brief = Signal()  # it has, for `short` of them at most
        fast = Signal()
        m.d.oscillator += low.eq(Mux(line, 0, low + (low != long)))
        m.d.oscillator += brief.eq(~line & ((low == 0) | brief & (low != short)))
        m.d.oscillator += fast.eq((fast | line & brief) & (low != long))
        return fast

    def elaborate(self, platform: object) -> Module:
        m = Module()
        slow_step, period = self.rate.numerator, self.rate.denominator
        fast = self._hears_fast(m) if has_fast_baud(self.oscillator_mhz) else 0
        fast_step = slow_step * FAST_BAUD // BAUD
        phase = Signal(range(period))
        wraps = Mux(fast, phase >= period - fast_step, phase >= period - slow_step)
        steps = (Mux(wraps, step - period, step) for step in (fast_step, slow_step))
        m.d.oscillator += phase.eq(phase + Mux(fast, *steps))
        m.submodules.crossing = crossing = PulseSynchronizer("oscillator", "sync")
        m.d.comb += crossing.i.eq(wraps)
        m.d.sync += self.tick.eq(crossing.o)
        return m


class Receiver(wiring.Component):
    """Bytes from the serial line. It samples each bit once, in its second quarter, and checks no stop bit."""

    tick: In(1)  # from `Ticker`
    line: In(1, init=1)  # the pin: asynchronous, high when idle, lowest bit first
    #: Valid for one cycle, within the stop bit. The payload then keeps its value for a bit's time.
    bytes: Out(stream.Signature(8, always_ready=True))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        line = Signal()
        m.submodules.synchronizer = FFSynchronizer(self.line, line, init=1)
        count = Signal(range(10 * TICKS))  # ticks since the start bit was seen; 0 while idle
        m.d.sync += self.bytes.valid.eq(0)
        with m.If(self.tick & (count.any() | ~line)):
            m.d.sync += count.eq(count + 1)
            with m.If(count == 9 * TICKS + 1):  # the stop bit
                m.d.sync += [count.eq(0), self.bytes.valid.eq(1)]
            with m.Elif(count % TICKS == 1):
                m.d.sync += self.bytes.payload.eq(Cat(self.bytes.payload[1:], line))
        return m


class Transmitter(wiring.Component):
    """Bytes onto the serial line: a start bit from the next tick on, eight bits, and a stop bit."""

    tick: In(1)  # from `Ticker`
    bytes: In(stream.Signature(8))  # ready once the last byte's ten bits have had their ticks
    line: Out(1, init=1)  # the pin: from a register, high when idle, lowest bit first

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bits = Signal(9, reset_less=True)  # still to be sent; ones shift in, and make the stop bit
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
