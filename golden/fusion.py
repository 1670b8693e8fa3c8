"""One score from the scores of several backgrounds, and from those of its neighbours."""

import numpy as np

from ..describe.errors import require
from ..describe.settings import Settings
from ..describe.tuning import Tuning
from .sizes import outputs


def normalise(scores: np.ndarray) -> np.ndarray:
    """Stretch a map to 0..1. NaN stays NaN, and a flat map becomes 0."""
    low, high = np.fmin.reduce(scores, axis=None), np.fmax.reduce(scores, axis=None)
    return (scores - low) / (high - low or 1)


def fuse(maps: list[np.ndarray], settings: Settings, tuning: Tuning) -> np.ndarray:
    """Fuse one map for each background. "sizes" gives two outputs, along a new last axis."""
    if settings.fuse == "sizes":
        return outputs(maps, settings)
    if settings.fuse == "max":
        return np.max(maps, axis=0)
    if settings.fuse == "product":
        return np.prod(maps, axis=0)
    if settings.vote_thresholds:
        count = sum(scores > limit for scores, limit in zip(maps, settings.vote_thresholds, strict=True))
        return np.where(np.isnan(maps[0]), np.nan, count)
    # Li and Du, eq. 3 and 4: t of the normalised scores exceed η exactly when the t-th largest does.
    votes = tuning.votes or (len(maps) + 1) // 2
    require(votes <= len(maps), f"{votes} votes from {len(maps)} windows: ask for {len(maps)} at most")
    return np.sort([normalise(scores) for scores in maps], axis=0)[-votes]


def with_peak(scores: np.ndarray) -> np.ndarray:
    """Each score of a map times √|m|, where m is the largest score within one row and one column of it.

    The dim edge of an object gains from its bright middle. NaN stays NaN, and is nobody's neighbour.
    """
    padded = np.pad(scores, 1, constant_values=np.nan)
    tall = np.fmax(np.fmax(padded[:-2], padded[1:-1]), padded[2:])
    largest = np.fmax(np.fmax(tall[:, :-2], tall[:, 1:-1]), tall[:, 2:])
    return scores * np.sqrt(np.abs(largest))
