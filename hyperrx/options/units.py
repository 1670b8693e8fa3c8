"""A setting in the input's units, and the same in the core's."""

import math
from dataclasses import replace

from ..describe.settings import Settings


def background_scales(settings: Settings, scale: float) -> list[float]:
    """How each background's score grows when the samples grow by `scale`. Only `crd` has units."""
    return [scale if each.scores_residual else 1.0 for each in settings.backgrounds]


def score_scale(settings: Settings, scale: float) -> float:
    """The same for the fused score. A largest of scores in different units has none."""
    scales = background_scales(settings, scale)
    largest = scales[0] if len(set(scales)) == 1 else 1.0
    fused = {"product": math.prod(scales), "vote": 1.0, "sizes": 1.0, "max": largest}[settings.fuse]
    return fused ** math.prod(stage.power for stage in settings.detector.stages())


def in_samples(settings: Settings, scale: float) -> Settings:
    """The same detector, for samples that are `scale` times the input."""
    votes = zip(settings.vote_thresholds, background_scales(settings, scale), strict=False)
    return replace(
        settings,
        loading=settings.loading * scale**2,
        target=settings.target and tuple(value * scale for value in settings.target),
        targets=tuple(each.scaled(scale) for each in settings.targets),
        threshold=settings.threshold * score_scale(settings, scale),
        object_threshold=settings.object_threshold * score_scale(settings, scale),
        vote_thresholds=tuple(limit * each for limit, each in votes),
    )
