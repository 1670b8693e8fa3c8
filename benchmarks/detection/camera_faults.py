"""Finding and mending stuck elements, and what shifting a 12-bit camera's samples up gains.

HYPERRX_DATA=... python -m benchmarks.detection.camera_faults
"""

import numpy as np

import hyperrx

from ..figures import publish
from ..scenes import ABU, HYDICE, load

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


def main() -> None:
    alarms, errors, finds = {name: [] for name in DETECTORS}, [], []
    for seed, name in enumerate(ABU + HYDICE):
        cube, truth = twelve_bits(name)
        faulty, places = with_stuck(cube, seed)
        listed = hyperrx.bad_elements(faulty)
        finds.append((cube[0].size, len(places), len(places & listed.keys()), len(listed.keys() - places)))
        for detector, options in DETECTORS.items():
            clean = hyperrx.detect(cube, pf=FALSE_ALARM_RATE, truth=truth, **options)
            same = options | {key: clean.summary[key] for key in ("threshold", "loading")}
            runs = clean, hyperrx.detect(faulty, **same), hyperrx.detect(faulty, bad_elements=listed, **same)
            changed = [int((each.detected != clean.detected).sum()) for each in runs[1:]]
            alarms[detector].append([int((each.detected & ~truth).sum()) for each in runs] + changed)
        reference = hyperrx.detect(cube, preset="window").scores
        runs = (hyperrx.detect(cube, engine="fixed", preset="window", **{bits: 12}) for bits in BITS)
        errors.append([np.percentile(np.abs(each.scores / reference - 1), 99) for each in runs])

    header = ["scenes", "elements", "made stuck", "of those, listed", "others listed"]
    publish("camera_faults.listed", header, [["ABU and HYDICE", *np.sum(finds, axis=0).tolist()]])
    rows = []
    for detector, counts in alarms.items():
        totals, worst = np.sum(counts, axis=0).tolist(), max(mended / clean - 1 for clean, _, mended, *_ in counts)
        rows.append([detector, *totals[:3], f"{worst:+.0%}", *totals[3:]])
    header = ["detector", *(f"false alarms, {each}" for each in ("sound", "stuck", "mended")), "worst scene, mended"]
    header += [f"pixels judged otherwise, {each}" for each in ("stuck", "mended")]
    publish("camera_faults.stuck", header, rows)
    medians = zip(("`--sample-bits 12`", "`--sensor-bits 12`"), np.median(errors, axis=0), strict=True)
    header = ["12-bit counts given as", "error at the 99th percentile, median scene"]
    publish("camera_faults.shift", header, [[option, f"{error:.1%}"] for option, error in medians])


if __name__ == "__main__":
    main()
