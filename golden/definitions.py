"""Every detector in plain float64, one pixel at a time. Slow, and the reference for everything else."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..describe.backgrounds import Background
from ..describe.errors import require
from ..describe.settings import Settings
from ..describe.tuning import DEFAULT_TUNING, Tuning
from . import statistics, windows
from .fusion import fuse, with_peak
from .statistics import Moments, measure, moments
from .targets import Named, measure_targets


@dataclass(frozen=True)
class Raster:
    """A cube as a list of pixels in raster order, and which of them hold data."""

    pixels: np.ndarray
    valid: np.ndarray
    rows: int
    columns: int
    #: For a strip of a longer cube: that cube's `span`.
    whole_span: float = 0.0

    @classmethod
    def of(cls, cube: np.ndarray, bands: int, valid: np.ndarray | None = None) -> "Raster":
        """Check a cube. A pixel that holds NaN or an infinity is invalid too."""
        cube = np.asarray(cube)
        require(
            cube.ndim == 3 and cube.shape[2] == bands and cube.size > 0,
            f"a cube of shape {cube.shape}: give rows × columns × {bands} bands",
        )
        usable = np.isfinite(cube).all(axis=2) if cube.dtype.kind == "f" else np.ones(cube.shape[:2], bool)
        if valid is not None:
            require(np.shape(valid) == usable.shape, f"a mask of shape {np.shape(valid)}: give {usable.shape}")
            usable &= np.asarray(valid, bool)
        pixels = np.require(cube, np.float64, ["C", "A", "W"]).reshape(-1, bands)
        return cls(pixels, usable.ravel(), cube.shape[0], cube.shape[1])

    @cached_property
    def span(self) -> float:
        """The range of the valid samples: the 1 of a paper that scales its cube to 0..1."""
        return self.whole_span or float(np.ptp(self.pixels[self.valid])) or 1.0

    def take(self, indices: np.ndarray) -> np.ndarray:
        """The valid pixels among `indices`."""
        return self.pixels[indices[self.valid[indices]]]


def global_scores(raster: Raster, settings: Settings) -> np.ndarray:
    """Each valid pixel against all of them."""
    pixels = raster.pixels[raster.valid]
    return measure(pixels, moments(pixels, settings.covariance), len(pixels) * settings.loading, settings)


def causal_scores(raster: Raster, settings: Settings) -> np.ndarray:
    """Each valid pixel against those up to and including itself (Zhao 2015, eq. 4), with forgetting."""
    pixels = raster.pixels[raster.valid]
    n, mean, scatter = 0, np.zeros(settings.bands), np.zeros((settings.bands, settings.bands))
    origin = pixels[0] if settings.covariance else mean
    scores = []
    for pixel in pixels:
        if n == settings.memory:
            n, scatter = n // 2, scatter / 2
        n += 1
        step = pixel - origin - mean
        share = 1 / n if settings.covariance else 0  # of the step, by which the mean moves
        mean, scatter = mean + share * step, scatter + (1 - share) * np.outer(step, step)
        scores.append(measure(pixel, Moments(n, origin, mean, scatter), settings.loading, settings))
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


def background_scores(raster: Raster, background: Background, settings: Settings, tuning: Tuning) -> np.ndarray:
    """The scores of the valid pixels against one background."""
    match background.detector:
        case "global":
            return global_scores(raster, settings)
        case "causal":
            return causal_scores(raster, settings)
        case "ls" | "bs-ls":
            return summation_scores(raster, background, settings)
    indices = np.flatnonzero(raster.valid).tolist()
    return np.array([window_score(raster, index, background, settings, tuning) for index in indices])


def global_named(raster: Raster, settings: Settings) -> Named:
    """Each valid pixel's targets, against all of the valid pixels."""
    pixels = raster.pixels[raster.valid]
    return measure_targets(pixels, moments(pixels, settings.covariance), len(pixels) * settings.loading, settings)


def named(cube: np.ndarray, settings: Settings, valid: np.ndarray | None = None) -> Named:
    """The scores, classes and amounts of `settings.targets` in a cube."""
    raster = Raster.of(cube, settings.bands, valid)
    listed = Named(np.zeros(0), np.zeros(0), np.zeros((0, len(settings.targets))))
    if raster.valid.any():
        listed = {"global": global_named}[settings.backgrounds[0].detector](raster, settings)
    maps = listed.placed(raster.valid.reshape(raster.rows, raster.columns))
    return maps._replace(scores=with_peak(maps.scores)) if settings.peak else maps


def score(
    cube: np.ndarray, settings: Settings, valid: np.ndarray | None = None, *, tuning: Tuning = DEFAULT_TUNING
) -> np.ndarray:
    """The fused score map of a rows × columns × `settings.bands` cube, with NaN at invalid pixels."""
    if settings.targets:
        return named(cube, settings, valid).scores
    raster = Raster.of(cube, settings.bands, valid)
    maps = np.full((len(settings.backgrounds), len(raster.pixels)), np.nan)
    for scores, background in zip(maps, settings.backgrounds, strict=True):
        windows.require_fit(background, raster.rows, raster.columns)
        if raster.valid.any():
            scores[raster.valid] = background_scores(raster, background, settings, tuning)
    fused = fuse(list(maps), settings, tuning).reshape(raster.rows, raster.columns)
    return with_peak(fused) if settings.peak else fused
