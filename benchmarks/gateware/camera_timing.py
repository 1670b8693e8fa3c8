"""Presets in the RTL at the timing of a Specim FX17, which cannot wait. It fails if a sample has to.

python -m benchmarks.gateware.camera_timing [flight] [materials]
"""

import sys
from dataclasses import replace

import numpy as np

from hyperrx.describe.presets import PRESETS
from hyperrx.describe.settings import Conditioning
from hyperrx.hdl.bank.example import with_example_targets
from hyperrx.options.sensors import SENSORS
from hyperrx.sim.camera import FX17_DUTY, film

from ..figures import publish

TOP = 4095
#: Frames, and the lines of each.
FRAMES = {"flight": (3, 16), "materials": (2, 8)}


def filmed(preset: str, frames: int, rows: int) -> bool:
    camera, random = SENSORS["fx17"], np.random.default_rng(0)
    shape = (frames, rows, camera.width, camera.input_bands)
    samples = random.integers(800, 2400, (*shape[:3], 1), np.int32) + random.integers(0, 400, shape, np.int32)
    samples[:, rows // 2, 100] = samples[..., 7, 30] = TOP
    settings, bands = PRESETS[preset], tuple(range(4, 220))
    if settings.has_bank:  # it takes every band, and learns the preset's own share
        settings, bands = replace(with_example_targets(settings, camera.width), learn_every=settings.learn_every), ()
    settings = replace(
        settings, conditioning=Conditioning(camera.sensor_bits, bands, ((7, 30),), TOP), alarm_rate=0.002
    )
    shot = film(list(samples), settings, duty=FX17_DUTY, effort="fast")
    header = ["preset", "frames", "lines in each", "cycles a line", "gap, cycles", "samples kept waiting"]
    counts = frames, rows, shot.line_cycles, shot.gap, shot.waits, shot.mismatches
    publish("camera_timing.fx17", [*header, "wrong scores"], [[f"`{preset}`", *map(int, counts)]])
    return not (shot.waits or shot.mismatches)


if __name__ == "__main__":
    sys.exit(not all([filmed(each, *FRAMES[each]) for each in sys.argv[1:] or FRAMES]))
