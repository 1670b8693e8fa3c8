"""The Woodbury recursion against direct inversion, both in plain NumPy, as the papers of Zhao et al. time them."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from hyperrx.describe.settings import Settings
from hyperrx.golden.windows import summation_offsets
from hyperrx.run import fast

#: Consecutive windows that are timed, from the middle of the scene, where a growing background has its mean size.
STEPS = 200


class Times(NamedTuple):
    """CPU seconds a pixel."""

    direct: float
    recursive: float
    engine: float


def _timed(work: Callable[[], np.ndarray]) -> tuple[float, np.ndarray]:
    seconds = []
    for _ in range(3):
        start = time.process_time()
        result = work()
        seconds.append(time.process_time() - start)
    return min(seconds), result


def times(cube: np.ndarray, settings: Settings) -> Times:
    """Time `causal`, `causal-array` or `ls` with correlation statistics. The two ways must give the same scores."""
    (background,), pixels = settings.backgrounds, cube.reshape(-1, settings.bands)
    steps = range(len(pixels) // 2, len(pixels) // 2 + STEPS)
    offsets, side = summation_offsets(background.outer, cube.shape[1]), background.outer

    def window(step: int) -> np.ndarray:
        if background.detector == "ls":
            return pixels[step + offsets]
        return pixels[: step + 1] if background.detector == "causal" else pixels[step - side : step]

    def changes(step: int) -> list[tuple[int, int]]:
        if background.detector == "ls":
            return [
                (step + start + shift, sign) for start in offsets[::side] for shift, sign in ((side - 1, 1), (-1, -1))
            ]
        return [(step, 1)] if background.detector == "causal" else [(step - 1, 1), (step - 1 - side, -1)]

    def invert(step: int) -> np.ndarray:
        members = window(step)
        return np.linalg.inv(members.T @ members + background.pixels * settings.loading * np.eye(settings.bands))

    def leverage(step: int, inverse: np.ndarray) -> np.ndarray:
        tested = window(step) if background.detector == "ls" else pixels[step]
        return np.vecdot(tested @ inverse, tested)

    first = invert(steps.start - 1)

    def recurse() -> np.ndarray:
        inverse, found = first.copy(), []
        for step in steps:
            for index, sign in changes(step):
                gain = inverse @ pixels[index]
                inverse -= np.outer(gain, gain * (sign / (1 + sign * (pixels[index] @ gain))))
            found.append(leverage(step, inverse))
        return np.array(found)

    with threadpool_limits(1, "blas"):
        direct, expected = _timed(lambda: np.array([leverage(step, invert(step)) for step in steps]))
        recursive, found = _timed(recurse)
        engine, _ = _timed(lambda: fast.score(cube, settings))
    np.testing.assert_allclose(found, expected, rtol=1e-4)
    return Times(direct / STEPS, recursive / STEPS, engine / len(pixels))
