"""A camera's faults, dealt with in float: bad detector elements are mended, and saturated pixels taken out."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..describe.conditioning import Conditioning
from ..describe.errors import require
from ..options.table import Options


@dataclass(frozen=True)
class Faults:
    """Those of lines that hold the camera's `bands`, which are numbered as in its file."""

    bands: tuple[int, ...]
    #: Each one's column, and its place among `bands`, in rising order.
    bad: tuple[tuple[int, int], ...] = ()
    saturation: float | None = None

    @classmethod
    def of(cls, options: Options, columns: int, file_bands: int, bands: Sequence[int]) -> "Faults":
        listed = options.get("bad_elements", ())
        Conditioning(bad_elements=listed).require_columns(columns)
        for _, band in listed:
            require(
                band < file_bands,
                f"a bad element is in band {band}, and there are {file_bands} bands: give this camera's list",
            )
        bad = sorted((column, at) for column, band in listed for at, used in enumerate(bands) if used == band)
        return cls(tuple(bands), tuple(bad), options.get("saturation"))

    def good(self, columns: int) -> np.ndarray:
        """Columns × bands."""
        mask = np.ones((columns, len(self.bands)), bool)
        mask[[column for column, _ in self.bad], [band for _, band in self.bad]] = False
        return mask

    def saturated(self, block: np.ndarray) -> np.ndarray:
        if self.saturation is None:
            return np.zeros(block.shape[:2], bool)
        return ((block >= np.float64(self.saturation)) & self.good(block.shape[1])).any(axis=2)

    def __call__(self, block: np.ndarray, valid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Lines × columns × `bands` and their valid pixels, after mending and screening. Invalid pixels are zeros."""
        valid = valid & ~self.saturated(block)
        # A margin of zeros stands for the neighbours that the first column and the first band lack.
        wide = np.pad(block.astype(np.result_type(block, np.int32)), ((0, 0), (1, 0), (1, 0)))
        for column, band in self.bad:
            before, beside, diagonal = wide[:, column + 1, band], wide[:, column, band + 1], wide[:, column, band]
            guess = before + beside - diagonal
            is_signed = (before < 0) | (beside < 0) | (diagonal < 0)
            wide[:, column + 1, band + 1] = np.where(is_signed, guess, np.maximum(guess, 0))
        valid[:, 0] &= (0, 0) not in self.bad
        return np.where(valid[..., None], wide[:, 1:, 1:], 0), valid


@dataclass(frozen=True)
class CameraView:
    """A scene as its camera gave it, for a core that selects, mends and screens by itself."""

    #: As `Scene.blocks`, but with all of the file's bands. Those that its reader dropped are zeros.
    blocks: Callable[[], Iterator[tuple[np.ndarray, np.ndarray]]]
    input_bands: int
    faults: Faults

    def cleared(self, which: np.ndarray) -> "CameraView":
        """With zeros in `which` of the used bands."""
        zero = np.isin(np.arange(self.input_bands), np.array(self.faults.bands)[which])
        return replace(self, blocks=lambda: ((np.where(zero, 0, block), valid) for block, valid in self.blocks()))
