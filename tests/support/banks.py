"""Small banks, and frames for them."""

import numpy as np

from hyperrx.describe.settings import Settings
from hyperrx.describe.targets import Target
from hyperrx.golden.settings import Background

BANDS = 7
RANDOM = np.random.default_rng(5)
SPECTRUM, OTHER = (Target(name, "spectrum", tuple(RANDOM.integers(9000, 30000, BANDS))) for name in ("one", "other"))
GAS = Target("gas", "absorption", (0, 0, -1e-5, -3e-5, -2e-5, 0, 0))
FILTER = Target("filter", "filter", tuple(RANDOM.normal(0, 1e-3, BANDS)), -20.0)
FAINT = Target("faint", "filter", tuple(RANDOM.normal(0, 1e-5, BANDS)), 0.5)


def bank(targets=(SPECTRUM, GAS, FILTER, OTHER), **changes):
    sizes = {"max_width": 16, "memory": 128, "lanes": 3, "probes": 3, "learn_every": 2}
    return Settings((Background("bank"),), BANDS, measure="cem", targets=tuple(targets), **sizes | changes)


def ground(rows, columns, bands=BANDS, seed=0, signed=False, marked=0.05):
    """Three materials and noise, with a share of `marked` pixels that are half `SPECTRUM`."""
    random, materials = np.random.default_rng(seed), np.random.default_rng(1).uniform(5000, 25000, (3, bands))
    cube = random.dirichlet([1] * 3, (rows, columns)) @ materials + random.normal(0, 150, (rows, columns, bands))
    marked = random.random((rows, columns)) < marked
    cube[marked] = (cube[marked] + np.resize(SPECTRUM.values, bands)) / 2
    return np.rint(cube - 12000 * signed).astype(np.int32)


def hard_ground(rows, columns, bands):
    """16-bit frames by name, whose light or ground changes by nearly the whole range. Their noise is 20 counts."""
    random, down = np.random.default_rng(3), np.linspace(0, 1, rows)[:, None, None]
    curves = np.abs(np.cumsum(random.normal(size=(2, 3, bands)), axis=2)) + 2
    one, other = (random.dirichlet([1] * 3, (rows, columns)) @ (each / each.max()) for each in curves)
    across = np.linspace(0, 1, columns)[:, None]
    levels = {
        "a step up": one * np.where(down > 0.5, 1, 0.02),
        "a step down": one * np.where(down > 0.5, 0.02, 1),
        "a step to other ground": np.where(down > 0.5, other, one),
        "a step along the line": np.where(across > 0.5, other, 0.05 * one),
        "a fade to black": one * (1 - down),
        "a fade from black": one * down,
        "clipped": one * (1 + 1.5 * down),
        "clipped glints": np.where(random.random((rows, columns, 1)) < 0.02, 2, 0.1 * one),
    }
    noisy = {name: 65535 * each + 100 + random.normal(0, 20, one.shape) for name, each in levels.items()}
    return {name: np.rint(each).clip(0, 65535).astype(np.int32) for name, each in noisy.items()}


def as_radiance(frame):
    """`frame` with its last bands 25 times as dim, as they are where methane absorbs, and a noise of 4 counts."""
    fall = np.interp(np.linspace(0, 1, frame.shape[2]), [0.45, 0.7], [1, 0.04])
    return np.rint(frame * fall + np.random.default_rng(0).normal(0, 4, frame.shape)).clip(0, 65535).astype(np.uint16)
