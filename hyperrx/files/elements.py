"""A list of bad detector elements, as CSV: a column and a band in each row, both counted from 0."""

import csv
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from ..describe.errors import HyperrxError, require
from .atomic import atomic_path
from .text import read_lines

VERSION = 1
LONGEST_LINE = 10_000
HEADING = ["column", "band"]
TITLE = "hyperrx bad elements, version"

#: A column and a band.
Element = tuple[int, int]


def write_elements(path: str | os.PathLike[str], faults: Mapping[Element, str], inputs: Iterable[Path] = ()) -> None:
    rows = [f"{column},{band},{fault}" for (column, band), fault in sorted(faults.items())]
    with atomic_path(path, inputs) as temporary:
        temporary.write_text("\n".join([f"# {TITLE} {VERSION}", "column,band,fault", *rows, ""]), "ascii")


def _separator(line: str) -> str | None:
    return next((each for each in "\t;|," if each in re.sub(r'".*?"', "", line)), None)


def _cells(line: str, separator: str | None) -> list[str]:
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), []) if separator else line.split()
    return [cell.strip().strip("\"'").strip().lower() for cell in cells]


def _whole(cell: str) -> int | None:
    """A spreadsheet may write 17 as 17.0 or 1.7e1. But 1.000 may be one or a thousand, so that is refused."""
    if not re.fullmatch(r"\+?\d{1,7}([.,]0{0,2}|(\.\d+)?e\+?0?\d)?", cell):
        return None
    value = float(cell.replace(",", "."))
    return int(value) if value.is_integer() else None


def _element(cells: list[str], heading: list[str]) -> Element | None:
    """A last field of words may hold separators. More numbers than fields may be one that is split, as 1,020 is."""
    places = [heading.index(name) for name in HEADING]
    whole = [value for at in places if at < len(cells) and (value := _whole(cells[at])) is not None]
    last = len(heading) - 1
    fits = not any(cells[last + 1 :]) or (last not in places and _whole(cells[last]) is None)
    return (whole[0], whole[1]) if len(whole) == 2 and fits else None


def read_elements(path: str | os.PathLike[str]) -> tuple[Element, ...]:
    """A heading may put `column` and `band` anywhere in a row. Without one, a row is just those two, in that order."""
    lines = [(number, line.strip(" ")) for number, line in enumerate(read_lines(Path(path)), 1)]
    require(all(len(line) < LONGEST_LINE for _, line in lines), f"{path} is no list of bad elements: check the name")
    for _, line in lines:
        if stated := re.search(r"hyperrx bad elements\W+version (\d+)", line, re.IGNORECASE):
            require(int(stated[1]) == VERSION, f"{path} is of version {stated[1]}, not {VERSION}: make the list again")
    rows = [(number, line, _cells(line, _separator(line))) for number, line in lines]
    rows = [(number, line, cells) for number, line, cells in rows if any(cells) and not re.match(r"#+(\s|$)", cells[0])]
    require(bool(rows), f"{path} is empty: for no bad elements, give it the line column,band")
    top = next((at for at, (*_, cells) in enumerate(rows) if set(HEADING) <= set(cells)), -1)
    _, first, heading = rows[top] if top >= 0 else (0, rows[0][1], HEADING)
    elements = set()
    for number, line, cells in rows[top + 1 :]:
        # A remark may hold any separator, so the heading's is tried before the line's own.
        bare = re.sub(r"(^|[\s,;|])#(\s.*)?$", "", line)
        readings = (_cells(line, _separator(first)), cells, _cells(bare, _separator(bare)))
        if not (element := next(filter(None, (_element(each, heading) for each in readings)), None)):
            raise HyperrxError(
                f"line {number} of {path} is not a bad element: give two whole numbers, under the heading column,band"
            )
        elements.add(element)
    return tuple(sorted(elements))
