"""Dark and white references, which turn a camera's counts into reflectance: (x − dark) / (white − dark)."""

import os
import re
import shlex
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..describe.errors import HyperrxError, require
from ..files import Cube, read_cube
from ..files.cubes.axes import arrange
from ..files.cubes.cube import holds
from ..files.cubes.envi import Raster, envi_cube
from ..files.kinds import file_kind
from ..files.messages import dimensions, listing
from ..files.variables import is_real, load_variables, named, only
from ..options.table import REFERENCE_OPTIONS, Options, flag

#: An element is dead where white is above dark by no more than this share of the median in its band.
LEAST_LIGHT = 0.02
#: That holds for half of a column or a band that has only noise. So a column is dead when it has under this share of
#: the best one's live elements, and a band when it has under this share of its own.
LIVE_SHARE = 0.75
#: How variables and the files of a capture's folder are named.
_NAMES = {"dark": "dark|black", "white": "white"}


@dataclass
class References:
    """Each array is columns × the file's bands."""

    dark: np.ndarray
    #: White less dark, and 0 at a dead element.
    span: np.ndarray
    #: What is dead: columns have no score, bands are dropped, and other elements are mended.
    dead_columns: np.ndarray
    dead_bands: np.ndarray
    dead_elements: list[tuple[int, int]]
    sources: list[Path] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def drop_dead_bands(self, cube: Cube) -> None:
        cube.drop(self.dead_bands[cube.kept_bands], "in which white shows no light")

    def reflectance(self, block: np.ndarray, bands: list[int]) -> np.ndarray:
        """`block` holds those of the file's `bands`. A dead element gives 0."""
        span = self.span[:, bands]
        with np.errstate(over="ignore"):
            return np.divide(block - self.dark[:, bands], span, out=np.zeros(block.shape), where=span > 0)

    def counts(self, spectrum: np.ndarray, bands: list[int]) -> np.ndarray:
        """What the mean column would give for a reflectance."""
        return (self.dark[:, bands] + spectrum * self.span[:, bands])[~self.dead_columns].mean(axis=0)


def read_references(options: Options, cube: Cube, bands: list[int], axes: Any, raw: Any = None) -> References | None:
    """Those that `options` name, if any. `cube` uses `bands` of its file, and was opened with `axes` and `raw`."""
    shape, means, sources = (cube.shape[1], cube.file_bands), {}, []
    for name in (each for each in REFERENCE_OPTIONS if each in options):
        try:
            reference = _open(name, options[name], cube, axes, raw)
            means[name] = np.broadcast_to(_mean(reference, options.get("no_data")), shape)
        except HyperrxError as error:
            raise HyperrxError(f"{flag(name)}: {error}") from None
        sources += reference.sources
    if not means:
        return None
    dark = means.get("dark", np.zeros(shape))
    span = np.nan_to_num(means.get("white", dark + 1) - dark)
    span = np.where(span > LEAST_LIGHT * np.median(span, axis=0).clip(0), span, 0)
    live = span[:, bands] > 0
    require(
        live.mean() > 0.5,
        f"white is above dark at only {live.mean():.0%} of the elements: check that the two are not swapped",
    )
    dead_columns = live.sum(axis=1) < LIVE_SHARE * live.sum(axis=1).max()
    dead_bands = np.isin(np.arange(shape[1]), np.array(bands)[live[~dead_columns].mean(axis=0) < LIVE_SHARE])
    lone = np.argwhere(~live & ~dead_columns[:, None] & ~dead_bands[bands]).tolist()
    elements = sorted({(column, bands[place]) for column, place in lone})

    formula = "x - dark" if "white" not in means else "(x - dark) / (white - dark)" if "dark" in means else "x / white"
    notes = [f"applied the references: each sample x is {formula}"]
    if dead_columns.any():
        columns = listing(map(str, np.flatnonzero(dead_columns)))
        notes.append(f"white shows no light in {dead_columns.sum()} columns ({columns}): they have no score")
    if elements:
        notes.append(f"white shows no light at {len(elements)} elements: they are mended as bad ones")
    return References(np.nan_to_num(dark), span, dead_columns, dead_bands, elements, sources, notes)


def _open(name: str, source: Any, cube: Cube, axes: Any, raw: Any) -> Cube:
    """An array, FILE or FILE:VARIABLE, checked against `cube`."""
    if not isinstance(source, str):
        return Cube.from_array(_as_lines(source, cube, axes))
    file, _, variable = (source, "", "") if os.path.exists(source) or ":" not in source[2:] else source.rpartition(":")
    path, kind = Path(file), file_kind(Path(file))
    like_cube = any(path.suffix == each.suffix for each in cube.sources)
    if raw is not None and (like_cube or kind == "other"):  # it has the cube's lines, and its own number of them
        layout = list(raw if isinstance(raw, list | tuple) else str(raw).split(","))
        rows = max(1, path.stat().st_size * cube.shape[0] // cube.sources[0].stat().st_size)
        found = read_cube(path, raw=[rows, *layout[1:]])
    elif kind in ("npy", "npz", "mat", "mat73"):  # it may well be averaged already
        variables = load_variables(path, kind)
        arrays = {each: array for each, array in variables.items() if is_real(array) and cube.file_bands in array.shape}
        called = {each: array for each, array in arrays.items() if re.search(_NAMES[name], each, re.IGNORECASE)}
        tables = {each: array for each, array in arrays.items() if array.size > cube.file_bands}
        variable = variable or only(path, called or tables or arrays or variables, variables, "reference", "FILE:NAME")
        found = Cube.from_array(_as_lines(named(path, variables, variable), cube, axes), sources=[path])
    elif kind == "envi":  # it may be a single spectrum
        found = envi_cube(Raster(path))
    else:
        found = read_cube(path, variable=variable or None, axes=axes if like_cube else None)
    _require_fit([(found.shape[0], found.shape[1], found.file_bands)], cube)
    _, ours, theirs = np.intersect1d(cube.kept_bands, found.kept_bands, return_indices=True)
    if cube.wavelengths is not None and found.wavelengths is not None:
        require(
            np.allclose(cube.wavelengths[ours], found.wavelengths[theirs], rtol=0.02),
            "its wavelengths are not the cube's: give a capture of the same camera and settings",
        )
    return found


def _require_fit(shapes: list[tuple[int, ...]], cube: Cube) -> int:
    """Which of `shapes` is the first to hold the cube's lines, or one spectrum for all columns."""
    columns, bands = cube.shape[1], cube.file_bands
    fitting = [at for at, shape in enumerate(shapes) if shape[1:] in ((columns, bands), (1, bands))]
    require(
        bool(fitting),
        f"its lines are {dimensions(shapes[0][1:])} and the cube's {dimensions((columns, bands))} (columns × bands): "
        "give a capture of the same camera, with the same binning and region",
    )
    return fitting[0]


def _as_lines(array: np.ndarray, cube: Cube, axes: Any) -> np.ndarray:
    """Lines × columns × bands, from lines, one line either way round, or one spectrum."""
    require(1 <= array.ndim <= 3 and is_real(array), "give an array of numbers: lines × columns × bands, or one line")
    lines = array.reshape((1,) * (3 - array.ndim) + array.shape)
    readings = [lines, *[lines.swapaxes(1, 2)] * (array.ndim == 2)]
    if axes is not None:
        with suppress(HyperrxError):
            readings.insert(0, arrange(lines, axes))
    return readings[_require_fit([each.shape for each in readings], cube)]


def _mean(reference: Cube, no_data: Any) -> np.ndarray:
    """Each element's mean over the lines in which it has a value, or else NaN."""
    totals, counts = np.zeros((2, reference.shape[1], reference.file_bands))
    for stored, _ in reference.stored_blocks():
        known = ~reference.missing(stored)
        if isinstance(no_data, float) and no_data:
            known &= ~holds(stored, no_data)
        totals[:, reference.kept_bands] += np.where(known, reference.calibrate(stored), 0).sum(axis=0, dtype=float)
        counts[:, reference.kept_bands] += known.sum(axis=0)
    return np.divide(totals, counts, out=np.full(totals.shape, np.nan), where=counts > 0)


def unused_references(options: Options, cube: Cube) -> list[str]:
    """A note on references beside the cube that were not given, such as Specim's DARKREF_NAME and WHITEREF_NAME."""
    if not cube.sources or re.match("dark|white|reflectance", (path := cube.sources[0]).name, re.IGNORECASE):
        return []
    words = []
    for name in (each for each in REFERENCE_OPTIONS if each not in options):
        found = [each for each in path.parent.glob("*.[hH][dD][rR]") if each.name.lower().startswith(f"{name}ref")]
        own = [each for each in found if each.stem.partition("_")[2] == path.stem] or found
        words += [flag(name), str(own[0])] if len(own) == 1 else []
    return [f"the folder has references that are not applied: for reflectance, add {shlex.join(words)}"] * bool(words)
