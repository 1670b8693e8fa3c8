"""Files of the records that a core sends in place of scores."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...describe.errors import HyperrxError
from ...golden.records import END, decode
from ..atomic import atomic_path
from ..limits import check_memory


def read_records(source: str | os.PathLike[str] | bytes | bytearray | memoryview) -> NDArray[np.void]:
    """The records in a file, or in bytes, as a structured array. See docs/reference/registers.md for the fields."""
    if isinstance(source, bytes | bytearray | memoryview):
        return decode(bytes(source))
    if not isinstance(source, str | os.PathLike):
        raise HyperrxError(f"cannot read records from a {type(source).__name__}: give a path, or bytes")
    try:
        check_memory(Path(source), Path(source).stat().st_size)
        content = Path(source).read_bytes()
    except OSError as error:
        raise HyperrxError(f"cannot read the records {source}: {error.strerror}") from None
    try:
        return decode(content)
    except HyperrxError as error:
        raise HyperrxError(f"{source}: {error}") from None


def write_records(path: str | os.PathLike[str], records: NDArray[np.void], inputs: Sequence[Path] = ()) -> None:
    """As a core sends them, or for a name that ends in .csv, the detections among them as a table."""
    content = records.tobytes()
    if Path(path).suffix.lower() == ".csv":
        found = records[records["flags"] != END][["frame", "row", "column", "score", "flags"]].tolist()
        lines = (f"{frame},{row},{column},{score:.9g},{status}\n" for frame, row, column, score, status in found)
        content = "".join(["frame,row,column,score,status\n", *lines]).encode()
    with atomic_path(path, inputs) as temporary:
        temporary.write_bytes(content)
