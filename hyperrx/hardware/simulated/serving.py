"""Offers a simulated board to another program on this computer: on a pseudo-terminal, or on a UDP port of loopback."""

import os
import select
import socket
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import NamedTuple

from ...boards.link.protocol import BAUD, FAST_BAUD
from .wire import SimulatedWire

#: Simulated seconds between two looks at the other program, and of silence before time stops until it speaks again.
STEP, DOZE = 20e-6, 20e-3


class End(NamedTuple):
    """Our end of the way to the other program, which opens `name`."""

    name: str
    descriptor: int
    read: Callable[[], bytes]
    write: Callable[[bytes], object]


def open_end(wire: SimulatedWire) -> AbstractContextManager[End]:
    return _udp_port() if wire.has_datagrams else _terminal(wire)


def serve(wire: SimulatedWire, end: End, stopped: Callable[[], bool] = lambda: False) -> None:
    """Carry bytes both ways until `stopped`."""
    heard = wire.now()
    while not stopped():
        dozing = wire.now() - heard > DOZE
        while select.select([end.descriptor], [], [], 0.1 if dozing else 0)[0]:
            wire.send(end.read())
            heard, dozing = wire.now(), False
        if not dozing and (content := wire.receive(STEP)):
            heard = wire.now()
            with suppress(BlockingIOError):  # nobody reads: a real board's bytes would be lost too
                end.write(content)


@contextmanager
def _udp_port() -> Iterator[End]:
    """Replies go to whoever sent the last datagram."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as server:
        server.bind(("127.0.0.1", 0))
        sender = server.getsockname()  # until the first datagram, before which the board is silent

        def read() -> bytes:
            nonlocal sender
            datagram, sender = server.recvfrom(2048)
            return datagram

        yield End(
            "udp://{}:{}".format(*server.getsockname()), server.fileno(), read, lambda r: server.sendto(r, sender)
        )


@contextmanager
def _terminal(wire: SimulatedWire) -> Iterator[End]:
    """The line runs at `FAST_BAUD` while the other program has set the terminal to that, and otherwise at `BAUD`."""
    import termios
    import tty

    ours, theirs = os.openpty()

    def read() -> bytes:
        is_fast = termios.tcgetattr(theirs)[tty.OSPEED] == getattr(termios, f"B{FAST_BAUD}", FAST_BAUD)
        wire.set_baud(FAST_BAUD if is_fast else BAUD)
        return os.read(ours, 4096)

    try:
        tty.setraw(theirs)
        os.set_blocking(ours, False)
        yield End(os.ttyname(theirs), ours, read, lambda content: os.write(ours, content))
    finally:
        os.close(ours)
        os.close(theirs)
