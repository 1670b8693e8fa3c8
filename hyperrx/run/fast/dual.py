"""Scores from the n × n inner products of a window's pixels.

This serves `kernel`, `sdbp`, the distance weighting, and any window with fewer pixels than bands.
"""

import numpy as np

from .algebra import PIVOT_TOLERANCE, backward, between, cholesky, compiled, dot, forward, rank_floor
from .products import gram, padded
from .recipe import ACE, CEM, RESIDUAL, Recipe, target_score


@compiled
def _distance(rows: np.ndarray, first: int, second: int) -> float:
    total = 0.0
    for band in between(0, rows.shape[1]):
        total += (rows[first, band] - rows[second, band]) ** 2
    return total


@compiled
def pair_distances(rows: np.ndarray, count: int, matrix: np.ndarray) -> None:
    """Set a padded matrix to the squared distances between the first `count` rows, which should lie around 0."""
    gram(matrix, rows, count)
    for i in range(count):
        for j in range(i + 1, count):
            norms = matrix[i, i] + matrix[j, j]
            distance = norms - 2 * matrix[i, j]
            matrix[i, j] = matrix[j, i] = distance if distance > 1e-4 * norms else _distance(rows, i, j)
        matrix[i, i] = 0


@compiled
def _gather_distinct(pixels: np.ndarray, members: np.ndarray, rows: np.ndarray, copies: np.ndarray) -> int:
    """Copy each distinct member once and count its copies, which would make the inner products singular."""
    count = 0
    for member in members:
        if member < 0:
            continue
        for row in range(count):
            if rows[row, 0] == pixels[member, 0] and rows[row, -1] == pixels[member, -1]:
                band = 1
                while band < pixels.shape[1] and rows[row, band] == pixels[member, band]:
                    band += 1
                if band == pixels.shape[1]:
                    copies[row] += 1
                    break
        else:
            for k in between(0, pixels.shape[1]):
                rows[count, k] = pixels[member, k]
            copies[count] = 1
            count += 1
    return count


@compiled
def _centre(rows: np.ndarray, count: int, copies: np.ndarray, n: float) -> None:
    """Subtract the background's mean from it and from the two rows after it."""
    origin, mean = rows[0].copy(), np.zeros(rows.shape[1])
    for row in range(count):
        share = copies[row] / n
        for band in between(0, len(mean)):
            mean[band] += share * (rows[row, band] - origin[band])
    for row in range(count + 2):
        for band in between(0, len(mean)):
            rows[row, band] -= origin[band]
        for band in between(0, len(mean)):
            rows[row, band] -= mean[band]


@compiled
def _kernel_gram(
    matrix: np.ndarray, rows: np.ndarray, count: int, copies: np.ndarray, n: float, width: float, covariance: bool
) -> None:
    """Inner products in the kernel's feature space, of the background and the pixel after it."""
    pair_distances(rows, count + 1, matrix)
    means = np.zeros(count + 1)
    for i in range(count + 1):
        for j in range(i + 1, count + 1):
            matrix[i, j] = matrix[j, i] = width / 2 * np.expm1(-matrix[i, j] / width)
        means[i] = dot(matrix[i], copies, 0, count) / n if covariance else 0.0
    constant = dot(means, copies, 0, count) / n if covariance else width / 2
    for i in range(count + 1):
        for j in between(i, count + 1):
            matrix[i, j] += constant - means[i] - means[j]


@compiled
def _form(whole: float, first: np.ndarray, second: np.ndarray, count: int, delta: float, magnitude: float) -> float:
    """aᵀA⁻¹b, from aᵀb and the solved sides of a and b. NaN if it cancels to a tiny share of a `magnitude`."""
    explained = dot(first, second, 0, count)
    if not delta:
        return explained
    return np.nan if magnitude and whole - explained < PIVOT_TOLERANCE * magnitude else (whole - explained) / delta


@compiled
def dual_scores(
    pixels: np.ndarray,
    indices: np.ndarray,
    table: np.ndarray,
    recipe: Recipe,
    width: float,
    penalty: float,
    span: float,
) -> np.ndarray:
    """Score each of `indices` against the members in its row of `table`.

    A `width` selects kernel RX, and a `penalty` the distance weighting, whose sum-to-one row holds `span`.
    """
    size, bands = padded(table.shape[1] + 2), pixels.shape[1]
    rows, matrix, sides = np.zeros((size, bands)), np.zeros((size, size)), np.zeros((2, size))
    copies, roots, magnitudes, scores = np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(len(indices))
    covariance, targeted = recipe.covariance and not penalty, recipe.mode == CEM or recipe.mode == ACE
    for query in range(len(indices)):
        count = _gather_distinct(pixels, table[query], rows, copies)
        if not count:
            continue
        n = 0.0
        for i in range(count):
            n, roots[i] = n + copies[i], np.sqrt(copies[i])
        for band in range(bands):
            rows[count, band], rows[count + 1, band] = pixels[indices[query], band], recipe.target[band]
        if covariance or width:
            _centre(rows, count, copies, n)
        if width:
            _kernel_gram(matrix, rows, count, copies, n, width, covariance)
        else:
            gram(matrix, rows, count + 1 + targeted)

        trace, copied = 0.0, False
        for i in range(count):
            trace += copies[i] * matrix[i, i]
        # Centred pixels sum to 0. A constant fills that direction of the null space, and changes no score.
        constant = span**2 if penalty else trace / n**2 if covariance else 0.0
        for i in range(count):
            for side in range(1 + targeted):
                sides[side, i] = roots[i] * (matrix[i, count + side] + (constant if penalty else 0.0))
            for j in between(i, count):
                matrix[i, j] = roots[i] * roots[j] * (matrix[i, j] + constant)
            magnitudes[i] = matrix[i, i]
            ridge = penalty * _distance(rows, i, count) if penalty else recipe.delta
            matrix[i, i] += ridge
            copied |= penalty > 0 and ridge == 0
        if copied:
            continue
        floor = 0.0 if penalty else rank_floor(trace, recipe.delta)
        if width and floor:  # a kernel's eigenvalues fall away steadily, and the least ones drown first
            floor = PIVOT_TOLERANCE * trace
        if (floor and recipe.delta) or not cholesky(matrix, count, magnitudes, floor, 0):
            scores[query] = np.nan
            continue
        for side in range(1 + targeted):
            forward(matrix, count, sides[side])
            if recipe.mode == RESIDUAL or not recipe.delta:
                backward(matrix, count, sides[side])

        if recipe.mode == RESIDUAL:
            for i in range(count):
                weight = roots[i] * sides[0, i]
                for k in between(0, bands):
                    rows[count, k] -= weight * rows[i, k]
            scores[query] = np.sqrt(dot(rows[count], rows[count], 0, bands))
            continue
        x, t, xx, tt = sides[0], sides[1], matrix[count, count], matrix[count + 1, count + 1]
        leverage = _form(xx, x, x, count, recipe.delta, xx + trace * covariance)
        scores[query] = n * leverage
        if targeted:
            energy = _form(tt, t, t, count, recipe.delta, tt + trace * covariance)
            cross = _form(matrix[count, count + 1], x, t, count, recipe.delta, 0.0)
            scores[query] = (
                np.nan if np.isnan(energy + leverage) else target_score(recipe.mode, cross, energy, leverage)
            )
    return scores
