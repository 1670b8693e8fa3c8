"""The error of the fixed-point arithmetic: float64 is given exactly what the core is given."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..describe.settings import Settings
from ..describe.targets import FILTER
from ..golden import exact
from ..golden.bank.filters import held_targets
from ..golden.formats import LOADING_FRACTION, loading_word, target_words
from ..golden.scores import Training
from . import fast
from .fast.naming import judge_named
from .fast.tail import Scored

#: A reference score below this is a zero with rounding noise. Nothing is relative to zero, so its error is absolute.
ZERO = 1e-9


def reference_scores(
    samples: NDArray[np.integer],
    settings: Settings,
    valid: NDArray[np.bool_] | None = None,
    training: Training | None = None,
) -> NDArray[np.float64]:
    """Only the scores of `judged_in_float`."""
    return judged_in_float(samples, settings, valid, training).scores


def judged_in_float(
    samples: NDArray[np.integer],
    settings: Settings,
    valid: NDArray[np.bool_] | None = None,
    training: Training | None = None,
) -> Scored:
    """Float64 scores of the core's own averaged samples, with its rounded loading and target."""
    rounded = replace(
        settings,
        input_bands=settings.bank_alone().bands,
        loading=loading_word(settings) / (1 << LOADING_FRACTION),
        target=settings.target and tuple(target_words(settings)),
        targets=held_targets(settings),
    )

    def frames(bands: Callable[..., np.ndarray]) -> tuple[Any, Any]:
        """What opens the frame, and what opens the training frame, with the samples that `bands` makes."""

        def block(samples: NDArray[np.integer], valid: NDArray[np.bool_] | None) -> tuple[np.ndarray, np.ndarray]:
            return bands(samples, settings).astype(np.float64), exact.screened(samples, settings, valid)[0]

        return lambda: [block(samples, valid)], lambda: [block(*training)] if training else []

    open_means, open_trained_means = means = frames(exact.average)
    if settings.name_objects:
        open_lines, open_training = frames(exact.every_band)
        maps, detected = judge_named(open_lines, rounded, training=open_training, means=means)
        return Scored(maps.scores, detected)
    ((cube, scored),) = open_means()
    return fast.judge(cube, rounded, scored, training=open_trained_means)


def score_errors(
    scores: NDArray[np.floating], reference: NDArray[np.float64], settings: Settings
) -> NDArray[np.float64]:
    """Each pixel's error: relative for anomaly scores, and absolute for strengths, CEM and ACE.

    A bank's is in σ. Fixed filters have units of their own, so with those it is against the scores' spread if larger.
    Pixels that are warming up count like any other. Invalid ones, where the reference is NaN, stay NaN.
    """
    size = np.abs(reference)
    if any(each.kind == FILTER for each in settings.targets) and not np.isnan(size).all():
        return np.abs(scores - reference) / max(1.0, float(np.nanstd(reference)))
    is_relative = settings.measure == "anomaly" and not settings.finds_objects
    return np.abs(scores - reference) / (np.where(size < ZERO, 1.0, size) if is_relative else 1.0)


def error_summary(errors: NDArray[np.float64]) -> dict[str, float]:
    """`error_p50`, `error_p99` and `error_max` over the valid pixels."""
    counted = errors[~np.isnan(errors)]
    figures = np.percentile(counted, [50, 99, 100]) if counted.size else np.zeros(3)
    return dict(zip(("error_p50", "error_p99", "error_max"), figures.tolist(), strict=True))
