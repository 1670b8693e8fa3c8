"""Which way a table of numbers runs, and which of its lines are wavelengths. A line is a column or a row."""

import re

import numpy as np

from .. import wavelengths

#: A few values may rise or fall steadily by chance. This many hardly do.
BEYOND_CHANCE = 8
#: Nanometres are more than this many times any reflectance beside them.
APART = 10


def runs_down(numbers: np.ndarray, band_counts: set[int], column_names: list[str], row_names: list[str]) -> bool:
    """Whether the spectra are the columns: by their wavelengths, then by the cube's bands, then as the longer."""

    def evidence(lines: np.ndarray, names: list[str]) -> tuple[bool, ...]:
        count, length = lines.shape
        axis = _first_axis(lines, names) if count > 1 and length > 2 else None
        clear = axis is not None and (length > count or wavelengths.is_name(names[axis]) or _stands_out(lines, axis))
        return clear, length in band_counts, length > count

    return evidence(numbers.T, column_names) >= evidence(numbers, row_names)


def _stands_out(lines: np.ndarray, axis: int) -> bool:
    """Whether a steady line is more than the first band of a few spectra, which would be much like the second."""
    line, following = lines[axis], lines[(axis + 1) % len(lines)]
    alike = np.mean(abs(line - following) < 0.2 * abs(line)) > 0.5
    return _is_apart(line, following) or (len(line) >= BEYOND_CHANCE and not alike)


def _is_apart(line: np.ndarray, other: np.ndarray) -> bool:
    return bool(_known(line).min(initial=np.inf) > APART * abs(other[np.isfinite(other)]).max(initial=0))


def _known(line: np.ndarray) -> np.ndarray:
    return line[line > 0]


def is_bookkeeping(line: np.ndarray) -> bool:
    return wavelengths.is_index(line) or (len(line) > 2 and bool(np.all(line == line[0])))


def _first_axis(lines: np.ndarray, names: list[str]) -> int | None:
    """One that is named so. Or else the first, band numbers and constants aside, or the last, by its values."""
    first = next((number for number, line in enumerate(lines) if not is_bookkeeping(line)), 0)
    for number, name in enumerate(names):
        if wavelengths.is_name(name):
            if number == first < len(lines) - 1 or wavelengths.is_steady(_known(lines[number]), share=0.75):
                return number
    if first < len(lines) - 1 and _looks_like_axis(lines[first]):
        return first
    return len(lines) - 1 if len(lines) > 1 and _is_last_axis(lines) else None


def _is_last_axis(lines: np.ndarray) -> bool:
    return lines.shape[1] >= BEYOND_CHANCE and _looks_like_axis(lines[-1]) and _is_apart(lines[-1], lines[:-1])


def _looks_like_axis(line: np.ndarray) -> bool:
    """A reflectance that only rises could be microns, but for its uneven steps."""
    if not wavelengths.is_plausible(line):
        return False
    known = _known(line)
    small, large = np.percentile(abs(np.diff(known)), (25, 75))
    return not (known.max() <= 1 and len(known) >= 20 and large > 2 * small)


def _agree(lines: np.ndarray, first: int, second: int) -> bool:
    """Whether two lines share most of the range that they span, or each stands apart from the line after it."""
    known = [_known(lines[first]), _known(lines[second])]
    if not all(map(len, known)):
        return False
    lows, highs = [each.min() for each in known], [each.max() for each in known]
    apart = all(_is_apart(lines[each], lines[each + 1]) for each in (first, second))
    return apart or bool(min(highs) - max(lows) > (max(highs) - min(lows)) / 2)


def _is_further_axis(lines: np.ndarray, names: list[str], first: int, number: int) -> bool:
    """A spectrum may be steady too, and be named `sand <45 um`. So a name must leave no doubt, or the values agree."""
    line, name = lines[number], names[number]
    if not wavelengths.is_steady(_known(line), share=0.75):
        return False
    alike = re.sub(r"[\W\d_]", "", name) == re.sub(r"[\W\d_]", "", names[first])
    if wavelengths.is_name(name) and (alike or wavelengths.SURE_NAME.search(name)):
        return True
    if name and wavelengths.is_name(names[first]) and not wavelengths.is_name(name):
        return False
    return first + 1 < number < len(lines) - 1 and _looks_like_axis(line) and _agree(lines, first, number)


def _all_axes(lines: np.ndarray, names: list[str]) -> list[int]:
    if (first := _first_axis(lines, names)) is None:
        return []
    if 1 < first < len(lines) - 1 and _looks_like_axis(lines[0]) and _agree(lines, 0, first):
        first = 0  # under a heading that we do not know
    further = [number for number in range(first + 1, len(lines)) if _is_further_axis(lines, names, first, number)]
    # In a large library some spectrum is bound to look like the wavelengths. True ones come at even intervals.
    if further and not _is_apart(lines[first], lines[first + 1]):
        period = further[0] - first
        if [*further, len(lines)] != [*range(further[0], len(lines) + 1, period)]:
            further = [number for number in further if wavelengths.is_name(names[number])]
    return [first, *further]


def find_axes(lines: np.ndarray, names: list[str]) -> dict[int, int | None]:
    """For each line that is a spectrum, the line of its wavelengths.

    That is the nearest before it, or after it in a table that begins with a spectrum and ends with wavelengths. Of
    neighbouring lines of wavelengths, as in two units, the first counts.
    """
    axes = _all_axes(lines, names)
    first = axes[0] if axes else None
    spectra = [
        number
        for number, line in enumerate(lines)
        if number not in axes
        and not ((number == 0 and wavelengths.is_index(line)) or (number < (first or 0) and is_bookkeeping(line)))
        and not (number + 1 in axes[1:] and wavelengths.is_index(line[np.isfinite(line)]))
    ]
    leading = [axis for axis in axes if axis - 1 not in axes]
    if spectra and leading and spectra[0] < leading[0] and spectra[-1] < leading[-1]:
        return {number: min(axis for axis in leading if axis > number) for number in spectra}
    return {number: max((axis for axis in leading if axis < number), default=first) for number in spectra}
