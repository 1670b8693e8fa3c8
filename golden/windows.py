"""Which pixels make up each background. Pixels are numbered in raster order."""

import numpy as np

from ..describe.backgrounds import Background
from ..describe.errors import require


def require_fit(background: Background, rows: int, columns: int) -> None:
    """Refuse an image that is smaller than the window."""
    room = rows * columns if background.is_array else min(rows, columns)
    require(
        background.outer <= room,
        f"the image of {rows} × {columns} pixels is smaller than the window of {background}: give a smaller --window",
    )


def shifted(centre: int, side: int, size: int) -> np.ndarray:
    """`side` positions around `centre`, moved inward where they would leave 0..`size`."""
    return min(max(centre - side // 2, 0), size - side) + np.arange(side)


def clipped(centre: int, side: int, size: int) -> np.ndarray:
    """`side` positions around `centre`, less those outside 0..`size`."""
    return np.arange(max(centre - side // 2, 0), min(centre + side // 2 + 1, size))


def members(background: Background, rows: int, columns: int, pixel: int, cut: bool = False) -> np.ndarray:
    """The background of `pixel`, for the detectors that give each pixel one window. `cut` is `Background.is_cut`."""
    if background.is_array:
        return np.arange(max(pixel - background.outer, 0), pixel)
    row, column = divmod(pixel, columns)
    if background.is_beside:
        offsets = np.abs(np.arange(columns) - column) - background.inner // 2
        beside = np.flatnonzero((offsets > 0) & (offsets <= background.outer))
        return np.add.outer(clipped(row, background.outer, rows) * columns, beside).ravel()
    place = clipped if background.is_half_square else shifted
    place_rows = clipped if cut else place
    outer, inner = (
        np.add.outer(place_rows(row, side, rows) * columns, place(column, side, columns)).ravel()
        for side in (background.outer, background.inner)
    )
    if background.is_half_square:
        return outer[outer < pixel]
    return np.delete(outer, np.searchsorted(outer, inner))


def summation_offsets(side: int, columns: int) -> np.ndarray:
    """The pixels of the first window of `ls`. Window p is these plus p, so it wraps to the next line."""
    return np.add.outer(np.arange(side) * columns, np.arange(side)).ravel()
