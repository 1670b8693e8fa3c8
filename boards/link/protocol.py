"""The bytes on the wire. The gateware and the host both take them from here."""

import enum
import json
import zlib

from amaranth.lib import data

from ...describe.errors import require
from ...describe.identity import built_fields
from ...describe.settings import Settings, built_settings
from ...hdl.bus.registers import MAP_VERSION
from ...hdl.parts.kinds import IntEnum
from ...hdl.ports import ADDRESS_BITS, SCORE

VERSION = 1
#: Every board listens at the first rate. One with `Feature.FAST_BAUD` follows the host to the second, and back.
BAUD, FAST_BAUD = 1_000_000, 3_000_000
#: Bytes that the host sends ahead of a packet, to draw the board to its rate. See `uart.Ticker`.
TUNING = {BAUD: b"\x00\xff\xff", FAST_BAUD: b"\xff\xff\xff"}

# A packet is FLAG, its bytes and their CRC-32, FLAG. Inside it, FLAG and ESCAPE go as ESCAPE, byte ^ FLIP.
FLAG = 0x7E
ESCAPE = 0x7D
FLIP = 0x20
CRC_BYTES = 4

#: A packet opens with the version, and a reply sets this bit in it, so that an echo is never taken for a reply.
REPLY = 0x80
#: The second byte of a request, and of its reply.
CONTROL = data.StructLayout({"sequence": 1, "reset": 1, "tag": 6})
ANSWER = data.StructLayout({"accepted": 1, "in_session": 1, "tag": 6})

#: The size of the request buffer, of the reply buffer and of the description: one iCE40 block RAM each.
BUFFER = 512
MAX_COMMAND_BYTES = BUFFER - CRC_BYTES - 1


class Code(IntEnum, shape=2):
    """What a command does."""

    WRITE = 0  #: four bytes follow, for the register at `argument`
    READ = 1  #: gives byte `detail` of READABLE, with `argument` as the address
    SAMPLES = 2  #: `argument` + 1 samples follow, each with `detail` as the marks of `sample_layout`
    SELF_TEST = 3  #: runs the self-test to its end, once after each reset


class Feature(enum.IntFlag):
    """What a board can do beyond version 1. A board that knows of none reads as 0."""

    NONE = 0
    FAST_BAUD = 1


#: The two bytes that begin each command. `Code` says what `argument` and `detail` mean.
COMMAND = data.StructLayout({"argument": ADDRESS_BITS, "detail": 4, "code": Code, "reserved": 1})
#: The bytes that READ chooses from. `crc` and `cycles` are the self-test's.
READABLE = data.StructLayout({"register": 32, "crc": 32, "cycles": 32, "description": 8, "features": 8})
#: The most samples that follow one command.
MAX_RUN = 32
SCORE_BYTES = -(-SCORE.size // 8)


def sample_bytes(settings: Settings) -> int:
    return -(-settings.words.sample // 8)


def is_lean(settings: Settings) -> bool:
    """On an iCE40 the link reads no register and carries no detection bit, so that synthesis drops their logic."""
    return settings.build.is_lean


def encode_command(code: Code, argument: int = 0, detail: int = 0) -> bytes:
    fields = {"code": int(code), "argument": argument, "detail": detail}
    return sum(value << COMMAND[name].offset for name, value in fields.items()).to_bytes(2, "little")


def encode_packet(content: bytes) -> bytes:
    body = content + zlib.crc32(content).to_bytes(CRC_BYTES, "little")
    for special in (ESCAPE, FLAG):
        body = body.replace(bytes([special]), bytes([ESCAPE, special ^ FLIP]))
    return bytes([FLAG, *body, FLAG])


def decode_packet(body: bytes) -> bytes | None:
    """The content of the bytes between two flags, or None if they are damaged."""
    for special in (FLAG, ESCAPE):
        body = body.replace(bytes([ESCAPE, special ^ FLIP]), bytes([special]))
    content, check = body[:-CRC_BYTES], body[-CRC_BYTES:]
    return content if zlib.crc32(content).to_bytes(CRC_BYTES, "little") == check else None


def describe(settings: Settings) -> bytes:
    """What a board says it was built for: a 16-bit length, then compressed JSON."""
    text = zlib.compress(
        json.dumps({"registers": MAP_VERSION, **built_fields(settings)}, separators=(",", ":")).encode(), 9
    )
    return len(text).to_bytes(2, "little") + text


def described(text: bytes) -> Settings:
    """The settings in what follows the length of a description."""
    fields = json.loads(zlib.decompress(text))
    require(fields.pop("registers") == MAP_VERSION, "another version of the registers")
    return built_settings(fields)
