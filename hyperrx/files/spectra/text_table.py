"""The block of numbers in a CSV or text file, with whatever names stand above and beside it."""

import csv
import re
import unicodedata
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import Path

import numpy as np

from ...describe.errors import HyperrxError
from ..messages import listing
from ..text import read_lines
from ..wavelengths import is_name, is_steady
from .headings import NAME_HEADING, UNITS_HEADING, Headings, find_headings
from .table_block import LEAST_TABLE, MISSING, NUMBER, WORD, Block, Row, find_block, find_wide_block

COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?])|%|//|;\s*[^\W\d])")
ENVI_COLUMN = re.compile(r"Column \d+: *(.*?)(~~.*)?")


@dataclass(frozen=True)
class Table:
    numbers: np.ndarray
    column_names: list[str]
    row_names: list[str]
    #: The lines above the numbers, and the comments.
    remarks: str = ""
    #: Each row's other cells, where a spectrum is a row among traits.
    traits: list[list[str]] = field(default_factory=list)
    #: Whether the cells had per-cent signs, and so are fractions now.
    divided: bool = False
    notes: tuple[str, ...] = ()
    #: The rows above the columns that could name them, the likeliest first.
    headings: list[list[str]] = field(default_factory=list)
    #: Whether a line has fewer fields than others, with only spaces between them to tell which it lacks.
    ragged: bool = False


def read_rows(path: Path) -> tuple[list[str], str, list[Row]]:
    """A text's lines, its delimiter, and the cells of the lines that are neither empty nor comments."""
    lines = [unicodedata.normalize("NFKC", line).replace("−", "-").replace("\u200b", "") for line in read_lines(path)]
    if any("ASD spectrum file" in line for line in lines[:20]):
        lines = [line.replace("\0", "") for line in lines]  # the export copies padding from the binary file
    if any("\0" in line for line in lines):
        if re.match("ASD|as[d2-9]", lines[0]):
            raise HyperrxError(f"{path} is a binary ASD file, which is not read; export it as text")
        raise HyperrxError(f"{path} is not text, and has no ENVI header; give CSV, text, .mat, .npy or an ENVI library")
    numbered = [(number, line) for number, line in enumerate(lines, 1) if line.strip() and not COMMENT.match(line)]
    delimiter = _delimiter([line for _, line in numbered])
    return lines, delimiter, [(number, cells) for number, line in numbered if any(cells := _cells(line, delimiter))]


def read_numbers(path: Path, body: list[Row], columns: list[int], delimiter: str) -> np.ndarray:
    mark = _decimal_mark(path, body, columns, delimiter)
    return np.array([[_number(path, number, cells[column], mark) for column in columns] for number, cells in body])


def read_table(path: Path) -> Table:
    lines, delimiter, rows = read_rows(path)
    comments = [line for line in lines if COMMENT.match(line)]
    wide = find_wide_block(rows)
    block = above, body, columns, passed_over = wide[0] if wide else find_block(path, rows)

    numbers = read_numbers(path, body, columns, delimiter)
    remarks = "\n".join([*lines[: body[0][0] - 1], *comments]).strip()
    divided = any(cells[column].endswith("%") for _, cells in body for column in columns)
    if wide:
        traits = [
            [cell for column, cell in enumerate(cells) if not columns[0] <= column <= columns[-1]] for _, cells in body
        ]
        names = ["wavelength (nm)", *_row_names(block)]
        remarks = "\n".join(line for line in remarks.splitlines() if line.strip() != lines[above[-1][0] - 1].strip())
        for column, heading in enumerate(above[-1][1]):
            if UNITS_HEADING.fullmatch(heading) and len({cells[column] for _, cells in body}) == 1:
                remarks += f"\nY units: {body[0][1][column]}"
        return Table(np.vstack([wide[1], numbers]), [""] * len(columns), names, remarks, [[], *traits], divided)
    headings = _headings(block, lines, comments, delimiter)
    beside = columns[0] - 1 if columns[0] else columns[-1] + 1
    skipped = listing(str(number) for number, _ in passed_over)
    return Table(
        numbers,
        headings.full,
        ["".join(cells[beside : beside + 1]) for _, cells in body],
        remarks,
        divided=divided,
        notes=(f"took the numbers on line {skipped} of {path} for remarks",) if passed_over else (),
        headings=headings.rows,
        ragged=delimiter == " " and not all(cells[columns[-1]] for _, cells in body),
    )


def _headings(block: Block, lines: list[str], comments: list[str], delimiter: str) -> Headings:
    """From ENVI's `Column` lines, or the rows above the numbers, or else the comments."""

    def fits(cells: list[str]) -> bool:
        return block.columns[-1] < len(cells) <= len(block.body[0][1])

    stated = [match[1] for line in lines if (match := ENVI_COLUMN.fullmatch(line.strip()))]
    remarked = [_cells(line.lstrip("#%/; "), delimiter) for line in comments]
    # With spaces between the fields, any sentence of the right length would fit.
    remarked = [cells for cells in remarked if delimiter != " " or cells is remarked[-1] or is_name("".join(cells[:1]))]
    above = [*takewhile(fits, (cells for _, cells in reversed(block.above)))][::-1]
    if len(block.columns) > 2:  # metadata with a separator in it may lie between the names and the numbers
        earlier = (cells for _, cells in block.above[: len(block.above) - len(above)])
        above[:0] = [cells for cells in earlier if is_name(cells[0]) or NAME_HEADING.search(cells[0])]
    for rows in ([stated], above, remarked):
        if fitting := [cells for cells in rows if fits(cells)]:
            if NUMBER.fullmatch("".join(fitting[-1])):
                break
            return find_headings([[cells[column] for column in block.columns] for cells in fitting])
    return Headings([""] * len(block.columns), [])


def _row_names(block: Block) -> list[str]:
    """From the trait that best tells the rows apart: one headed like a name, then one of words, then the first."""
    headings = block.above[-1][1]

    def merit(column: int) -> tuple[bool, ...]:
        cells = [cells[column] for _, cells in block.body]
        words = not any(NUMBER.fullmatch(cell) or MISSING.fullmatch(cell) for cell in cells)
        return len(set(cells)) == len(cells), bool(NAME_HEADING.search(headings[column])), words

    best = max(sorted(set(range(len(headings))) - set(block.columns)), key=merit, default=None)
    return ["" if best is None else cells[best] for _, cells in block.body]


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
    bare = [line for line in with_digits if not WORD.search(line)]
    with_digits = bare if len(bare) >= LEAST_TABLE else with_digits  # a long preamble must not decide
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
