"""Filters that were made elsewhere: a weight for each band, and an offset. See docs/reference/files.md."""

import re
from pathlib import Path

import numpy as np

from ...describe.errors import require
from .. import wavelengths
from ..kinds import ARRAY_KINDS, file_kind
from ..messages import dimensions
from ..variables import Variables, is_real, load_variables, only
from .headings import INDEX_HEADING, UNIT
from .reader import Spectrum, strings
from .table_block import NUMBER
from .text_table import read_numbers, read_rows

VERSION = 1
TITLE = re.compile(r"hyperrx\W+filter\W+(\d+)", re.IGNORECASE)
WEIGHTS = re.compile(r"weight|coef|^w$", re.IGNORECASE)
OFFSET = re.compile(r"\W*(offset|intercept|bias)(e?s)?(?![a-z])", re.IGNORECASE)


def read_filters(path: Path) -> list[Spectrum]:
    """Each one's `values` are its weights."""
    kind = file_kind(path)
    require(kind in (*ARRAY_KINDS, "other"), f"{path} is no filter: give a table of weights as text, .npz or .mat")
    weights, offsets, names, centres = (
        _from_variables(path, load_variables(path, kind)) if kind in ARRAY_KINDS else _from_text(path)
    )
    notes = (f"{path} has no offset: it is taken as 0",) if offsets is None else ()
    offsets = np.zeros(len(weights)) if offsets is None else offsets
    require(
        len(offsets) == len(weights), f"{path} has {len(offsets)} offsets for {len(weights)} filters: give one for each"
    )
    require(
        bool(np.isfinite(weights).all() and np.isfinite(offsets).all()),
        f"{path} lacks a weight or an offset: write 0 for a band that is not used",
    )
    names, several = names if len(names) == len(weights) else [""] * len(weights), len(weights) > 1
    return [
        Spectrum(row, centres, names[at], number=at if several else None, notes=notes, offset=float(offsets[at]))
        for at, row in enumerate(weights)
    ]


#: Filters × bands, the offsets, the names and the wavelengths.
Parts = tuple[np.ndarray, np.ndarray | None, list[str], np.ndarray | None]


def _from_variables(path: Path, variables: Variables) -> Parts:
    real = {name: array for name, array in variables.items() if is_real(array)}
    offsets = next((array.ravel().astype(float) for name, array in real.items() if OFFSET.match(name)), None)
    centres = next((array for name, array in real.items() if wavelengths.is_list(name, array)), None)
    rest = {name: each for name, each in real.items() if not OFFSET.match(name) and each is not centres}
    called = {name: array for name, array in rest.items() if WEIGHTS.search(name)}
    name = only(path, called or rest, variables, "array of weights", "the name `weights`")
    require(name in called or len(real) == 1 or offsets is not None, f"{path} is no filter: name its weights `weights`")
    weights = np.atleast_2d(real[name].squeeze()).astype(float)
    require(weights.ndim == 2, f"{path}: the weights are {dimensions(weights.shape)}; give filters × bands")
    if offsets is not None and len(weights) != len(offsets) == weights.shape[1]:
        weights = weights.T
    names = next((strings(array) for name, array in variables.items() if re.search("name|class", name, re.I)), [])
    return weights, offsets, names, wavelengths.nanometres(centres)


def _is_data(cells: list[str], width: int) -> bool:
    """Whether a line that names no band has offsets, under that word or any other, and so must not be passed over."""
    is_heading = INDEX_HEADING.fullmatch(cells[0]) or wavelengths.is_name(cells[0])
    has_numbers = len(cells) == width > 1 and all(map(NUMBER.fullmatch, cells[1:]))
    return bool(OFFSET.match(cells[0]) or (has_numbers and not is_heading))


def _from_text(path: Path) -> Parts:
    """The spectra's reader guesses which lines are wavelengths from their values, and weights can be anything."""
    lines, delimiter, rows = read_rows(path)
    for version in TITLE.findall("\n".join(lines)):
        require(version == str(VERSION), f"{path} is of version {version}, and this hyperrx reads {VERSION}: update it")
    numeric = [cells for _, cells in rows if any(map(NUMBER.fullmatch, cells))]
    require(bool(numeric), f"{path} holds no table of weights: give a band and its weight on each line")
    margin = next(at for at, cell in enumerate(numeric[len(numeric) // 2]) if cell)
    rows = [(number, cells[margin:]) for number, cells in rows if any(cells[margin:])]
    rows = [(number, cells[: max(at for at, cell in enumerate(cells) if cell) + 1]) for number, cells in rows]
    bands = [row for row in rows if NUMBER.fullmatch(row[1][0])]
    require(bool(bands), f"{path} names no bands: begin each line of weights with its band's number or wavelength")
    width, first, last = max(len(cells) for _, cells in bands), bands[0][0], bands[-1][0]
    above = [cells for number, cells in rows if number < first and not _is_data(cells, width)]
    stated = [(number, ["0", *cells[1:]]) for number, cells in rows if OFFSET.match(cells[0])]
    require(len(stated) < 2, f"{path} has {len(stated)} lines of offsets: keep one")
    for number, cells in rows:
        if _is_data(cells, width) or (first <= number <= last and cells not in above):
            require(
                len(cells) == width and bool(NUMBER.fullmatch(cells[0]) or (width > 1 and OFFSET.match(cells[0]))),
                f"{path}, line {number}: give a band or the word offset, and then a number for each filter",
            )
    numbers = read_numbers(path, bands + stated, list(range(width)), delimiter)
    named = (cells for cells in reversed(above) if len(cells) == width and not all(map(UNIT.fullmatch, cells[1:])))
    heading = next(named, [""] * width)
    if width == 1:
        return numbers.T, None, [], None
    table, offsets = numbers[: len(bands)], numbers[-1, 1:] if stated else None
    if len(table) == 1 or wavelengths.is_index(np.sort(table[:, 0])):
        return table[np.argsort(table[:, 0]), 1:].T, offsets, heading[1:], None
    require(
        wavelengths.is_plausible(labels := table[:, 0])
        and bool((labels % 1).any() or labels.min() > wavelengths.SHORTEST),
        f"the first column of {path} is neither wavelengths nor every band's number, from 0 or 1: correct it",
    )
    return table[:, 1:].T, offsets, heading[1:], wavelengths.nanometres(table[:, 0], heading[0])
