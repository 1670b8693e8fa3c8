"""The spectra that a file holds: a table, the variables of an archive, or an ENVI library."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...describe.errors import HyperrxError
from .. import wavelengths
from ..cubes import tags
from ..cubes.cube import holds
from ..cubes.envi import Raster
from ..cubes.side_file import read_side_file
from ..kinds import ARRAY_KINDS, file_kind
from ..messages import dimensions
from ..variables import Variables, described, is_real, load_variables
from . import libraries
from .lines import find_axes, runs_down
from .text_table import Table, read_table

DELETED = 1e30  # libraries mark deleted channels with a huge value, such as USGS's -1.23e34


@dataclass(frozen=True)
class Spectrum:
    """`number` is its column or row in a table of several. Missing values are NaN."""

    values: np.ndarray
    wavelengths: np.ndarray | None = None
    name: str = ""
    variable: str = ""
    number: int | None = None
    reflectance_scale: float | None = None
    per_cent: bool = False
    #: Other words that pick it, files that were read for it besides its own, and what was assumed.
    traits: tuple[str, ...] = ()
    sources: tuple[Path, ...] = ()
    notes: tuple[str, ...] = ()
    #: A filter's, whose `values` are weights.
    offset: float = 0.0

    @property
    def label(self) -> str:
        return (self.name or self.variable) + ("" if self.number is None else f"[{self.number}]")


def read_spectra(path: Path, band_counts: set[int]) -> list[Spectrum]:
    """`band_counts`, the lengths that would fit the cube, tell which way a table runs."""
    kind = file_kind(path)
    if kind in ARRAY_KINDS:
        spectra = _from_variables(path, load_variables(path, kind), band_counts)
    elif kind == "envi":
        spectra = _from_envi(Raster(path))
    elif kind == "other":
        spectra = _from_text(path, libraries.with_stated_columns(read_table(path)), band_counts)
    else:
        raise HyperrxError(f"{path} is an image, not a spectrum; give a spectrum, or a pixel of the cube as ROW,COLUMN")
    if not spectra:
        raise HyperrxError(f"{path} holds wavelengths or band numbers but no spectrum; add a column of values")
    return [replace(each, values=np.where(abs(each.values) < DELETED, each.values, np.nan)) for each in spectra]


def _from_text(path: Path, table: Table, band_counts: set[int]) -> list[Spectrum]:
    if table.traits:
        spectra = [
            Spectrum(line, table.numbers[0], table.row_names[row], number=row, traits=tuple(table.traits[row]))
            for row, line in enumerate(table.numbers)
            if row
        ]
    else:
        spectra = _from_table(path, table.numbers, band_counts, table.column_names, table.row_names)
    spectra = [
        replace(each, per_cent=libraries.in_per_cent(each.name, table), notes=(*table.notes, *each.notes))
        for each in spectra
    ]
    if not table.traits and runs_down(table.numbers, band_counts, table.column_names, table.row_names):
        spectra = _under_headings(path, spectra, table)
    if found := libraries.usgs_wavelengths(path, table):
        note = f"took the target's wavelengths from {found[0]}"
        return [replace(each, name="", wavelengths=found[1], sources=found[:1], notes=(note,)) for each in spectra]
    return [part for each in spectra for part in _unstacked(each, table.row_names)]


def _under_headings(path: Path, spectra: list[Spectrum], table: Table) -> list[Spectrum]:
    """Columns named by the first row above them that tells them apart. What the other rows say can pick one too."""
    axes = find_axes(table.numbers.T, table.column_names)
    paired = len(set(axes.values())) > 1
    if paired and table.ragged:
        raise HyperrxError(
            f"{path} has spectra of different lengths, and spaces do not show which one a short line belongs to;"
            " save it with commas or tabs"
        )

    def said(row: list[str], column: int) -> str:
        """A name may stand above the spectrum's own wavelengths."""
        return row[column] or (row[axes.get(column) or 0] if paired else "")

    columns = [each.number or 0 for each in spectra]
    offered = [[said(row, column) for column in columns] for row in table.headings]
    if paired and table.headings:
        offered.append([_without_axis_name(table.headings[0][axes[column] or 0]) for column in columns])
    telling = (names for names in offered if all(names) and len(set(names)) == len(names))
    names = next(telling, offered[0] if offered else [each.name for each in spectra])
    return [
        replace(each, name=names[place], traits=tuple(filter(None, (each.name, *(row[place] for row in offered)))))
        for place, each in enumerate(spectra)
    ]


def _without_axis_name(heading: str) -> str:
    """`roof` from `roof wavelength (nm)`."""
    return " ".join(word for word in re.split(r"[\s_()\[\]]+", heading) if word and not wavelengths.is_name(word))


def _unstacked(spectrum: Spectrum, row_names: list[str]) -> list[Spectrum]:
    """A long table has one spectrum below another: the wavelengths start again, and a column may name each."""
    centres = spectrum.wavelengths
    if centres is None or len(centres) != len(row_names):
        return [spectrum]
    known = centres[np.isfinite(centres)]
    steps = np.diff(known)
    in_order = len(set(row_names)) == 1 and (np.all(steps >= 0) or np.all(steps <= 0))
    if in_order or len(np.unique(known)) > 0.75 * len(known):
        return [spectrum]
    owners = np.array(row_names)
    if len(set(row_names)) == 1:
        owners = np.cumsum(centres == known[0]).astype(str)
    return [
        replace(
            spectrum,
            values=spectrum.values[owners == name],
            wavelengths=centres[owners == name],
            name=f"{name} {spectrum.name}".strip(),
            number=None,
            traits=(name,),
        )
        for name in dict.fromkeys(owners.tolist())
    ]


def _from_envi(raster: Raster) -> list[Spectrum]:
    header, (rows, columns, bands) = raster.header, raster.shape
    if not (bands == 1 if header.is_library else rows * columns == 1):
        raise HyperrxError(
            f"{header.path} describes an image ({dimensions(raster.shape)}), not a spectral library;"
            " give a spectrum, or a pixel of the cube as ROW,COLUMN"
        )
    stored = raster.file.lines(0, rows).reshape(rows, -1)
    count, notes = stored.shape[1], list[str]()
    header.numbers("bbl", count)  # refuses one that does not fit
    sources = [header.fields, *read_side_file(raster.binary, bands, notes).tags]
    values = stored.astype(float)
    for fill in tags.find_no_data(sources):
        values[holds(stored, fill)] = np.nan
    values[:, ~tags.find_good_bands(sources, count, notes)] = np.nan
    if (gains := header.numbers("data gain values", bands)) is not None:
        values *= gains
    if (offsets := header.numbers("data offset values", bands)) is not None:
        values += offsets
    names = header.words("spectra names") + [""] * rows
    centres, scale = tags.find_wavelengths(sources, count, notes), header.number("reflectance scale factor")
    units = " ".join(header.fields.get(key, "") for key in ("z plot titles", "data units", "y units", "units"))
    per_cent = not scale and bool(libraries.PER_CENT_HEADING.search(units))
    common = Spectrum(values, centres, reflectance_scale=scale, per_cent=per_cent, notes=tuple(notes))
    return [
        replace(common, values=row, name=names[number], number=number if rows > 1 else None)
        for number, row in enumerate(values)
    ]


def _from_table(
    path: Path, numbers: np.ndarray, band_counts: set[int], column_names: list[str], row_names: list[str]
) -> list[Spectrum]:
    """Spectra run down the columns or along the rows, and some columns or rows may be their wavelengths."""
    down = runs_down(numbers, band_counts, column_names, row_names)
    lines, names, across = (numbers.T, column_names, row_names) if down else (numbers, row_names, column_names)
    if len(lines) == 1 and wavelengths.NAME.search(names[0]) and wavelengths.is_plausible(lines[0]):
        return []
    if len(lines) == 1:
        return [Spectrum(lines[0], _wavelengths_in(across), names[0])]
    axes, spectra = find_axes(lines, names), []
    paired = len(set(axes.values())) > 1
    for number, axis in axes.items():
        if axis is None:
            spectra.append(Spectrum(lines[number], None, names[number], number=number))
            continue
        # Where each has its own wavelengths, one spectrum may end before another.
        present = ~(paired & np.isnan(lines[axis]) & np.isnan(lines[number]))
        if (gaps := np.isnan(lines[axis]) & present).any():
            raise HyperrxError(f"{path}: wavelength {gaps.argmax() + 1} is missing; fill it in or remove it")
        centres = wavelengths.nanometres(lines[axis, present], names[axis])
        guessed = not wavelengths.is_name(names[axis]) and (paired or np.nanmax(lines[axis]) < wavelengths.SHORTEST)
        notes = (f"took {'column' if down else 'row'} {axis} of {path} for the target's wavelengths",) * bool(guessed)
        spectra.append(Spectrum(lines[number, present], centres, names[number], number=number, notes=notes))
    return spectra


def _wavelengths_in(headings: list[str]) -> np.ndarray | None:
    """Headings such as 450nm above a row of values."""
    found = [re.fullmatch(r"(\d+(?:\.\d+)?) *(?:nm|[uµμ]m)", heading, re.IGNORECASE) for heading in headings]
    return wavelengths.nanometres(np.array([float(each[1]) for each in found if each])) if all(found) else None


def _from_variables(path: Path, variables: Variables, band_counts: set[int]) -> list[Spectrum]:
    spectra = []
    for variable, array in variables.items():
        table = np.atleast_2d(array.squeeze())
        if not is_real(array) or table.ndim > 2 or (array.size == 1 and 1 not in band_counts):
            continue
        if _is_text(array) or (wavelengths.is_list(variable, array) and len(variables) > 1):
            continue
        struct = variable.rpartition(".")[0]
        nearby = {name: other for name, other in variables.items() if name.rpartition(".")[0] == struct}
        lists = [other for name, other in nearby.items() if name != variable and wavelengths.is_list(name, other)]
        labels = [strings(other) for name, other in nearby.items() if re.search("name|label", name, re.I)]
        row_names, column_names = (
            next((each for each in labels if len(each) == size), [""] * size) for size in table.shape
        )
        counts = band_counts | {other.size for other in lists}
        for each in _from_table(path, table.astype(float), counts, column_names, row_names):
            shared = next((wavelengths.nanometres(other) for other in lists if other.size == len(each.values)), None)
            centres = shared if each.wavelengths is None else each.wavelengths
            per_cent = bool(libraries.PER_CENT_HEADING.search(variable))
            spectra.append(replace(each, variable=variable, wavelengths=centres, per_cent=per_cent))
    if not spectra:
        raise HyperrxError(f"{path} has no spectrum; it holds {described(variables)}")
    return spectra


def _is_text(array: np.ndarray) -> bool:
    """Old MATLAB files hold names as rows of character codes, padded with spaces."""
    codes = array.ndim == 2 and min(array.shape) > 1 and array.dtype == np.uint8
    return codes and array.max() < 127 and np.mean(array == ord(" ")) > 0.1


def strings(array: np.ndarray) -> list[str]:
    if _is_text(array):
        return [row.tobytes().decode().strip() for row in array]
    return [text.strip() for text in array.ravel().astype(str)] if array.dtype.kind == "U" else []
