"""The host's end of the transport: requests are repeated until a sound reply comes, and never run twice."""

import itertools
import os
import random
import time
from contextlib import suppress

import serial

from ..golden.errors import HyperrxError
from ..golden.settings import require
from .link import protocol
from .link.protocol import ANSWER, CONTROL, FLAG

ATTEMPTS = 10
#: No reply is longer, even if every byte of it is escaped.
LONGEST_REPLY = 2 * (protocol.BUFFER + 8)


class Channel:
    """A serial port with a board on it. The n-th attempt at a request waits about n × `timeout` seconds."""

    def __init__(self, port: str | os.PathLike[str], timeout: float) -> None:
        self.name, self.timeout = os.fspath(port), timeout
        #: Requests that had to be sent again.
        self.retries = 0
        self._sequence = 0
        # Each attempt has its own tag, so a late reply, or one to an earlier program, is never taken for this one's.
        self._tags = itertools.count(random.getrandbits(CONTROL["tag"].width))
        try:
            self._port = serial.Serial(
                self.name, protocol.BAUD, timeout=timeout / 4, write_timeout=ATTEMPTS * timeout, exclusive=True
            )
        except (OSError, ValueError) as error:
            cause = os.strerror(number) if (number := getattr(error, "errno", None)) else "it is no serial port"
            raise HyperrxError(
                f"cannot open {self.name} ({cause}): check --port, your right to use it, and that it is not in use"
            ) from None
        with suppress(AttributeError, NotImplementedError, ValueError):
            self._port.set_low_latency_mode(True)  # an FTDI chip otherwise holds each reply back for 16 ms

    def close(self) -> None:
        self._port.close()

    def exchange(self, commands: bytes = b"", *, reset: bool = False) -> tuple[bool, bytes]:
        """Whether the board had room for `commands`, and the results that it had ready."""
        self._sequence ^= 1
        heard = False
        for attempt in range(1, ATTEMPTS + 1):
            tag = next(self._tags) % (1 << CONTROL["tag"].width)
            control = CONTROL.const({"sequence": self._sequence, "reset": reset, "tag": tag}).as_bits()
            try:
                self._port.write(protocol.encode_packet(bytes([protocol.VERSION, control]) + commands))
                reply, noise = self._reply(tag, attempt * self.timeout)
            except OSError as error:
                raise HyperrxError(f"lost {self.name} ({error}): check the cable, and run again") from None
            if reply:
                answer = ANSWER.from_bits(reply[1])
                require(bool(answer.in_session), "the board restarted during the run: check its power, and run again")
                return bool(answer.accepted), reply[2:]
            heard |= noise
            self.retries += 1
        if heard:
            raise HyperrxError(f"{ATTEMPTS} replies in a row on {self.name} were damaged: check the port and the cable")
        raise HyperrxError(
            f"no board answers on {self.name}: check the cable, and load a bitstream with build --program"
        )

    def _reply(self, tag: int, seconds: float) -> tuple[bytes | None, bool]:
        """The reply that carries `tag`, and whether anything came at all."""
        received = b""
        # Bytes buy time, but too little for a device that chatters slowly to keep us here.
        deadline = time.monotonic() + seconds
        while len(received) < 3 * LONGEST_REPLY and time.monotonic() < deadline:
            chunk = self._port.read(self._port.in_waiting or 1)
            received += chunk
            deadline += len(chunk) * seconds / LONGEST_REPLY
            for body in received.split(bytes([FLAG]))[:-1] if FLAG in chunk else ():
                reply = protocol.decode_packet(body) or b""
                if len(reply) < 2 or not reply[0] & protocol.REPLY:
                    continue
                version = reply[0] & ~protocol.REPLY
                require(
                    version == protocol.VERSION,
                    f"the board speaks version {version} of the link, not {protocol.VERSION}: build it again",
                )
                if ANSWER.from_bits(reply[1]).tag == tag:
                    return reply, True
        return None, bool(received)
