"""Strengths and a bank's scores as one, in float64: what both find is named, and what the bank alone finds is added."""

import numpy as np

from ...describe.settings import Settings
from ...describe.targets import NO_CLASS
from ..targets import Named


def named_classes(found: Named, settings: Settings) -> np.ndarray:
    """A pixel is *named* where the bank's score is above `name_threshold`. No other has a class."""
    return np.where(found.scores > settings.name_threshold, found.classes, np.uint8(NO_CLASS))


def with_names(
    strengths: np.ndarray, detected: np.ndarray, found: Named, settings: Settings
) -> tuple[Named, np.ndarray]:
    """A named pixel belongs to an object, and is as strong as the larger of the two."""
    classes = named_classes(found, settings)
    named = classes != NO_CLASS
    scores = np.where(named, np.maximum(strengths, found.scores), strengths)
    return Named(scores, classes, found.layers), detected | named
