"""The datagrams. The gateware and the host both take them from here. All numbers are little-endian."""

import struct
import zlib
from typing import NamedTuple

from amaranth.lib import data

from ..link.protocol import CRC_BYTES, REPLY

VERSION = 1
MAGIC = int.from_bytes(b"hx", "little")
WORD = 4

#: In a request's `flags`: begin the session that it names, which must follow the board's own; and send a reply.
OPEN, ANSWER = 1, 2
#: In a reply's `flags`: the request came from the host that opened the board's session, and named it.
YOURS = 1

_START = {"magic": 16, "version": 8, "flags": 8, "session": 16, "tag": 16}
REQUEST = data.StructLayout(
    {
        **_START,
        "offset": 32,  # where the words that follow belong in the session's stream
        "received": 32,  # bytes of results that the host has
    }
)
#: `version` has the bit `REPLY` set. `session` and `tag` are the request's.
RESPONSE = data.StructLayout(
    {
        **_START,
        "current": 16,  # the board's session
        "room": 16,  # words that it can take after `accepted`
        "accepted": 32,  # words of the stream that it has
        "start": 32,  # the byte of the results at which the words that follow begin
        "produced": 32,  # bytes of results so far; the last word may reach beyond them
    }
)

#: What fits an Ethernet frame, after the headers of IP and UDP.
LONGEST = 1472
REQUEST_WORDS, RESPONSE_WORDS = ((LONGEST - CRC_BYTES - each.size // 8) // WORD for each in (REQUEST, RESPONSE))
#: The board's buffers. The first holds what a gigabit wire brings in a quarter of a millisecond.
STREAM_WORDS, RESULT_BYTES = 8192, 4096

#: The stream is a row of 16-bit cells. Each block opens with this one, and has `count` more: samples that share their
#: `marks`, or else bytes of the serial link's commands. So a cell of 0 is an empty block, which pads a word.
BLOCK = data.StructLayout({"count": 11, "marks": 4, "samples": 1})
LONGEST_BLOCK = (1 << BLOCK["count"].width) - 1


def _packer(layout: data.StructLayout) -> struct.Struct:
    return struct.Struct("<" + "".join({8: "B", 16: "H", 32: "I"}[field.width] for _, field in layout))


REQUEST_HEADER, RESPONSE_HEADER = _packer(REQUEST), _packer(RESPONSE)
#: The CRC-32 of any bytes that end in their own.
_RESIDUE = zlib.crc32(zlib.crc32(b"").to_bytes(CRC_BYTES, "little"))


class Response(NamedTuple):
    """The fields of `RESPONSE` after `magic`, and the results."""

    version: int
    flags: int
    session: int
    tag: int
    current: int
    room: int
    accepted: int
    start: int
    produced: int
    results: bytes


def sealed(content: bytes) -> bytes:
    """With its CRC-32. UDP's own checksum is too weak, and the board's stack does not check it."""
    return content + zlib.crc32(content).to_bytes(CRC_BYTES, "little")


def is_sealed(datagram: bytes) -> bool:
    return zlib.crc32(datagram) == _RESIDUE


def decode_response(datagram: bytes) -> Response | None:
    """None for a datagram that is damaged, or no reply of a board."""
    if len(datagram) < RESPONSE_HEADER.size + CRC_BYTES or not is_sealed(datagram):
        return None
    magic, version, *fields = RESPONSE_HEADER.unpack_from(datagram)
    if magic != MAGIC or not version & REPLY:
        return None
    return Response._make([version & ~REPLY, *fields, datagram[RESPONSE_HEADER.size : -CRC_BYTES]])
