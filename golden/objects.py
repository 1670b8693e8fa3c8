"""Objects: detected pixels that touch, at a side or a corner. This is their definition, and their way into records."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..describe.errors import require
from ..describe.settings import Settings
from ..describe.targets import NO_CLASS
from .records import CONTINUED, CUT, END, HEARTBEAT, OBJECT_RECORD, TALLEST, sealed

#: `row` and `column` are the strongest pixel's, and `strength` is its score. The box includes its edges. `class` is
#: that of the strongest pixel that has one. `flags` are the status bits of all the pixels, with CUT and CONTINUED.
OBJECT = np.dtype(
    [
        *((name, np.int64) for name in ("frame", "row", "column", "top", "left", "bottom", "right", "pixels")),
        ("class", np.uint8),
        ("strength", np.float64),
        ("flags", np.uint8),
    ]
)
_TOUCHING = np.ones((3, 3), bool)


def _pieces(whole: NDArray[np.bool_]) -> Iterator[tuple[NDArray[np.bool_], int, int]]:
    """The pieces of one tall object, given in its box: the pixels, flags and last column of each.

    A core cannot see ahead. So a piece is what is known to touch when its `TALLEST`th line has come.
    """
    from scipy import ndimage

    left = whole.copy()
    while left.any() and (line := int(left.any(axis=1).argmax()) + TALLEST - 1) < len(whole):
        known = np.zeros(whole.shape, np.int32)
        ndimage.label(whole[: line + 1], _TOUCHING, known[: line + 1])
        for label in np.unique(known[line + 1 - TALLEST][left[line + 1 - TALLEST]]):
            part = known == label
            last = np.flatnonzero(part[line - 1 : line + 1].any(axis=0))[-1]
            yield part & left, CUT | CONTINUED * (part & ~left).any(), last
            left &= ~part
    if left.any():
        yield left, CONTINUED, np.flatnonzero(whole[-1])[-1]


def find_objects(
    scores: np.ndarray, detected: NDArray[np.bool_], classes: np.ndarray | None = None, status: np.ndarray | None = None
) -> NDArray[np.void]:
    """Every object of a frame, as an array of `OBJECT`, in the order in which a core finds that they have ended.

    Of equal scores, the first in raster order is the stronger.
    """
    from scipy import ndimage

    labels, count = ndimage.label(detected, _TOUCHING)
    pieces = {}
    for label, box in enumerate(ndimage.find_objects(labels), 1):
        if box[0].stop - box[0].start >= TALLEST:
            for pixels, flags, last in _pieces(labels[box] == label):
                labels[box][pixels] = count = count + 1
                pieces[count] = flags, box[1].start + last

    # The pixels, object by object, and in each the strongest first.
    rows, columns = np.nonzero(labels)
    order = np.lexsort((-scores[rows, columns], labels[rows, columns]))
    places = rows, columns = rows[order], columns[order]
    used, firsts, owners, sizes = np.unique(labels[places], True, True, True)
    found = np.zeros(len(used), OBJECT)
    if not len(found):
        return found
    found["row"], found["column"], found["strength"] = rows[firsts], columns[firsts], scores[places][firsts]
    found["top"], found["bottom"] = np.minimum.reduceat(rows, firsts), np.maximum.reduceat(rows, firsts)
    found["left"], found["right"] = np.minimum.reduceat(columns, firsts), np.maximum.reduceat(columns, firsts)
    found["pixels"], found["class"] = sizes, NO_CLASS
    if status is not None:
        found["flags"] = np.bitwise_or.reduceat(status[places], firsts)
    if classes is not None:
        named = classes[places] != NO_CLASS
        with_class, strongest = np.unique(owners[named], return_index=True)
        found["class"][with_class] = classes[places][named][strongest]
    lasts = np.maximum.reduceat(columns * (rows == found["bottom"][owners]), firsts)
    for at, (flags, last) in zip(np.searchsorted(used, list(pieces)), pieces.values(), strict=True):
        found["flags"][at] |= flags
        lasts[at] = last
    return found[np.lexsort((lasts, closing_lines(found)))]


def closing_lines(found: NDArray[np.void]) -> NDArray[np.int64]:
    """The line in which each leaves. Only the line below an object shows that it has ended."""
    return found["bottom"].astype(np.int64) + (found["flags"] & CUT == 0)


def is_wanted(found: NDArray[np.void], settings: Settings) -> NDArray[np.bool_]:
    return (found["pixels"] >= settings.least_size) & (found["strength"] > settings.object_threshold)


def strongest_pixels(found: NDArray[np.void], shape: tuple[int, ...]) -> NDArray[np.bool_]:
    """A map that is true at each object's strongest pixel."""
    places, pixels = (found["row"], found["column"]), np.zeros(shape, bool)
    require(all(map(np.all, map(np.less, places, shape))), f"an object lies outside the frame of {shape} pixels")
    pixels[places] = True
    return pixels


class Counts(NamedTuple):
    """What a core has counted since its reset, as a frame opens."""

    frames: int = 0
    records: int = 0
    rejected: int = 0


AFTER_RESET = Counts()


def object_records(
    found: NDArray[np.void], thresholds: np.ndarray, width: int, settings: Settings, before: Counts = AFTER_RESET
) -> NDArray[np.void]:
    """What a core sends for a frame's objects, to a sink that keeps up. `thresholds` are in force after each line."""
    require(width < 1 << 16, "a record holds 65535 columns at most: cut the cube into strips")
    height, wanted, closing = len(thresholds), is_wanted(found, settings), closing_lines(found)
    beats = np.arange(settings.heartbeat, height + 1, settings.heartbeat) if settings.heartbeat else np.zeros(0, int)
    due = np.append(beats, height + 1)  # each report follows the objects that leave before this line
    kept = found[wanted]
    places = np.searchsorted(closing[wanted], due) + np.arange(len(due))
    records = np.zeros(len(kept) + len(due), OBJECT_RECORD)
    objects = np.delete(np.arange(len(records)), places)
    for name in ("flags", "class", "bottom", "left", "right", "column", "pixels"):
        records[name][objects] = kept[name]
    records["row_above"][objects] = kept["bottom"] - kept["row"]
    records["top_above"][objects] = kept["bottom"] - kept["top"]
    lines = np.minimum(due, height)
    with np.errstate(over="ignore"):  # a float64 may be beyond a single
        records["strength"][objects], records["threshold"][places] = kept["strength"], thresholds[lines - 1]
    records["flags"][places], records["lines"][places] = np.where(due > height, END, HEARTBEAT), lines
    records["width"][places], records["least_size"][places] = width, settings.least_size
    records["rejected"][places] = before.rejected + np.searchsorted(closing[~wanted], due)
    records["frame"], records["sequence"] = np.array(before.frames), before.records + np.arange(len(records))
    return sealed(records)


def recorded_objects(records: NDArray[np.void]) -> NDArray[np.void]:
    """The objects among version 2 records."""
    objects = records["flags"] & END == 0
    found = np.zeros(np.count_nonzero(objects), OBJECT)
    for name in ("frame", "column", "left", "bottom", "right", "pixels", "class", "strength", "flags"):
        found[name] = records[name][objects]
    found["row"], found["top"] = (found["bottom"] - records[name][objects] for name in ("row_above", "top_above"))
    return found
