"""`global`: one background for the whole image, gathered in one pass and scored in a second."""

from collections.abc import Iterable
from functools import reduce

import numpy as np

from ..golden.definitions import Scene
from ..golden.settings import Settings
from ..golden.statistics import Moments, eigen, is_loaded, ratio
from .threads import cut, one_blas_thread, spread

Blocks = Iterable[tuple[np.ndarray, np.ndarray | None]]

#: Pixels that a thread takes at once, and how many of them it works on together, to stay in the cache.
PIECE, BATCH = 2560, 256
NOTHING = Moments(0, np.zeros(0), np.zeros(0), np.zeros((0, 0)))


def _merge(first: Moments, second: Moments) -> Moments:
    """The moments of two sets of pixels together."""
    if not (first.n and second.n):
        return first if first.n else second
    n = first.n + second.n
    step = first.centre(second.origin) + second.mean
    scatter = first.scatter + second.scatter + np.outer(step, step * (first.n * second.n / n))
    return Moments(n, first.origin, first.mean + step * (second.n / n), scatter)


def scene_moments(scene: Scene, covariance: bool) -> Moments:
    """The moments of a scene's valid pixels. With none, n is 0."""

    def work(piece: range) -> Moments:
        pixels, valid = scene.pixels[piece.start : piece.stop], scene.valid[piece.start : piece.stop]
        pixels = pixels if valid.all() else pixels[valid]
        if not len(pixels):
            return NOTHING
        sample = pixels[:: len(pixels) // 16 + 1] * covariance
        origin = sample[0] + (sample - sample[0]).mean(axis=0)  # near the mean, so that little cancels below
        total, products = np.zeros(len(origin)), np.zeros((len(origin), len(origin)))
        for start in range(0, len(pixels), 2 * BATCH):
            shifted = pixels[start : start + 2 * BATCH] - origin
            total += np.full(len(shifted), float(covariance)) @ shifted
            products += shifted.T @ shifted
        return Moments(len(pixels), origin, total / len(pixels), products - np.outer(total, total / len(pixels)))

    return reduce(_merge, spread(work, cut(range(len(scene.pixels)), PIECE)))


def stream_moments(blocks: Blocks, covariance: bool) -> Moments:
    """The same for (lines, valid) blocks."""
    parts = (scene_moments(Scene.of(lines, lines.shape[-1], valid), covariance) for lines, valid in blocks)
    return reduce(_merge, parts, NOTHING)


class Whole:
    """Scores pixels against fixed moments, by whitening them."""

    def __init__(self, background: Moments, settings: Settings) -> None:
        self.background, self.settings = background, settings
        delta = background.n * settings.loading
        with one_blas_thread():
            if is_loaded(background.scatter, delta):
                factor = np.linalg.cholesky(background.scatter + delta * np.eye(settings.bands))
                self.whitener = np.linalg.inv(factor).T
            else:
                values, vectors, _ = eigen(background.scatter)
                self.whitener = vectors / np.sqrt(values + delta)

    def _whiten(self, pixels: np.ndarray) -> np.ndarray:
        centred = pixels - self.background.origin
        centred -= self.background.mean
        return centred @ self.whitener

    def _measure(self, pixels: np.ndarray) -> np.ndarray:
        white = self._whiten(pixels)
        leverage = np.vecdot(white, white)
        if self.settings.measure == "anomaly":
            return self.background.n * leverage
        target = self._whiten(np.array(self.settings.target))
        if self.settings.measure == "cem":
            return ratio(white @ target, target @ target)
        return ratio((white @ target) ** 2, target @ target * leverage)

    def __call__(self, scene: Scene, wanted: range) -> np.ndarray:
        """The scores of the `wanted` pixels. Those of invalid pixels mean nothing."""

        def work(piece: range) -> np.ndarray:
            with np.errstate(all="ignore"):  # an invalid pixel may hold anything
                return np.concatenate([self._measure(scene.pixels[few.start : few.stop]) for few in cut(piece, BATCH)])

        return np.concatenate(spread(work, cut(wanted, PIECE)))
