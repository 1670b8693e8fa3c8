"""The design on a board: the core behind a host link, and that behind the board's pins and PLL."""

from amaranth import Cat, ClockDomain, Elaboratable, Module, ResetSignal, Signal, Value
from amaranth.build import Platform
from amaranth.lib import io, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from ..describe.settings import Settings
from .board import Board
from .ethernet.address import Address
from .families.family import Dividers
from .lights import Flashes
from .link.packets import Packets
from .link.protocol import Feature
from .link.served import serve_core
from .link.transport import Transport
from .link.uart import Receiver, Ticker, Transmitter, has_fast_baud


class LinkedCore(wiring.Component):
    """The core on a serial line, vendor-neutral. It runs in `sync`, and takes its baud rate from `oscillator`.

        rx → receiver    → packets → transport → interpreter → core
        tx ← transmitter ←         ←           ←             ←

    The link adds three RAMs of 512 bytes to the core, and no tile.
    """

    rx: In(1, init=1)  # the serial line from the host: 8N1 at either rate of `protocol`, asynchronous, high when idle
    tx: Out(1, init=1)  # the line to the host, in the same format
    activity: Out(1)  # a strobe for each intact request
    detection: Out(1)  # a strobe: see `lights.detection`

    def __init__(self, settings: Settings, oscillator_mhz: float) -> None:
        self.settings = settings.built()
        self.oscillator_mhz = oscillator_mhz
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.ticker = ticker = Ticker(self.oscillator_mhz)
        m.submodules.receiver = receiver = Receiver()
        m.submodules.transmitter = transmitter = Transmitter()
        m.submodules.packets = packets = Packets()
        m.submodules.transport = transport = Transport()
        features = Feature.FAST_BAUD if has_fast_baud(self.oscillator_mhz) else Feature.NONE
        interpreter, detection = serve_core(m, self.settings, features, transport.reset)

        m.d.comb += [ticker.line.eq(self.rx), receiver.tick.eq(ticker.tick), receiver.line.eq(self.rx)]
        m.d.comb += [transmitter.tick.eq(ticker.tick), self.tx.eq(transmitter.line)]
        m.d.comb += [transport.ended.eq(packets.ended), transport.intact.eq(packets.intact)]
        m.d.comb += [self.activity.eq(packets.intact), self.detection.eq(detection)]
        wiring.connect(m, receiver.bytes, packets.received)
        wiring.connect(m, packets.sent, transmitter.bytes)
        wiring.connect(m, packets.request, transport.request)
        wiring.connect(m, transport.reply, packets.reply)
        wiring.connect(m, transport.commands, interpreter.commands)
        wiring.connect(m, interpreter.results, transport.results)
        return m


class BoardTop(Elaboratable):
    """The core on a board's serial pins, or with an `address` on its Ethernet port.

    The PLL clocks it at `dividers`, and holds it in reset until it locks.
    """

    def __init__(self, settings: Settings, board: Board, dividers: Dividers, address: Address | None = None) -> None:
        self.settings, self.board, self.dividers, self.address = settings, board, dividers, address

    def _serial(self, m: Module, platform: Platform) -> LinkedCore:
        m.submodules.linked = linked = LinkedCore(self.settings, self.board.oscillator_mhz)
        uart = platform.request("uart", dir="-")
        m.submodules.rx = rx = io.Buffer("i", uart.rx)
        m.submodules.tx = tx = io.Buffer("o", uart.tx)
        m.d.comb += [linked.rx.eq(rx.i), tx.o.eq(linked.tx)]
        return linked

    def _light(self, m: Module, platform: Platform, levels: list[Value]) -> None:
        for index, (led, level) in enumerate(zip(self.board.leds, levels, strict=False)):
            m.submodules[f"led_{index}"] = buffer = io.Buffer("o", led.request(platform))
            m.d.comb += buffer.o.eq(level)

    def elaborate(self, platform: Platform) -> Module:
        m = Module()
        m.domains.sync = ClockDomain()
        m.domains.oscillator = ClockDomain(reset_less=True)
        locked = Signal()
        pin = platform.request(platform.default_clk, dir="-")
        m.submodules.pll = self.board.family.pll(pin, self.dividers, locked)
        m.submodules.release = FFSynchronizer(~locked, ResetSignal(), init=1)

        if self.address:
            from .ethernet.port import EthernetPort  # LiteEth is slow to import

            m.submodules.linked = linked = EthernetPort(self.settings, self.board, self.address)
            m.d.comb += linked.locked.eq(locked)
            gigabit = [linked.gigabit]
        else:
            linked, gigabit = self._serial(m, platform), []
        m.submodules.flashes = flashes = Flashes(2, self.board.family.typical_mhz)
        m.d.comb += flashes.events.eq(Cat(linked.activity, linked.detection))
        self._light(m, platform, [locked, *flashes.lit, *gigabit])
        for resource, name in self.board.held_high:
            m.submodules[name] = buffer = io.Buffer("o", getattr(platform.request(resource, dir="-"), name))
            m.d.comb += buffer.o.eq(1)
        return m
