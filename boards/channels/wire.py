"""Serial ports and UDP sockets, behind the few calls that a channel needs. A simulated board offers the same."""

import errno
import os
import select
import socket
import time
from abc import ABC, abstractmethod
from contextlib import suppress

import serial

from ...describe.errors import HyperrxError
from ..ethernet.address import split_port
from ..ethernet.protocol import LONGEST
from ..link.protocol import BAUD
from .discovery import listing

#: A serial read returns after this many seconds at most.
READ_SECONDS = 0.005
WRITE_SECONDS = 10


class Wire(ABC):
    """It may raise `OSError` when it is lost."""

    name: str
    #: Whether it carries datagrams, and not a serial line's bytes.
    has_datagrams: bool

    @abstractmethod
    def send(self, content: bytes) -> None: ...

    @abstractmethod
    def receive(self, seconds: float) -> bytes | None:
        """The next datagram, or some of the next bytes. None if nothing comes within about `seconds`."""

    @abstractmethod
    def close(self) -> None: ...

    def now(self) -> float:
        """Seconds, as the board counts them."""
        return time.monotonic()

    def pause(self, seconds: float) -> None:
        time.sleep(seconds)

    def set_baud(self, baud: int) -> None:
        raise ValueError("this wire has no baud rate")

    def begin(self, task: str, cycles: int | None = None) -> None:  # noqa: B027
        """The host begins `task`, which takes the core `cycles`. A wire that is slow may report how far it has got."""

    def advice(self) -> str:
        """What to try when no board answers."""
        return "check the cable"


class SerialWire(Wire):
    has_datagrams = False

    def __init__(self, port: str | os.PathLike[str]) -> None:
        self.name = os.fspath(port)
        try:
            self._port = serial.Serial(
                self.name, BAUD, timeout=READ_SECONDS, write_timeout=WRITE_SECONDS, exclusive=True
            )
        except (OSError, ValueError) as error:
            cause = os.strerror(number) if (number := getattr(error, "errno", None)) else "it is no serial port"
            raise HyperrxError(
                f"cannot open {self.name} ({cause}): check --port, your right to use it, and that it is not in use. "
                + listing()
            ) from None
        with suppress(AttributeError, NotImplementedError, ValueError):
            self._port.set_low_latency_mode(True)  # an FTDI chip otherwise holds each reply back for 16 ms

    def send(self, content: bytes) -> None:
        self._port.write(content)

    def receive(self, seconds: float) -> bytes | None:
        deadline = self.now() + seconds
        while not (chunk := self._port.read(self._port.in_waiting or 1)) and self.now() < deadline:
            pass
        return chunk or None

    def close(self) -> None:
        self._port.close()

    def set_baud(self, baud: int) -> None:
        self._port.baudrate = baud

    def advice(self) -> str:
        return f"check the cable, and load a bitstream with build --program. {listing()}"


class UdpWire(Wire):
    """A connected socket: the system sends to `HOST[:PORT]` alone, and drops what comes from anywhere else."""

    has_datagrams = True

    def __init__(self, address: str) -> None:
        host, port = split_port(address)
        self.name = f"udp://{host}:{port}"
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            self._socket.connect((host, port))
        except (OSError, ValueError, TypeError) as error:
            self._socket.close()
            cause = getattr(error, "strerror", None) or "it is no host's name"
            raise HyperrxError(f"cannot reach {self.name} ({cause}): {self.advice()}") from None
        self._socket.setblocking(False)

    def send(self, content: bytes) -> None:
        try:
            self._socket.send(content)
        except OSError as error:  # a full queue is only a lost datagram
            if not isinstance(error, BlockingIOError) and error.errno != errno.ENOBUFS:
                raise

    def receive(self, seconds: float) -> bytes | None:
        with suppress(BlockingIOError):
            return self._socket.recv(2 * LONGEST)
        if select.select([self._socket], [], [], seconds)[0]:
            with suppress(BlockingIOError):
                return self._socket.recv(2 * LONGEST)
        return None

    def close(self) -> None:
        self._socket.close()

    def advice(self) -> str:
        return (
            "check that the cable runs at a gigabit, that this computer has an address on the board's subnet, and that "
            "the bitstream was built with --link ethernet for this --address"
        )
