"""Where a board listens."""

from ipaddress import AddressValueError, IPv4Address
from typing import NamedTuple, Self

from ...describe.errors import HyperrxError, require, require_choice

DEFAULT_HOST, DEFAULT_PORT = "192.168.77.2", 18514


class Address(NamedTuple):
    ip: IPv4Address
    port: int

    @classmethod
    def parse(cls, text: str) -> Self:
        """`A.B.C.D`, or `A.B.C.D:PORT`."""
        host, port = split_port(text)
        try:
            ip = IPv4Address(host)
        except AddressValueError:
            raise HyperrxError(f"{host!r} is no IPv4 address: give --address as in {DEFAULT_HOST}") from None
        require(
            not (ip.is_multicast or ip.is_loopback or ip.is_reserved or ip.is_unspecified or ip.packed[3] == 255),
            f"a board cannot have the address {ip}: give one for a single host, such as {DEFAULT_HOST}",
        )
        return cls(ip, port)

    @property
    def mac(self) -> int:
        """Locally administered, and ending in the IP address, so that two boards never share one."""
        return 0x0248 << 32 | int(self.ip)

    def __str__(self) -> str:
        return f"{self.ip}:{self.port}"


def split_port(text: str) -> tuple[str, int]:
    """The two parts of `HOST` or `HOST:PORT`."""
    host, colon, port = text.partition(":")
    sound = not colon or (port.isascii() and port.isdigit() and len(port) < 6 and 0 < int(port) < 1 << 16)
    require(bool(host) and sound, f"{text!r} is no address: give HOST or HOST:PORT, with a port from 1 to 65535")
    return host, int(port) if colon else DEFAULT_PORT


def link_address(link: str, address: str | None = None) -> Address | None:
    """What `--link` and `--address` ask for. None is the serial link."""
    require_choice("link", link, ("uart", "ethernet"))
    require(link == "ethernet" or address is None, "--address is for Ethernet: add --link ethernet")
    return Address.parse(DEFAULT_HOST if address is None else address) if link == "ethernet" else None
