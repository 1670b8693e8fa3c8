"""A camera's lines on their way in: what `scene` does to a cube, with the lines so far in place of the whole."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from ..describe.errors import require
from ..describe.targets import Target
from ..files import Cube
from ..files.cubes.axes import stored_order
from ..files.cubes.cube import holds
from ..files.cubes.used import Used
from ..files.messages import dimensions, listing
from ..options.table import Options
from ..options.targets import Request
from .camera import Faults, listed_bands
from .fills import lies_apart
from .references import read_references
from .survey import HOT_RATIO, HOTTEST, MAGNITUDES, Survey, require_magnitude, scaled_down, survey
from .targets import on_used_bands, without_constants

#: In the first line, a sample of this many times the usual one is no measurement, however many pixels have it.
WILD_RATIO = 1e7
#: Nor is a pixel that has one value in every band, if that is beyond any camera's counts.
WILD_FILL = 2.0**32
#: A leap beyond `HOTTEST` that lasts for this many lines is the scene's own, as when a shutter opens.
LASTING_LINES = 4


class Stream:
    """It gives each line as 1 × columns × used bands of float64, with its valid pixels."""

    def __init__(self, options: Options, axes: Any, wavelengths: Any = None) -> None:
        self._options, self.axes, self._wavelengths = options, axes, wavelengths
        self.notes: list[str] = []
        #: That of the first line which is not all zeros, for the default loading.
        self.first_survey: Survey | None = None
        self._peak, self._leaps, self._warned = 0.0, 0, set[str]()
        self._fills: np.ndarray | None = None
        self._row, self._range = 0, (np.inf, -np.inf)
        #: The order of the axes for each shape and type of line that has passed its checks.
        self._orders: dict[tuple[tuple[int, ...], np.dtype], list[int]] = {}

    def read(self, source: Iterable[Any]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Each line is a copy: a camera reuses its buffer."""
        for row, given in enumerate(source):
            self._row = row
            block = self._arranged(given)
            if row == 0:
                self._begin(block.shape)
            block = block if self._bands == list(range(block.shape[2])) else block[..., self._bands]
            values, missing = np.ma.getdata(block), np.ma.getmaskarray(block)
            if values.dtype.kind == "f":
                missing = missing | ~np.isfinite(values)
            valid = self._valid(values, missing)
            if missing.any() or not valid.all():  # a camera's ordinary line is spared every pass that it can be
                values = np.where(valid[..., None] & ~missing, values, 0)
            is_finite = values.dtype.kind != "f" and not self._faults.references
            with np.errstate(over="ignore", invalid="ignore"):
                line, valid = self._faults(values.astype(np.float64, order="C"), valid)
            # Counts are searched in a quarter of the time that floats take.
            is_as_given = is_finite and not self._faults.bad and self._fills is None and valid.all()
            if is_as_given and self._follows(_size(values)):
                yield line, valid
            else:
                yield self._limited(line if is_finite or np.isfinite(line).all() else np.nan_to_num(line), valid)

    def targets(self, requests: Sequence[Request], variable: str | None) -> list[Target]:
        """In the used bands, once a line has come."""
        in_use = np.searchsorted(self._camera.kept_bands, self._bands).tolist()
        fills = np.full(len(in_use), np.nan) if self._fills is None else self._fills
        found = on_used_bands(requests, self._camera, self._options, in_use, variable=variable)
        return [without_constants(each, ~np.isnan(fills), fills) for each in found]

    def bands(self) -> tuple[int, list[int], Any, np.ndarray]:
        """Once a line has come: how many arrive, the used ones, their wavelengths, and which of them are made 0."""
        cleared = np.zeros(len(self._bands), bool) if self._fills is None else ~np.isnan(self._fills)
        return self._camera.file_bands, self._bands, self._camera.centres(self._bands), cleared

    def _warn(self, kind: str, note: str) -> None:
        """A stream has no summary to hold a note, so the first of each kind is a warning too."""
        if kind not in self._warned:
            self._warned.add(kind)
            self.notes.append(note)
            warnings.warn(note, stacklevel=2)

    def _arranged(self, given: Any) -> np.ndarray:
        row = self._row
        try:
            line = np.asanyarray(given)
        except (ValueError, TypeError):
            line = np.empty(0, object)
        if known := self._orders.get((line.shape, line.dtype)):
            return line[None].transpose(known)
        require(line.dtype != object, f"line {row} is ragged, or not numbers: give columns × bands")
        require(
            line.ndim == 2 and line.size > 0 and line.dtype.kind in "iuf",
            f"line {row} is {dimensions(line.shape) or 'no array'} of {line.dtype}: give columns × bands",
        )
        order = stored_order((1, *line.shape), "bip" if self.axes is None else self.axes)
        block = line[None].transpose(order)
        require(len(block) == 1, f"axes {self.axes} do not fit a line: give bip, or bil for bands × columns")
        shape = (self._camera.shape[1], self._camera.file_bands) if row else block.shape[1:]
        require(
            block.shape[1:] == shape,
            f"line {row} is {dimensions(block.shape[1:])}, after lines of {dimensions(shape)}: give one size",
        )
        self._orders[line.shape, line.dtype] = order
        return block

    def _begin(self, shape: tuple[int, ...]) -> None:
        """Set up for the camera that the first line shows."""
        options, camera = self._options, Cube.from_array(np.ones(shape))
        if self._wavelengths is not None:
            camera.set_wavelengths(self._wavelengths)
        if references := read_references(options, camera, listed_bands(options, camera), self.axes):
            references.drop_dead_bands(camera)
            self.notes += [*references.notes, *camera.notes]
        self._camera: Cube = camera
        self._bands: list[int] = listed_bands(options, camera)
        self._faults: Faults = Faults.of(options, camera, self._bands, references)
        self._used: Used = Used(self._faults.good(shape[1]))

    def _valid(self, values: np.ndarray, missing: np.ndarray) -> np.ndarray:
        """By `detect`'s rule."""
        used, fill = self._used, self._options.get("no_data")
        invalid = np.zeros(values.shape[:2], bool)
        if fill is None and not missing.any():
            return ~invalid
        if fill is not None:
            found = holds(values, fill)
            if len(others := values[~found & ~missing & used.samples]):
                self._range = min(self._range[0], float(others.min())), max(self._range[1], float(others.max()))
            missing, invalid = missing | (found & lies_apart(fill, *self._range)), used.all(found)
        invalid |= used.any(missing)
        if invalid.all() and (empty := missing.all(axis=(0, 1))).any() and not empty.all():
            bands = listing(map(str, np.array(self._bands)[empty]))
            self._warn("empty", f"line {self._row} has no data in band {bands}, and so no score: see band_list")
        return ~invalid

    def _follows(self, size: float) -> bool:
        """Raise the peak to a line's `size`, unless that is hot. Returns whether it was not."""
        if is_ordinary := size <= HOT_RATIO * self._peak:
            self._peak, self._leaps = max(self._peak, size), 0
        return is_ordinary

    def _limited(self, line: np.ndarray, valid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """With its hottest pixels scaled down. One of them would leave a background's running sums without digits."""
        if not self._peak and line.any() and not self._survey(line, valid):
            self._warn("wild", f"line {self._row} holds only samples of up to {abs(line).max():.4g}: it has no score")
            return np.zeros_like(line), np.zeros_like(valid)
        if self._fills is not None:
            line = np.where(line == self._fills, 0, line)
        if self._follows(size := _size(line)):
            return line, valid
        usual = _usual(line[valid])
        self._leaps = self._leaps + 1 if HOTTEST * self._peak < usual else 0
        if not self._leaps or self._leaps > LASTING_LINES:
            self._peak = max(self._peak, usual)
        if size > (limit := HOTTEST * self._peak):
            self._warn(
                "hot",
                f"line {self._row} reaches {size:.4g} where the rest stay within {self._peak:.4g}: such pixels "
                f"are scaled down to {limit:.4g}, so that float64 can sum the rest. If it is a fill, give no_data",
            )
        return scaled_down(line, limit), valid

    def _survey(self, line: np.ndarray, valid: np.ndarray) -> bool:
        """Take the first peak from `line`, if it has any ordinary pixel."""
        if not (usual := _usual(line[valid])):
            return False
        pixels = line[valid]
        is_fill = (pixels == pixels[0]).all(axis=0) & (np.abs(pixels[0]) > HOTTEST * usual)
        line = np.where(is_fill, 0, line)
        ordinary = valid & (np.abs(line) <= WILD_RATIO * usual).all(axis=2)
        if not line[ordinary].any():
            return False
        if is_fill.any():
            self._fills = np.where(is_fill, pixels[0], np.nan)
            self._warn("fill", f"band {listing(map(str, np.array(self._bands)[is_fill]))} holds a fill, taken as 0")
        found = survey(lambda: [(line, ordinary)], (1, len(line[0]), len(is_fill)), numbers=self._bands)
        require_magnitude(found.peak)
        self.first_survey, self._peak = found, found.peak
        self.notes += found.band_notes
        return True


def _size(line: np.ndarray) -> float:
    return max(float(line.max()), -float(line.min()))


def _usual(pixels: np.ndarray) -> float:
    """The magnitude that three in four samples stay within, zeros and what can only be a fill apart. Else 0."""
    sizes = np.abs(pixels)
    is_flat = (pixels == pixels[:, :1]).all(axis=1, keepdims=True) & (pixels.shape[1] > 1)
    sizes = sizes[(sizes > 0) & (sizes < np.where(is_flat, WILD_FILL, MAGNITUDES[1]))]
    return float(np.quantile(sizes, 0.75, method="lower")) if len(sizes) else 0.0
