"""How many of 16 narrow absorptions the bank finds and names, in lone pixels of real scenes.

HYPERRX_DATA=... python -m benchmarks.detection.materials

A material is the scene's mean spectrum with a dip that is 4 bands wide and 20% deep. It fills 40% of a pixel, three
times in each scene, from line 60 on. The threshold leaves one false alarm in a thousand of the other pixels there,
among which are the scene's own objects.
"""

import numpy as np
from scipy.io import loadmat

import hyperrx

from ..figures import publish
from ..scenes import ABU, data_folder

MATERIALS, COPIES, FIRST_LINE, FILL, FALSE_ALARMS = 16, 3, 60, 0.4, 0.001
#: The constants of golden/bank/definition.py were chosen on the first two sets, with another seed.
SETS = {"eight ABU scenes": ABU, "three others": ("hydice-urban", "sandiego-134", "indian-pines")}
SEEDS = (11, 12, 13)
BANK = {"detector": "bank", "learn_every": 3, "engine": "fixed"}
DETECTORS = {
    "`bank`, one pixel in 3": BANK,
    "the same, `--probes 16`": BANK | {"probes": 16},
    "the same, `--probes 0`": BANK | {"probes": 0},
    "`global`": {"detector": "global"},
    "`global --ace`": {"detector": "global", "measure": "ace"},
}


def laid_in(cube: np.ndarray, seed: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The cube with its materials, their spectra, and each pixel's material or −1."""
    mean, (rows, columns, bands) = cube.mean(axis=(0, 1)), cube.shape
    lit = np.flatnonzero(mean > 0.15 * np.median(mean))  # where water takes all the light, nothing can absorb
    offsets = np.arange(bands) - lit[np.linspace(4, len(lit) - 5, MATERIALS).astype(int), None]
    spectra = mean * (1 - 0.2 * ((offsets >= -2) & (offsets < 2)))
    grid = [(row, column) for row in range(FIRST_LINE, rows, 4) for column in range(1, columns, 4)]
    cube, labels = cube.copy(), np.full((rows, columns), -1)
    for index, place in enumerate(np.random.default_rng(seed).permutation(grid)[: MATERIALS * COPIES]):
        labels[*place] = index % MATERIALS
        cube[*place] += FILL * (spectra[index % MATERIALS] - cube[*place])
    return cube, spectra, labels


def found(cube: np.ndarray, spectra: np.ndarray, labels: np.ndarray, options: dict) -> tuple[int, int]:
    """The pixels that are detected, and those of them that are rightly named."""
    result = hyperrx.detect(cube, targets=list(spectra), **options)
    scores, classes, labels = (each[FIRST_LINE:] for each in (result.scores, result.classes, labels))
    detected = (scores > np.quantile(scores[labels < 0], 1 - FALSE_ALARMS)) & (labels >= 0)
    return int(detected.sum()), int((classes == labels)[detected].sum())


def main() -> None:
    rows = {name: [name] for name in DETECTORS}
    for names in SETS.values():
        cubes = (loadmat(data_folder() / "scenes" / f"{name}.mat")["data"].astype(float) for name in names)
        cases = [laid_in(cube, seed) for cube in cubes for seed in SEEDS]
        for name, options in DETECTORS.items():
            detected, named = np.sum([found(*case, options) for case in cases], axis=0)
            rows[name] += [f"{detected / (len(cases) * MATERIALS * COPIES):.3f}", f"{named / detected:.1%}"]
    header = [f"{name}: {what}" for name in SETS for what in ("Pd", "rightly named")]
    publish("materials.found", ["detector", *header], rows.values())


if __name__ == "__main__":
    main()
