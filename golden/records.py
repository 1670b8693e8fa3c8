"""The records of the detections-only output. The gateware, the decoder and the C header all take them from here."""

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


def decode(content: bytes) -> NDArray[np.void]:
    """Whole records, as an array of `RECORD`."""
    require(
        len(content) % RECORD.itemsize == 0,
        f"{len(content)} bytes are not whole records of {RECORD.itemsize}: give all that the core sent",
    )
    records = np.frombuffer(content, RECORD)
    flags = records["flags"]
    foreign = (records["version"] != VERSION) | ((flags >> STATUS_BITS != 0) & (flags != END))
    if foreign.any():
        raise HyperrxError(
            f"byte {foreign.argmax() * RECORD.itemsize} does not begin a record of version {VERSION}: "
            "give only what a core sent while OUTPUT.records was set"
        )
    return records
