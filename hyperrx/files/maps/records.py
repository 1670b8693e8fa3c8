"""Files of the records that a core sends in place of scores."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...describe.errors import HyperrxError
from ...golden.records import END, decode
from ..atomic import atomic_path
from ..limits import check_memory

Source = str | os.PathLike[str] | bytes | bytearray | memoryview


def record_bytes(source: Source) -> bytes:
    if isinstance(source, bytes | bytearray | memoryview):
        return bytes(source)
    if not isinstance(source, str | os.PathLike):
        raise HyperrxError(f"cannot read records from a {type(source).__name__}: give a path, or bytes")
    try:
        check_memory(Path(source), Path(source).stat().st_size)
        return Path(source).read_bytes()
    except OSError as error:
        raise HyperrxError(f"cannot read the records {source}: {error.strerror}") from None


def read_records(source: Source) -> NDArray[np.void]:
    """The records of peaks in a file, or in bytes, as a structured array. One that is cut short is left out."""
    content, name = record_bytes(source), f"{source}: " if isinstance(source, str | os.PathLike) else ""
    try:
        records = decode(content)
    except HyperrxError as error:
        raise HyperrxError(f"{name}{error}") from None
    if rest := len(content) - records.nbytes:
        warnings.warn(f"{name}the last record is cut short, so its {rest} bytes are left out", stacklevel=2)
    return records


def write_records(path: str | os.PathLike[str], records: NDArray[np.void], inputs: Sequence[Path] = ()) -> None:
    """As a core sends them, or for a name that ends in .csv, the detections among them as a table."""
    content = records.tobytes()
    if Path(path).suffix.lower() == ".csv":
        found = records[records["flags"] != END][["frame", "row", "column", "score", "flags"]].tolist()
        lines = (f"{frame},{row},{column},{score:.9g},{status}\n" for frame, row, column, score, status in found)
        content = "".join(["frame,row,column,score,status\n", *lines]).encode()
    with atomic_path(path, inputs) as temporary:
        temporary.write_bytes(content)
