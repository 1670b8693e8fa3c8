"""Frames that use up a fixed-point word: what the Cholesky accuracy benchmark shares with its test."""

from collections.abc import Iterator

import numpy as np

FULL = 65535


def hard_frames(rows: int, columns: int, bands: int, seed: int = 0) -> Iterator[tuple[str, np.ndarray]]:
    """Unsigned 16-bit frames, by name. Most are flat in all directions but one, which only the loading then fills."""
    random = np.random.default_rng(seed)
    shape, along = (rows, columns, bands), np.linspace(0, 1, columns)[None, :, None]
    lone = random.random((rows, columns, 1)) < 0.02
    levels = {
        "step": FULL * (along > 0.4),
        "fade": FULL * along,
        "step, then fade": 60_000 * (along > 0.2) * np.minimum(1, 2 - 2 * along),
        "bright outliers": FULL * lone,
        "dark outliers": FULL * ~lone,
        "two materials": FULL * (random.random((rows, columns, 1)) < 0.5),
    }
    for name, level in levels.items():
        for noise in (0, 5):
            frame = np.rint(level + random.normal(0, noise, shape))
            yield f"{name}, noise {noise}", frame.clip(0, FULL).astype(np.int64)
    yield "every sample at an end of the range", FULL * random.integers(2, size=shape)
    yield "one count below full scale, here and there", FULL - (random.random(shape) < 0.01)
