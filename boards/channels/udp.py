"""The gigabit link: as many datagrams in flight as the board has room for, sent again from the first that it lacks."""

import itertools
import random
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from ...describe.errors import HyperrxError, require
from ..ethernet import protocol
from ..ethernet.protocol import ANSWER, BLOCK, LONGEST_BLOCK, OPEN, REQUEST_WORDS, STREAM_WORDS, WORD, YOURS, Response
from .channel import ATTEMPTS, Channel, Collector, StallError, TooLong, runs
from .wire import Wire

#: One datagram in this many asks for a reply, and so does the last of a burst. A reply costs the host as much as two
#: datagrams, and three in each window keep the wire busy.
ASKING = 7
#: The first wait for a reply is this share of the timeout, and each later one is twice the last.
FIRST_WAIT = 1 / 16
#: Seconds between requests to a busy board: at first, and at most.
SHORTEST_POLL, LONGEST_POLL = 50e-6, 2e-3
#: No MTU stops a datagram with so few bytes of the stream: every IPv4 host takes packets of 576.
SHORT_BYTES = 512
_SAMPLES, _MARKS = 1 << BLOCK["samples"].offset, BLOCK["marks"].offset


class UdpChannel(Channel):
    """Each reset opens a new session, in which both streams count from 0."""

    def __init__(self, wire: Wire, timeout: float) -> None:
        super().__init__(wire, timeout)
        self._session = 0
        self._tags = itertools.count(random.getrandbits(16))
        self._begin()

    def _begin(self) -> None:
        # Words of the stream that the board has, that have been sent, and that it has room for.
        self._accepted = self._sent = self._limit = 0
        self._received = 0  # bytes of results
        self._waiting = bytearray()  # the stream from `_accepted` on
        self._asked: dict[int, int] = {}  # `_sent` after each request that awaits a reply, by its tag

    def reset(self) -> None:
        """The board opens only the session after its own, so a late copy of this request cannot reset it again."""
        self._begin()
        for _ in range(ATTEMPTS):
            self._session = (self._session + 1) % (1 << 16)
            with self._watching_wire():
                self._request(OPEN | ANSWER)
                response = self._response(OPEN | ANSWER)
            # An earlier program may have left this very session open, from the same port.
            if response.flags & YOURS and response.accepted == response.produced == 0:
                self._asked, self._limit = {}, response.room
                return
            self._session = response.current
        raise HyperrxError(f"another program keeps taking the board at {self.name}: stop it, and run again")

    def commands(self, commands: Iterable[bytes]) -> bytes:
        cells = np.frombuffer(b"".join(commands), np.uint8)
        return _blocks(cells, ((start, end, 0) for start, end, _ in runs(np.zeros_like(cells), LONGEST_BLOCK)))

    def samples(self, values: NDArray[np.unsignedinteger], marks: NDArray[np.uint8], width: int) -> bytes:
        kinds = ((start, end, _SAMPLES | shared << _MARKS) for start, end, shared in runs(marks, LONGEST_BLOCK))
        return _blocks(values, kinds)

    def transfer(self, parts: Iterable[bytes], collect: Collector, too_long: TooLong) -> None:
        parts, more = iter(parts), True
        complete, moved, poll = collect(b""), self.wire.now(), 0.0
        while True:
            while more and len(self._waiting) <= STREAM_WORDS * WORD:
                part = next(parts, None)
                more, moved = part is not None, self.wire.now()
                self._waiting += part or b""
            if complete and not self._waiting:
                return
            with self._watching_wire():
                self._send()
                if not self._asked:
                    self.wire.pause(poll)
                    self._request(ANSWER)
                response = self._response(ANSWER)
            before = self._accepted, self._limit
            if news := self._take(response):
                complete = collect(news)
            if news or before != (self._accepted, self._limit):
                moved, poll = self.wire.now(), 0.0
            elif not too_long(self.wire.now() - moved):
                poll = min(max(2 * poll, SHORTEST_POLL), LONGEST_POLL)
            elif self._accepted < self._sent or self._fits():
                raise HyperrxError(f"{self.name} answers, but {self._loss()}")
            else:
                raise StallError

    def _loss(self) -> str:
        """The likely reason that the board never gets the next datagram of the stream, and the remedy."""
        if len(self._waiting) > SHORT_BYTES:
            return "long datagrams do not reach it: set an MTU of 1500"
        return "even short datagrams are lost on the way to it: check the cable, or build its bitstream again"

    def _fits(self) -> int:
        """The words of the next datagram, or 0 if there is none or the board has no room for it."""
        words = min(REQUEST_WORDS, self._accepted + len(self._waiting) // WORD - self._sent)
        return words if self._sent + words <= self._limit else 0

    def _send(self) -> None:
        words, count = self._fits(), 0
        while words:
            offset, start, count = self._sent, (self._sent - self._accepted) * WORD, count + 1
            content = self._waiting[start : start + words * WORD]
            self._sent += words
            words = self._fits()
            self._request(0 if words and count % ASKING else ANSWER, offset, content)

    def _request(self, flags: int, offset: int = 0, content: bytes | bytearray = b"") -> None:
        tag = next(self._tags) & 0xFFFF
        if flags & ANSWER:
            self._asked[tag] = self._sent
        counts = offset & 0xFFFFFFFF, self._received & 0xFFFFFFFF
        header = protocol.REQUEST_HEADER.pack(protocol.MAGIC, protocol.VERSION, flags, self._session, tag, *counts)
        self.wire.send(protocol.sealed(header + content))

    def _response(self, flags: int) -> Response:
        """The next reply to a request that awaits one. While none comes, it asks again with `flags`."""
        for attempt in range(ATTEMPTS):
            if attempt:
                self.retries += 1
                self._request(flags)
            deadline = self.wire.now() + self.timeout * FIRST_WAIT * 2**attempt
            while (left := deadline - self.wire.now()) > 0:
                response = protocol.decode_response(self.wire.receive(left) or b"")
                if response and response.session == self._session and response.tag in self._asked:
                    require(
                        response.version == protocol.VERSION,
                        f"the board speaks version {response.version} of the link, not {protocol.VERSION}: "
                        "build it again",
                    )
                    return response
        cause = "the board stopped answering" if self._accepted else "no board answers"
        raise HyperrxError(f"{cause} on {self.name}: {self.wire.advice()}")

    def _take(self, response: Response) -> bytes:
        """Note what the board has, and return the results that are new. An older reply may come after a newer one."""
        require(
            bool(response.flags & YOURS),
            "the board restarted during the run, or another program took it: check its power, and run again",
        )
        accepted = _near(response.accepted, self._accepted)
        self._limit = max(self._limit, accepted + response.room)
        del self._waiting[: max(0, accepted - self._accepted) * WORD]
        self._accepted = max(self._accepted, accepted)
        self._sent = max(self._sent, accepted)
        # The board answers only the last of the requests that wait, so the earlier ones are settled too.
        for tag in list(self._asked):
            expected = self._asked.pop(tag)
            if tag == response.tag:
                break
        if self._accepted < expected:  # all that followed the gap was dropped, and its replies would tell the same
            self.retries += 1
            self._sent, self._asked = self._accepted, {}
        start = _near(response.start, self._received)
        news = response.results[self._received - start : _near(response.produced, self._received) - start]
        self._received += len(news)
        return news


def _near(count: int, known: int) -> int:
    """The number closest to `known` that has `count` as its low 32 bits."""
    return known + (count - known + (1 << 31)) % (1 << 32) - (1 << 31)


def _blocks(cells: NDArray[np.unsignedinteger], blocks: Iterator[tuple[int, int, int]]) -> bytes:
    """Whole words, for blocks that are given by their start, their end, and the rest of their first cell."""
    content, pieces = np.ascontiguousarray(cells, "<u2").data, list[bytes | memoryview]()
    for start, end, kind in blocks:
        pieces += (kind | end - start).to_bytes(2, "little"), content[start:end]
    return b"".join([*pieces, bytes((len(cells) + len(pieces) // 2) % 2 * 2)])
