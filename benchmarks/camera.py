"""The figures of docs/evidence/results.md.

python benchmarks/camera.py faults    # on the public scenes: the shift, and finding and mending stuck elements
python benchmarks/camera.py timing    # `flight` in the RTL at a Specim FX17's timing; some minutes
"""

import sys
from dataclasses import replace

import numpy as np
from scenes import ABU, HYDICE, load, table

import hyperrx
from hyperrx.describe.presets import PRESETS
from hyperrx.describe.settings import Conditioning
from hyperrx.options.sensors import SENSORS
from hyperrx.sim.camera import FX17_DUTY, film

DETECTORS = {"`flight`": {"preset": "flight"}, "`causal`, all bands": {"detector": "causal"}}
FALSE_ALARM_RATE = 0.01
TOP = 4095
BITS = ("sample_bits", "sensor_bits")


def twelve_bits(name: str) -> tuple[np.ndarray, np.ndarray]:
    cube, truth = load(name)
    return np.rint(cube.clip(0) * (TOP / cube.max())).astype(np.uint16), truth


def with_stuck(cube: np.ndarray, seed: int) -> tuple[np.ndarray, set[tuple[int, int]]]:
    """Three elements at random places, stuck at the top, the middle and the bottom of the range."""
    random, faulty = np.random.default_rng(seed), cube.copy()
    places = [(int(random.integers(cube.shape[1])), int(random.integers(cube.shape[2]))) for _ in range(3)]
    for (column, band), value in zip(places, (TOP, TOP // 2, 0), strict=True):
        faulty[:, column, band] = value
    return faulty, set(places)


def faults() -> None:
    alarms, errors, finds = {name: [] for name in DETECTORS}, [], []
    for seed, name in enumerate(ABU + HYDICE):
        cube, truth = twelve_bits(name)
        faulty, places = with_stuck(cube, seed)
        listed = hyperrx.bad_elements(faulty)
        finds.append((name, len(places & listed.keys()), len(listed.keys() - places), cube[0].size))
        for detector, options in DETECTORS.items():
            clean = hyperrx.detect(cube, pf=FALSE_ALARM_RATE, truth=truth, **options)
            same = options | {key: clean.summary[key] for key in ("threshold", "loading")}
            runs = clean, hyperrx.detect(faulty, **same), hyperrx.detect(faulty, bad_elements=listed, **same)
            changed = [int((each.detected != clean.detected).sum()) for each in runs[1:]]
            alarms[detector].append([int((each.detected & ~truth).sum()) for each in runs] + changed)
        reference = hyperrx.detect(cube, preset="window").scores
        runs = (hyperrx.detect(cube, engine="fixed", preset="window", **{bits: 12}) for bits in BITS)
        errors.append([np.percentile(np.abs(each.scores / reference - 1), 99) for each in runs])

    print(table(("scene", "stuck elements found, of 3", "others listed", "elements"), finds), end="\n\n")
    rows = [
        (detector, *np.sum(counts, axis=0), f"{max(mended / clean - 1 for clean, _, mended, *_ in counts):+.0%}")
        for detector, counts in alarms.items()
    ]
    heading = ("detector", "false alarms", "stuck", "mended", "pixels changed, stuck", "mended", "worst scene, mended")
    print(table(heading, rows), end="\n\n")
    medians = [f"{each:.1%}" for each in np.median(errors, axis=0)]
    print(table(("error against float", "--sample-bits 12", "--sensor-bits 12"), [("99th percentile", *medians)]))


def timing(frames: int = 3, rows: int = 16) -> None:
    camera, random = SENSORS["fx17"], np.random.default_rng(0)
    shape = (frames, rows, camera.width, camera.input_bands)
    samples = random.integers(800, 2400, (*shape[:3], 1), np.int32) + random.integers(0, 400, shape, np.int32)
    samples[:, rows // 2, 100] = samples[..., 7, 30] = TOP
    conditioning = Conditioning(camera.sensor_bits, tuple(range(4, 220)), ((7, 30),), TOP)
    settings = replace(PRESETS["flight"], conditioning=conditioning, alarm_rate=0.002)
    shot = film(list(samples), settings, duty=FX17_DUTY, effort="fast")
    print(
        table(
            ("frames", "lines each", "cycles a line", "gap", "waits", "wrong scores"),
            [(frames, rows, shot.line_cycles, shot.gap, shot.waits, shot.mismatches)],
        )
    )
    sys.exit(bool(shot.waits or shot.mismatches))


if __name__ == "__main__":
    {"faults": faults, "timing": timing}.get(" ".join(sys.argv[1:]), lambda: sys.exit(__doc__))()
