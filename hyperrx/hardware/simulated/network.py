"""The network card of a host on a simulated cable: datagrams into Ethernet frames, and back."""

import zlib
from collections.abc import Iterable
from ipaddress import IPv4Address
from itertools import cycle

import dpkt

from ...boards.ethernet.address import Address

PREAMBLE = bytes([0x55] * 7 + [0xD5])
#: How many of a preamble's seven bytes a link may lose.
LOST_BYTES = (0, 1, 2)
SHORTEST_FRAME, CHECK_BYTES = 60, 4
HOST_PORT = 49152


def on_the_wire(frame: bytes) -> bytes:
    """With its preamble, padding and check sequence."""
    frame = frame.ljust(SHORTEST_FRAME, b"\0")
    return PREAMBLE + frame + zlib.crc32(frame).to_bytes(CHECK_BYTES, "little")


class Card:
    """It sits at the `host` address, which is by default next to the board's. All frames are as on the wire.

    The preambles that it sends lose each number of `lost_bytes` in turn.
    """

    def __init__(self, board: Address, host: Address | None = None, lost_bytes: Iterable[int] = LOST_BYTES) -> None:
        self.board = board
        self.host = host or Address(IPv4Address(int(board.ip) + (1 if board.ip.packed[3] < 2 else -1)), HOST_PORT)
        self._macs = {"src": self.host.mac.to_bytes(6), "dst": board.mac.to_bytes(6)}
        self._losses = cycle(lost_bytes)

    def worn(self, content: bytes) -> bytes:
        """A frame as it reaches the board. Only a whole preamble is shortened."""
        return content[next(self._losses) :] if content.startswith(PREAMBLE) else content

    def frame(self, datagram: bytes) -> bytes:
        udp = dpkt.udp.UDP(sport=self.host.port, dport=self.board.port, data=datagram)
        udp.ulen = len(udp)
        packet = dpkt.ip.IP(src=self.host.ip.packed, dst=self.board.ip.packed, p=dpkt.ip.IP_PROTO_UDP, data=udp)
        return on_the_wire(bytes(dpkt.ethernet.Ethernet(**self._macs, data=packet)))

    def arp(self, operation: int) -> bytes:
        """A question for the board's hardware address, or the answer to its own."""
        ours = {"sha": self._macs["src"], "spa": self.host.ip.packed}
        packet = dpkt.arp.ARP(op=operation, **ours, tha=self._macs["dst"], tpa=self.board.ip.packed)
        return on_the_wire(bytes(dpkt.ethernet.Ethernet(**self._macs, type=dpkt.ethernet.ETH_TYPE_ARP, data=packet)))

    def take(self, content: bytes) -> tuple[bytes | None, bytes | None]:
        """The datagram in a frame, if it is sound and for this host, and any frame that must be sent in answer."""
        frame = content[len(PREAMBLE) : -CHECK_BYTES]
        if content != on_the_wire(frame):
            return None, None
        ethernet, ours = dpkt.ethernet.Ethernet(frame), self.host.ip.packed
        packet = ethernet.data
        if isinstance(packet, dpkt.arp.ARP) and (packet.op, packet.tpa) == (dpkt.arp.ARP_OP_REQUEST, ours):
            return None, self.arp(dpkt.arp.ARP_OP_REPLY)
        if not isinstance(packet, dpkt.ip.IP) or not isinstance(udp := packet.data, dpkt.udp.UDP):
            return None, None
        route = ethernet.dst, packet.src, udp.sport, packet.dst, udp.dport
        expected = self._macs["src"], self.board.ip.packed, self.board.port, ours, self.host.port
        sound = not dpkt.in_cksum(packet.pack_hdr()) and udp.ulen == len(udp)
        return bytes(udp.data) if route == expected and sound else None, None
