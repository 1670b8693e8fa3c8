"""Lines from arrays that are stored in chunks, each of which can only be unpacked whole.

Where a row of chunks is small, it is read at once and handed out line by line. Where it is not, as when each band is
one chunk or one page, the chunks are unpacked once into a temporary file, and the lines are gathered from there.
"""

import math
import shutil
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterator, Sequence
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...describe.errors import HyperrxError
from ..limits import check_memory
from ..messages import reading

#: The most bytes of a row of chunks that are held in memory, and about the most that are unpacked at a time otherwise.
HELD_BYTES, TILE_BYTES = 64 * 2**20, 16 * 2**20

Box = tuple[slice, ...]


class Piece(NamedTuple):
    """Some of a cube's bands. Sizes, boxes and what `read` returns are all rows × columns × bands."""

    shape: tuple[int, ...]
    chunk: tuple[int, ...]
    read: Callable[[Box], np.ndarray]

    def transposed(self, order: Sequence[int]) -> "Piece":
        """With axis `order[i]` of this piece as its axis i."""
        return Piece(
            tuple(self.shape[axis] for axis in order),
            tuple(self.chunk[axis] for axis in order),
            lambda box: self.read(tuple(box[order.index(axis)] for axis in range(3))).transpose(order),
        )


def line_reader(path: Path, pieces: Sequence[Piece], dtype: np.dtype) -> Callable[[int], Iterator[np.ndarray]]:
    """The `stored` of a `Cube` whose bands are those of `pieces` in turn."""
    rows, columns, _ = pieces[0].shape
    bands = sum(piece.shape[2] for piece in pieces)
    check_memory(path, max(math.prod(piece.chunk) for piece in pieces) * dtype.itemsize)
    tall = min(rows, max(piece.chunk[0] for piece in pieces))

    def read(start: int, stop: int) -> np.ndarray:
        parts = [piece.read((slice(start, stop), slice(0, columns), slice(0, piece.shape[2]))) for piece in pieces]
        return np.concatenate(parts, axis=2, dtype=dtype) if len(parts) > 1 else parts[0]

    lines_between: Callable[[int, int], np.ndarray] = read
    if tall > 1 and tall * columns * bands * dtype.itemsize > HELD_BYTES:
        lines_between, tall = _Unpacked(path, pieces, (rows, columns, bands), dtype).lines, 1

    def stored(step: int) -> Iterator[np.ndarray]:
        lines = max(1, step // tall) * tall
        for start in range(0, rows, lines):
            with reading(path):
                block = lines_between(start, min(start + lines, rows))
            yield from (block[first : first + step] for first in range(0, len(block), step))

    return stored


def _tiles(piece: Piece, itemsize: int) -> Iterator[Box]:
    """Boxes of whole chunks. They grow along a line first, so that a line is in few of them."""
    tile = list(piece.chunk)
    for axis in (1, 2, 0):
        tile[axis] = min(piece.shape[axis], tile[axis] * max(1, TILE_BYTES // (math.prod(tile) * itemsize)))
    spans = (
        [slice(start, min(start + step, size)) for start in range(0, size, step)]
        for size, step in zip(piece.shape, tile, strict=True)
    )
    return product(*spans)


class _Unpacked:
    """A nameless file of tiles. Each is stored line after line, so any of its lines take one read."""

    def __init__(self, path: Path, pieces: Sequence[Piece], shape: tuple[int, int, int], dtype: np.dtype) -> None:
        self._shape, self._dtype, self._lock = shape, dtype, threading.Lock()
        self._tiles: list[tuple[int, slice, slice, slice]] = []  # the place in the file, and in the cube
        full = HyperrxError(f"no room to unpack {path}; point TMPDIR at a larger disk")
        if math.prod(shape) * dtype.itemsize > shutil.disk_usage(tempfile.gettempdir()).free:
            raise full
        self._file = tempfile.TemporaryFile()
        weakref.finalize(self, self._file.close)
        first_band = 0
        for piece in pieces:
            for rows, columns, bands in _tiles(piece, dtype.itemsize):
                with reading(path):
                    tile = np.ascontiguousarray(piece.read((rows, columns, bands)), dtype)
                in_cube = slice(first_band + bands.start, first_band + bands.stop)
                self._tiles.append((self._file.tell(), rows, columns, in_cube))
                try:
                    self._file.write(tile.data)
                    self._file.flush()
                except OSError as error:
                    raise full from error
            first_band += piece.shape[2]

    def lines(self, start: int, stop: int) -> np.ndarray:
        block = np.empty((stop - start, *self._shape[1:]), self._dtype)
        with self._lock:
            for position, rows, columns, bands in self._tiles:
                first, last = max(start, rows.start), min(stop, rows.stop)
                if first < last:
                    part = block[first - start : last - start, columns, bands]
                    self._file.seek(position + (first - rows.start) * part[0].nbytes)
                    part[...] = np.frombuffer(self._file.read(part.nbytes), self._dtype).reshape(part.shape)
        return block


def sample(piece: Piece) -> np.ndarray:
    """About 48 slices of each axis, from near the middle: enough to tell which axis is the bands."""
    spans = [(size, min(size, 480)) for size in piece.shape]
    return piece.read(tuple(slice((size - span) // 2, (size + span) // 2, max(1, span // 48)) for size, span in spans))
