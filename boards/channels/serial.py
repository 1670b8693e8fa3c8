"""The serial link: one request at a time, repeated until a sound reply comes, and never run twice."""

import itertools
import random
from collections.abc import Iterable, Iterator
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from ...describe.errors import HyperrxError, require
from ..link import protocol
from ..link.protocol import ANSWER, BAUD, CONTROL, FLAG, MAX_COMMAND_BYTES, MAX_RUN, TUNING, Code, encode_command
from .channel import ATTEMPTS, Channel, Collector, StallError, TooLong, runs
from .wire import Wire

#: No reply is longer, even if every byte of it is escaped.
LONGEST_REPLY = 2 * (protocol.BUFFER + 8)
BYTE_BITS = 10
#: After this many attempts at a request, the rest of the run is at the slower rate.
FAST_ATTEMPTS = 3
#: A busy board is asked again after this many seconds.
POLL_SECONDS = 0.002


class SerialChannel(Channel):
    """The n-th attempt at a request waits about n × `timeout` seconds, beyond the time on the line."""

    def __init__(self, wire: Wire, timeout: float) -> None:
        super().__init__(wire, timeout)
        self.baud, self._tuned = BAUD, False
        self.set_baud(BAUD)
        self._sequence = 0
        # Each attempt has its own tag, so a late reply, or one to an earlier program, is never taken for this one's.
        self._tags = itertools.count(random.getrandbits(CONTROL["tag"].width))

    def set_baud(self, baud: int) -> None:
        """The board follows at the next request. A port that cannot give this rate keeps its own."""
        with suppress(OSError, ValueError):
            self.wire.set_baud(baud)
            self.baud, self._tuned = baud, False

    def reset(self) -> None:
        self.exchange(reset=True)

    def commands(self, commands: Iterable[bytes]) -> bytes:
        return b"".join(commands)

    def samples(self, values: NDArray[np.unsignedinteger], marks: NDArray[np.uint8], width: int) -> bytes:
        content = values.astype(f"<u{width}").tobytes()
        return b"".join(
            encode_command(Code.SAMPLES, end - start - 1, shared) + content[start * width : end * width]
            for start, end, shared in runs(marks, MAX_RUN)
        )

    def transfer(self, parts: Iterable[bytes], collect: Collector, too_long: TooLong) -> None:
        requests = _requests(parts)
        request, complete = next(requests, b""), collect(b"")
        room, moved = True, self.wire.now()
        while request or not complete:
            offered = request if room else b""  # a busy board is asked with empty requests, which are short
            room, news = self.exchange(offered)
            if room and offered:
                request = next(requests, b"")
            if news or (room and offered):
                complete, moved = collect(news), self.wire.now()
            elif too_long(self.wire.now() - moved):
                raise StallError
            else:
                self.wire.pause(POLL_SECONDS)

    def exchange(self, commands: bytes = b"", *, reset: bool = False) -> tuple[bool, bytes]:
        """Whether the board had room for `commands`, and the results that it had ready."""
        self._sequence ^= 1
        heard = False
        for attempt in range(1, ATTEMPTS + 1):
            tag = next(self._tags) % (1 << CONTROL["tag"].width)
            control = CONTROL.const({"sequence": self._sequence, "reset": reset, "tag": tag}).as_bits()
            packet = protocol.encode_packet(bytes([protocol.VERSION, control]) + commands)
            with self._watching_wire():
                self.wire.send(packet if self._tuned else TUNING[self.baud] + packet)
                reply, noise = self._reply(tag, attempt * self.timeout + BYTE_BITS * len(packet) / self.baud)
            self._tuned = reply is not None  # noise on the line can draw the board to the other rate
            if reply:
                answer = ANSWER.from_bits(reply[1])
                require(bool(answer.in_session), "the board restarted during the run: check its power, and run again")
                return bool(answer.accepted), reply[2:]
            heard |= noise
            self.retries += 1
            if attempt == FAST_ATTEMPTS and self.baud != BAUD:
                self.set_baud(BAUD)
        if heard:
            raise HyperrxError(f"{ATTEMPTS} replies in a row on {self.name} were damaged: {self.wire.advice()}")
        raise HyperrxError(f"no board answers on {self.name}: {self.wire.advice()}")

    def _reply(self, tag: int, seconds: float) -> tuple[bytes | None, bool]:
        """The reply that carries `tag`, and whether anything came at all."""
        received = b""
        # Bytes buy time, but too little for a device that chatters slowly to keep us here.
        deadline = self.wire.now() + seconds
        while len(received) < 3 * LONGEST_REPLY and (left := deadline - self.wire.now()) > 0:
            chunk = self.wire.receive(left) or b""
            received += chunk
            deadline += len(chunk) * (seconds / LONGEST_REPLY + BYTE_BITS / self.baud)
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


def _requests(parts: Iterable[bytes]) -> Iterator[bytes]:
    """The stream, cut wherever a request is full."""
    waiting = bytearray()
    for part in parts:
        waiting += part
        while len(waiting) >= MAX_COMMAND_BYTES:
            yield bytes(waiting[:MAX_COMMAND_BYTES])
            del waiting[:MAX_COMMAND_BYTES]
    if waiting:
        yield bytes(waiting)
