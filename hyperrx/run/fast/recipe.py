"""What a compiled loop is asked to score, and the steps that the loops share.

A pixel x is lifted to z = [1; x − origin] for covariance, and to [0; x] for correlation. The Cholesky factor of
Σ z zᵀ then whitens z to [1/√n; A^(−1/2) (x − μ)], so no mean is ever formed. A score that a loop cannot vouch for
is NaN, and the caller takes it from the definition.
"""

from typing import NamedTuple

import numpy as np

from ...describe.backgrounds import Background
from ...describe.rules import MEASURES
from ...describe.settings import Settings
from .algebra import between, cholesky, compiled, dot, forward, rank_floor

ANOMALY, CEM, ACE, RESIDUAL, SUMMATION, SUPPRESSED = range(6)
#: A few roundings of a float64.
MEAN_TOLERANCE = 1e-15


class Recipe(NamedTuple):
    """Settings, in a form that Numba takes."""

    mode: int
    covariance: bool
    delta: float
    target: np.ndarray

    @classmethod
    def of(cls, background: Background, settings: Settings) -> "Recipe":
        mode = RESIDUAL if background.scores_residual else MEASURES.index(settings.measure)
        if background.sums_windows:
            mode = SUPPRESSED if background.leaves_out else SUMMATION
        target = np.array(settings.target or [0] * settings.bands, np.float64)
        return cls(mode, settings.covariance, float(background.loadings * settings.loading), target)


@compiled
def lift(pixel: np.ndarray, origin: np.ndarray, covariance: bool, lifted: np.ndarray) -> None:
    """Write z for one pixel."""
    lifted[0] = covariance
    for band in between(0, len(pixel)):
        lifted[band + np.uint64(1)] = pixel[band] - origin[band]


@compiled
def load_and_factor(matrix: np.ndarray, magnitudes: np.ndarray, delta: float) -> bool:
    """Turn Σ z zᵀ into the factor of the loaded matrix, and say whether it can be trusted.

    A row that is exactly 0 gets an infinite variance, which leaves it out as the pseudo-inverse does.
    """
    trace = 0.0
    for i in range(1, len(matrix)):
        trace += magnitudes[i]
        matrix[i, i] = matrix[i, i] + delta if magnitudes[i] or delta else np.inf
    matrix[0, 0] = matrix[0, 0] or np.inf
    return cholesky(matrix, len(matrix), magnitudes, rank_floor(trace, delta), 1)


@compiled
def target_score(mode: int, cross: float, energy: float, leverage: float) -> float:
    """CEM or ACE from tᵀA⁻¹x, tᵀA⁻¹t and xᵀA⁻¹x."""
    above, below = (cross, energy) if mode == CEM else (cross**2, energy * leverage)
    return above / below if below > 0 else 0.0


@compiled
def _is_mean(factor: np.ndarray, lifted: np.ndarray) -> bool:
    """Whether only rounding would be left once the mean is taken out. ACE and CEM would make a score of that."""
    share = lifted[0] / factor[0, 0]
    for k in between(1, len(factor)):
        if abs(lifted[k] - share * factor[0, k]) > MEAN_TOLERANCE * abs(lifted[k]):
            return False
    return True


@compiled
def factor_score(
    factor: np.ndarray, n: int, pixel: np.ndarray, origin: np.ndarray, recipe: Recipe, work: np.ndarray
) -> float:
    """RX, CEM or ACE of a pixel. The first row of `work` is left holding the whitened pixel."""
    order, x, t = len(factor), work[0], work[1]
    lift(pixel, origin, recipe.covariance, x)
    targeted = recipe.mode == CEM or recipe.mode == ACE
    if targeted:
        lift(recipe.target, origin, recipe.covariance, t)
        if _is_mean(factor, x) or _is_mean(factor, t):
            return 0.0
    forward(factor, order, x)
    leverage = dot(x, x, 1, order)
    if not targeted:
        return n * leverage
    forward(factor, order, t)
    return target_score(recipe.mode, dot(t, x, 1, order), dot(t, t, 1, order), leverage)
