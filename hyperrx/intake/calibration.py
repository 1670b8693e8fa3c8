"""Finds a push-broom camera's bad detector elements in a cube.

An element sees one column in one band, on every line. The ground changes from line to line, and whatever is on it shows
in several bands, so an element that differs from its neighbours in both directions, all the way down, is at fault.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from ..describe.errors import require
from ..files import Cube
from ..files.cubes.cube import holds
from ..files.elements import Element
from ..options.table import parse_options
from .fills import apply_no_data
from .scene import open_cube

#: With fewer lines, an edge on the ground cannot be told from a fault.
LEAST_LINES = 32
#: The columns, and the bands, over which a median says what is usual. Up to two bad ones may be adjacent.
NEIGHBOURS = 5
#: An element is off level when its mean is out by this many times the usual error of mending one.
LEVEL_ERRORS = 8.0
#: It is noisy or weak when it changes this many times more or less, from line to line, than is usual.
ACTIVITY_RATIO = 4.0


class Habits(NamedTuple):
    """Each element's means over the lines, as columns × bands."""

    #: Pairs of consecutive valid lines, in each column.
    pairs: np.ndarray
    level: np.ndarray
    #: Of the size of its change from one line to the next, and of whether there was one.
    activity: np.ndarray
    changing: np.ndarray
    #: Of the size of the error that mending it would make.
    roughness: np.ndarray


def _habits(blocks: Iterable[tuple[np.ndarray, np.ndarray]], columns: int, bands: int) -> Habits:
    pairs, sums = np.zeros(columns), np.zeros((4, columns, bands))
    earlier, was_valid = np.zeros((columns, bands)), np.zeros(columns, bool)
    for block, mask in blocks:
        for line, valid in zip(block.astype(np.float64), mask, strict=True):
            counts, change = valid & was_valid, np.abs(line - earlier)
            error = np.diff(np.pad(line, ((1, 0), (1, 0)), "reflect"), axis=0)
            sums += np.stack([line, change, change > 0, np.abs(np.diff(error, axis=1))]) * counts[:, None]
            pairs += counts
            earlier, was_valid = line, valid
    return Habits(pairs, *sums / np.maximum(pairs, 1)[:, None])


def _usual(values: np.ndarray, axis: int) -> np.ndarray:
    return ndimage.median_filter(values, NEIGHBOURS, mode="mirror", axes=axis)


def _oddness(values: np.ndarray) -> np.ndarray:
    """What is left after the usual value for the band, and then what is usual for the column."""
    across = values - _usual(values, 0)
    return across - _usual(across, 1)


def find_faults(cube: Cube) -> dict[Element, str]:
    """Each bad (column, band of the file), with what is wrong: stuck, noisy, weak or off level."""
    found = _habits(cube.blocks(), *cube.shape[1:])
    seen = np.flatnonzero(found.pairs >= LEAST_LINES - 1)
    require(
        len(seen) >= NEIGHBOURS and cube.shape[2] >= NEIGHBOURS,
        f"too small to tell faults from the ground: give {LEAST_LINES} valid lines or more, of at least "
        f"{NEIGHBOURS} columns and {NEIGHBOURS} bands",
    )
    _, level, activity, changing, roughness = (each[seen] for each in found)
    alive = _usual(changing, 0) > 0.5  # a band that hardly changes anywhere is for the band list
    log_activity = _oddness(np.log(np.maximum(activity, np.finfo(float).tiny)))
    error = ndimage.maximum_filter1d(np.median(roughness, axis=0), NEIGHBOURS)
    tests = {
        "off level": np.abs(_oddness(level)) > LEVEL_ERRORS * error,
        "weak": log_activity < -np.log(ACTIVITY_RATIO),
        "noisy": log_activity > np.log(ACTIVITY_RATIO),
        "stuck": changing == 0,
    }
    return {
        (int(seen[column]), int(cube.kept_bands[band])): fault
        for fault, failed in tests.items()
        for column, band in np.argwhere(failed & alive)
    }


def open_capture(source: Any, no_data: Any, **reading: Any) -> Cube:
    """A cube in which an element that is no-data on every line reads as stuck, and leaves its column valid."""
    fill, cube = parse_options({"no_data": no_data}).get("no_data"), open_cube(source, **reading)
    absent = np.ones(cube.shape[1:], bool)
    for block, _ in cube.stored_blocks():
        absent &= (cube.missing(block) | (isinstance(fill, float) and holds(block, fill))).all(axis=0)
        if not absent.any():
            break
    used = np.ones((cube.shape[1], cube.file_bands), bool)
    # Most of a column is a border, and most of a band is an empty one.
    used[:, cube.kept_bands] = ~absent | (absent.mean(axis=1, keepdims=True) > 0.5) | (absent.mean(axis=0) > 0.5)
    cube.use_only(used)
    if fill is not None:
        apply_no_data(cube, fill)
    return cube


def bad_elements(
    cube: Any, *, variable: str | None = None, axes: str | None = None, raw: Any = None, no_data: Any = None
) -> dict[Element, str]:
    """A camera's faults by (column, band), from a cube of its own. Give the result as the option `bad_elements`."""
    return find_faults(open_capture(cube, no_data, variable=variable, axes=axes, raw=raw))
