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
    line, following = lines[axis], lines[axis + 1]
    alike = np.mean(abs(line - following) < 0.2 * abs(line)) > 0.5
    return _is_apart(line, following) or (len(line) >= BEYOND_CHANCE and not alike)


def _is_apart(line: np.ndarray, other: np.ndarray) -> bool:
    return bool(_known(line).min() > APART * abs(other[np.isfinite(other)]).max(initial=0))


def _known(line: np.ndarray) -> np.ndarray:
    return line[line > 0]


def is_bookkeeping(line: np.ndarray) -> bool:
    return wavelengths.is_index(line) or (len(line) > 2 and bool(np.all(line == line[0])))


def _first_axis(lines: np.ndarray, names: list[str]) -> int | None:
    """One that is named so, or else the first, band numbers and constants aside, if it runs like wavelengths."""
    first = next((number for number, line in enumerate(lines) if not is_bookkeeping(line)), 0)
    for number, name in enumerate(names):
        if wavelengths.is_name(name):
            if number == first < len(lines) - 1 or wavelengths.is_steady(_known(lines[number]), share=0.75):
                return number
    return first if first < len(lines) - 1 and _looks_like_axis(lines[first]) else None


def _looks_like_axis(line: np.ndarray) -> bool:
    """A reflectance that only rises could be microns, but for its uneven steps."""
    if not wavelengths.is_plausible(line):
        return False
    known = _known(line)
    small, large = np.percentile(abs(np.diff(known)), (25, 75))
    return not (known.max() <= 1 and len(known) >= 20 and large > 2 * small)


def _is_further_axis(lines: np.ndarray, names: list[str], first: int, number: int) -> bool:
    """A spectrum may be steady too, and be named `sand <45 um`. So a name must leave no doubt, or the values agree."""
    line, name, own, model = lines[number], names[number], _known(lines[number]), _known(lines[first])
    if not wavelengths.is_steady(own, share=0.75) or not len(model):
        return False
    alike = re.sub(r"[\W\d_]", "", name) == re.sub(r"[\W\d_]", "", names[first])
    if wavelengths.is_name(name) and (alike or wavelengths.SURE_NAME.search(name)):
        return True
    if (name and wavelengths.is_name(names[first]) and not wavelengths.is_name(name)) or not _looks_like_axis(line):
        return False
    shared = min(own.max(), model.max()) - max(own.min(), model.min())
    spanned = max(own.max(), model.max()) - min(own.min(), model.min())
    if not first + 1 < number < len(lines) - 1:
        return False
    return shared > spanned / 2 or (_is_apart(line, lines[number + 1]) and _is_apart(model, lines[first + 1]))


def find_axes(lines: np.ndarray, names: list[str]) -> dict[int, int | None]:
    """For each line that is a spectrum, the line of its wavelengths.

    That is the nearest before it, or after it in a table that begins with a spectrum and ends with wavelengths. Of
    neighbouring lines of wavelengths, as in two units, the first counts.
    """
    first = _first_axis(lines, names)
    axes = []
    if first is not None:
        axes = [first, *(each for each in range(first + 1, len(lines)) if _is_further_axis(lines, names, first, each))]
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
