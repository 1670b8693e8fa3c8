"""NumPy files. Headers are checked before the data is read, and nothing is ever unpickled."""

import math
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np

from ..describe.errors import HyperrxError
from .limits import check_memory
from .messages import dimensions


def load_npy(path: Path) -> Iterator[tuple[str, np.ndarray]]:
    with path.open("rb") as file:
        if _claimed_size(path, file, path.stat().st_size) is None:
            raise _pickled(path)
    yield "array", np.asarray(np.load(path, mmap_mode="r", allow_pickle=False))


def load_npz(path: Path) -> Iterator[tuple[str, np.ndarray]]:
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        if not members:
            raise HyperrxError(f"{path} is a zip archive or workbook, not a NumPy file; unpack it, or save it as CSV")
        check_memory(path, sum(member.file_size for member in members))
        plain = []
        for member in members:
            with archive.open(member) as file:
                if _claimed_size(path, file, member.file_size) is not None:
                    plain.append(member)
        if not plain:
            raise _pickled(path)
        for member in plain:
            with archive.open(member) as file:
                yield member.filename.removesuffix(".npy"), np.lib.format.read_array(file, allow_pickle=False)


def _claimed_size(path: Path, file: IO[bytes], stored: int) -> int | None:
    """The bytes that a .npy header claims, checked against those `stored`. None for pickled objects."""
    version = np.lib.format.read_magic(file)
    read_header = np.lib.format.read_array_header_1_0 if version == (1, 0) else np.lib.format.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        return None
    needed = file.tell() + math.prod(shape) * dtype.itemsize
    if stored < needed:
        raise HyperrxError(
            f"{path} holds {stored} bytes, but its header needs {needed} ({dimensions(shape)} {dtype.name});"
            " copy or save it again"
        )
    return needed


def _pickled(path: Path) -> HyperrxError:
    return HyperrxError(f"{path} holds pickled Python objects, which are never loaded; save a plain numeric array")
