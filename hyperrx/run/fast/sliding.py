"""Any window, by running sums of z zᵀ and a fresh Cholesky factor at each step.

The sums restart often, so no error lasts. They are exact for integer samples.
"""

import numpy as np

from .algebra import PIVOT_TOLERANCE, backward, between, compiled, dot, forward_rows
from .products import add_products, padded
from .recipe import RESIDUAL, SUMMATION, SUPPRESSED, Recipe, factor_score, load_and_factor
from .runs import Window, difference, place

#: Steps between restarts, unless the window is so large that restarts would be most of the work.
RESTART = 128


@compiled
def _gather(
    pixels: np.ndarray, listed: np.ndarray, count: int, origin: np.ndarray, covariance: bool, lifted: np.ndarray
) -> None:
    """Lift the listed pixels."""
    for row in between(0, count):
        pixel = np.uint64(listed[row])
        lifted[row, 0] = covariance
        for band in between(0, len(origin)):
            lifted[row, band + np.uint64(1)] = pixels[pixel, band] - origin[band]


@compiled
def _add_terms(
    factor: np.ndarray, lifted: np.ndarray, listed: np.ndarray, n: int, recipe: Recipe, totals: np.ndarray
) -> bool:
    """Add one `ls` or `bs-ls` window's score of each of its pixels to `totals`, or add nothing and return False."""
    forward_rows(factor, lifted, n)
    share = 1 / n if recipe.covariance else 0.0  # of a pixel in the mean
    for row in range(n):
        leverage = 0.0
        for k in between(1, len(factor)):
            leverage += lifted[row, k] ** 2
        lifted[row, 0] = n * leverage
        if recipe.mode == SUPPRESSED:  # Woodbury's identity takes the pixel out of the scatter and of the mean
            rest = 1 - share - leverage
            if rest < 100 * PIVOT_TOLERANCE:
                return False
            lifted[row, 0] = (n - 1) * leverage / (rest * (1 - share))
    for row in range(n):
        totals[listed[row]] += lifted[row, 0]
    return True


@compiled
def slide(
    pixels: np.ndarray,
    valid: np.ndarray,
    window: Window,
    first: int,
    recipe: Recipe,
    scores: np.ndarray,
    totals: np.ndarray,
) -> None:
    """Fill `scores`, which starts as zeros, for the windows from `first` on.

    `ls` and `bs-ls` add to `totals`, which also starts at pixel `first`, and only mark their failures in `scores`.
    """
    order = pixels.shape[1] + 1
    sums, factor, work = np.zeros((padded(order), padded(order))), np.zeros((order, order)), np.zeros((2, order))
    magnitudes, origin = np.zeros(order), np.zeros(order - 1)
    listed, lifted = np.zeros(window.capacity, np.int64), np.zeros((window.capacity, padded(order)))
    runs = np.zeros((window.runs, 2), np.int64)
    before, nothing = runs.copy(), runs.copy()
    period = max(RESTART, window.capacity // 4)
    step, n, age = 0, 0, period
    while step < len(scores):
        pixel = first + step
        if not valid[pixel] and recipe.mode < SUMMATION:
            step += 1
            continue
        runs, before = before, runs
        place(window, pixel, runs)
        count = difference(runs, before, valid, listed)
        age += 1
        if age >= period or 2 * count >= n:
            count = difference(runs, nothing, valid, listed)
            n, age, sums[:], magnitudes[:] = 0, 0, 0.0, 0.0
            for band in range(order - 1):
                origin[band] = pixels[listed[count // 2], band] if recipe.covariance and count else 0.0
        _gather(pixels, listed, count, origin, recipe.covariance, lifted)
        add_products(sums, order, lifted, count, 1.0)
        n += count
        for i in range(order):
            magnitudes[i] = max(magnitudes[i], sums[i, i])
        if age:
            count = difference(before, runs, valid, listed)
            _gather(pixels, listed, count, origin, recipe.covariance, lifted)
            add_products(sums, order, lifted, count, -1.0)
            n -= count
        for i in between(0, order):
            for k in between(i, order):
                factor[i, k] = sums[i, k]

        if n == 0:
            score = 0.0
        elif not load_and_factor(factor, magnitudes, recipe.delta):
            score = np.nan
        elif recipe.mode >= SUMMATION:
            _gather(pixels, listed, difference(runs, nothing, valid, listed), origin, recipe.covariance, lifted)
            for row in range(n):
                listed[row] -= first
            score = 0.0 if _add_terms(factor, lifted, listed, n, recipe, totals) else np.nan
        else:
            score = factor_score(factor, n, pixels[pixel], origin, recipe, work)
            if recipe.mode == RESIDUAL:
                backward(factor, order, work[0])
                score = recipe.delta * np.sqrt(dot(work[0], work[0], 1, order)) if recipe.delta else np.nan
        if np.isnan(score) and age:
            age = period  # a pixel that has left may have spoilt the sums: try once more from a restart
            continue
        scores[step] = score
        step += 1
