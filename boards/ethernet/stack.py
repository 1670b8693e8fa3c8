"""LiteEth's RGMII pins, MAC, ARP, IP and UDP, as Verilog. Nothing else in hyperrx is written in Migen."""

import re
from itertools import pairwise

from liteeth.common import eth_udp_user_description
from liteeth.core import LiteEthUDPIPCore
from liteeth.phy.ecp5rgmii import LiteEthPHYRGMII
from litex.build.lattice.common import lattice_ecp5_trellis_special_overrides
from litex.gen import LiteXContext, LiteXModule
from litex.gen.fhdl import verilog
from litex.soc.interconnect import stream
from migen import ClockDomain, Mux, Record, Signal

from .address import Address

MODULE = "liteeth"
#: The ECPIX-5's KSZ9031 delays its receive clock by itself, but not the transmit clock. In seconds.
TRANSMIT_DELAY, RECEIVE_DELAY = 2e-9, 0
#: The value of the PHY's in-band status for a speed of a gigabit.
GIGABIT = 0b10
#: The fields of a word on its way in or out, by our names and LiteEth's. `port` is the host's.
_FIELDS = {"valid": "valid", "last": "last", "data": "data", "ip": "ip_address"}
RECEIVED, SENT = _FIELDS | {"port": "src_port"}, _FIELDS | {"port": "dst_port", "length": "length"}
#: The byte that ends a preamble, and the bytes of one word of the MAC.
START_DELIMITER, WORD_BYTES = 0xD5, 4


def _even_preamble(top: LiteXModule, wire: stream.Endpoint) -> stream.Endpoint:
    """The PHY's bytes, with each preamble cut to one word: three bytes and the delimiter.

    LiteEth's MAC of 32 bits finds the delimiter only at the end of a word, and a link may lose bytes of a preamble.
    So the bytes wait in a short line of registers, whose end opens when the delimiter has entered it.
    """
    line = [wire, *(stream.Endpoint(wire.description, name=f"preamble_{each}") for each in range(WORD_BYTES + 1))]
    *_, waiting, leaving = line
    delimiter = Signal()  # it is in the line's first register
    inside = Signal()  # it has been, and the frame has not left yet
    for earlier, later in pairwise(line):
        top.sync.eth_rx += [getattr(later, name).eq(getattr(earlier, name)) for name in ("valid", "last", "data")]
    top.sync.eth_rx += [
        delimiter.eq(wire.valid & (wire.data == START_DELIMITER)),
        inside.eq((delimiter | inside) & ~waiting.last),
        leaving.valid.eq(waiting.valid & (delimiter | inside)),
    ]
    return leaving


def stack_verilog(address: Address, clock_mhz: float) -> str:
    """A module with `sys_clk` and `sys_rst`, the RGMII pins, `gigabit`, and a stream of 32-bit words each way.

    `received_*` cannot be stalled, which also lets ARP's replies through while a datagram waits to be sent. Once begun,
    `sent_*` must keep up with the wire.
    """
    top, ports = LiteXModule(), set()

    def port(name: str, signal: Signal) -> Signal:
        signal.name_override = name
        ports.add(signal)
        return signal

    top.cd_sys = domain = ClockDomain("sys")
    port("sys_clk", domain.clk)
    reset = port("sys_rst", domain.rst)
    clocks = Record([("tx", 1), ("rx", 1)])
    pins = Record([("tx_ctl", 1), ("tx_data", 4), ("rx_ctl", 1), ("rx_data", 4)])
    for way in ("tx", "rx"):
        port(f"{way}_clk", getattr(clocks, way))
        port(f"{way}_ctrl", getattr(pins, f"{way}_ctl"))
        port(f"{way}_data", getattr(pins, f"{way}_data"))

    top.phy = phy = LiteEthPHYRGMII(clocks, pins, False, tx_delay=TRANSMIT_DELAY, rx_delay=RECEIVE_DELAY)
    phy.source = _even_preamble(top, phy.source)
    status = phy.rx.inband_status.fields
    top.comb += phy.crg._reset.storage.eq(reset)
    top.comb += port("gigabit", Signal()).eq(status.link_status & (status.clock_speed == GIGABIT))
    # No ping: its reply would hold the receiver up while it waited for a stranger's hardware address.
    top.core = core = LiteEthUDPIPCore(
        phy,
        address.mac,
        int(address.ip),
        int(clock_mhz * 1e6),
        dw=32,
        with_icmp=False,
        with_ip_broadcast=False,
        with_sys_datapath=True,  # which leaves little logic at the wire's 125 MHz
    )
    udp = core.udp.crossbar.get_port(address.port, dw=32)
    top.comb += udp.source.ready.eq(1)
    for ours, theirs in RECEIVED.items():
        top.comb += port(f"received_{ours}", Signal.like(field := getattr(udp.source, theirs))).eq(field)

    # LiteEth's `ready` comes through every layer in one cycle, so it goes no further than this buffer.
    top.buffer = buffer = stream.Buffer(eth_udp_user_description(32), pipe_valid=True, pipe_ready=True)
    sink = buffer.sink
    top.comb += [buffer.source.connect(udp.sink), port("sent_ready", Signal()).eq(sink.ready)]
    top.comb += [sink.src_port.eq(address.port), sink.last_be.eq(Mux(sink.last, 0b1000, 0))]
    for ours, theirs in SENT.items():
        top.comb += (field := getattr(sink, theirs)).eq(port(f"sent_{ours}", Signal.like(field)))

    LiteXContext.top = None  # or the text would begin with a drawing of some other design
    text = verilog.convert(top, ports, MODULE, special_overrides=lattice_ecp5_trellis_special_overrides).main_source
    return re.sub(r"(?m)^(//|`timescale).*\n", "", text)  # the comments hold the date
