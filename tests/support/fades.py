"""Made-up steps and fades, on which the Woodbury datapath runs out of bits, and the errors of their scores."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hyperrx.describe.rules import MEASURES, STATISTICS
from hyperrx.describe.settings import Background, Settings
from hyperrx.golden import exact
from hyperrx.run.accuracy import reference_scores, score_errors

COLUMNS, BRIGHT = 140, 60000
BACKGROUNDS = (
    Background("causal-array", 40),
    Background("causal-matrix", 7),
    Background("local", 7, 5),
    Background("local", 11, 5),
    Background("local", 21, 9),
    Background("crd", 5),
    Background("crd", 7, 3),
    Background("ls", 5),
    Background("ls", 9),
    Background("bs-ls", 5),
)
#: The first is about the default for these levels.
LOADINGS = (14400.0, 4096.0, 1024.0, 64.0)


def step_and_fade(rise: int, fall: int, length: int, power: int = 1) -> NDArray[np.float64]:
    """A level for each column: 0, then 1 from `rise`, and from `fall` back to 0 over `length` columns."""
    x = np.arange(COLUMNS)
    return (x >= rise) * (1 - np.clip((x - fall) / length, 0, 1)) ** power


def frame(levels: NDArray[np.float64], rows: int, noise: int, random: np.random.Generator) -> NDArray[np.int64]:
    """Equal lines of columns × bands `levels`, with noise from 0 to `noise`."""
    return levels.astype(np.int64) + random.integers(0, noise + 1, (rows, *levels.shape))


def random_frames(background: Background, count: int, seed: int = 0) -> Iterator[tuple[NDArray[np.int64], Settings]]:
    """Two bright stretches a line, in either direction, on black or on ground of another colour."""
    random = np.random.default_rng([seed, background.pixels])
    for _ in range(count):
        bands, level = int(random.choice([4, 8, 16])), np.zeros(COLUMNS)
        for rise in random.integers([0, 70], [35, 105]):
            length, power = random.choice([1, 2, 3, 6, 12, 25, 40]), random.choice([1, 2, 4])
            level = np.maximum(level, step_and_fade(rise, rise + random.integers(1, 25), length, power))
        level = (level if random.random() < 0.7 else level[::-1])[:, None]
        bright, ground = random.uniform(random.choice([0.2, 1]), 1, bands), random.uniform(0, 1, bands)
        levels = level * bright + (1 - level) * ground * random.choice([0, 0, 0.1, 1])
        rows = 4 if background.detector == "causal-array" else background.outer + 1
        samples = frame(levels * BRIGHT / random.choice([1, 1, 2, 8]), rows, random.choice([5, 5, 30, 200]), random)
        statistics, loading = str(random.choice(STATISTICS)), float(random.choice(LOADINGS))
        settings = Settings((background,), bands, statistics=statistics, loading=loading)
        if background.kind.takes_target and random.random() < 0.4:
            target = tuple(random.integers(BRIGHT, size=bands).tolist())
            settings = replace(settings, measure=str(random.choice(MEASURES[1:])), target=target)
        yield samples, settings


def judged(samples: NDArray[np.int64], settings: Settings) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """Each score's error, and whether it has a status bit."""
    scores, reference = exact.score(samples, settings), reference_scores(samples, settings)
    return score_errors(scores.values, reference, settings).ravel(), scores.status.ravel() > 0
