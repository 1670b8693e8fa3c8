"""A detector with a bank beside it. It is given every band, and averages them for its anomalies."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ...describe.bands import band_edges
from ...describe.settings import Settings
from ...describe.tuning import DEFAULT_TUNING, Tuning
from ...golden.bank.naming import with_names
from ...golden.targets import Named
from .engine import judge_stream
from .named import name_stream
from .whole import Blocks, Training


def band_means(lines: np.ndarray, bands: int) -> np.ndarray:
    edges = band_edges(lines.shape[-1], bands)
    return np.add.reduceat(lines, edges[:-1], axis=-1, dtype=np.float64) / np.diff(edges)


def averaged(open_lines: Callable[[], Blocks], bands: int) -> Callable[[], Iterator[tuple[np.ndarray, Any]]]:
    return lambda: ((band_means(lines, bands), valid) for lines, valid in open_lines())


def judge_named(
    open_lines: Callable[[], Blocks],
    settings: Settings,
    *,
    tuning: Tuning = DEFAULT_TUNING,
    training: Training = tuple,
    means: tuple[Callable[[], Blocks], Training] | None = None,
) -> tuple[Named, np.ndarray]:
    """The maps and the detections. `means` are the lines and the training, where the caller has averaged them."""
    lines, trained = means or (averaged(open_lines, settings.bands), averaged(training, settings.bands))
    found = judge_stream(lines, settings.unnamed(), tuning=tuning, training=trained)
    if not settings.targets:
        return Named(found.scores), found.detected
    return with_names(*found, name_stream(open_lines, settings.bank_alone(), training), settings)
