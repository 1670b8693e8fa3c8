"""Which rows and columns of a text are its table, among titles, traits and remarks."""

import re
from collections import Counter
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...describe.errors import HyperrxError
from .. import wavelengths

NUMBER = re.compile(r"[+-]?(\d[\d.,]*|[.,]\d+)([ed][+-]?\d+)?%?", re.IGNORECASE | re.ASCII)
MISSING = re.compile(r"|-|\*{3,}|[+-]?(nan|inf|infinity)|#?n/?a|null|none", re.IGNORECASE)
HEADING = re.compile(r"[^\W\d]\S*|[^\d#].*[^\d.]")
WORD = re.compile(r"[^\W\d]{2,}")
#: The heading of one band's column: `450`, `450 nm`, or with the prefix that R or a database adds, as `X450`.
BAND_HEADING = re.compile(r"([^\W\d]{0,12}[ .]?)(\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)[ _]?(nm|[uµμ]m)?", re.IGNORECASE)
LEAST_BANDS = 4
#: Headings whose numbers span less than this share of the first, as `plot.301` to `plot.304`, count spectra.
NARROWEST = 0.05
#: This many rows of numbers together are part of a table, and never of a remark.
LEAST_TABLE = 3
#: The headings of a wide table are looked for in this many rows.
TOP_ROWS = 100

Row = tuple[int, list[str]]  # line number, cells


class Block(NamedTuple):
    above: list[Row]
    body: list[Row]
    #: The columns of `body` that hold the numbers.
    columns: list[int]
    #: The rows of numbers that were taken for part of a title or a remark.
    passed_over: list[Row]


def find_wide_block(rows: list[Row]) -> tuple[Block, np.ndarray] | None:
    """One spectrum on each row, beside columns of traits and below wavelengths; and those wavelengths."""
    for index, (_, cells) in enumerate(rows[: min(TOP_ROWS, len(rows) - 1)]):
        matches = [BAND_HEADING.fullmatch(cell) for cell in cells]
        prefixes = [match and match[1].lower() for match in matches]
        runs = groupby(range(len(cells)), prefixes.__getitem__)
        columns = max((list(run) for prefix, run in runs if prefix is not None), key=len, default=[])
        bands = [match for column in columns if (match := matches[column])]
        traits = [cell for column, cell in enumerate(cells) if cell and not matches[column]]
        # With only numbers and one name before them, the row is part of an ordinary table.
        if len(bands) < LEAST_BANDS or not (bands[0][1] or bands[0][3] or (traits and len(cells) > len(bands) + 1)):
            continue
        if any(NUMBER.fullmatch(cell) for cell in cells[: columns[0]]):
            continue
        centres = wavelengths.in_names([f"{each[2].lower().replace(',', '.')} {each[3] or ''}" for each in bands])
        body = [
            row
            for row in rows[index + 1 :]
            if _numbers_in(row, columns) > len(columns) / 2 or len(row[1]) == len(cells)
        ]
        if centres is None or not body or body[0] is not rows[index + 1] or _has_wavelength_column(cells, body):
            continue
        if np.ptp(centres) < NARROWEST * centres.min() and len(body) > len(bands):
            continue
        body = [(number, row + [""] * (len(cells) - len(row))) for number, row in body if row != cells]
        return Block(rows[: index + 1], body, columns, []), centres
    return None


def _numbers_in(row: Row, columns: list[int]) -> int:
    return sum(column < len(row[1]) and bool(NUMBER.fullmatch(row[1][column])) for column in columns)


def _has_wavelength_column(headings: list[str], body: list[Row]) -> bool:
    """Then the numbered headings are the names of spectra that run down the columns."""
    return any(
        wavelengths.NAME.search(heading) and all(_numbers_in(row, [column]) for row in body)
        for column, heading in enumerate(headings)
        if not BAND_HEADING.fullmatch(heading)
    )


def find_block(path: Path, rows: list[Row]) -> Block:
    patterns = [_pattern(cells) for _, cells in rows]
    # An instrument's settings, such as `temp= 25.3, 8.9`, may hold more numbers than a short table.
    plain = [pattern for pattern, (_, cells) in zip(patterns, rows, strict=True) if "=" not in cells[0]]
    counts = Counter(filter(None, plain)) or Counter(filter(None, patterns))
    if not counts:
        raise HyperrxError(f"{path} holds no table of numbers; give one value, or a wavelength and a value, a line")
    columns = list(_widened(max(counts, key=lambda pattern: counts[pattern] * len(pattern)), patterns))
    width = max(len(cells) for (_, cells), pattern in zip(rows, patterns, strict=True) if list(pattern) == columns)
    rows = [(number, cells + [""] * (width - len(cells))) for number, cells in rows]
    first, end = _between_remarks(rows, columns)
    passed_over = [row for row in (*rows[:first], *rows[end:]) if _numbers_in(row, columns) == len(columns)]
    if _counts_rows(rows[first:end], columns):
        first += 1

    inside = [index for index in range(first, end) if set(patterns[index]) & set(columns)]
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
    return Block(rows[:start], body, columns, passed_over)


def _pattern(cells: list[str]) -> tuple[int, ...]:
    return tuple(index for index, cell in enumerate(cells) if NUMBER.fullmatch(cell))


def _widened(usual: tuple[int, ...], patterns: list[tuple[int, ...]]) -> tuple[int, ...]:
    """Spectra of different lengths, each with its wavelengths, fill more columns in a table's first rows than later."""
    widest = usual
    for pattern in reversed(patterns[: patterns.index(usual)]):
        if not set(pattern) >= set(widest):
            break
        widest = pattern
    return widest if len(widest) > len(usual) + 1 and patterns.count(widest) >= LEAST_TABLE else usual


def _between_remarks(rows: list[Row], columns: list[int]) -> tuple[int, int]:
    """The first row and the end of the one stretch of numbers between rows of words.

    If there are several, the words may be damage or a repeated header, so no stretch is left out.
    """

    def is_prose(cells: list[str]) -> bool:
        if all(NUMBER.fullmatch(cells[column]) or MISSING.fullmatch(cells[column]) for column in columns):
            return False
        words = WORD.findall(" ".join(cells[columns[0] :]))
        return len(words) > 1 or "=" in cells[0] or not set(_pattern(cells)) & set(columns)

    stretches = [list(run) for prose, run in groupby(range(len(rows)), lambda at: is_prose(rows[at][1])) if not prose]
    sizes = [sum(_numbers_in(rows[index], columns) == len(columns) for index in each) for each in stretches]
    tables = [each for each, size in zip(stretches, sizes, strict=True) if size >= min(LEAST_TABLE, max(sizes) / 2)]
    return tables[0][0], tables[-1][-1] + 1


def _counts_rows(rows: list[Row], columns: list[int]) -> bool:
    """Whether the first row is only the number of rows that follow, as in RELAB's files."""
    first = [cell for cell in rows[0][1] if cell]
    if len(first) != 1 or not re.fullmatch(r"[0-9]{1,9}", first[0]) or len(rows) < 3:
        return False
    if len(columns) > 1:
        return rows[0][1][0] == first[0] and int(first[0]) <= len(rows) - 1 < int(first[0]) + LEAST_TABLE
    return int(first[0]) == len(rows) - 1 and not any(cells[columns[0]].isdigit() for _, cells in rows[1:])
