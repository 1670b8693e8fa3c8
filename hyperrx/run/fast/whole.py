"""`global`: one background for the whole image, gathered in one pass and scored in a second."""

from collections.abc import Callable, Iterable, Iterator
from functools import reduce

import numpy as np
from scipy.linalg import lapack, rq

from ...describe.backgrounds import Background
from ...describe.settings import Settings
from ...golden.raster import Raster
from ...golden.statistics import Moments, eigen, is_loaded
from .algebra import between, compiled, dot
from .products import add_products, padded, times_triangle
from .recipe import ANOMALY, Recipe, lift, target_score
from .threads import cut, one_blas_thread, spread

Blocks = Iterable[tuple[np.ndarray, np.ndarray | None]]
#: Starts a pass over the frame that `Settings.keep` follows. `tuple` stands for none.
Training = Callable[[], Blocks]

#: Pixels that a thread takes at once, and how many of them it works on together, to stay in the cache.
PIECE, BATCH = 2560, 64
NOTHING = Moments(0, np.zeros(0), np.zeros(0), np.zeros((0, 0)))


def _merge(first: Moments, second: Moments) -> Moments:
    """The moments of two sets of pixels together."""
    if not (first.n and second.n):
        return first if first.n else second
    n = first.n + second.n
    step = first.centre(second.origin) + second.mean
    scatter = first.scatter + second.scatter + np.outer(step, step * (first.n * second.n / n))
    return Moments(n, first.origin, first.mean + step * (second.n / n), scatter)


@compiled
def _sums(pixels: np.ndarray, origin: np.ndarray) -> np.ndarray:
    """The upper triangle of Σ z zᵀ, for z = [1; x − origin]."""
    order = len(origin) + 1
    sums, lifted = np.zeros((padded(order), padded(order))), np.zeros((BATCH, padded(order)))
    for start in range(0, len(pixels), BATCH):
        count = min(BATCH, len(pixels) - start)
        for row in range(count):
            lift(pixels[start + row], origin, True, lifted[row])
        add_products(sums, order, lifted, count, 1.0)
    return sums[:order, :order]


def raster_moments(raster: Raster, covariance: bool) -> Moments:
    """The moments of a raster's valid pixels. With none, n is 0."""

    def work(piece: range) -> Moments:
        pixels, valid = raster.pixels[piece.start : piece.stop], raster.valid[piece.start : piece.stop]
        pixels = pixels if valid.all() else pixels[valid]
        if not len(pixels):
            return NOTHING
        sample = pixels[:: len(pixels) // 16 + 1] * covariance
        origin = sample[0] + (sample - sample[0]).mean(axis=0)  # near the mean, so that little cancels below
        sums = _sums(pixels, origin)
        mean = sums[0, 1:] / len(pixels) * covariance
        return Moments(len(pixels), origin, mean, sums[1:, 1:] - np.outer(mean, sums[0, 1:]))

    total = reduce(_merge, spread(work, cut(range(len(raster.pixels)), PIECE)))
    return total._replace(scatter=np.triu(total.scatter) + np.triu(total.scatter, 1).T)


def rasters(blocks: Blocks, bands: int) -> Iterator[Raster]:
    return (Raster.of(lines, bands, valid) for lines, valid in blocks)


def stream_moments(blocks: Blocks, covariance: bool) -> Moments:
    """The same for (lines, valid) blocks."""
    parts = (raster_moments(Raster.of(lines, lines.shape[-1], valid), covariance) for lines, valid in blocks)
    return reduce(_merge, parts, NOTHING)


def whitening(scatter: np.ndarray, delta: float) -> np.ndarray:
    """An upper triangular W for which W Wᵀ is the inverse of δI + scatter, or its pseudo-inverse."""
    factor, failed = lapack.dpotrf(scatter + delta * np.eye(len(scatter)))
    if not failed:
        whitener = lapack.dtrtri(factor)[0]
        if is_loaded(scatter, max(delta, 1 / np.sum(whitener**2))):  # the least eigenvalue is above both
            return whitener
    values, vectors, null = eigen(scatter)
    return rq(np.hstack([0 * null, vectors / np.sqrt(values + delta)]), mode="r")


@compiled
def _scores(pixels: np.ndarray, background: Moments, whitener: np.ndarray, mode: int, target: np.ndarray) -> np.ndarray:
    """`whitener` is padded, and `target` has been through it."""
    origin, mean, size = background.origin, background.mean, len(whitener)
    centred, scores, energy = np.zeros((BATCH, size)), np.zeros(len(pixels)), dot(target, target, 0, size)
    for start in range(0, len(pixels), BATCH):
        count = min(BATCH, len(pixels) - start)
        for row in range(count):
            for band in between(0, len(origin)):
                centred[row, band] = pixels[start + row, band] - origin[band]
            for band in between(0, len(origin)):  # a loop of its own, or the compiler may add origin and mean first
                centred[row, band] -= mean[band]
        white = times_triangle(centred, whitener)
        for row in range(count):
            leverage = dot(white[row], white[row], 0, size)
            if mode == ANOMALY:
                scores[start + row] = background.n * leverage
            else:
                scores[start + row] = target_score(mode, dot(white[row], target, 0, size), energy, leverage)
    return scores


def whole_scores(raster: Raster, wanted: range, background: Moments, settings: Settings) -> np.ndarray:
    """The scores of the `wanted` pixels against fixed moments. Those of invalid pixels mean nothing."""
    recipe = Recipe.of(Background("global"), settings)
    with one_blas_thread():
        whitener = np.ascontiguousarray(whitening(background.scatter, background.n * settings.loading))
    padding = (0, padded(settings.bands) - settings.bands)
    whitener, target = np.pad(whitener, padding), np.pad(background.centre(recipe.target) @ whitener, padding)

    def work(piece: range) -> np.ndarray:
        return _scores(raster.pixels[piece.start : piece.stop], background, whitener, recipe.mode, target)

    return np.concatenate(spread(work, cut(wanted, PIECE)))
