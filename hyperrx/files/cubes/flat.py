"""Binaries of bare samples, read a block of lines at a time. Plain reads, not a memory map, keep memory flat."""

import gzip
import tempfile
import threading
import weakref
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np

from ...describe.errors import HyperrxError
from ..messages import dimensions, reading

GZIP_START = b"\x1f\x8b\x08"
INTERLEAVES = ("bsq", "bil", "bip")


@dataclass(frozen=True)
class Layout:
    """Where the samples lie. `shape` is rows, columns, bands; the other numbers are bytes."""

    shape: tuple[int, int, int]
    dtype: np.dtype
    interleave: str
    offset: int = 0
    #: Padding after one band of a line in BIL, after a whole line in BIL and BIP, and between the bands of BSQ.
    row_padding: int = 0
    line_padding: int = 0
    band_padding: int = 0

    @property
    def row_bytes(self) -> int:
        return self.shape[1] * self.dtype.itemsize + self.row_padding

    @property
    def line_bytes(self) -> int:
        return self.shape[2] * self.row_bytes + self.line_padding

    @property
    def size(self) -> int:
        return self.offset + self.shape[0] * self.line_bytes + (self.shape[2] - 1) * self.band_padding

    def __str__(self) -> str:
        return f"{dimensions(self.shape)} {self.dtype.name}"


class FlatFile:
    """`size` is the file's bytes, after unpacking if it is `packed` with gzip. The caller checks it."""

    def __init__(self, path: Path, layout: Layout, *, compressed: bool = False) -> None:
        self.path, self.layout = path, layout
        self._lock = threading.Lock()  # all passes share one file position
        with reading(path):
            self._file: IO[bytes] = path.open("rb")
            weakref.finalize(self, self._file.close)
            declared = compressed or path.suffix.lower() == ".gz"
            self.packed = self._file.read(3) == GZIP_START and (declared or path.stat().st_size != layout.size)
            if self.packed:
                self._unpack(layout.size)
            self.size = self._file.seek(0, 2)

    def _unpack(self, needed: int) -> None:
        """Into a nameless temporary file: BSQ needs to seek, and the checksum is known only at the end."""
        self._file = tempfile.TemporaryFile()
        weakref.finalize(self, self._file.close)
        with gzip.open(self.path) as source:
            try:
                while self._file.tell() <= needed and (chunk := source.read1(2**18)):
                    self._keep(chunk)
            except EOFError:
                if self._file.tell() >= needed:
                    raise

    def _keep(self, chunk: bytes) -> None:
        try:
            self._file.write(chunk)
        except OSError as error:
            raise HyperrxError(f"no room to unpack {self.path}; point TMPDIR at a larger disk") from error

    def _fill(self, array: np.ndarray, position: int) -> None:
        self._file.seek(self.layout.offset + position)
        if self._file.readinto(array) != array.nbytes:  # type: ignore[attr-defined]
            raise HyperrxError(f"{self.path} shrank while it was being read; try again when it is complete")

    def lines(self, start: int, count: int) -> np.ndarray:
        """Lines × columns × bands."""
        layout = self.layout
        (rows, columns, bands), sample = layout.shape, layout.dtype.itemsize
        with self._lock, reading(self.path):
            if layout.interleave == "bsq":
                block = np.empty((bands, count, columns), layout.dtype)
                for band, plane in enumerate(block):
                    self._fill(plane, (band * rows + start) * layout.row_bytes + band * layout.band_padding)
                return block.transpose(1, 2, 0)
            stored = np.empty(count * layout.line_bytes, np.uint8)
            self._fill(stored, start * layout.line_bytes)
        within_line = (sample, layout.row_bytes) if layout.interleave == "bil" else (bands * sample, sample)
        return np.ndarray((count, columns, bands), layout.dtype, stored, strides=(layout.line_bytes, *within_line))

    def blocks(self, step: int) -> Iterator[np.ndarray]:
        rows = self.layout.shape[0]
        for start in range(0, rows, step):
            yield self.lines(start, min(step, rows - start))
