"""A stand-in for a board on a UDP port of loopback, to measure the host against. Every score that it gives is 0."""

import multiprocessing
import socket
from collections.abc import Iterator
from contextlib import contextmanager

from hyperrx.boards.ethernet import protocol
from hyperrx.boards.ethernet.protocol import ANSWER, BLOCK, OPEN, REQUEST_HEADER, RESPONSE_HEADER, WORD, YOURS
from hyperrx.boards.link.protocol import COMMAND, CRC_BYTES, READABLE, REPLY, SCORE_BYTES, Code, describe
from hyperrx.describe.settings import Settings
from hyperrx.hdl.ports import SCORE

LAST_OF_LINE = 2 << BLOCK["marks"].offset


class Responder:
    """It has the board's buffer sizes and checks, and takes words as fast as they come."""

    def __init__(self, settings: Settings) -> None:
        self.settings, self.description, self.session = settings, describe(settings), 0
        self.open()

    def open(self) -> None:
        self.accepted = self.kept = self.line_samples = self.lines = 0
        self.stream, self.commands, self.results = bytearray(), bytearray(), bytearray()

    def answer(self, datagram: bytes) -> bytes | None:
        if not protocol.is_sealed(datagram):
            return None
        _, _, flags, session, tag, offset, received = REQUEST_HEADER.unpack_from(datagram)
        if flags & OPEN and session == (self.session + 1) % (1 << 16):
            self.session = session
            self.open()
        if yours := session == self.session and self.session > 0:
            if offset == self.accepted % (1 << 32):
                self.accepted += (len(datagram) - REQUEST_HEADER.size - CRC_BYTES) // WORD
                self.stream += datagram[REQUEST_HEADER.size : -CRC_BYTES]
                self.work()
            if (news := (received - self.kept) % (1 << 32)) <= len(self.results):
                del self.results[:news]
                self.kept += news
        if not flags & ANSWER:
            return None
        results = self.results[: protocol.RESPONSE_WORDS * WORD]
        counts = (each % (1 << 32) for each in (self.accepted, self.kept, self.kept + len(self.results)))
        start = protocol.MAGIC, protocol.VERSION | REPLY, yours * YOURS, session, tag, self.session
        return protocol.sealed(RESPONSE_HEADER.pack(*start, protocol.STREAM_WORDS - 1, *counts) + results)

    def work(self) -> None:
        stream = self.stream
        while stream and len(stream) >= (
            end := 2 + 2 * ((head := stream[0] | stream[1] << 8) & protocol.LONGEST_BLOCK)
        ):
            if head >> BLOCK["samples"].offset:
                self.line_samples += end // 2 - 1
                if head & LAST_OF_LINE:
                    self.end_line()
            else:
                self.commands += stream[2:end:2]
                self.obey()
            del stream[:end]

    def end_line(self) -> None:
        marks = [0] * (self.line_samples // self.settings.input_bands)
        marks[0] |= (self.lines == 0) << SCORE["first"].offset
        marks[-1] |= 1 << SCORE["last"].offset
        ends = [each.to_bytes(SCORE_BYTES, "little") for each in (marks[0], marks[-1])]
        self.results += ends[0] + bytes(SCORE_BYTES * (len(marks) - 2)) + ends[1] if len(marks) > 1 else ends[0]
        self.line_samples, self.lines = 0, self.lines + 1

    def obey(self) -> None:
        while len(self.commands) >= 2:
            command = COMMAND.from_bits(int.from_bytes(self.commands[:2], "little"))
            if len(self.commands) < (length := 6 if command.code == Code.WRITE else 2):
                return
            if command.code == Code.READ:
                is_text = command.detail == READABLE["description"].offset // 8
                self.results.append(self.description[command.argument] if is_text else 0)
            del self.commands[:length]


def _serve(server: socket.socket, settings: Settings) -> None:
    responder = Responder(settings)
    while True:
        datagram, sender = server.recvfrom(2048)
        if reply := responder.answer(datagram):
            server.sendto(reply, sender)


@contextmanager
def responding(settings: Settings) -> Iterator[str]:
    """Runs one in a process of its own, and yields its port for `Link`."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as server:
        server.bind(("127.0.0.1", 0))
        process = multiprocessing.get_context("spawn").Process(target=_serve, args=(server, settings), daemon=True)
        process.start()
        try:
            yield "udp://{}:{}".format(*server.getsockname())
        finally:
            process.kill()
            process.join()
