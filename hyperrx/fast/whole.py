"""`global`: one background for the whole image, gathered in one pass and scored in a second."""

from collections.abc import Iterable, Iterator

import numpy as np

from ..golden.definitions import Scene
from ..golden.settings import Settings
from ..golden.statistics import Moments, eigen, is_loaded, moments, ratio

#: Pixels handled at once: few enough to stay in the cache.
BATCH = 1024


def _batches(scene: Scene) -> Iterator[np.ndarray]:
    """The valid pixels, a few at a time."""
    for start in range(0, len(scene.pixels), BATCH):
        pixels, valid = scene.pixels[start : start + BATCH], scene.valid[start : start + BATCH]
        if valid.any():
            yield pixels if valid.all() else pixels[valid]


def _merge(first: Moments, second: Moments) -> Moments:
    """The moments of two sets of pixels together."""
    n = first.n + second.n
    step = first.centre(second.origin) + second.mean
    scatter = first.scatter + second.scatter + np.outer(step, step * (first.n * second.n / n))
    return Moments(n, first.origin, first.mean + step * (second.n / n), scatter)


def stream_moments(blocks: Iterable[tuple[np.ndarray, np.ndarray | None]], covariance: bool) -> Moments:
    """The moments of the valid pixels of (lines, valid) blocks. With none, n is 0."""
    total = Moments(0, np.zeros(0), np.zeros(0), np.zeros((0, 0)))
    for lines, valid in blocks:
        for pixels in _batches(Scene.of(lines, lines.shape[-1], valid)):
            part = moments(pixels, covariance)
            total = _merge(total, part) if total.n else part
    return total


class Whole:
    """Scores pixels against fixed moments, by whitening them."""

    def __init__(self, background: Moments, settings: Settings) -> None:
        self.background, self.settings = background, settings
        delta = background.n * settings.loading
        if is_loaded(background.scatter, delta):
            self.whitener = np.linalg.inv(np.linalg.cholesky(background.scatter + delta * np.eye(settings.bands))).T
        else:
            values, vectors, _ = eigen(background.scatter)
            self.whitener = vectors / np.sqrt(values + delta)

    def _measure(self, pixels: np.ndarray) -> np.ndarray:
        white = self.background.centre(pixels) @ self.whitener
        leverage = np.einsum("ij,ij->i", white, white)
        if self.settings.measure == "anomaly":
            return self.background.n * leverage
        target = self.background.centre(np.array(self.settings.target)) @ self.whitener
        if self.settings.measure == "cem":
            return ratio(white @ target, target @ target)
        return ratio((white @ target) ** 2, target @ target * leverage)

    def __call__(self, scene: Scene) -> np.ndarray:
        """The scores of the valid pixels."""
        return np.concatenate([np.zeros(0), *map(self._measure, _batches(scene))])
