"""The block of numbers in a CSV or text file, with whatever names stand above and beside it."""

import csv
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hyperrx.files.text import read_lines
from hyperrx.files.wavelengths import is_steady
from hyperrx.golden.errors import HyperrxError

NUMBER = re.compile(r"[+-]?(\d[\d.,]*|[.,]\d+)([ed][+-]?\d+)?%?", re.IGNORECASE | re.ASCII)
MISSING = re.compile(r"|-|[+-]?(nan|inf|infinity)|#?n/?a|null|none", re.IGNORECASE)
COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?])|%|//|;\s*[^\W\d])")
HEADING = re.compile(r"[^\W\d]\S*|[^\d#].*[^\d.]")
ENVI_COLUMN = re.compile(r"Column \d+: *(.*?)(~~.*)?")

Row = tuple[int, list[str]]  # line number, cells


@dataclass(frozen=True)
class Table:
    numbers: np.ndarray
    column_names: list[str]
    row_names: list[str]


def read_table(path: Path) -> Table:
    lines = [unicodedata.normalize("NFKC", line).replace("−", "-").replace("\u200b", "") for line in read_lines(path)]
    if any("\0" in line for line in lines):
        raise HyperrxError(f"{path} is not text, and has no ENVI header; give CSV, text, .mat, .npy or an ENVI library")
    comments = [line for line in lines if COMMENT.match(line)]
    numbered = [(number, line) for number, line in enumerate(lines, 1) if line.strip() and not COMMENT.match(line)]
    delimiter = _delimiter([line for _, line in numbered])
    rows = [(number, cells) for number, line in numbered if any(cells := _cells(line, delimiter))]
    above, body, columns = _find_block(path, rows)

    mark = _decimal_mark(path, body, columns, delimiter)
    numbers = np.array([[_number(path, number, cells[column], mark) for column in columns] for number, cells in body])
    headers = [cells for _, cells in above[-1:]] + [_cells(line.lstrip("#%/; "), delimiter) for line in comments[-1:]]
    headers.insert(0, [match[1] for line in lines if (match := ENVI_COLUMN.fullmatch(line.strip()))])
    header = next((cells for cells in headers if columns[-1] < len(cells) <= len(body[0][1])), None)
    return Table(
        numbers,
        [header[column] if header else "" for column in columns],
        [cells[columns[0] - 1] if columns[0] else "" for _, cells in body],
    )


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = " ".join(line.strip().strip("[]").split())
    try:
        cells = next(csv.reader([line.strip(" []")], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    cells = [cell.strip().strip("'") for cell in cells]
    # Spaces and apostrophes between digits only ever group thousands.
    return [re.sub(r"(?<=\d)[\s'’](?=\d{3}(\D|$))", "", cell) for cell in cells]


def _delimiter(lines: list[str]) -> str:
    """The one that makes numbers of the most text. A comma comes last, since it may be a decimal mark."""
    lines = [line for line in lines if any(character.isalnum() for character in line)]
    with_digits = [line for line in lines if re.search(r"\d", line)]
    sample = with_digits[len(with_digits) // 2 :][:20]

    def numeric_share(delimiter: str) -> float:
        rows = [_cells(line, delimiter) for line in sample]
        if delimiter != "," and not any(len(cells) > 1 for cells in rows):
            return 0
        clean = [cell for cells in rows for cell in cells if NUMBER.fullmatch(cell) and not cell.endswith(",")]
        return sum(character.isdigit() for cell in clean for character in cell)

    best = max("\t;| ,", key=numeric_share)
    if best != ",":
        return best
    # Lines such as 0,25 are one column with decimal commas, unless the parts before the commas run like wavelengths.
    data = [line.strip() for line in lines if NUMBER.fullmatch(line.strip())]
    parts = [re.fullmatch(r"([+-]?\d+)(,\d+([eE][+-]?\d+)?)?", line) for line in data]
    titled = any("," in line for line in lines[: max(0, len(lines) - len(data))][-1:] if not NUMBER.match(line))
    if len(data) > len(lines) / 2 and all(parts) and not titled:
        return "," if is_steady(np.array([float(part[1]) for part in parts if part])) and len(data) > 2 else ";"
    return ","


def _find_block(path: Path, rows: list[Row]) -> tuple[list[Row], list[Row], list[int]]:
    """The rows above the numbers, the rows of numbers, and the columns that hold them."""
    patterns = [tuple(index for index, cell in enumerate(cells) if NUMBER.fullmatch(cell)) for _, cells in rows]
    counts = Counter(pattern for pattern in patterns if pattern)
    if not counts:
        raise HyperrxError(f"{path} holds no table of numbers; give one value, or a wavelength and a value, a line")
    columns = list(max(counts, key=lambda pattern: counts[pattern] * len(pattern)))
    width = max(len(cells) for (_, cells), pattern in zip(rows, patterns, strict=True) if list(pattern) == columns)
    rows = [(number, cells + [""] * (width - len(cells))) for number, cells in rows]

    inside = [index for index, pattern in enumerate(patterns) if set(pattern) & set(columns)]
    while inside[0] and all(MISSING.fullmatch(rows[inside[0] - 1][1][column].strip("-") or "?") for column in columns):
        inside.insert(0, inside[0] - 1)
    # Titles and totals that hold a number begin with a word. A damaged number does not, and is reported.
    headings = {index for index in inside if HEADING.fullmatch(rows[index][1][columns[0]])}
    data = [index for index in inside if index not in headings or MISSING.fullmatch(rows[index][1][columns[0]])]
    start, stop = data[0], data[-1] + 1
    if stop - start > 1 and rows[start][1] in ([*map(str, range(width))], ["", *map(str, range(width - 1))]):
        start += width > 1  # the header that pandas gives to unnamed columns
    top = start - 1 if start - 1 in headings else start
    if columns[0] == 0 and patterns[top] == tuple(columns[1:]) and len(columns) > max(3, stop - start):
        start, columns = top, columns[1:]  # wavelengths across the top, and a number that names each row
    body = [(number, cells) for number, cells in rows[start:stop] if not start or cells != rows[start - 1][1]]
    for number, cells in body:
        if any(NUMBER.fullmatch(cell) for cell in cells[width:]):
            raise HyperrxError(f"{path}, line {number}: more than the {width} fields of other lines; check its commas")
    return rows[:start], body, columns


def _decimal_mark(path: Path, body: list[Row], columns: list[int], delimiter: str) -> str:
    """From any number that can be read only one way. Failing that, 1,234 follows the custom of the delimiter."""
    doubtful = None
    for number, cells in body:
        for column in columns:
            cell = cells[column]
            marks = re.findall("[.,]", cell) if NUMBER.fullmatch(cell) else []
            if len(marks) > 1:
                return marks[-1] if marks[0] != marks[-1] else ",."[marks[0] == ","]
            if marks and not re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", cell):
                return marks[0]
            if marks:
                doubtful = doubtful or (number, cell, column)
    if doubtful is None:
        return "."
    number, cell, column = doubtful
    bare = any(cells[column].isdigit() for _, cells in body)
    if (delimiter != ";") if "," in cell else (delimiter == ";" and bare):
        raise HyperrxError(
            f"{path}, line {number}: {cell} may have decimals or thousands; save it without thousands separators,"
            " with commas between fields and decimal points"
        )
    return "," if "," in cell else "."


def _number(path: Path, line: int, cell: str, mark: str) -> float:
    if MISSING.fullmatch(cell):
        return np.nan
    group = ",."[mark == ","]
    pattern = rf"([+-]?(?:[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+|\d*)(?:[{mark}]\d*)?(?:[ed][+-]?\d+)?)(%?)"
    if not (NUMBER.fullmatch(cell) and (match := re.fullmatch(pattern, cell.lower()))):
        raise HyperrxError(f"{path}, line {line}: {cell[:30]!r} is not a number like 1234{mark}5; correct it")
    return float(match[1].replace(group, "").replace(mark, ".").replace("d", "e")) / (100 if match[2] else 1)
