"""Every detector in plain float64, one pixel at a time. Slow, and the reference for everything else."""

import numpy as np

from ..describe.backgrounds import Background
from ..describe.settings import Settings
from ..describe.tuning import DEFAULT_TUNING, Tuning
from . import statistics, windows
from .bank.definition import bank_named
from .fusion import fuse, with_peak
from .raster import Raster
from .sizes import strengths
from .statistics import Moments, measure, moments
from .targets import Named, measure_targets


def global_scores(raster: Raster, settings: Settings) -> np.ndarray:
    """Each valid pixel against all of them."""
    pixels = raster.pixels[raster.valid]
    return measure(pixels, moments(pixels, settings.covariance), len(pixels) * settings.loading, settings)


def causal_scores(raster: Raster, background: Background, settings: Settings, training: Raster | None) -> np.ndarray:
    """Each valid pixel against those up to and including itself (Zhao 2015, eq. 4), with forgetting.

    The pixels of `training` come first. If the background is held, they are all that it has.
    """
    pixels, delta = raster.pixels[raster.valid], background.loadings * settings.loading
    earlier = training.pixels[training.valid] if training else pixels[:0]
    n, mean, scatter = 0, np.zeros(settings.bands), np.zeros((settings.bands, settings.bands))
    origin = [*earlier[:1], pixels[0]][0] if settings.covariance else mean
    scores = []
    for index, pixel in enumerate([*earlier, *pixels], -len(earlier)):
        if index < 0 or not settings.hold:
            if n == settings.memory:
                n, scatter = n // 2, scatter / 2
            n += 1
            step = pixel - origin - mean
            share = 1 / n if settings.covariance else 0  # of the step, by which the mean moves
            mean, scatter = mean + share * step, scatter + (1 - share) * np.outer(step, step)
        if index >= 0:
            scores.append(measure(pixel, Moments(n, origin, mean, scatter), delta, settings))
    return np.array(scores)


def window_score(raster: Raster, index: int, background: Background, settings: Settings, tuning: Tuning) -> float:
    """One pixel against its own window."""
    pixel = raster.pixels[index]
    pixels = raster.take(
        windows.members(background, raster.rows, raster.columns, index, background.is_cut(settings.cut_windows))
    )
    delta = background.loadings * settings.loading
    if not len(pixels):
        return 0.0
    if background.detector == "kernel":
        return statistics.kernel_rx(pixel, pixels, delta, tuning.kernel_width * raster.span**2, settings.covariance)
    if background.detector == "sdbp":
        pixels = pixels[statistics.densest(statistics.squared_distances(pixels), tuning)]
    if background.detector not in ("crd", "sdbp"):
        return float(measure(pixel, moments(pixels, settings.covariance), delta, settings))
    if tuning.weighting == "distance":
        return statistics.weighted_residual(pixel, pixels, tuning.penalty, raster.span)
    return statistics.ridge_residual(pixel, moments(pixels, settings.covariance), delta)


def summation_terms(pixels: np.ndarray, background: Background, settings: Settings) -> np.ndarray:
    """What one window of `ls` (Zhao 2018, eq. 16) or `bs-ls` (eq. 20) adds to the score of each of its pixels."""
    delta = background.loadings * settings.loading
    if background.detector == "ls" and len(pixels):
        return measure(pixels, moments(pixels, settings.covariance), delta, settings)
    if len(pixels) < 2:
        return np.zeros(len(pixels))
    others = (moments(np.delete(pixels, index, axis=0), settings.covariance) for index in range(len(pixels)))
    return np.array([measure(pixel, rest, delta, settings) for pixel, rest in zip(pixels, others, strict=True)])


def summation_scores(raster: Raster, background: Background, settings: Settings) -> np.ndarray:
    """Each valid pixel's mean score over the windows that hold it."""
    offsets = windows.summation_offsets(background.outer, raster.columns)
    total, visits = np.zeros((2, len(raster.pixels)))
    for start in range(len(raster.pixels) - offsets[-1]):
        held = (start + offsets)[raster.valid[start + offsets]]
        total[held] += summation_terms(raster.pixels[held], background, settings)
        visits[held] += 1
    return statistics.ratio(total, visits)[raster.valid]


def background_scores(
    raster: Raster, background: Background, settings: Settings, tuning: Tuning, training: Raster | None
) -> np.ndarray:
    """The scores of the valid pixels against one background."""
    match background.detector:
        case "global":
            return global_scores(raster, settings)
        case "causal":
            return causal_scores(raster, background, settings, training)
        case "ls" | "bs-ls":
            return summation_scores(raster, background, settings)
    indices = np.flatnonzero(raster.valid).tolist()
    return np.array([window_score(raster, index, background, settings, tuning) for index in indices])


def global_named(raster: Raster, settings: Settings, training: Raster | None) -> Named:
    """Each valid pixel's targets, against all of the valid pixels."""
    pixels = raster.pixels[raster.valid]
    return measure_targets(pixels, moments(pixels, settings.covariance), len(pixels) * settings.loading, settings)


def named(
    cube: np.ndarray, settings: Settings, valid: np.ndarray | None = None, training: Raster | None = None
) -> Named:
    """The scores, classes and amounts of `settings.targets` in a cube."""
    raster = Raster.of(cube, settings.bands, valid)
    listed = Named(np.zeros(0), np.zeros(0), np.zeros((0, len(settings.targets))))
    if raster.valid.any():
        listed = {"global": global_named, "bank": bank_named}[settings.backgrounds[0].detector](
            raster, settings, training
        )
    maps = listed.placed(raster.valid.reshape(raster.rows, raster.columns))
    return maps._replace(scores=with_peak(maps.scores)) if settings.peak else maps


def score(
    cube: np.ndarray,
    settings: Settings,
    valid: np.ndarray | None = None,
    *,
    tuning: Tuning = DEFAULT_TUNING,
    training: Raster | None = None,
) -> np.ndarray:
    """The fused score map of a rows × columns × `settings.bands` cube, with NaN at invalid pixels.

    `training` is the frame before, for `settings.keep`.
    """
    if settings.targets:
        return named(cube, settings, valid, training).scores
    raster = Raster.of(cube, settings.bands, valid)
    maps = np.full((len(settings.backgrounds), len(raster.pixels)), np.nan)
    for scores, background in zip(maps, settings.backgrounds, strict=True):
        windows.require_fit(background, raster.rows, raster.columns)
        if raster.valid.any():
            scores[raster.valid] = background_scores(raster, background, settings, tuning, training)
    fused = fuse(list(maps.reshape(-1, raster.rows, raster.columns)), settings, tuning)
    if settings.fuse == "sizes":
        return strengths(fused, settings)[0]
    return with_peak(fused) if settings.peak else fused
