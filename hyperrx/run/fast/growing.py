"""`causal`: each pixel is rotated into the background's Cholesky factor. Rotations do not amplify error."""

from dataclasses import replace

import numpy as np

from ...describe.backgrounds import Background
from ...describe.settings import Settings
from ...golden.raster import Raster
from ...golden.statistics import Moments, measure
from .algebra import between, compiled, rank_floor
from .recipe import Recipe, factor_score, lift
from .threads import cut, one_blas_thread
from .whole import Training, rasters, whole_scores

#: Pixels between returns to Python, where Ctrl-C is seen.
PIECE = 16384


@compiled
def _rotate_in(factor: np.ndarray, z: np.ndarray) -> None:
    """UᵀU += z zᵀ, by Givens rotations. An infinite pivot marks a row that is still empty."""
    for i in range(len(z)):
        if z[i]:
            pivot = factor[i, i] if factor[i, i] < np.inf else 0.0
            length = np.sqrt(pivot**2 + z[i] ** 2)
            if length:
                cosine, sine, factor[i, i] = pivot / length, z[i] / length, length
                for k in between(i + 1, len(z)):
                    factor[i, k], z[k] = cosine * factor[i, k] + sine * z[k], cosine * z[k] - sine * factor[i, k]


@compiled
def _forget(factor: np.ndarray, magnitudes: np.ndarray, delta: float) -> None:
    """Halve every weight, and give δ its lost half back."""
    for i in range(len(factor)):
        magnitudes[i] /= 2
        for k in range(i, len(factor)):
            factor[i, k] *= np.sqrt(0.5)
    for i in range(1, len(factor)):
        z = np.zeros(len(factor))
        z[i] = np.sqrt(delta / 2)
        _rotate_in(factor, z)


@compiled
def _grow(
    pixels: np.ndarray,
    origin: np.ndarray,
    recipe: Recipe,
    memory: int,
    n: int,
    factor: np.ndarray,
    magnitudes: np.ndarray,
    scores: np.ndarray,
) -> tuple[int, int]:
    """Add and score pixels, and stop after one whose background is singular. Returns how many it scored, and n."""
    work = np.zeros((2, len(factor)))
    z = work[0]
    for index in range(len(pixels)):
        if n == memory and memory:
            _forget(factor, magnitudes, recipe.delta)
            n //= 2
        n += 1
        lift(pixels[index], origin, recipe.covariance, z)
        trace = 0.0
        for i in range(1, len(z)):
            magnitudes[i] += z[i] ** 2
            trace += magnitudes[i]
        _rotate_in(factor, z)
        floor = rank_floor(trace, recipe.delta)
        for i in range(1, len(z) if floor else 0):
            if magnitudes[i] and not floor < factor[i, i] ** 2 < np.inf:
                return index, n
        scores[index] = factor_score(factor, n, pixels[index], origin, recipe, work)
    return len(pixels), n


class Growing:
    """Scores one strip of an image after another, and keeps the background between them."""

    def __init__(self, background: Background, settings: Settings, training: Training) -> None:
        self.settings, self.recipe = settings, Recipe.of(background, settings)
        self.factor = np.diag([np.inf] + [np.sqrt(self.recipe.delta) or np.inf] * settings.bands)
        self.magnitudes, self.origin, self.n = np.zeros(settings.bands + 1), np.zeros(settings.bands), 0
        for raster in rasters(training(), settings.bands):
            self._learn(raster, range(len(raster.pixels)))

    def _moments(self) -> Moments:
        factor = np.where(np.isinf(self.factor), 0.0, self.factor)
        scatter = factor[1:, 1:].T @ factor[1:, 1:] - self.recipe.delta * np.eye(self.settings.bands)
        return Moments(self.n, self.origin, self.factor[0, 1:] / self.factor[0, 0], scatter)

    def _advance(self, pixels: np.ndarray) -> np.ndarray:
        if not self.n and self.recipe.covariance:
            self.origin = pixels[0].copy()
        scores, done = np.zeros(len(pixels)), 0
        while done < len(pixels):
            state = self.n, self.factor, self.magnitudes
            count, self.n = _grow(pixels[done:], self.origin, self.recipe, self.settings.memory, *state, scores[done:])
            done += count
            if done < len(pixels):
                scores[done] = measure(pixels[done], self._moments(), self.recipe.delta, self.settings)
                done += 1
        return scores

    def __call__(self, raster: Raster, wanted: range) -> np.ndarray:
        """The scores of the `wanted` pixels, which follow those of the last call."""
        if self.settings.hold:
            return whole_scores(
                raster, wanted, self._moments(), replace(self.settings, loading=self.recipe.delta / self.n)
            )
        return self._learn(raster, wanted)

    def _learn(self, raster: Raster, wanted: range) -> np.ndarray:
        scores = np.zeros(len(wanted))
        for piece in cut(range(len(wanted)), PIECE):
            indices = piece.start + np.flatnonzero(raster.valid[wanted.start :][piece.start : piece.stop])
            if len(indices):
                with one_blas_thread():
                    scores[indices] = self._advance(raster.pixels[wanted.start + indices])
        return scores
