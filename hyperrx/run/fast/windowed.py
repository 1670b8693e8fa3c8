"""Detectors that give each pixel one window. Each pixel takes the quickest route that is accurate for it."""

from dataclasses import replace

import numpy as np

from ...describe.backgrounds import Background
from ...describe.kinds import Formula
from ...describe.settings import Settings
from ...describe.tuning import Tuning
from ...golden.definitions import window_score
from ...golden.raster import Raster
from ...golden.statistics import densest
from .dual import dual_scores, pair_distances
from .products import padded
from .recipe import RESIDUAL, Recipe
from .runs import Window, member_table
from .sliding import slide
from .threads import cut, spread


def piece_size(order: int) -> int:
    """How many windows to hand a thread at once, when each needs a matrix of this order."""
    return min(max(500_000 // order**2, 32), 1000)


def _purify(raster: Raster, table: np.ndarray, tuning: Tuning) -> None:
    """Leave only the densest members in each row of the table."""
    for row in table:
        members = row[row >= 0]
        if len(members):
            distances = np.empty((padded(len(members)),) * 2)
            pair_distances(raster.pixels[members] - raster.pixels[members[0]], len(members), distances)
            kept = members[densest(distances[: len(members), : len(members)], tuning)]
            row[: len(kept)], row[len(kept) :] = kept, -1


def cut_scores(raster: Raster, wanted: range, background: Background, settings: Settings, tuning: Tuning) -> np.ndarray:
    """`windowed_scores` for a window that is cut: between lines of no-data it has no need to shift."""
    lines = background.outer // 2
    extra = lines * raster.columns
    pixels, valid = np.pad(raster.pixels, ((extra, extra), (0, 0))), np.pad(raster.valid, extra)
    taller = replace(raster, pixels=pixels, valid=valid, rows=raster.rows + 2 * lines)
    return windowed_scores(taller, range(wanted.start + extra, wanted.stop + extra), background, settings, tuning)


def windowed_scores(
    raster: Raster, wanted: range, background: Background, settings: Settings, tuning: Tuning
) -> np.ndarray:
    """The scores of the `wanted` pixels. Those of invalid pixels mean nothing."""
    window, recipe = Window.of(background, raster), Recipe.of(background, settings)
    span = raster.span if tuning.needs_span(background) else 0.0
    width = tuning.kernel_width * span**2 if background.kind.formula == Formula.KERNEL else 0.0
    penalty = tuning.penalty if span and recipe.mode == RESIDUAL else 0.0
    purifies = background.kind.formula == Formula.PURIFIED
    dual_only = span or purifies or (background.pixels <= settings.bands and not recipe.delta)
    dual_first = dual_only or 2 * background.pixels <= settings.bands

    def work(piece: range) -> np.ndarray:
        valid = raster.valid[piece.start : piece.stop]
        scores = np.where(valid & bool(dual_first), np.nan, 0.0)
        if not dual_first:
            slide(raster.pixels, raster.valid, window, piece.start, recipe, scores, scores)
        left = np.flatnonzero(np.isnan(scores))
        if len(left) and (dual_first or background.pixels <= 2 * settings.bands):
            table = member_table(window, raster.valid, left + piece.start)
            if purifies:
                _purify(raster, table, tuning)
            scores[left] = dual_scores(raster.pixels, left + piece.start, table, recipe, width, penalty, span)
        for index in np.flatnonzero(np.isnan(scores)):
            scores[index] = window_score(raster, piece[index], background, settings, tuning)
        return scores

    order = max(settings.bands, background.pixels if dual_first else 0)
    return np.concatenate(spread(work, cut(wanted, piece_size(order))))
