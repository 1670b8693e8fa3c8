"""A cube as the float definitions and the float engine take it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..describe.errors import require


@dataclass(frozen=True)
class Raster:
    """A cube as a list of pixels in raster order, and which of them hold data."""

    pixels: np.ndarray
    valid: np.ndarray
    rows: int
    columns: int
    #: For a strip of a longer cube: that cube's `span`.
    whole_span: float = 0.0

    @classmethod
    def of(cls, cube: np.ndarray, bands: int, valid: np.ndarray | None = None) -> "Raster":
        """Check a cube. A pixel that holds NaN or an infinity is invalid too."""
        cube = np.asarray(cube)
        require(
            cube.ndim == 3 and cube.shape[2] == bands and cube.size > 0,
            f"a cube of shape {cube.shape}: give rows × columns × {bands} bands",
        )
        usable = np.isfinite(cube).all(axis=2) if cube.dtype.kind == "f" else np.ones(cube.shape[:2], bool)
        if valid is not None:
            require(np.shape(valid) == usable.shape, f"a mask of shape {np.shape(valid)}: give {usable.shape}")
            usable &= np.asarray(valid, bool)
        pixels = np.require(cube, np.float64, ["C", "A", "W"]).reshape(-1, bands)
        return cls(pixels, usable.ravel(), cube.shape[0], cube.shape[1])

    @cached_property
    def span(self) -> float:
        """The range of the valid samples: the 1 of a paper that scales its cube to 0..1."""
        return self.whole_span or float(np.ptp(self.pixels[self.valid])) or 1.0

    def take(self, indices: np.ndarray) -> np.ndarray:
        """The valid pixels among `indices`."""
        return self.pixels[indices[self.valid[indices]]]

    def lines(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Each line's pixels, and which of them are valid."""
        return zip(self.pixels.reshape(self.rows, self.columns, -1), self.valid.reshape(self.rows, -1), strict=True)
