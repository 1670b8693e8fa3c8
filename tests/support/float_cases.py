"""Small seeded cubes and settings for the tests of the float detectors."""

import numpy as np

from hyperrx.describe.kinds import KINDS
from hyperrx.describe.settings import Background, Settings

WINDOWS = {"global": (), "causal": (), "causal-array": (20,), "local": (7, 3), "sdbp": (7, 3)}
BACKGROUNDS = [Background(name, *WINDOWS.get(name, (5,))) for name in KINDS if name != "bank"]  # it needs targets


def noise(rows=9, columns=11, bands=4, seed=0):
    """Correlated bands around 100."""
    rng = np.random.default_rng(seed)
    return rng.normal(100, 10, (rows, columns, bands)) + rng.normal(0, 10, (rows, columns, 1))


def holes(cube, seed=1):
    """A mask without the first pixel, one whole line and a tenth of the rest."""
    valid = np.random.default_rng(seed).random(cube.shape[:2]) > 0.1
    valid[0, 0] = valid[4] = False
    return valid


def settings_for(cube, *backgrounds, loading=3.0, **others):
    return Settings(backgrounds, cube.shape[2], loading=loading, **others)
