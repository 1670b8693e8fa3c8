"""`golden.sizes.strengths`, a line at a time. It holds the lines of one square, and the one above them."""

from collections.abc import Iterable, Iterator
from itertools import chain, repeat

import numpy as np

from ...describe.settings import Settings
from ...describe.sizes import LARGE_GAIN, LARGE_OFFSET, MEMORY_BITS, RIM, SQUARE
from .algebra import compiled

#: Columns that are held beyond each end of a line. They, and no-data, have an output of −∞.
MARGIN = SQUARE // 2


@compiled
def _line(held: np.ndarray, usual: np.ndarray, limits: np.ndarray, values: np.ndarray, detected: np.ndarray) -> None:
    """Learn from the last line of `held`, and judge its second into `values`, and the second line of `detected`.

    For each output, `usual` has the mean, the deviation, the pixels so far and the share of the next one.
    """
    for x in range(MARGIN, held.shape[1] - MARGIN):
        for k in range(2 if held[-1, x, 0] > -np.inf else 0):
            usual[k, 2] += 1
            if usual[k, 2] * usual[k, 3] >= 2 and usual[k, 2] <= 1 << MEMORY_BITS:
                usual[k, 3] /= 2
            usual[k, 0] += usual[k, 3] * (held[-1, x, k] - usual[k, 0])
            usual[k, 1] += usual[k, 3] * (abs(held[-1, x, k] - usual[k, 0]) - usual[k, 1])
        small, large = held[1, x, 0], held[1, x, 1]
        if small == -np.inf:
            continue
        small_near, large_near, least = small, large, large
        for row in range(3):
            for column in range(x - 1, x + 2):
                small_near, large_near = max(small_near, held[row, column, 0]), max(large_near, held[row, column, 1])
        for row in range(1, SQUARE + 1):
            for column in range(x - MARGIN, x + MARGIN + 1):
                least = min(least, held[row, column, 1])
        mean, spread = usual[1, 0], 1 + usual[1, 1] / 2
        as_small = ((small + small_near) / 2 - usual[0, 0]) / (1 + usual[0, 1] / 2)
        as_large = LARGE_GAIN * (least - mean) / spread - LARGE_OFFSET
        touches = detected[0, x - 1] or detected[0, x] or detected[0, x + 1] or detected[1, x - 1]
        belongs = as_small > limits[0] or (touches and (large - mean) / spread > limits[2])
        values[x - MARGIN] = max(as_small, as_large) if limits[1] < np.inf else as_small
        detected[1, x] = as_large > limits[1] or (belongs and large >= large_near - RIM)


def strength_lines(lines: Iterable[np.ndarray], settings: Settings) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The strengths and detections of each of `lines`, which are columns × outputs, once its squares have come."""
    limits = np.array([settings.floor, settings.large_threshold, settings.grow_threshold], np.float64)
    usual, lines = np.array([[0.0, 0.0, 0.0, 1.0]] * 2), iter(lines)
    if (first := next(lines, None)) is None:
        return
    held = np.full((SQUARE + 1, len(first) + 2 * MARGIN, 2), -np.inf)
    detected, inside = np.zeros((2, held.shape[1]), bool), slice(MARGIN, -MARGIN)
    for foot, line in enumerate(chain([first], lines, repeat(np.full_like(first, np.nan), SQUARE - 1))):
        held[:-1], held[-1, inside] = held[1:], np.fmax(line, -np.inf)
        detected[0], detected[1], values = detected[1], False, np.full(len(first), np.nan)
        _line(held, usual, limits, values, detected)
        if foot >= SQUARE - 1:
            yield values, detected[1, inside].copy()
