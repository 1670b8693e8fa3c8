"""Finds boards by their USB identifiers. Nothing is opened, and nothing is sent."""

import re
from collections.abc import Iterable

from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from ...describe.errors import HyperrxError
from ..board import Bridge, all_boards


def _usb_ports() -> list[ListPortInfo]:
    return sorted(port for port in list_ports.comports() if port.vid is not None)


def _is_on(port: ListPortInfo, bridge: Bridge) -> bool:
    return (port.vid, port.pid) == (bridge.vendor, bridge.product)


def _boards_at(port: ListPortInfo) -> list[str]:
    """Those whose serial port this may be. Not every system tells which of a chip's interfaces a port is."""
    told = re.search(r":\w+\.(\d+)$", port.location or "")
    return [
        name
        for name, board in all_boards().items()
        if any(_is_on(port, each) and (not told or int(told[1]) == each.interface) for each in board.bridges)
    ]


def attached(bridges: Iterable[Bridge]) -> list[Bridge]:
    """Those that are plugged in, as far as the serial ports show."""
    ports = _usb_ports()
    return [bridge for bridge in bridges if any(_is_on(port, bridge) for port in ports)]


def listing() -> str:
    """A sentence for an error: the ports that a board may be on, or else the USB serial ports that there are."""
    ports = _usb_ports()
    if likely := [f"{port.device} ({' or '.join(boards)})" for port in ports if (boards := _boards_at(port))]:
        return f"A board may be on {', '.join(likely)}"
    others = ", ".join(f"{port.device} ({port.vid:04x}:{port.pid:04x})" for port in ports)
    return f"No board's USB chip is plugged in, only {others}" if ports else "No USB serial port is plugged in"


def find_port() -> str:
    """The one port that can be a board's. Of several none is tried, as the others may lead to other equipment."""
    found = [port.device for port in _usb_ports() if _boards_at(port)]
    if len(found) != 1:
        remedy = "name one with --port" if found else "plug it in, give --port, or simulate one with --port sim:BOARD"
        raise HyperrxError(f"found {'several ports' if found else 'no board'}: {remedy}. {listing()}")
    return found[0]
