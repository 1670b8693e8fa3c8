"""The target spectrum, on the cube's kept bands and in its units."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from ...describe.errors import HyperrxError
from ..cubes.cube import Cube
from ..messages import dimensions, listing
from .reader import Spectrum, read_spectra

PIXEL = re.compile(r"\s*(-?\d{1,12})\s*,\s*(-?\d{1,12})\s*")
TARGET_NAME = re.compile(r"target|tgt", re.IGNORECASE)
SIDE_NAME = re.compile(
    r"fwhm|bbl|std|sigma|uncertain|^resolution|^(band|channel|index|id)$|bands$|^chan\W|good_|^(s\.?d\.?|err(or)?)$"
    r"|standard dev",
    re.IGNORECASE,
)
#: A field spectrometer's file has the reflectance, and the readings that it is the ratio of.
REFLECTANCE = re.compile(r"\W*(reflect|tgt\. ?/ ?ref)", re.IGNORECASE)
READING = re.compile(r"^(reference|target)$|\((ref|target|tgt)\.?\)|^-log", re.IGNORECASE)
MOST_UNCOVERED = 0.1  # share of the cube's bands that may lie past the target's ends
OTHER_UNITS = 30  # a target this many times brighter or darker than the scene is probably not in its units
#: The mean of a scene or a spectrum of reflectance stays below these, as a fraction and in per cent.
FRACTION, PER_CENT = 1.5, 100


def read_target(spec: Any, cube: Cube, *, variable: str | None = None, dead: np.ndarray | None = None) -> np.ndarray:
    """One float64 for each kept band, from FILE, FILE:NAME, ROW,COLUMN, a (row, column) tuple or an array.

    It is 0 in the `dead` ones, whatever was given. What was done is added to `cube.notes`,
    and the file to `cube.sources`.
    """
    live = np.ones(cube.shape[2], bool) if dead is None else ~dead
    if isinstance(spec, tuple) and len(spec) == 2 and all(isinstance(part, int | np.integer) for part in spec):
        values = _pixel(cube, *spec)
    elif not isinstance(spec, str | os.PathLike):
        values = _on_bands("the target", Spectrum(_vector(spec)), cube, live)
    elif match := PIXEL.fullmatch(os.fspath(spec)):
        values = _pixel(cube, int(match[1]), int(match[2]))
    else:
        path, name = _split(os.fspath(spec))
        spectrum = _choose(path, read_spectra(path, _band_counts(cube)), name or variable, cube)
        subject = f"{spectrum.label} in {path}" if spectrum.label else str(path)
        _note(cube, f"the target is {subject}")
        for note in spectrum.notes:
            _note(cube, note)
        values = _on_bands(subject, spectrum, cube, live)
        values = values * _to_cube_units(abs(values[live]).mean(), spectrum, cube, live)
        cube.sources += [each for each in (path, *spectrum.sources) if each not in cube.sources]
    if cube.wavelengths is not None and len(values) > 2 and np.allclose(values, cube.wavelengths, rtol=1e-4):
        raise HyperrxError("the target is the cube's list of wavelengths, not a spectrum; add a column of values")
    values = np.where(live, values, 0)
    if not values.any():
        raise HyperrxError("the target is zero in every band that counts, so nothing can match it; pick another")
    return values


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
        raise HyperrxError(f"the target is {dimensions(values.shape)}; give one spectrum")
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


def _split(spec: str) -> tuple[Path, str]:
    """A colon may also be part of a path or of a spectrum's name: the longest part that is a file is the file."""
    for end in reversed([index for index, character in enumerate(spec + ":") if character == ":"]):
        if os.path.isfile(spec[:end]):
            return Path(spec[:end]), spec[end + 1 :]
    return Path(spec), ""


def _choose(path: Path, spectra: list[Spectrum], name: str | None, cube: Cube) -> Spectrum:
    if name:
        spectra = _called(path, spectra, name)
    if not name and any(REFLECTANCE.match(each.name) for each in spectra):
        spectra = [each for each in spectra if not READING.search(each.name)]
    for likely in (
        lambda each: not SIDE_NAME.search(each.name or each.variable),
        lambda each: len(np.unique(each.values)) > 2,
        lambda each: len(each.values) in _band_counts(cube) or each.wavelengths is not None,
        lambda each: not name and TARGET_NAME.search(each.variable),
    ):
        spectra = [each for each in spectra if likely(each)] or spectra
    if len(spectra) == 1:
        return spectra[0]
    if not any(len(each.values) in _band_counts(cube) or each.wavelengths is not None for each in spectra):
        lengths = listing(sorted({str(len(each.values)) for each in spectra}))
        raise HyperrxError(f"{path} has no spectrum of {cube.shape[2]} bands, only lists of {lengths}; check the file")
    like = f" like {name!r}" if name else ""
    raise HyperrxError(
        f"{path} has {len(spectra)} spectra{like}: {listing(each.label for each in spectra)};"
        " pick one by name or number with --target-variable, or as FILE:NAME"
    )


def _called(path: Path, spectra: list[Spectrum], name: str) -> list[Spectrum]:
    """By whole name or number; failing that, by any part of a name, in any case."""
    for matches in (
        lambda each: name in (each.name, each.variable, each.label, f"{each.variable}[{each.number}]"),
        lambda each: name == str(each.number),
        lambda each: name.casefold() == each.name.casefold(),
        lambda each: name.casefold() in map(str.casefold, each.traits),
        lambda each: not name.isdigit() and name.casefold() in (each.name or each.variable).casefold(),
    ):
        if found := [each for each in spectra if matches(each)]:
            return found
    labels = listing(dict.fromkeys(each.name or each.variable or each.label or "one with no name" for each in spectra))
    raise HyperrxError(f"{path} has no spectrum {name!r}; it holds {labels}")


def _on_bands(subject: str, spectrum: Spectrum, cube: Cube, live: np.ndarray) -> np.ndarray:
    values, centres = spectrum.values, spectrum.wavelengths
    fits = len(values) in _band_counts(cube)
    kept = cube.kept_bands if len(values) == cube.file_bands else slice(None)
    if centres is not None and cube.wavelengths is not None:
        same = fits and np.allclose(centres[kept], cube.wavelengths, rtol=0, atol=0.1 * _spacing(cube.wavelengths))
        if not (same and np.isfinite(values[kept][live]).all()):
            resampled = np.zeros(len(live))
            resampled[live] = _resampled(subject, values, centres, cube.wavelengths[live], cube)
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


def _resampled(subject: str, values: np.ndarray, centres: np.ndarray, wanted: np.ndarray, cube: Cube) -> np.ndarray:
    """Linear interpolation. A few bands past the target's ends take the value at the end."""
    known = np.isfinite(values) & np.isfinite(centres)
    if not known.any():
        raise HyperrxError(f"{subject} has no values; pick another")
    order = np.argsort(centres[known], kind="stable")
    values, centres = values[known][order], centres[known][order]
    reach = _spacing(wanted)
    beyond = (wanted < centres[0] - reach / 2) | (wanted > centres[-1] + reach / 2)
    if beyond.mean() > MOST_UNCOVERED:
        raise HyperrxError(
            f"{subject} covers {centres[0]:.0f} to {centres[-1]:.0f} nm, but the cube's bands run from"
            f" {wanted.min():.0f} to {wanted.max():.0f} nm; give a spectrum that covers them"
        )
    skipped = "" if known.all() else f", skipping {np.sum(~known)} with no value"
    _note(cube, f"interpolated the target from {len(values)} wavelengths to the cube's {len(wanted)}{skipped}")
    in_gaps = np.array([abs(centres - each).min() for each in wanted]) > 1.5 * max(reach, _spacing(centres))
    if guessed := np.sum(beyond | in_gaps):
        _note(cube, f"the target has no value near {guessed} of the cube's bands: filled them from its neighbours")
    return np.interp(wanted, centres, values)


def _to_cube_units(mean: float, spectrum: Spectrum, cube: Cube, live: np.ndarray) -> float:
    """The factor for a target of that mean magnitude. A scale that only one side states counts if the sizes agree."""
    level, scale = _level(cube, live), spectrum.reflectance_scale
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
