"""AXI4-Lite to the core's register bus."""

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..parts.kinds import IntEnum
from ..ports import ADDRESS_BITS, BUS

#: Of one write, with a master that never waits.
WRITE_CYCLES = 4


class Response(IntEnum, shape=2):
    """Those of AXI's responses that the bridge gives."""

    OKAY = 0
    SLVERR = 2


#: As the slave sees them. Each of the five channels moves in a cycle with both its `valid` and its `ready`.
AXI_LITE = {
    "awaddr": In(ADDRESS_BITS + 2),  # the address to write, in bytes; its two low bits are ignored
    "awprot": In(3),  # ignored
    "awvalid": In(1),  # `awaddr` is offered
    "awready": Out(1),  # one cycle, once both the address and the data are offered
    "wdata": In(32),  # the register's new value
    "wstrb": In(4),  # a bit for each byte of `wdata`; all must be set
    "wvalid": In(1),  # `wdata` and `wstrb` are offered
    "wready": Out(1),  # with `awready`
    "bresp": Out(2),  # a `Response`: SLVERR if `wstrb` was not whole
    "bvalid": Out(1),  # from the cycle after `awready`
    "bready": In(1),  # takes `bresp`; no other access starts before that
    "araddr": In(ADDRESS_BITS + 2),  # the address to read, in bytes; its two low bits are ignored
    "arprot": In(3),  # ignored
    "arvalid": In(1),  # `araddr` is offered
    "arready": Out(1),  # one cycle
    "rdata": Out(32),  # the register's value, or 0 where none can be read
    "rresp": Out(2),  # always OKAY
    "rvalid": Out(1),  # from two cycles after `arready`
    "rready": In(1),  # takes `rdata`; no other access starts before that
}


class AxiLiteBridge(wiring.Component):
    """One access at a time, with writes and reads taking turns, and no path from an AXI input to an AXI output.

    A write of less than a word changes nothing and is answered SLVERR.
    A write takes `WRITE_CYCLES`, and a read one more. No tile, no RAM.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                **AXI_LITE,
                "bus": Out(BUS),  # to the core: a write is in the cycle of `awready`, a read in that of `arready`
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        with m.FSM():
            with m.State("may write"):
                m.d.sync += [self.bus.address.eq(self.awaddr[2:]), self.bus.write_data.eq(self.wdata)]
                m.d.sync += self.bresp.eq(Response.SLVERR)
                with m.If(self.wstrb.all()):
                    m.d.sync += self.bresp.eq(Response.OKAY)
                m.next = "may read"
                with m.If(self.awvalid & self.wvalid):
                    m.next = "write"
            with m.State("write"):
                m.d.comb += [self.awready.eq(1), self.wready.eq(1), self.bus.write.eq(self.bresp == Response.OKAY)]
                m.next = "answer write"
            with m.State("answer write"):
                m.d.comb += self.bvalid.eq(1)
                with m.If(self.bready):
                    m.next = "may read"
            with m.State("may read"):
                m.d.sync += self.bus.address.eq(self.araddr[2:])
                m.next = "may write"
                with m.If(self.arvalid):
                    m.next = "read"
            with m.State("read"):
                m.d.comb += self.arready.eq(1)
                m.next = "capture"
            with m.State("capture"):
                m.d.sync += self.rdata.eq(self.bus.read_data)
                m.next = "answer read"
            with m.State("answer read"):
                m.d.comb += self.rvalid.eq(1)
                with m.If(self.rready):
                    m.next = "may write"
        m.d.comb += self.rresp.eq(Response.OKAY)
        return m
