"""A board's Ethernet pins and clocks, and LiteEth between them and the session."""

from amaranth import ClockDomain, ClockSignal, Instance, Module, ResetSignal, Signal
from amaranth.build import Platform
from amaranth.lib import io, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from ...describe.settings import Settings
from ..board import Board
from . import stack
from .address import Address
from .session import Session

#: The wire's clock, which the PHY gives, and that of the domain `link`, whose words then carry 200 MB/s.
WIRE_MHZ, LINK_MHZ = 125.0, 50.0
#: Twice what the PHY needs after its power has come.
PHY_RESET_SECONDS = 0.02


class PhyReset(wiring.Component):
    """Holds the PHY in reset at first, so that it reads its straps from pins that the FPGA has set up."""

    held: Out(1, init=1)  # the PHY is in reset

    def __init__(self, clock_mhz: float) -> None:
        self._cycles = round(PHY_RESET_SECONDS * clock_mhz * 1e6)
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        left = Signal(range(self._cycles + 1), init=self._cycles)
        m.d.link += [left.eq(left - (left != 0)), self.held.eq(left != 0)]
        return m


class EthernetPort(wiring.Component):
    """`Session` on the board's RGMII pins, at `address`. The domain `link` runs at half the rate of `oscillator`."""

    locked: In(1)  # the PLL is: asynchronous
    activity: Out(1)  # as for `Session`
    detection: Out(1)  # as for `Session`
    gigabit: Out(1)  # the PHY reports a link at that speed: asynchronous

    def __init__(self, settings: Settings, board: Board, address: Address) -> None:
        assert board.rgmii and board.oscillator_mhz == 2 * LINK_MHZ
        self.settings, self.board, self.address = settings, board, address
        super().__init__()

    def elaborate(self, platform: Platform) -> Module:
        m = Module()
        # Not from the PLL, whose oscillator changes when the core's clock is set after routing.
        link_clock = Signal(attrs={"keep": 1})
        m.d.oscillator += link_clock.eq(~link_clock)
        m.domains.link = ClockDomain(local=True)
        m.d.comb += ClockSignal("link").eq(link_clock)
        m.submodules.release = FFSynchronizer(~self.locked, ResetSignal("link"), o_domain="link", init=1)

        pins = platform.request(self.board.rgmii, dir="-")
        platform.add_clock_constraint(link_clock, LINK_MHZ * 1e6)
        platform.add_clock_constraint(pins.rx_clk.io, WIRE_MHZ * 1e6)
        m.submodules.phy_reset = phy_reset = PhyReset(LINK_MHZ)
        m.submodules.reset_pin = reset_pin = io.Buffer("o", pins.rst)
        m.submodules.management_clock = management_clock = io.Buffer("o", pins.mdc)  # at rest: the straps set all
        m.d.comb += [reset_pin.o.eq(phy_reset.held), management_clock.o.eq(0)]

        m.submodules.session = session = Session(self.settings)
        m.d.comb += [self.activity.eq(session.activity), self.detection.eq(session.detection)]
        ports = {"i_sys_clk": ClockSignal("link"), "i_sys_rst": ResetSignal("link"), "o_gigabit": self.gigabit}
        for name in ("clk", "ctrl", "data"):
            ports |= {f"i_rx_{name}": getattr(pins, f"rx_{name}").io, f"o_tx_{name}": getattr(pins, f"tx_{name}").io}
        for prefix, stream in (("o_received", session.received), ("i_sent", session.sent)):
            word = stream.payload
            fields = {"valid": stream.valid, "last": word.last, "data": word.data}
            fields |= {"ip": word.peer.ip, "port": word.peer.port}
            ports |= {f"{prefix}_{name}": signal for name, signal in fields.items()}
        ports |= {"i_sent_length": session.sent.payload.length, "o_sent_ready": session.sent.ready}
        platform.add_file(f"{stack.MODULE}.v", stack.stack_verilog(self.address, LINK_MHZ))
        m.submodules.stack = Instance(stack.MODULE, **ports)
        return m
