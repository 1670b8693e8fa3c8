"""The score of a pixel against one background, in float64: each paper's equation.

Pixels are rows. `delta` is δ, which is added to the diagonal of the background's scatter matrix.
"""

from typing import NamedTuple

import numpy as np

from ..describe.settings import Settings
from ..describe.tuning import Tuning

#: Eigenvalues below this share of the largest are rounding noise, and the pseudo-inverse leaves them out.
RANK_TOLERANCE = 1e-13


class Moments(NamedTuple):
    """A background: n, μ = origin + mean, and Σ (x − μ)(x − μ)ᵀ. Holding μ in two parts keeps offsets harmless."""

    n: float
    origin: np.ndarray
    mean: np.ndarray
    scatter: np.ndarray

    def centre(self, pixels: np.ndarray) -> np.ndarray:
        return pixels - self.origin - self.mean


def moments(pixels: np.ndarray, covariance: bool) -> Moments:
    """The moments of one or more pixels. For correlation μ is 0."""
    origin = mean = np.zeros(pixels.shape[1])
    if covariance:
        origin = pixels[0]
        mean = (pixels - origin).mean(axis=0)
    centred = pixels - origin - mean
    return Moments(len(pixels), origin, mean, centred.T @ centred)


def is_loaded(matrix: np.ndarray, delta: float) -> bool:
    """Whether δ is large enough to make δI + matrix invertible in float64."""
    return bool(delta > RANK_TOLERANCE * np.trace(matrix))


def eigen(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The eigenvalues that count, their eigenvectors, and the null space."""
    values, vectors = np.linalg.eigh(matrix)
    kept = values > RANK_TOLERANCE * max(values[-1], 0)
    return values[kept], vectors[:, kept], vectors[:, ~kept]


def solve(matrix: np.ndarray, delta: float, rows: np.ndarray) -> np.ndarray:
    """(δI + matrix)⁻¹ applied to each row; the pseudo-inverse where there is no inverse."""
    if is_loaded(matrix, delta):
        return np.linalg.solve(matrix + delta * np.eye(len(matrix)), rows.T).T
    values, vectors, _ = eigen(matrix)
    return (rows @ vectors / (values + delta)) @ vectors.T


def ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """above / below, and 0 where `below` is 0."""
    return np.divide(above, below, out=np.zeros(np.shape(above)), where=below > 0)


def measure(pixels: np.ndarray, background: Moments, delta: float, settings: Settings) -> np.ndarray:
    """RX, CEM or ACE of each pixel, with A = δI + scatter."""
    x = background.centre(pixels)
    gain = solve(background.scatter, delta, x)  # A⁻¹x
    leverage = np.sum(x * gain, axis=-1)  # xᵀA⁻¹x
    if settings.measure == "anomaly":
        return background.n * leverage
    t = background.centre(np.array(settings.target))
    energy = t @ solve(background.scatter, delta, t)  # tᵀA⁻¹t
    if settings.measure == "cem":
        return ratio(gain @ t, energy)
    return ratio((gain @ t) ** 2, energy * leverage)


def ridge_residual(pixel: np.ndarray, background: Moments, delta: float) -> float:
    """‖y − Xα‖ for α = (XᵀX + δI)⁻¹Xᵀy (Tu, eq. 12 and 13). That is δ‖A⁻¹y‖, or as δ → 0 what X cannot span."""
    y = background.centre(pixel)
    if is_loaded(background.scatter, delta):
        return float(np.linalg.norm(delta * solve(background.scatter, delta, y)))
    return float(np.linalg.norm(y @ eigen(background.scatter)[2]))


def weighted_residual(pixel: np.ndarray, pixels: np.ndarray, penalty: float, span: float) -> float:
    """‖y − Xα‖ for the α that minimises ‖y − Xα‖² + span²(1 − Σα)² + λ‖Γα‖² (Tu, eq. 4 to 6)."""
    distances = np.linalg.norm(pixels - pixel, axis=1)  # the diagonal of Γ
    if not distances.all():
        return 0.0  # a copy of the pixel represents it at no cost
    system = np.vstack([pixels.T, np.full(len(pixels), span), np.diag(np.sqrt(penalty) * distances)])
    weights = np.linalg.lstsq(system, np.concatenate([pixel, [span], np.zeros(len(pixels))]))[0]
    return float(np.linalg.norm(pixel - weights @ pixels))


def squared_distances(pixels: np.ndarray) -> np.ndarray:
    """‖a − b‖² for every pair."""
    from scipy.spatial.distance import pdist, squareform  # slow to import, and few detectors need it

    return squareform(pdist(pixels, "sqeuclidean"))


def densest(distances: np.ndarray, tuning: Tuning) -> np.ndarray:
    """Which pixels survive density purification, from their squared distances (Tu, eq. 8 to 10)."""
    n = len(distances)
    pairs = distances[~np.tri(n, dtype=bool) & (distances > 0)]
    density = np.zeros(n)
    if len(pairs):
        rank = min(max(round(n * (n - 1) * tuning.cutoff), 1), len(pairs)) - 1
        nearness = np.exp(-np.square(distances / np.partition(pairs, rank)[rank]))
        np.fill_diagonal(nearness, 0)
        density = nearness.sum(axis=1)
    return np.sort(np.argsort(-density, kind="stable")[: max(round(tuning.purity * n), 1)])


def kernel_rx(pixel: np.ndarray, pixels: np.ndarray, delta: float, width: float, covariance: bool) -> float:
    """RX in the feature space of the kernel exp(−‖a − b‖² / width) (Li and Du, eq. 2).

    The kernel is scaled by width / 2. Then δ keeps the input's units, and a very wide kernel gives plain RX.
    """
    n = len(pixels)
    gram = width / 2 * np.expm1(-squared_distances(np.vstack([pixels, pixel])) / width)
    if covariance:
        gram -= gram[:n].mean(axis=0)
        gram -= gram[:, :n].mean(axis=1, keepdims=True)
    else:
        gram += width / 2
    weights = solve(gram[:n, :n], delta, gram[n, :n])
    if is_loaded(gram[:n, :n], delta):
        return float(n * (gram[n, n] - gram[n, :n] @ weights) / delta)
    return float(n * weights @ weights)
