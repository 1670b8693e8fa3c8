"""Small and large objects on one scale of strength, in plain float64. docs/reference/detectors.md explains it."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..describe import sizes
from ..describe.settings import Settings


def outputs(maps: list[np.ndarray], settings: Settings) -> np.ndarray:
    """The small and the large output along a new last axis, from one map for each background."""
    logs = np.log2(np.maximum(np.stack(maps, axis=-1), 2.0**sizes.LEAST_LOG))
    weights = np.array([sizes.weights(each) for each in settings.backgrounds]) / sizes.WEIGHT_PARTS
    return np.clip(logs @ weights, sizes.LEAST_SUM, sizes.MOST_SUM)


def _usual(output: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the spread that each pixel is measured by: those up to the foot of its square."""
    mean, deviation, count, so_far = 0.0, 0.0, 0, []
    for value in output.ravel().tolist():
        if not np.isnan(value):
            count += 1
            share = 0.5 ** min(count.bit_length() - 1, sizes.MEMORY_BITS)
            mean += share * (value - mean)
            deviation += share * (abs(value - mean) - deviation)
        so_far.append((mean, 1 + deviation / 2))
    feet = np.minimum(np.arange(output.size) + (sizes.SQUARE - 1) * output.shape[1], output.size - 1)
    means, spreads = np.array(so_far)[feet].T.reshape(2, *output.shape)
    return means, spreads


def _largest_near(output: np.ndarray) -> np.ndarray:
    near = sliding_window_view(np.pad(output, 1, constant_values=np.nan), (3, 3))
    return np.fmax.reduce(near, axis=(2, 3))


def _least_of_square(output: np.ndarray) -> np.ndarray:
    """NaN where the square holds no-data, or leaves the frame."""
    side = sizes.SQUARE
    padded = np.pad(output, ((0, side - 1), (side // 2, side // 2)), constant_values=np.nan)
    return sliding_window_view(padded, (side, side)).min(axis=(2, 3))


def strengths(both: np.ndarray, settings: Settings) -> tuple[np.ndarray, np.ndarray]:
    """Each pixel's strength, and whether it belongs to an object, from a frame's `outputs`. NaN stays NaN."""
    small, large = np.moveaxis(both, -1, 0)
    (small_mean, small_spread), (large_mean, large_spread) = _usual(small), _usual(large)
    as_small = ((small + _largest_near(small)) / 2 - small_mean) / small_spread
    as_large = sizes.LARGE_GAIN * (_least_of_square(large) - large_mean) / large_spread - sizes.LARGE_OFFSET
    is_large, is_sharp = as_large > settings.large_threshold, large >= _largest_near(large) - sizes.RIM
    may_join = is_sharp & ((large - large_mean) / large_spread > settings.grow_threshold)

    detected = np.pad(is_large | (is_sharp & (as_small > settings.floor)), 1)
    for row, column in np.argwhere(may_join) + 1:  # in raster order
        detected[row, column] |= detected[row - 1, column - 1 : column + 2].any() or detected[row, column - 1]
    return np.fmax(as_small, as_large) if settings.large_threshold < np.inf else as_small, detected[1:-1, 1:-1]
