"""netCDF-3, with as much of h5py's interface as the HDF5 reader uses, so that one reader serves both.

SciPy has a reader too. It lacks the 64-bit version, and an attribute named `mode` or `data` overwrites its own.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ...text import decode

SIGNATURE = rb"CDF[\x01\x02\x05]"
TYPES = dict(enumerate(("i1", "S1", ">i2", ">i4", ">f4", ">f8", "u1", ">u2", ">u4", ">i8", ">u8"), start=1))
#: What netCDF, of any version, leaves in a float that was never written.
UNWRITTEN = 9.969209968386869e36


@dataclass
class Dataset:
    parent: "File"
    name: str
    #: The names of its axes.
    labels: list[str]
    shape: tuple[int, ...]
    attrs: dict[str, Any]
    dtype: np.dtype
    #: Where its samples begin in the file, and the bytes from one index of its first axis to the next.
    start: int
    stride: int = field(init=False)
    chunks = None

    def __post_init__(self) -> None:
        self.stride = math.prod(self.shape[1:]) * self.dtype.itemsize
        self.ndim, self.fillvalue = len(self.shape), UNWRITTEN if self.dtype.kind == "f" else None

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def __getitem__(self, index: Any) -> np.ndarray:
        strides = [math.prod(self.shape[axis + 1 :]) * self.dtype.itemsize for axis in range(1, self.ndim)]
        mapped = np.memmap(self.parent.path, mode="r")
        whole = np.ndarray(self.shape, self.dtype, mapped, self.start, [self.stride, *strides][: self.ndim])
        return np.array(whole[index])


class File:
    name = "/"

    def __init__(self, path: Path) -> None:
        self.path, size = path, path.stat().st_size
        with path.open("rb") as file:
            header = _Header(file, size)
            records = header.count()
            dimensions = [(header.name(), header.count()) for _ in header.items()]
            self.attrs = header.attributes()
            self.datasets = dict(self._datasets(header, dimensions))

        # Variables whose first axis is the unlimited one, of length 0, are interleaved, a slice of each in turn.
        growing = [each for each in self.datasets.values() if each.shape[:1] == (0,)]
        record = sum(each.stride + (-each.stride % 4 if len(growing) > 1 else 0) for each in growing)
        if record and records == 256**header.count_bytes - 1:  # a writer that streams never states the number
            records = (size - growing[0].start) // record
        for each in self.datasets.values():
            last = each.stride
            if each.shape[:1] == (0,):
                each.shape, each.stride = (records, *each.shape[1:]), record
            if each.size and (needed := each.start + (math.prod(each.shape[:1]) - 1) * each.stride + last) > size:
                raise ValueError(f"it holds {size} bytes and needs {needed}")

    def _datasets(self, header: "_Header", dimensions: list[tuple[str, int]]) -> Iterator[tuple[str, Dataset]]:
        for _ in header.items():
            name, axes = header.name(), [dimensions[header.count()] for _ in range(header.count())]
            attributes, dtype = header.attributes(), header.dtype()
            header.count()  # its size, which overflows in large files
            labels, shape = [label for label, _ in axes], tuple(length for _, length in axes)
            yield name, Dataset(self, f"/{name}", labels, shape, attributes, dtype, header.integer(header.offset_bytes))

    def __enter__(self) -> "File":
        return self

    def __exit__(self, *_: object) -> None:
        """Nothing is held open."""


class _Header:
    """Big-endian fields, each padded to four bytes. The version sets the width of counts and of offsets."""

    def __init__(self, file: BinaryIO, size: int) -> None:
        self._file, self._size = file, size
        self.count_bytes, self.offset_bytes = {1: (4, 4), 2: (4, 8), 5: (8, 8)}[self._take(4)[3]]

    def _take(self, length: int) -> bytes:
        if self._file.tell() + length > self._size:
            raise ValueError("its header runs past its end")
        return self._file.read(length + -length % 4)[:length]

    def integer(self, length: int) -> int:
        return int.from_bytes(self._take(length))

    def count(self) -> int:
        return self.integer(self.count_bytes)

    def name(self) -> str:
        if not (name := self._take(self.count())):
            raise ValueError("a name is empty")
        return decode(name)

    def dtype(self) -> np.dtype:
        return np.dtype(TYPES[self.integer(4)])

    def items(self) -> range:
        """A list opens with its kind and its length."""
        self.integer(4)
        return range(self.count())

    def attributes(self) -> dict[str, Any]:
        found = {}
        for _ in self.items():
            name, dtype = self.name(), self.dtype()
            data = self._take(self.count() * dtype.itemsize)
            found[name] = data.rstrip(b"\0") if dtype.kind == "S" else np.frombuffer(data, dtype)
        return found
