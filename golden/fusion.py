"""One score from the scores of several backgrounds."""

import numpy as np

from .settings import Settings, require
from .tuning import Tuning


def normalise(scores: np.ndarray) -> np.ndarray:
    """Stretch a map to 0..1. NaN stays NaN, and a flat map becomes 0."""
    low, high = np.fmin.reduce(scores, axis=None), np.fmax.reduce(scores, axis=None)
    return (scores - low) / (high - low or 1)


def fuse(maps: list[np.ndarray], settings: Settings, tuning: Tuning) -> np.ndarray:
    """Fuse one map for each background."""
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
