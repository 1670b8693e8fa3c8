"""Which of the rows above a table's numbers names its columns, among rows of units and of metadata."""

import re
from typing import NamedTuple

from .. import wavelengths
from .table_block import MISSING, NUMBER

UNIT = re.compile(r"[(\[]?(nm|[uμ]m|microns?|cm-1|%|per ?cent|-|1|)[)\]]?", re.IGNORECASE)
UNITS_HEADING = re.compile(r"((measurement|reflectance)[ _.])?units?", re.IGNORECASE)
NAME_HEADING = re.compile(r"name|label|(^|[\W_])id$|^sample|^spectr", re.IGNORECASE)
#: What stands above a first column that is not the wavelengths, but counts the bands or is an axis of no name.
INDEX_HEADING = re.compile(r"(bands?|channels?|index|x)\W*(no\.?|number)?", re.IGNORECASE)
#: A label of metadata that may have a wavelength's name in it.
ABOUT_WAVELENGTHS = re.compile(
    r"calib|range|step|interval|count|number of|splice|\b(start|end|first|last|min|max)", re.I
)


class Headings(NamedTuple):
    #: One for each column, with its unit.
    full: list[str]
    #: Every row that could name the columns, the likeliest first.
    rows: list[list[str]]


def find_headings(rows: list[list[str]]) -> Headings:
    """`rows` are those above the numbers, from the top, each with a cell for every column of numbers."""
    place = _names_row(rows)
    full = rows[place]
    for row in rows[place + 1 :]:
        if _is_units(row):
            units = ["" if UNITS_HEADING.fullmatch(cell) else cell for cell in row]
            full = [f"{name} {unit}".strip() for name, unit in zip(full, units, strict=True)]
        elif _heads_wavelengths(row):
            full = [row[0], *full[1:]]
    others = [row for row in (*rows[:place], *rows[place + 1 :]) if not _is_units(row)]
    return Headings(full, [rows[place], *sorted(others, key=lambda row: not NAME_HEADING.search(row[0]))])


def _is_units(row: list[str]) -> bool:
    return all(map(UNIT.fullmatch, row)) or bool(len(row) > 1 and UNITS_HEADING.fullmatch(row[0]))


def _heads_wavelengths(row: list[str]) -> bool:
    """Whether the row has the heading of a column of wavelengths, and so is no row of metadata."""
    label, *cells = row
    # A unit alone is also in labels such as `Grain size (um)`, which have numbers beside them.
    sure = wavelengths.SURE_NAME.search(label) or not any(re.match(r"[^\w%]*\d", cell) for cell in cells)
    named = sure and wavelengths.is_name(label) and not ABOUT_WAVELENGTHS.search(label)
    return bool(named or INDEX_HEADING.fullmatch(label)) or any(map(wavelengths.SURE_NAME.match, cells))


def _names_row(rows: list[list[str]]) -> int:
    """The last that heads the wavelengths. Failing one, metadata may follow the names, so take the most like names."""
    places = [place for place, row in enumerate(rows) if not _is_units(row)] or [len(rows) - 1]
    filled = [place for place in places if any(rows[place][1:])]
    if len(rows[0]) < 2 or not filled:
        return places[-1]
    if headed := [place for place in filled if _heads_wavelengths(rows[place])]:
        return headed[-1]

    def merit(place: int) -> tuple[int, ...]:
        label, *cells = rows[place]
        words = not any(NUMBER.fullmatch(cell) or MISSING.fullmatch(cell) for cell in cells)
        # Above one spectrum every row is distinct, and a preamble is likelier than metadata under the name.
        named = bool(NAME_HEADING.search(label) or not label)
        return len(set(cells)) == len(cells), named, words, place if len(cells) == 1 else -place

    return max(filled, key=merit)
