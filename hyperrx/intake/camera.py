"""A camera's faults, dealt with in float: saturated pixels go, references are applied, bad elements are mended."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..describe.conditioning import Conditioning
from ..describe.errors import require
from ..files import Cube
from ..options.table import Options
from .references import References


def listed_bands(options: Options, cube: Cube) -> list[int]:
    """The bands in use, numbered as in the file: those of --band-list that `cube` has kept, in the list's order."""
    kept, last = cube.kept_bands.tolist(), cube.file_bands - 1
    wanted = options.get("band_list", kept)
    require(max(wanted) <= last, f"there is no band {max(wanted)}: give --band-list bands from 0 to {last}")
    bands = [band for band, is_kept in zip(wanted, np.isin(wanted, kept), strict=True) if is_kept]
    require(bool(bands), "every band of --band-list is a bad or empty one: list others")
    return bands


@dataclass(frozen=True)
class Faults:
    """Those of lines that hold the camera's `bands`, which are numbered as in its file."""

    bands: tuple[int, ...]
    #: Each one's column, and its place among `bands`, in rising order.
    bad: tuple[tuple[int, int], ...] = ()
    saturation: float | None = None
    references: References | None = None

    @classmethod
    def of(cls, options: Options, cube: Cube, bands: Sequence[int], references: References | None) -> "Faults":
        listed = options.get("bad_elements", ())
        Conditioning(bad_elements=listed).require_columns(cube.shape[1])
        for _, band in listed:
            require(
                band < cube.file_bands,
                f"a bad element is in band {band}, and there are {cube.file_bands} bands: give this camera's list",
            )
        listed = {*listed, *(references.dead_elements if references else ())}
        bad = sorted((column, at) for column, band in listed for at, used in enumerate(bands) if used == band)
        return cls(tuple(bands), tuple(bad), options.get("saturation"), references)

    def good(self, columns: int) -> np.ndarray:
        """Columns × bands."""
        mask = np.ones((columns, len(self.bands)), bool)
        mask[[column for column, _ in self.bad], [band for _, band in self.bad]] = False
        return mask

    def good_in_file(self, columns: int, file_bands: int) -> np.ndarray:
        """The same for all the file's bands. One that is not in use has no good element."""
        mask = np.zeros((columns, file_bands), bool)
        mask[:, self.bands] = self.good(columns)
        return mask

    def saturated(self, block: np.ndarray) -> np.ndarray:
        if self.saturation is None:
            return np.zeros(block.shape[:2], bool)
        return ((block >= np.float64(self.saturation)) & self.good(block.shape[1])).any(axis=2)

    def __call__(self, block: np.ndarray, valid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Lines × columns × `bands` and their valid pixels, after all that. Invalid pixels are zeros."""
        screened = valid & ~self.saturated(block)
        if self.references:
            valid = valid & ~self.references.dead_columns
            block = np.where(valid[..., None], self.references.reflectance(block, list(self.bands)), 0)
        valid = valid & screened
        block = block.astype(np.result_type(block, np.int32), copy=False)
        if not self.bad and valid.all():
            return block, valid
        # A margin of zeros stands for the neighbours that the first column and the first band lack.
        wide = np.pad(block, ((0, 0), (1, 0), (1, 0)))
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
