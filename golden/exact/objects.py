"""Objects in one pass, as `hdl/objects/` finds them. `joiner.py` there explains the method and its words."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from ...describe.settings import Settings
from ...describe.targets import CLASS_BITS, NO_CLASS
from ..objects import AFTER_RESET, OBJECT, Counts, object_records
from ..records import CONTINUED, CUT, TALLEST
from ..scores import Scores
from .alarms import AlarmState, keys, new_alarms

_FAR = 1 << 62


@dataclass
class _Group:
    #: The key, and minus the row and the column: so the strongest pixel is the largest.
    strongest: tuple[int, int, int] = (-1, 0, 0)
    #: The key and the class of the strongest pixel that has one.
    named: tuple[int, int] = (-1, NO_CLASS)
    top: int = _FAR
    left: int = _FAR
    right: int = -1
    pixels: int = 0
    flags: int = 0
    #: Its first and last columns in this line, and its last in the line above.
    first: int = _FAR
    last: int = -1
    reach: int = -1

    def take(self, other: "_Group") -> None:
        for name in ("strongest", "named", "right", "last", "reach"):
            setattr(self, name, max(getattr(self, name), getattr(other, name)))
        for name in ("top", "left", "first"):
            setattr(self, name, min(getattr(self, name), getattr(other, name)))
        self.pixels += other.pixels
        self.flags |= other.flags


def _ended(scores: Scores, classes: int) -> Iterator[tuple[_Group, int]]:
    """Each object as it leaves, with its bottom line."""
    columns, ranks, words = scores.values.shape[1], keys(scores.values), scores.values.view(np.uint32)
    above, opening = np.zeros(columns, bool), dict[int, _Group]()
    for row, line in enumerate([*scores.detected, np.zeros(columns, bool)]):
        stack, stored = list[_Group](), dict[int, _Group]()
        for _, span in groupby(enumerate(np.flatnonzero(above | line).tolist()), lambda pair: pair[1] - pair[0]):
            group = _Group()
            for _, column in span:
                if column in opening:
                    group.take(opening[column])
                elif above[column] and group.reach < column:
                    group.take(stack.pop())
                if line[column]:
                    key, kind = int(ranks[row, column]), int(words[row, column]) % (1 << CLASS_BITS)
                    named = (key, kind) if kind < classes else _Group.named
                    flags = int(scores.status[row, column])
                    group.take(_Group((key, -row, -column), named, row, column, column, 1, flags, column, column))
            if group.reach > column:
                stack.append(group)
            elif group.last < 0:
                if group.pixels:  # or it ended with the piece that was cut
                    yield group, row - 1
            elif row - group.top + 1 == TALLEST:
                yield replace(group, flags=group.flags | CUT), row
                stored[group.first] = _Group(flags=CONTINUED, reach=group.last)
            else:
                stored[group.first] = replace(group, first=_FAR, last=-1, reach=group.last)
        above, opening = line, stored


def joined(scores: Scores, classes: int = 0) -> NDArray[np.void]:
    """Every object of a frame, in a core whose scores tell so many `classes` apart."""
    found = []
    for group, bottom in _ended(scores, classes):
        place = -group.strongest[1], -group.strongest[2]
        box = group.top, group.left, bottom, group.right
        found.append((0, *place, *box, group.pixels, group.named[1], scores.values[place], group.flags))
    return np.array(found, OBJECT)


def _thresholds(scores: Scores, settings: Settings, alarms: AlarmState | None) -> NDArray[np.float64]:
    """The one in force after each line."""
    if settings.alarm_rate:
        return (alarms or new_alarms(settings)).thresholds(scores)
    return np.full(len(scores.values), settings.floor, float)


def frame_objects(
    scores: Scores, settings: Settings, alarms: AlarmState | None = None, before: Counts = AFTER_RESET
) -> NDArray[np.void]:
    """The records that a core sends for these scores. `alarms` and `before` are as they were when the frame opened."""
    with np.errstate(over="ignore"):
        held = replace(settings, object_threshold=float(np.float32(settings.object_threshold)))
    found, thresholds = joined(scores, settings.detector.classes), _thresholds(scores, settings, alarms)
    return object_records(found, thresholds, scores.values.shape[1], held, before)
