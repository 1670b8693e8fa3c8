"""The bank in float, on the lines of a Specim FX17, beside that camera's rate and beside its peers.

python -m benchmarks.software.bank_speed

It needs the extra `peers`. The peers take the whole cube at once, as float64, and look for one gas.
"""

import time
from collections.abc import Callable

import numpy as np
import spectral

import hyperrx
from hyperrx.options.sensors import SENSORS

from ..figures import SETUP, machine, publish
from ..peers import mag1c_sas

CAMERA, LINES, REPEATS = SENSORS["fx17"], 600, 3


def seconds(work: Callable[[], object]) -> float:
    """The least of a few runs."""
    times = []
    for _ in range(REPEATS):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def main() -> None:
    random, shape = np.random.default_rng(0), (LINES, CAMERA.width, CAMERA.input_bands)
    cube = (random.integers(500, 3000, (*shape[:2], 1)) + random.integers(0, 60, shape, np.int16)).astype(np.uint16)
    by_line, floats = np.ascontiguousarray(cube.transpose(0, 2, 1)), cube.astype(np.float64)
    dips = -0.2 * (np.arange(CAMERA.input_bands) // 4 == 3 * np.arange(1, 17)[:, None])
    mean = floats.mean(axis=(0, 1))

    def bank(**options: object) -> Callable[[], object]:
        return lambda: sum(1 for _ in hyperrx.detect_lines(by_line, axes="bil", detector="bank", **options))

    materials = {"targets": list(mean * (1 + dips))}
    cases = {
        "`detect_lines`, 16 targets, one pixel in 4": bank(**materials),
        "the same, one pixel in 64, as `materials` learns": bank(**materials, learn_every=64),
        "`detect_lines`, one gas, one pixel in 32": bank(absorption={"gas": dips[0]}, learn_every=32),
        "Spectral Python's `matched_filter`": lambda: spectral.matched_filter(floats, mean * (1 + dips[0])),
        "Mag1c-SAS": lambda: mag1c_sas(floats, dips[0]),
    }
    times = {name: seconds(work) for name, work in cases.items()}
    peer, camera = times["Spectral Python's `matched_filter`"], LINES / CAMERA.line_rate
    rows = ([name, f"{camera / each:.2f}", f"{peer / each:.2f}", machine()] for name, each in times.items())
    publish("bank_speed.lines", ["method", "÷ the camera's rate", "÷ Spectral Python's", SETUP], rows)


if __name__ == "__main__":
    main()
