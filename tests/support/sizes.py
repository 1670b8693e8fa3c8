"""A small detector of `scout`'s kind, and ground with an object of each size for it."""

from dataclasses import replace

import numpy as np

from hyperrx.describe.settings import Background

from .small_cores import CAUSAL

SCOUT = replace(
    CAUSAL,
    backgrounds=(Background("causal"), Background("local", 3, 1), Background("beside", 3, 15)),
    fuse="sizes",
    datapath="cholesky",
    cut_windows=3,
    max_width=24,
    memory=4096,
    with_targets=False,
    with_alarm_rate=True,
    with_objects=True,
)
LARGE, SPECKS = np.s_[48:55, 8:15], ((20, 3), (30, 23), (40, 12))


def ground_with_objects(settings):
    """64 × 24 pixels of noise, with `LARGE` and each of `SPECKS` in a colour of its own."""
    random = np.random.default_rng(0)
    samples = random.normal(20_000, 300, (64, 24, settings.input_bands))
    samples[LARGE] += np.linspace(-9000, 9000, settings.input_bands)
    for size, place in enumerate(SPECKS, 2):
        samples[place] += 1200 * size
    return samples.astype(np.int64)
