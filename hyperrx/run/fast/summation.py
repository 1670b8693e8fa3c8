"""`ls` and `bs-ls`: a pixel's mean score over all the windows that hold it."""

import numpy as np

from ...describe.backgrounds import Background
from ...describe.settings import Settings
from ...golden.definitions import summation_terms
from ...golden.raster import Raster
from ...golden.windows import summation_offsets
from .algebra import SMALL
from .boxes import box_totals
from .dual import dual_scores
from .recipe import ANOMALY, SUMMATION, Recipe
from .runs import Window
from .sliding import slide
from .threads import cut, spread
from .windowed import piece_size

#: The most numbers that the lines under one window may unfold to, for the box filters to be used.
BOX_MEMORY = 2_000_000


def _singular_terms(raster: Raster, held: np.ndarray, background: Background, settings: Settings) -> np.ndarray:
    """The terms of a window that the quicker routes refused."""
    if background.leaves_out and len(held) <= 2 * settings.bands:
        others = np.where(np.eye(len(held), dtype=bool), -1, held)
        terms = dual_scores(
            raster.pixels, held, others, Recipe.of(background, settings)._replace(mode=ANOMALY), 0.0, 0.0, 0.0
        )
        if not np.isnan(terms).any():
            return terms
    return summation_terms(raster.pixels[held], background, settings)


def _visits(wanted: range, starts: range, side: int, columns: int) -> np.ndarray:
    """How many of the windows that begin at `starts` hold each wanted pixel."""
    visits = np.zeros(len(wanted))
    for line in range(side):
        last = np.arange(wanted.start, wanted.stop) - line * columns  # of the windows that hold it on this line
        visits += np.maximum(np.minimum(last + 1, starts.stop) - np.maximum(last + 1 - side, starts.start), 0)
    return visits


def summation_scores(raster: Raster, wanted: range, background: Background, settings: Settings) -> np.ndarray:
    """The scores of the `wanted` pixels. Those of invalid pixels mean nothing."""
    window, recipe = Window.of(background, raster), Recipe.of(background, settings)
    offsets = summation_offsets(background.outer, raster.columns)
    reach = int(offsets[-1])
    starts = range(max(wanted.start - reach, 0), min(wanted.stop, len(raster.pixels) - reach))
    boxes = recipe.mode == SUMMATION and settings.bands < SMALL and reach * settings.bands**2 // 2 <= BOX_MEMORY

    def work(piece: range) -> np.ndarray:
        if boxes:
            under = slice(piece.start, piece.stop + reach)
            totals, failed = box_totals(
                raster.pixels[under], raster.valid[under], background.outer, raster.columns, recipe
            )
        else:
            totals, failed = np.zeros(len(piece) + reach), np.zeros(len(piece))
            slide(raster.pixels, raster.valid, window, piece.start, recipe, failed, totals)
        for index in np.flatnonzero(failed):
            held = (piece[index] + offsets)[raster.valid[piece[index] + offsets]]
            totals[held - piece.start] += _singular_terms(raster, held, background, settings)
        return totals

    size = max(2 * reach, 4096) if boxes else max(piece_size(settings.bands), reach // 16)
    pieces = cut(starts, -(-len(starts) // -(-len(starts) // size)))  # of equal length
    totals = np.zeros(len(raster.pixels))
    for piece, part in zip(pieces, spread(work, pieces), strict=True):
        totals[piece.start : piece.stop + reach] += part
    return totals[wanted.start : wanted.stop] / _visits(wanted, starts, background.outer, raster.columns)
