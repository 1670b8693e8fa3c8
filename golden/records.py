"""The records that a core sends in place of scores. The gateware, the decoders and the C header take them from here.

Version 1 has a record for each peak. Version 2 has one for each object, and can be checked after a lossy link.
"""

import zlib

import numpy as np
from numpy.typing import NDArray

from ..describe.errors import HyperrxError, require
from .scores import STATUS_BITS

VERSION = 1
#: In `flags`, above the status bits: the record ends a frame, and is no detection.
END = 0x80
RECORD = np.dtype(  # type: ignore[call-overload]
    {
        "version": ("u1", 0),
        "flags": ("u1", 1),  # a detection's status bits, or END
        "column": ("<u2", 2),  # 0 with END
        "frame": ("<u4", 4),  # frames since the reset, from 0
        "row": ("<u4", 8),  # with END: the frame's number of lines
        "score": ("<f4", 12),
        "dropped": ("<u4", 12),  # with END, in place of the score: detections that found no room
    }
)

OBJECT_VERSION = 2
#: An object that reaches this many lines leaves as a piece, so that one without an end is reported too.
TALLEST = 256
#: In an object's `flags`, above its pixels' status bits: it may go on below, and it goes on from an earlier piece.
CUT, CONTINUED = 0x20, 0x40
#: The `flags` of a *report* in the course of a frame. The report that ends a frame has END, and no object has that bit.
HEARTBEAT = END | 1
#: The fields of a version 2 record, with their types and bytes: those of every record, an object's, and a report's.
COMMON_FIELDS = {
    "version": ("u1", 0),
    "length": ("u1", 1),
    "sequence": ("<u2", 2),
    "flags": ("u1", 4),
    "frame": ("<u2", 6),
    "checksum": ("<u4", 28),
}
OBJECT_FIELDS = {
    "class": ("u1", 5),
    "bottom": ("<u4", 8),
    "left": ("<u2", 12),
    "right": ("<u2", 14),
    "column": ("<u2", 16),
    "row_above": ("u1", 18),  # the strongest pixel's row, counted up from `bottom`
    "top_above": ("u1", 19),  # the box's top, likewise
    "pixels": ("<u4", 20),
    "strength": ("<f4", 24),
}
REPORT_FIELDS = {
    "lines": ("<u4", 8),
    "width": ("<u2", 12),
    "least_size": ("<u2", 14),
    "threshold": ("<f4", 16),
    "dropped": ("<u4", 20),
    "rejected": ("<u4", 24),
}
OBJECT_RECORD = np.dtype(COMMON_FIELDS | OBJECT_FIELDS | REPORT_FIELDS)  # type: ignore[call-overload]
#: The checksum covers all that comes before it.
CHECKED_BYTES = COMMON_FIELDS["checksum"][1]


def leading_peaks(content: bytes) -> NDArray[np.void]:
    """The version 1 records with which `content` begins, as far as they are whole and could be a core's."""
    records = np.frombuffer(content, RECORD, len(content) // RECORD.itemsize)
    flags = records["flags"]
    foreign = (records["version"] != VERSION) | ((flags >> STATUS_BITS != 0) & (flags != END))
    return records[: foreign.argmax()] if foreign.any() else records


def decode(content: bytes) -> NDArray[np.void]:
    """The whole records of version 1, as an array of `RECORD`. The last may have been cut short, and is left out."""
    records = leading_peaks(content)
    rest = content[records.nbytes :]
    if len(rest) >= RECORD.itemsize or rest[:1] not in (b"", bytes([VERSION])):
        require(not intact_records(content)[1], "these records are of objects: read them with read_objects")
        raise HyperrxError(
            f"byte {records.nbytes} does not begin a record of version {VERSION}: "
            "give only what a core sent while OUTPUT.records was set"
        )
    return records


def sealed(records: NDArray[np.void]) -> NDArray[np.void]:
    """A copy of version 2 records, with their version, length and checksum filled in."""
    records = np.frombuffer(bytearray(records.tobytes()), OBJECT_RECORD)
    records["version"], records["length"] = OBJECT_VERSION, OBJECT_RECORD.itemsize
    rows = records.view(np.uint8).reshape(-1, OBJECT_RECORD.itemsize)
    records["checksum"] = [zlib.crc32(each) for each in rows[:, :CHECKED_BYTES]]
    return records


def is_intact(record: bytes) -> bool:
    """Whether a record of version 2 or later has the length and the checksum that it states."""
    return len(record) > 4 and len(record) == record[1] and zlib.crc32(record[:-4]).to_bytes(4, "little") == record[-4:]


def intact_records(content: bytes) -> tuple[NDArray[np.void], list[int]]:
    """Every version 2 record in `content` that passes its check, and the byte at which each begins.

    After damage it looks for the next version and length, at any byte, so bytes may also be lost or added.
    """
    size, starts = OBJECT_RECORD.itemsize, list[int]()
    opening, at = bytes([OBJECT_VERSION, size]), 0
    while (at := content.find(opening, at)) >= 0:
        if is_intact(content[at : at + size]):
            starts.append(at)
            at += size
        else:
            at += 1
    return np.frombuffer(b"".join(content[at : at + size] for at in starts), OBJECT_RECORD), starts
