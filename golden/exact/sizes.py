"""Small and large objects on one scale of strength, in integers. It matches `hdl/sizes/`.

An output is a logarithm, counted from `LEAST_SUM` in steps of 2 ** −`LOG_FRACTION` octaves. 0 stands for no pixel.
"""

import numpy as np
from numpy.typing import NDArray

from ...describe.settings import Settings
from ...describe.sizes import (
    LARGE_GAIN,
    LARGE_OFFSET,
    LEAST_LOG,
    LEAST_SUM,
    MEMORY_BITS,
    RIM,
    SQUARE,
    WEIGHT_PARTS,
    weights,
)
from ..formats import LOG_BITS, LOG_FRACTION, STRENGTH_FRACTION
from ..scores import Scores, Status
from .arithmetic import kernel

OCTAVE = 1 << LOG_FRACTION
#: The logarithm of the middle of each range of mantissas.
_MANTISSAS = np.rint(OCTAVE * np.log2(1 + (np.arange(OCTAVE) + 0.5) / OCTAVE)).astype(np.int64)


def outputs(scores: list[NDArray[np.float32]], settings: Settings) -> NDArray[np.float32]:
    """The small and the large output along a new last axis, from each background's scores. Both are whole numbers."""
    words = np.stack(scores, axis=-1).view(np.int32).astype(np.int64)
    exponents, mantissas = (words >> 23) - 127, _MANTISSAS[words >> 23 - LOG_FRACTION & OCTAVE - 1]
    logs = np.where(exponents < LEAST_LOG, LEAST_LOG * OCTAVE, exponents * OCTAVE + mantissas)
    sums = logs @ np.array([weights(each) for each in settings.backgrounds]) // WEIGHT_PARTS
    return np.clip(sums - LEAST_SUM * OCTAVE, 1, (1 << LOG_BITS) - 1).astype(np.float32)


@kernel
def _spreads(numerator: int, deviation: int) -> float:
    """`numerator` over twice the spread, cut towards zero."""
    size = (abs(numerator) << STRENGTH_FRACTION) // (2 * OCTAVE + deviation)
    return (size if numerator > 0 else -size) / (1 << STRENGTH_FRACTION)


@kernel
def _strengths(
    both: NDArray[np.int64], limits: NDArray[np.float32], values: NDArray[np.float32], detected: NDArray[np.bool_]
) -> None:
    """Fill the last two. `limits` are the thresholds of a small object, of a large one, and to grow by."""
    rows, columns, _ = both.shape
    means, deviations, count = np.zeros(2, np.int64), np.zeros(2, np.int64), 0  # with MEMORY_BITS more fraction bits
    gain, half = 1 << MEMORY_BITS + 1, SQUARE // 2
    for foot in range(rows + SQUARE - 1):
        for x in range(columns):
            if foot < rows and both[foot, x, 0]:
                count += 1
                if count & count - 1 == 0 and gain > 1:
                    gain >>= 1
                for k in range(2):
                    means[k] += gain * (both[foot, x, k] - (means[k] >> MEMORY_BITS))
                    distance = abs(both[foot, x, k] - (means[k] >> MEMORY_BITS))
                    deviations[k] += gain * (distance - (deviations[k] >> MEMORY_BITS))
            y = foot - (SQUARE - 1)
            if y < 0 or not both[y, x, 0]:
                continue
            small, large, small_near, large_near, touches = both[y, x, 0], both[y, x, 1], 0, 0, False
            for row in range(max(y - 1, 0), min(y + 2, rows)):
                for column in range(max(x - 1, 0), min(x + 2, columns)):
                    small_near = max(small_near, both[row, column, 0])
                    large_near = max(large_near, both[row, column, 1])
                    touches |= detected[row, column]  # the later ones are not yet
            least = large if foot < rows and half <= x < columns - half else 0
            for row in range(y, foot + 1 if least else y):
                for column in range(x - half, x + half + 1):
                    least = min(least, both[row, column, 1])

            mean, deviation = means[1] >> MEMORY_BITS, deviations[1] >> MEMORY_BITS
            as_small = _spreads(small + small_near - 2 * (means[0] >> MEMORY_BITS), deviations[0] >> MEMORY_BITS)
            as_large = _spreads(2 * LARGE_GAIN * (least - mean) - LARGE_OFFSET * (2 * OCTAVE + deviation), deviation)
            joins = touches and _spreads(2 * (large - mean), deviation) > limits[2]
            is_large, is_sharp = least > 0 and as_large > limits[1], large + RIM * OCTAVE >= large_near
            values[y, x] = max(as_small, as_large) if least > 0 and limits[1] < np.inf else as_small
            detected[y, x] = is_large or (is_sharp and (as_small > limits[0] or joins))


def strengths(both: NDArray[np.float32], status: NDArray[np.uint8], settings: Settings) -> Scores:
    """A frame's strengths and detections, from its `outputs`."""
    with np.errstate(over="ignore"):
        limits = np.array([settings.floor, settings.large_threshold, settings.grow_threshold], np.float32)
    scores = Scores(np.zeros(status.shape, np.float32), status, np.zeros(status.shape, bool))
    present = np.where(status[..., None] & Status.INVALID, 0, both).astype(np.int64)
    _strengths(present, limits, scores.values, scores.detected)
    return scores
