"""`ls` in a time that does not depend on its window: Σᵢ zᵀPᵢz = zᵀ(Σᵢ Pᵢ)z, and both sums are box filters."""

import numpy as np

from .algebra import backward, between, compiled
from .recipe import Recipe, lift, load_and_factor


@compiled
def _sum_ahead(values: np.ndarray, count: int) -> None:
    """Replace each row by the sum of `count` rows from it on, with zeros past the end.

    A sum is the tail of one block of rows plus the head of the next. Nothing is subtracted, so a huge row leaves
    no trace in the sums that do not hold it.
    """
    rows, size = values.shape
    head = np.zeros(size)
    for start in range(0, rows, count):
        stop = min(start + count, rows)
        for row in range(stop - 2, start - 1, -1):
            for k in between(0, size):
                values[row, k] += values[row + 1, k]
        head[:] = 0.0
        for row in range(start + 1, stop):
            if row + count - 1 < rows:
                for k in between(0, size):
                    head[k] += values[row + count - 1, k]
            for k in between(0, size):
                values[row, k] += head[k]


def _box(values: np.ndarray, side: int, columns: int) -> None:
    """Replace row p by the sum over window p. There must be whole lines of rows."""
    _sum_ahead(values, side)
    _sum_ahead(values.reshape(len(values) // columns, -1), side)


@compiled
def _products(pixels: np.ndarray, valid: np.ndarray, origin: np.ndarray, covariance: bool, packed: np.ndarray) -> None:
    """The upper triangle of z zᵀ for each valid pixel, and a 1 to count it."""
    z = np.zeros(len(origin) + 1)
    for pixel in range(len(pixels)):
        if valid[pixel]:
            lift(pixels[pixel], origin, covariance, z)
            entry = np.uint64(0)
            for i in between(0, len(z)):
                for k in between(i, len(z)):
                    packed[pixel, entry] = z[i] * z[k]
                    entry += np.uint64(1)
            packed[pixel, entry] = 1


@compiled
def _invert(sums: np.ndarray, order: int, recipe: Recipe, forms: np.ndarray, failed: np.ndarray) -> None:
    """For each window's sums, the packed quadratic form in z that is its score."""
    factor, columns, magnitudes = np.zeros((order, order)), np.zeros((order, order)), np.zeros(order)
    column = np.zeros(order)
    for window in range(len(failed)):
        n, entry = sums[window, -1], 0
        for i in range(order):
            magnitudes[i] = sums[window, entry]
            for k in range(i, order):
                factor[i, k] = sums[window, entry]
                entry += 1
        failed[window] = n > 0 and not load_and_factor(factor, magnitudes, recipe.delta)
        if n == 0 or failed[window]:
            continue
        for k in range(1, order):  # U⁻¹, less the constant's column
            column[:], column[k] = 0.0, 1.0
            backward(factor, k + 1, column)
            for i in range(k + 1):
                columns[i, k] = column[i]
        entry = 0
        for i in range(order):
            for k in range(i, order):
                total = 0.0
                for j in between(k, order):
                    total += columns[i, j] * columns[k, j]
                forms[window, entry] = n * total * (1 if i == k else 2)
                entry += 1


def box_totals(
    pixels: np.ndarray, valid: np.ndarray, side: int, columns: int, recipe: Recipe
) -> tuple[np.ndarray, np.ndarray]:
    """Each pixel's summed score over all windows that lie within `pixels`, and which windows had to be left out."""
    order, reach = pixels.shape[1] + 1, (side - 1) * (columns + 1)
    origin = np.zeros(order - 1)
    if recipe.covariance and valid.any():
        sample = np.flatnonzero(valid)
        origin = np.median(pixels[sample[:: len(sample) // 64 + 1]], axis=0)
    products = np.zeros((-(-len(pixels) // columns) * columns, order * (order + 1) // 2 + 1))
    _products(pixels, valid, origin, recipe.covariance, products)
    sums, forms, failed = products.copy(), np.zeros_like(products), np.zeros(len(pixels) - reach, bool)
    _box(sums, side, columns)
    _invert(sums, order, recipe, forms[reach:], failed)  # so shifted, the windows that hold pixel p are a box from p on
    _box(forms, side, columns)
    return np.einsum("ij,ij->i", products, forms)[: len(pixels)], failed
