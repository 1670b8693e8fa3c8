"""The Cholesky datapath's windows: exact sums Σ z zᵀ, z = [c; x], that slide along each line."""

import numpy as np

from ...describe.backgrounds import Background
from ...describe.rules import MEASURES
from ...describe.settings import Settings
from ..factoring import (
    MAX_HEADROOM,
    back_scale_bits,
    constant_bits,
    headroom_base,
    least_delta,
    least_square_bits,
    scale_bits,
)
from ..formats import loading_word
from ..scores import Status
from . import cholesky
from .arithmetic import kernel
from .cholesky import Formula, Integers
from .frame import WARMING_UP, Frame
from .state import RESIDUAL

SATURATED = int(Status.SATURATED)
#: Rows `top` up to `bottom`, and columns `left` up to `right`.
Box = tuple[int, int, int, int]


def formula(background: Background, settings: Settings) -> Formula:
    delta = background.loadings * loading_word(settings)
    return Formula(
        covariance=settings.covariance,
        measure=RESIDUAL if background.scores_residual else MEASURES.index(settings.measure),
        delta=delta,
        constant_bits=constant_bits(settings),
        scale_bits=scale_bits(background, settings),
        headroom=min((headroom_base(background, settings) - delta.bit_length()) // 2, MAX_HEADROOM),
        back_scale_bits=back_scale_bits(settings.bands),
        least_square_bits=least_square_bits(settings.bands),
    )


def slide(frame: Frame, background: Background, settings: Settings) -> None:
    """Fill in one background's scores."""
    own = formula(background, settings)
    _slide(
        frame,
        own,
        background.outer,
        background.inner,
        background.is_half_square,
        background.is_beside,
        background.is_cut(settings.cut_windows),
    )
    if own.delta < least_delta(background, settings):
        frame.status[:] |= SATURATED


@kernel
def _square(frame: Frame, y: int, x: int, side: int, cut: bool) -> Box:
    """A centred square, shifted inside the frame. It is cut where the frame is smaller, and with `cut` in its rows."""
    top, left = max(0, min(y - side // 2, frame.rows - side)), max(0, min(x - side // 2, frame.columns - side))
    if cut:
        top = y - side // 2
    return max(top, 0), min(top + side, frame.rows), left, min(left + side, frame.columns)


@kernel
def _beside(frame: Frame, y: int, left: int, side: int) -> Box:
    """A square from column `left` on, cut at every border."""
    top, bottom = max(y - side // 2, 0), min(y + side // 2 + 1, frame.rows)
    return top, bottom, min(max(left, 0), frame.columns), min(max(left + side, 0), frame.columns)


@kernel
def _add_columns(sums: Integers, z: Integers, frame: Frame, box: Box, columns: range, sign: int) -> None:
    for column in columns:
        for row in range(box[0], box[1]):
            if frame.valid[row * frame.columns + column]:
                for band in range(len(z) - 1):
                    z[band + 1] = frame.pixels[row * frame.columns + column, band]
                for i in range(len(z)):
                    for j in range(i + 1):
                        sums[i, j] += sign * z[i] * z[j]


@kernel
def _move(sums: Integers, z: Integers, frame: Frame, old: Box, new: Box, sign: int) -> Box:
    _add_columns(sums, z, frame, new, range(old[3], new[3]), sign)
    _add_columns(sums, z, frame, new, range(old[2], new[2]), -sign)
    return new


@kernel
def _slide(frame: Frame, formula: Formula, outer: int, inner: int, half_square: bool, beside: bool, cut: bool) -> None:
    size, half = len(frame.target) + 1, outer // 2
    triangle, z = cholesky.new_triangle(size), np.full(size, 1 << formula.constant_bits)
    for y in range(frame.rows):
        sums, first, second = np.zeros((size, size), np.int64), (0, 0, 0, 0), (0, 0, 0, 0)
        for x in range(frame.columns):
            if half_square:  # the lines above, and the pixels to the left
                above = max(y - half, 0), y, max(x - half, 0), min(x + half + 1, frame.columns)
                first = _move(sums, z, frame, first, above, 1)
                second = _move(sums, z, frame, second, (y, y + 1, above[2], x), 1)
            elif beside:
                first = _move(sums, z, frame, first, _beside(frame, y, x - inner // 2 - outer, outer), 1)
                second = _move(sums, z, frame, second, _beside(frame, y, x + inner // 2 + 1, outer), 1)
            else:
                first = _move(sums, z, frame, first, _square(frame, y, x, outer, cut), 1)
                second = _move(sums, z, frame, second, _square(frame, y, x, inner, cut), -1)
            index = y * frame.columns + x
            if frame.valid[index]:
                pixel = frame.pixels[index].astype(np.int64)
                frame.values[index], coarse = cholesky.score(sums, pixel, frame.target, formula, triangle)
                partial = y < half if half_square else frame.columns < outer or (frame.rows < outer and not cut)
                frame.status[index] = SATURATED * coarse | WARMING_UP * ((partial and not beside) or sums[0, 0] == 0)
