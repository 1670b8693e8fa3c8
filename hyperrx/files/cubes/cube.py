"""An image cube that is read on demand, with bad bands dropped and missing pixels marked."""

import math
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...describe.errors import HyperrxError
from ..georeference import Georeference
from ..limits import check_memory, check_shape
from ..messages import dimensions, listing
from ..wavelengths import nanometres
from .used import Used

BLOCK_SAMPLES = 2**21

#: From lines × columns × bands to a lines × columns map.
Mask = Callable[[np.ndarray], np.ndarray]


def holds(block: np.ndarray, fill: float) -> np.ndarray:
    """Which samples are `fill`. A huge one, such as the least float, is nearly always printed rounded."""
    if block.dtype.kind == "f" and 1e30 < abs(fill) < math.inf:
        return block / 2 * math.copysign(1, fill) >= np.float64(abs(fill) * 0.4999)
    with np.errstate(over="ignore"):
        return block == fill


class Cube:
    """Rows × columns × kept bands. Invalid pixels read as zeros, and `wavelengths` are in nanometres or None.

    `stored(step)` yields the file's lines, at most `step` at a time, as lines × columns × all bands; the other
    per-band arguments cover all bands too, and a wavelength of NaN marks an unused band. `nodata`, one value or
    several, and `valid_range` are stored values, before the gains. `companions` are the other variables of a MATLAB or
    NumPy archive.
    """

    def __init__(
        self,
        stored: Callable[[int], Iterator[np.ndarray]],
        shape: tuple[int, ...],
        dtype: np.dtype,
        *,
        format: str = "array",
        sources: Iterable[Path] = (),
        notes: Iterable[str] = (),
        wavelengths: np.ndarray | None = None,
        good_bands: np.ndarray | None = None,
        nodata: float | Iterable[float] | None = None,
        valid_range: tuple[float, float] | None = None,
        gains: np.ndarray | None = None,
        offsets: np.ndarray | None = None,
        reflectance_scale: float | None = None,
        georeference: Georeference | None = None,
        companions: dict[str, np.ndarray] | None = None,
    ) -> None:
        self.format, self.sources, self.notes = format, list(sources), list(notes)
        self.georeference, self.reflectance_scale, self.companions = georeference, reflectance_scale, companions or {}
        self._name = str(self.sources[0]) if self.sources else "the cube"
        check_shape(self._name, shape)
        if dtype.kind not in "buif":
            raise HyperrxError(f"{self._name} holds {dtype.name} values; a cube needs real numbers")
        _, columns, self.file_bands = self._file_shape = shape
        self._stored, self._step = stored, max(1, BLOCK_SAMPLES // (columns * self.file_bands))
        stated = [] if nodata is None else nodata if isinstance(nodata, Iterable) else [nodata]
        self.nodata = [float(value) for value in stated if math.isfinite(value)]
        self._valid_range, self._floats = valid_range, dtype.kind == "f"
        self._masks: list[Mask] = [lambda block: self.used.all(block == 0)] if 0 in self.nodata else []
        self._used = np.broadcast_to(True, (columns, self.file_bands))
        for value in self.nodata:
            self.notes.append(f"pixels with {value:g} in {'any' if value else 'every'} band are no-data")
        if valid_range:
            self.notes.append(f"pixels with a band outside {valid_range[0]:g} to {valid_range[1]:g} are no-data")

        self.kept_bands, self._centres = np.arange(self.file_bands), wavelengths
        if good_bands is not None:
            self.drop(good_bands == 0, "on the bad-band list")
        if wavelengths is not None:
            self.drop(np.isnan(wavelengths[self.kept_bands]), "with no wavelength")
        self.drop(self._empty_bands(), "with no data at any pixel")

        self._gains = np.ones(self.file_bands) if gains is None else gains
        self._offsets = np.zeros(self.file_bands) if offsets is None else offsets
        if not np.isfinite([self.gains, self.offsets]).all():
            raise HyperrxError(f"{self._name} has gains or offsets that are not finite; correct or remove them")
        self.calibrated = bool(np.any(self.gains != 1) or np.any(self.offsets))
        if self.calibrated:
            self.notes.append("applied the file's gains and offsets")
        widened = {"b1": "u1", "f2": "f4", "f16": "f8"}
        self.dtype = np.dtype(float if self.calibrated else widened.get(dtype.str[1:], dtype.str[1:]))

    @property
    def shape(self) -> tuple[int, int, int]:
        return (self._file_shape[0], self._file_shape[1], len(self.kept_bands))

    @property
    def wavelengths(self) -> np.ndarray | None:
        return None if self._centres is None else self._centres[self.kept_bands]

    def centres(self, numbers: list[int]) -> Any:
        """The wavelengths of these bands of the file, which must be kept ones. None if it has none."""
        return None if self.wavelengths is None else self.wavelengths[np.searchsorted(self.kept_bands, numbers)]

    def set_wavelengths(self, given: Any) -> None:
        """One for each band of the file, in nanometres or microns, in place of its own."""
        try:
            values = np.asarray(given, float).ravel()
        except (TypeError, ValueError):
            raise HyperrxError("the wavelengths are not numbers: give one for each band") from None
        if len(values) != self.file_bands:
            raise HyperrxError(f"{len(values)} wavelengths for {self.file_bands} bands: give one for each band")
        if (centres := nanometres(values)) is None:
            raise HyperrxError("the wavelengths are band numbers: give nanometres or microns")
        if self._centres is not None:
            self.notes.append("took the wavelengths that were given, in place of the file's")
        self._centres = centres
        self.drop(np.isnan(centres[self.kept_bands]), "with no wavelength")

    @property
    def used(self) -> Used:
        """The samples of the kept bands that can make a pixel no-data."""
        return Used(self._kept(self._used))

    def use_only(self, samples: np.ndarray) -> None:
        """Narrow `used` to `samples`, which are columns × the file's bands. The others read as 0 where missing."""
        self._used = samples

    @property
    def gains(self) -> np.ndarray:
        return self._gains[self.kept_bands]

    @property
    def offsets(self) -> np.ndarray:
        return self._offsets[self.kept_bands]

    @classmethod
    def from_array(cls, array: Any, **details: Any) -> "Cube":
        """Wrap rows × columns × bands, which is never written to. The masked values of a masked array are missing."""
        array = array.astype(float).filled(np.nan) if np.ma.is_masked(array) else np.asarray(array)
        if array.ndim != 3:
            raise HyperrxError(f"a cube is rows × columns × bands, but this is {dimensions(array.shape) or 'no array'}")

        def stored(step: int) -> Iterator[np.ndarray]:
            return (array[start : start + step] for start in range(0, len(array), step))

        return cls(stored, array.shape, array.dtype, **details)

    def stored_blocks(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """As `blocks`, but the kept bands just as the file has them. They must not be written to."""
        for stored in self._stored(self._step):
            kept = self._kept(stored)
            valid = np.ones(kept.shape[:2], bool)
            if self._may_miss:
                valid &= ~self.used.any(self.missing(kept))
            for mask in self._masks:
                valid &= ~mask(kept)
            yield kept, valid

    def blocks(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """From the top, (lines × columns × bands, lines × columns mask of valid pixels), a few megabytes at a time."""
        for kept, valid in self.stored_blocks():
            block = self.calibrate(kept)
            block[~valid] = 0
            if self._may_miss and not self.used.everything:
                block[self.missing(kept)] = 0
            yield block, valid

    def calibrate(self, stored: np.ndarray) -> np.ndarray:
        """A copy of kept bands in the cube's own type, after the gains and offsets."""
        block = np.array(stored, self.dtype, order="C")
        if self.calibrated:
            with np.errstate(invalid="ignore", over="ignore"):
                block *= self.gains
                block += self.offsets
        return block

    def mask(self, pixels: Mask) -> None:
        """From now on, the pixels that this finds in a block of `stored_blocks` are invalid."""
        self._masks.append(pixels)

    def read(self) -> tuple[np.ndarray, np.ndarray]:
        """The whole cube and its mask of valid pixels."""
        check_memory(self._name, math.prod(self.shape) * self.dtype.itemsize)
        array, mask = np.empty(self.shape, self.dtype), np.empty(self.shape[:2], bool)
        start = 0
        for block, valid in self.blocks():
            array[start : start + len(block)], mask[start : start + len(block)] = block, valid
            start += len(block)
        return array, mask

    @property
    def _may_miss(self) -> bool:
        return self._floats or any(self.nodata) or self._valid_range is not None

    def _kept(self, stored: np.ndarray) -> np.ndarray:
        return stored if len(self.kept_bands) == self.file_bands else stored[..., self.kept_bands]

    def missing(self, block: np.ndarray) -> np.ndarray:
        """Samples that are no measurement. Zero is never one of them: dark bands of good pixels reach it."""
        missing = ~np.isfinite(block)
        for value in filter(None, self.nodata):
            missing |= holds(block, value)
        if self._valid_range:
            missing |= (block < self._valid_range[0]) | (block > self._valid_range[1])
        return missing

    def _empty_bands(self) -> np.ndarray:
        """Reads only until each band has shown a value, which is nearly always in the first block."""
        empty = np.full(len(self.kept_bands), self._may_miss)
        if self._may_miss:
            for stored in self._stored(self._step):
                empty &= self.missing(self._kept(stored)).all(axis=(0, 1))
                if not empty.any():
                    break
        return empty

    def drop(self, unwanted: np.ndarray, reason: str) -> None:
        """Leave out the `unwanted` of the kept bands, with a note."""
        if unwanted.all():
            raise HyperrxError(f"{self._name} has only bands {reason}, so there is nothing to read")
        if unwanted.any():
            dropped = self.kept_bands[unwanted]
            runs = np.split(dropped, np.flatnonzero(np.diff(dropped) > 1) + 1)
            which = listing(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
            self.notes.append(f"dropped {len(dropped)} of {self.file_bands} bands {reason} (from 0: {which})")
            self.kept_bands = self.kept_bands[~unwanted]
