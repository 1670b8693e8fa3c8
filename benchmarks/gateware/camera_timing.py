"""`flight` in the RTL at the timing of a Specim FX17, which cannot wait. It fails if a sample has to.

python -m benchmarks.gateware.camera_timing
"""

import sys
from dataclasses import replace

import numpy as np

from hyperrx.describe.presets import PRESETS
from hyperrx.describe.settings import Conditioning
from hyperrx.options.sensors import SENSORS
from hyperrx.sim.camera import FX17_DUTY, film

from ..figures import publish

TOP = 4095


def main(frames: int = 3, rows: int = 16) -> None:
    camera, random = SENSORS["fx17"], np.random.default_rng(0)
    shape = (frames, rows, camera.width, camera.input_bands)
    samples = random.integers(800, 2400, (*shape[:3], 1), np.int32) + random.integers(0, 400, shape, np.int32)
    samples[:, rows // 2, 100] = samples[..., 7, 30] = TOP
    conditioning = Conditioning(camera.sensor_bits, tuple(range(4, 220)), ((7, 30),), TOP)
    settings = replace(PRESETS["flight"], conditioning=conditioning, alarm_rate=0.002)
    shot = film(list(samples), settings, duty=FX17_DUTY, effort="fast")
    header = ["camera", "frames", "lines in each", "cycles a line", "gap, cycles", "samples kept waiting"]
    counts = frames, rows, shot.line_cycles, shot.gap, shot.waits, shot.mismatches
    publish("camera_timing.fx17", [*header, "wrong scores"], [["`fx17`", *map(int, counts)]])
    sys.exit(bool(shot.waits or shot.mismatches))


if __name__ == "__main__":
    main()
