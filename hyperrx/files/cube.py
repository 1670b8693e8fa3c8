"""An image cube that is read on demand, with bad bands dropped and missing pixels marked."""

import math
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from hyperrx.files.georeference import Georeference
from hyperrx.files.limits import check_memory, check_shape
from hyperrx.files.messages import dimensions, listing
from hyperrx.golden.errors import HyperrxError

BLOCK_SAMPLES = 2**21


class Cube:
    """Rows × columns × kept bands. Invalid pixels read as zeros, and `wavelengths` are in nanometres or None.

    `stored(step)` yields the file's lines, at most `step` at a time, as lines × columns × all bands; the other
    per-band arguments cover all bands too. `companions` are the other variables of a MATLAB or NumPy archive.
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
        nodata: float | None = None,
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
        rows, columns, self.file_bands = shape
        self._stored, self._step = stored, max(1, BLOCK_SAMPLES // (columns * self.file_bands))
        self._nodata = None if nodata is None or not math.isfinite(nodata) else nodata
        self._floats = dtype.kind == "f"
        if self._nodata is not None:
            self.notes.append(f"pixels with {nodata:g} in {'any' if nodata else 'every'} band are no-data")

        self.kept_bands = np.arange(self.file_bands)
        if good_bands is not None:
            self._drop(good_bands == 0, "on the bad-band list")
        self._drop(self._empty_bands(), "with no data at any pixel")
        self.shape = (rows, columns, len(self.kept_bands))
        self.wavelengths = None if wavelengths is None else wavelengths[self.kept_bands]

        self._gains = np.ones(self.shape[2]) if gains is None else gains[self.kept_bands]
        self._offsets = np.zeros(self.shape[2]) if offsets is None else offsets[self.kept_bands]
        if not np.isfinite([self._gains, self._offsets]).all():
            raise HyperrxError(f"{self._name} has gains or offsets that are not finite; correct or remove them")
        self._calibrated = bool(np.any(self._gains != 1) or np.any(self._offsets))
        if self._calibrated:
            self.notes.append("applied the file's gains and offsets")
        widened = {"b1": "u1", "f2": "f4", "f16": "f8"}
        self.dtype = np.dtype(float if self._calibrated else widened.get(dtype.str[1:], dtype.str[1:]))

    @classmethod
    def from_array(cls, array: Any, **details: Any) -> "Cube":
        """Wrap rows × columns × bands, which is never written to. The masked values of a masked array are missing."""
        array = array.astype(float).filled(np.nan) if np.ma.is_masked(array) else np.asarray(array)
        if array.ndim != 3:
            raise HyperrxError(f"a cube is rows × columns × bands, but this is {dimensions(array.shape) or 'no array'}")

        def stored(step: int) -> Iterator[np.ndarray]:
            return (array[start : start + step] for start in range(0, len(array), step))

        return cls(stored, array.shape, array.dtype, **details)

    def blocks(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """From the top, (lines × columns × bands, lines × columns mask of valid pixels), a few megabytes at a time."""
        for stored in self._stored(self._step):
            kept = self._kept(stored)
            valid = np.ones(kept.shape[:2], bool)
            if self._may_miss:
                valid &= ~self._missing(kept).any(axis=2)
            if self._nodata == 0:
                valid &= kept.any(axis=2)
            block = np.array(kept, self.dtype, order="C")
            if self._calibrated:
                with np.errstate(invalid="ignore", over="ignore"):
                    block *= self._gains
                    block += self._offsets
            block[~valid] = 0
            yield block, valid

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
        return self._floats or bool(self._nodata)

    def _kept(self, stored: np.ndarray) -> np.ndarray:
        return stored if len(self.kept_bands) == self.file_bands else stored[..., self.kept_bands]

    def _missing(self, block: np.ndarray) -> np.ndarray:
        """Samples that are no measurement. Zero is never one of them: dark bands of good pixels reach it."""
        missing = ~np.isfinite(block)
        if self._nodata and self._floats and abs(self._nodata) > 1e30:
            missing |= block / 2 * np.sign(self._nodata) >= np.float64(abs(self._nodata) * 0.4999)  # printed rounded
        elif self._nodata:
            with np.errstate(over="ignore"):
                missing |= block == self._nodata
        return missing

    def _empty_bands(self) -> np.ndarray:
        """Reads only until each band has shown a value, which is nearly always in the first block."""
        empty = np.full(len(self.kept_bands), self._may_miss)
        if self._may_miss:
            for stored in self._stored(self._step):
                empty &= self._missing(self._kept(stored)).all(axis=(0, 1))
                if not empty.any():
                    break
        return empty

    def _drop(self, unwanted: np.ndarray, reason: str) -> None:
        if unwanted.all():
            raise HyperrxError(f"{self._name} has only bands {reason}, so there is nothing to read")
        if unwanted.any():
            dropped = self.kept_bands[unwanted]
            runs = np.split(dropped, np.flatnonzero(np.diff(dropped) > 1) + 1)
            which = listing(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
            self.notes.append(f"dropped {len(dropped)} of {self.file_bands} bands {reason} (from 0: {which})")
            self.kept_bands = self.kept_bands[~unwanted]
