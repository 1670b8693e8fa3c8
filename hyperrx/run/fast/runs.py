"""The windows of `golden/windows.py` as runs of consecutive pixels, whose ends show what a step adds and removes."""

from typing import NamedTuple

import numpy as np

from ...describe.backgrounds import Background
from ...describe.kinds import Extent
from ...golden.raster import Raster
from .algebra import compiled

CENTRED, ARRAY, MATRIX, WRAPPING, BESIDE = range(5)
_KINDS = {
    Extent.CENTRED: CENTRED,
    Extent.ARRAY: ARRAY,
    Extent.HALF_SQUARE: MATRIX,
    Extent.SUMMED: WRAPPING,
    Extent.BESIDE: BESIDE,
}


class Window(NamedTuple):
    """A background on one image, in a form that Numba takes."""

    kind: int
    outer: int
    inner: int
    rows: int
    columns: int
    runs: int
    capacity: int

    @classmethod
    def of(cls, background: Background, raster: Raster) -> "Window":
        kind, outer, inner = _KINDS[background.kind.extent], background.outer, background.inner
        runs = {CENTRED: outer + inner, ARRAY: 1, MATRIX: outer // 2 + 1, WRAPPING: outer, BESIDE: 2 * outer}[kind]
        capacity = outer**2 if kind == WRAPPING else background.pixels
        return cls(kind, outer, inner, raster.rows, raster.columns, runs, capacity)


@compiled
def _corner(centre: int, side: int, size: int) -> int:
    return min(max(centre - side // 2, 0), size - side)


@compiled
def place(window: Window, pixel: int, runs: np.ndarray) -> None:
    """Fill `runs` with the (start, stop) pairs of the pixel's window, in raster order."""
    outer, inner, columns = window.outer, window.inner, window.columns
    row, column = divmod(pixel, columns)
    if window.kind == ARRAY:
        runs[0, 0], runs[0, 1] = max(pixel - outer, 0), pixel
    elif window.kind == WRAPPING:
        for run in range(outer):
            runs[run, 0], runs[run, 1] = pixel + run * columns, pixel + run * columns + outer
    elif window.kind == MATRIX:
        for run in range(window.runs):
            line = (row - outer // 2 + run) * columns
            runs[run, 0] = max(line + max(column - outer // 2, 0), 0)
            runs[run, 1] = max(min(line + min(column + outer // 2 + 1, columns), pixel), 0)
    elif window.kind == BESIDE:
        for run in range(window.runs):
            line, left = row - outer // 2 + run // 2, column - inner // 2 - outer + run % 2 * (outer + inner)
            for end in range(2):
                inside = min(max(left + end * outer, 0), columns)
                runs[run, end] = line * columns + inside if 0 <= line < window.rows else 0
    else:
        top, left = _corner(row, outer, window.rows), _corner(column, outer, columns)
        guard_top, guard_left = _corner(row, inner, window.rows), _corner(column, inner, columns)
        run = 0
        for line in range(top, top + outer):
            runs[run, 0] = line * columns + left
            if guard_top <= line < guard_top + inner:
                runs[run, 1], runs[run + 1, 0] = line * columns + guard_left, line * columns + guard_left + inner
                run += 1
            runs[run, 1] = line * columns + left + outer
            run += 1


@compiled
def difference(runs: np.ndarray, others: np.ndarray, valid: np.ndarray, found: np.ndarray) -> int:
    """List the valid pixels that each run holds and its counterpart does not, and return how many there are."""
    count = 0
    for run in range(len(runs)):
        start, stop = runs[run, 0], runs[run, 1]
        for low, high in ((start, min(stop, others[run, 0])), (max(start, others[run, 1]), stop)):
            for pixel in range(low, high):
                if valid[pixel]:
                    found[count] = pixel
                    count += 1
    return count


@compiled
def member_table(window: Window, valid: np.ndarray, indices: np.ndarray) -> np.ndarray:
    """One row for each of `indices`: the valid pixels of its window, padded with −1."""
    table = np.full((len(indices), window.capacity), -1)
    runs, nothing = np.zeros((window.runs, 2), np.int64), np.zeros((window.runs, 2), np.int64)
    for row in range(len(indices)):
        place(window, indices[row], runs)
        difference(runs, nothing, valid, table[row])
    return table
