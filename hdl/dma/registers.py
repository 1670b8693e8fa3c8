"""The registers that an export for DMA adds to the core's own, and the block that holds them."""

from amaranth import Cat, Module, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...describe.controls import Field, Register
from ...golden.records import OBJECT_RECORD, RECORD
from ..ports import BUS

DMA_VERSION = 1
#: An AXI DMA's length registers have 14 bits unless it is told otherwise, and 26 at most.
PACKET_BYTES, LENGTH_BITS = 1 << 13, 26
#: A sixth of a second at 100 MHz.
PACKET_TIMEOUT = 1 << 24

_EVENTS = (
    Field("packet", 0, 1, "the last beat of a packet was taken"),
    Field("frame", 1, 1, "a frame has ended, and all its beats were taken"),
    Field("overrun", 2, 1, "a sample was offered and not taken"),
    Field("torn", 3, 1, "a beat held only one of a sample's two bytes, and was dropped"),
)
#: A strobe for each cause of an interrupt.
EVENTS = data.StructLayout({each.name: each.bits for each in _EVENTS})


def _events(name: str, address: int, access: str, doc: str) -> Register:
    return Register(name, address, access, doc, bits=EVENTS.size, fields=_EVENTS)


#: The core leaves words 64 to 95 to these. The counters run from the reset, and wrap round.
DMA_REGISTERS = {
    each.name: each
    for each in (
        Register("DMA_VERSION", 64, "r", "Version of the registers for DMA; 0 in other cores", reset=DMA_VERSION),
        Register(
            "PACKET_BYTES",
            65,
            "rw",
            f"The largest packet, from the next one on. It is rounded down to a multiple of {RECORD.itemsize}, "
            f"or of {OBJECT_RECORD.itemsize} in a core with objects, and is that at least",
            bits=LENGTH_BITS,
            reset=PACKET_BYTES,
        ),
        Register(
            "PACKET_TIMEOUT",
            66,
            "rw",
            "Cycles after which a packet closes, full or not; 0 for never. Cycles of waiting for the sink do not count",
            reset=PACKET_TIMEOUT,
        ),
        _events("IRQ_ENABLE", 68, "rw", "The bits of IRQ_STATUS that hold the port irq high"),
        _events("IRQ_STATUS", 69, "r", "What has happened, enabled or not"),
        _events("IRQ_CLEAR", 70, "w", "Each 1 clears that bit of IRQ_STATUS"),
        Register("LINES_IN", 72, "r", "Counts the whole lines that the core has taken"),
        Register("LINES_OUT", 73, "r", "Counts the lines of scores that it has made; records add none"),
        Register("BYTES_OUT", 74, "r", "Counts the bytes that it has made for the sink, taken yet or not"),
        Register("FRAMES_OUT", 75, "r", "Counts the frames that have ended, with all their beats taken"),
        Register("OVERRUNS", 76, "r", "Counts the cycles in which a sample was offered and not taken"),
    )
}
#: The bytes of one beat of the output.
BEAT_BYTES = 8


class DmaRegisters(wiring.Component):
    """Holds `DMA_REGISTERS`. It answers 0 at any other address, so its answer can be ORed with the core's.

    No tile, no RAM.
    """

    bus: In(BUS)  # the host's access; a write is in its register a cycle later
    packet_bytes: Out(LENGTH_BITS, init=PACKET_BYTES)  # the register of that name
    packet_timeout: Out(32, init=PACKET_TIMEOUT)  # likewise
    events: In(EVENTS)  # each is in IRQ_STATUS, and in its counter, two cycles later
    line_in: In(1)  # a strobe for LINES_IN
    line_out: In(1)  # a strobe for LINES_OUT
    beat_out: In(1)  # a strobe for BYTES_OUT
    irq: Out(1)  # a cycle behind IRQ_STATUS and IRQ_ENABLE

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bus = self.bus
        events = Signal(EVENTS)
        irq_enable = Signal(EVENTS.size)
        irq_status = Signal(EVENTS.size)
        clearing = bus.write & (bus.address == DMA_REGISTERS["IRQ_CLEAR"].address)
        cleared = bus.write_data[: EVENTS.size] & clearing.replicate(EVENTS.size)
        m.d.sync += [
            events.eq(self.events),
            irq_status.eq(irq_status & ~cleared | events.as_value()),
            self.irq.eq((irq_status & irq_enable).any()),
        ]

        values = {"PACKET_BYTES": self.packet_bytes, "PACKET_TIMEOUT": self.packet_timeout}
        values |= {"IRQ_ENABLE": irq_enable, "IRQ_STATUS": irq_status}
        strobes = Signal(3)
        m.d.sync += strobes.eq(Cat(self.line_in, self.line_out, self.beat_out))
        for name, strobe, step in (
            ("LINES_IN", strobes[0], 1),
            ("LINES_OUT", strobes[1], 1),
            ("BYTES_OUT", strobes[2], BEAT_BYTES),
            ("FRAMES_OUT", events.frame, 1),
            ("OVERRUNS", events.overrun, 1),
        ):
            values[name] = count = Signal(DMA_REGISTERS[name].bits, name=name.lower())
            with m.If(strobe):
                m.d.sync += count.eq(count + step)

        m.d.sync += bus.read_data.eq(0)
        with m.Switch(bus.address):
            for name, each in DMA_REGISTERS.items():
                with m.Case(each.address):
                    m.d.sync += bus.read_data.eq(values.get(name, each.reset))
                    if each.access == "rw":
                        with m.If(bus.write):
                            m.d.sync += values[name].eq(bus.write_data)
        return m
