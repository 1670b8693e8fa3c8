"""Targets from files, arrays and pixels: spectra and absorptions on the cube's kept bands, and filters as they are."""

import os
import re
from contextlib import suppress
from dataclasses import replace
from functools import cache
from numbers import Real
from typing import Any

import numpy as np

from ...describe.errors import HyperrxError, require
from ...describe.targets import ABSORPTION, FILTER, SPECTRUM
from ..cubes.cube import Cube
from ..messages import dimensions, listing
from .choice import ALL, Library, split
from .reader import Spectrum

PIXEL = re.compile(r"\s*(-?\d{1,12})\s*,\s*(-?\d{1,12})\s*")
MOST_UNCOVERED = 0.1  # share of the cube's bands that may lie past the target's ends
OTHER_UNITS = 30  # a target this many times brighter or darker than the scene is probably not in its units
#: The mean of a scene or a spectrum of reflectance stays below these, as a fraction and in per cent.
FRACTION, PER_CENT = 1.5, 100
FINER = 4  # an absorption with this many values for each band has lines that a band's centre may hit or miss


def read_target(spec: Any, cube: Cube, *, variable: str | None = None, dead: np.ndarray | None = None) -> np.ndarray:
    """One float64 for each kept band, from FILE, FILE:NAME, ROW,COLUMN, a (row, column) tuple or an array."""
    found = read_targets(SPECTRUM, spec, cube, variable=variable, dead=dead)
    require(len(found) == 1, f"{len(found)} spectra are picked where one is wanted: give one name")
    return found[0].values


def read_targets(
    kind: str, spec: Any, cube: Cube, *, variable: str | None = None, dead: np.ndarray | None = None
) -> list[Spectrum]:
    """The same for any kind, and for FILE:NAME,NAME and FILE:all too. An array gives one with no name.

    A spectrum is in the cube's units. It and an absorption are 0 in the `dead` bands, whatever was given. What was done
    is added to `cube.notes`, and the file to `cube.sources`.
    """
    live = np.ones(cube.shape[2], bool) if dead is None else ~dead
    if kind == SPECTRUM and (place := pixel_of(spec)):
        found = Spectrum(_pixel(cube, *place), name="pixel {},{}".format(*place))
        return [_checked(kind, "the target", found, cube, live)]
    if not isinstance(spec, str | os.PathLike):
        if kind == FILTER:
            is_pair = isinstance(spec, tuple | list) and len(spec) == 2 and not isinstance(spec[0], Real)
            weights, offset = map(_vector, spec if is_pair else (spec, 0))
            require(len(offset) == 1, "a filter is its weights, or a pair of its weights and one offset")
            return [Spectrum(weights, offset=float(offset[0]))]
        values = _on_bands(subject := f"the {_word(kind)}", Spectrum(_vector(spec)), cube, live)
        return [_checked(kind, subject, Spectrum(values), cube, live)]

    path, names = split(os.fspath(spec))
    library = Library.read(path, kind, _band_counts(cube))
    chosen = library.choose(names or (kind == SPECTRUM and variable) or "")
    if len(chosen) > 1:
        _note(
            cube, f"took {len(chosen)} of the {len(library.spectra)} in {path}: {listing(map(library.name_of, chosen))}"
        )
    level, targets = cache(lambda: _level(cube, live)), []
    for each in chosen:
        is_labelled = each.label and (each.name or each.variable or len(library.spectra) > 1 or kind == SPECTRUM)
        subject = f"{each.label} in {path}" if is_labelled else str(path)
        for note in (*[f"the {_word(kind)} is {subject}"] * (len(chosen) == 1), *each.notes):
            _note(cube, note)
        cube.sources += [source for source in (path, *each.sources) if source not in cube.sources]
        target = replace(each, name=library.name_of(each))
        if kind != FILTER:
            values = _on_bands(subject, each, cube, live, absorbs=kind == ABSORPTION)
            if kind == SPECTRUM:
                values = values * _to_cube_units(abs(values[live]).mean(), each, cube, level())
            subject = f"the {_word(kind)}" + f" {subject}" * (kind != SPECTRUM or len(chosen) > 1)
            target = _checked(kind, subject, replace(target, values=values), cube, live)
        targets.append(target)
    return targets


def count_targets(kind: str, spec: str, band_counts: set[int]) -> int:
    """How many `spec` gives, with no cube to fit them to. Spectra are read only if it picks several."""
    path, names = split(spec)
    if kind != FILTER and "," not in names and names.strip().lower() != ALL:
        return 1
    library = Library.read(path, kind, band_counts)
    try:
        return len(library.choose(names))
    except HyperrxError:
        with suppress(HyperrxError):  # the cube may yet show that a bare table runs the other way
            return len(Library.read(path, kind, {len(library.spectra)}).choose(names))
        raise


def pixel_of(spec: Any) -> tuple[int, int] | None:
    """The row and column, if `spec` is ROW,COLUMN or a tuple of two whole numbers."""
    if isinstance(spec, tuple) and len(spec) == 2 and all(isinstance(part, int | np.integer) for part in spec):
        return spec
    match = PIXEL.fullmatch(os.fspath(spec)) if isinstance(spec, str | os.PathLike) else None
    return (int(match[1]), int(match[2])) if match else None


def _word(kind: str) -> str:
    return "target" if kind == SPECTRUM else kind


def _checked(kind: str, subject: str, found: Spectrum, cube: Cube, live: np.ndarray) -> Spectrum:
    values = found.values
    if cube.wavelengths is not None and len(values) > 2 and np.allclose(values, cube.wavelengths, rtol=1e-4):
        raise HyperrxError(f"{subject} is the cube's list of wavelengths, not a spectrum; add a column of values")
    values = np.where(live, values, 0)
    if not values.any():
        raise HyperrxError(f"{subject} is zero in every band that counts, so nothing can match it; pick another")
    if kind == ABSORPTION and values.min() >= 0:
        _note(cube, f"{subject} is never negative, so it adds light: for a gas that absorbs, change its sign")
    return replace(found, values=values)


def _note(cube: Cube, note: str) -> None:
    if note not in cube.notes:
        cube.notes.append(note)


def _band_counts(cube: Cube) -> set[int]:
    return {cube.shape[2], cube.file_bands}


def _vector(spec: Any) -> np.ndarray:
    try:
        values = np.atleast_1d(np.asarray(spec, float).squeeze())
    except (TypeError, ValueError) as error:
        raise HyperrxError("a target is a file, a pixel or a list of numbers") from error
    if values.ndim != 1:
        raise HyperrxError(f"the target is {dimensions(values.shape)}; give one spectrum, or several as targets")
    return values


def _pixel(cube: Cube, row: int, column: int) -> np.ndarray:
    rows, columns, _ = cube.shape
    if not (0 <= row < rows and 0 <= column < columns):
        raise HyperrxError(
            f"pixel {row},{column} is outside the cube; give ROW,COLUMN, 0,0 to {rows - 1},{columns - 1}"
        )
    line = row
    for block, valid in cube.blocks():
        if line < len(block):
            if valid[line, column]:
                return block[line, column].astype(float)
            break
        line -= len(block)
    raise HyperrxError(f"pixel {row},{column} has no data; pick another")


def _on_bands(subject: str, spectrum: Spectrum, cube: Cube, live: np.ndarray, *, absorbs: bool = False) -> np.ndarray:
    values, centres = spectrum.values, spectrum.wavelengths
    fits = len(values) in _band_counts(cube)
    kept = cube.kept_bands if len(values) == cube.file_bands else slice(None)
    if centres is not None and cube.wavelengths is not None:
        same = fits and np.allclose(centres[kept], cube.wavelengths, rtol=0, atol=0.1 * _spacing(cube.wavelengths))
        if not (same and np.isfinite(values[kept][live]).all()):
            resampled = np.zeros(len(live))
            resampled[live] = _resampled(subject, values, centres, cube.wavelengths[live], cube, absorbs)
            return resampled
    if not fits:
        counts = " or ".join(str(count) for count in sorted(_band_counts(cube)))
        lacking = "the cube" if cube.wavelengths is None else "the target"
        raise HyperrxError(
            f"{subject} has {len(values)} values, but the cube has {counts} bands, and {lacking} has no wavelengths"
            " to match them by; give one value a band"
        )
    if len(missing := cube.kept_bands[live & ~np.isfinite(values[kept])]):
        raise HyperrxError(f"{subject} has no value in band {listing(map(str, missing))} (from 0); fill the gap")
    for whose, listed, other in (("target", centres, cube.wavelengths), ("cube", cube.wavelengths, centres)):
        if other is None and listed is not None and _falls(listed):
            _note(cube, f"matched the target band by band, though the {whose}'s wavelengths fall: check their order")
    return values[kept]


def _falls(centres: np.ndarray) -> bool:
    steps = np.diff(centres)
    return bool(np.sum(steps < 0) > np.sum(steps > 0))


def _spacing(centres: np.ndarray) -> float:
    steps = np.diff(np.unique(centres))
    return float(np.median(steps)) if len(steps) else 0.0


def _resampled(
    subject: str, values: np.ndarray, centres: np.ndarray, wanted: np.ndarray, cube: Cube, absorbs: bool
) -> np.ndarray:
    """Linear interpolation. A few bands past a spectrum's ends take the value at the end. A gas leaves them alone."""
    known = np.isfinite(values) & np.isfinite(centres)
    if not known.any():
        raise HyperrxError(f"{subject} has no values; pick another")
    order = np.argsort(centres[known], kind="stable")
    values, centres = values[known][order], centres[known][order]
    reach = _spacing(wanted)
    beyond = (wanted < centres[0] - reach / 2) | (wanted > centres[-1] + reach / 2)
    if beyond.all() or (beyond.mean() > MOST_UNCOVERED and not absorbs):
        raise HyperrxError(
            f"{subject} covers {centres[0]:.0f} to {centres[-1]:.0f} nm, but the cube's bands run from"
            f" {wanted.min():.0f} to {wanted.max():.0f} nm; give a spectrum that covers them"
        )
    skipped = "" if known.all() else f", skipping {np.sum(~known)} with no value"
    _note(cube, f"interpolated the target from {len(values)} wavelengths to the cube's {len(wanted)}{skipped}")
    in_gaps = np.array([abs(centres - each).min() for each in wanted]) > 1.5 * max(reach, _spacing(centres))
    if absorbs:
        if unknown := np.sum(beyond | in_gaps):
            _note(cube, f"{subject} has no value near {unknown} of the cube's bands: it absorbs nothing there")
        if FINER * _spacing(centres) < np.diff(np.unique(wanted)).min(initial=np.inf):
            _note(cube, f"{subject} is taken at the bands' centres: if it is sharper than they are, smooth it first")
        return np.where(beyond | in_gaps, 0, np.interp(wanted, centres, values))
    if guessed := np.sum(beyond | in_gaps):
        _note(cube, f"the target has no value near {guessed} of the cube's bands: filled them from its neighbours")
    return np.interp(wanted, centres, values)


def _to_cube_units(mean: float, spectrum: Spectrum, cube: Cube, level: float) -> float:
    """The factor for a target of that mean magnitude. A scale that only one side states counts if the sizes agree."""
    scale = spectrum.reflectance_scale
    if not level or not mean:
        return 1

    def agrees(factor: float) -> bool:
        return 1 / OTHER_UNITS < factor * mean / level < OTHER_UNITS

    factor = (cube.reflectance_scale or 1) / (scale or 1)
    if spectrum.per_cent:
        factor = _from_per_cent(level, cube)
    elif factor == 1 or not ((scale and cube.reflectance_scale) or (agrees(factor) and not agrees(1))):
        factor = 1
    else:
        _note(cube, f"multiplied the target by {factor:g}, following the reflectance scale factor")
    if not agrees(factor) or (level < 1 and factor * mean > FRACTION):
        _note(cube, f"check the target's units: it averages {factor * mean:.3g}, the scene {level:.3g}")
    return factor


def _from_per_cent(level: float, cube: Cube) -> float:
    if level > FRACTION and cube.reflectance_scale:
        factor = cube.reflectance_scale / 100
        _note(cube, f"the target is in per cent: multiplied it by {factor:g}, following the reflectance scale factor")
        return factor
    if FRACTION < level <= PER_CENT:
        _note(cube, f"the target is in per cent, and is left so: the scene averages {level:.3g}, and seems to be too")
        return 1
    _note(cube, "the target is in per cent: divided it by 100")
    return 0.01


def _level(cube: Cube, live: np.ndarray) -> float:
    """The mean magnitude of a usual pixel near the top. Each spectrum counts once, so that a fill does not decide."""
    level = 0.0
    for block, valid in cube.blocks():
        pixels = block[valid]
        spectra = np.unique(pixels[:: 1 + len(pixels) // 1000, live].astype(float), axis=0)
        level = float(np.median(abs(spectra).mean(axis=1))) if len(spectra) else level
        if len(spectra) > 2:
            break
    return level
