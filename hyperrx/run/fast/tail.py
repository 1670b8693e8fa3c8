"""The float engine's code for each of the `STAGES`, on a whole map or on a stream of lines."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...describe.settings import Settings
from ...describe.stages import ALARM_RATE, NAMING, OBJECT_RATE, OBJECTS, PEAK, SHORTLIST, STRENGTH, Gives, Stage
from ...golden.alarms import Alarms, ObjectAlarms
from ...golden.bank.naming import with_names
from ...golden.detections import local_peaks
from ...golden.fusion import with_peak
from ...golden.objects import find_objects, is_wanted, strongest_pixels
from ...golden.targets import Named
from ...golden.warm_up import WarmUp
from .sizes import strength_lines


class Scored(NamedTuple):
    """Some lines. `scores` are NaN at invalid pixels, and `detected` is None until they have been judged."""

    scores: np.ndarray
    detected: Any = None


Step = Callable[..., Scored]


def _alarms(settings: Settings) -> Step:
    alarms, young = Alarms(settings), WarmUp(settings)
    return lambda lines: Scored(lines.scores, alarms(lines.scores, young(~np.isnan(lines.scores))))


def _object_alarms(settings: Settings) -> Step:
    alarms = ObjectAlarms(settings)
    return lambda lines: Scored(lines.scores, alarms(*lines))


def _strengths(settings: Settings) -> Step:
    """It takes a whole frame, of two outputs a pixel. `strength_lines` takes a line at a time."""
    return lambda frame: Scored._make(map(np.array, zip(*strength_lines(frame.scores, settings), strict=True)))


def _named(lines: Scored, found: Named | None = None, *, settings: Settings) -> Scored:
    """`found` is what the bank makes of the same lines, if it has any targets."""
    if found is None:
        return lines
    maps, detected = with_names(*lines, found, settings)
    return Scored(maps.scores, detected)


def _shortlist(lines: Scored) -> Scored:
    peaks = lines.detected & local_peaks(lines.scores)
    return Scored(np.where(peaks, lines.scores, np.nan), peaks)


def _objects(settings: Settings) -> Step:
    """It takes a whole frame. `objects.Joiner` takes a line at a time."""

    def step(frame: Scored) -> Scored:
        found = find_objects(frame.scores, frame.detected)
        kept = strongest_pixels(found[is_wanted(found, settings)], frame.scores.shape)
        return Scored(np.where(kept, frame.scores, np.nan), kept)

    return step


#: Each makes the step for one frame. A step with no `Stage.lines` sees each line once, in order, and may remember.
TAIL: dict[Stage, Callable[[Settings], Step]] = {
    PEAK: lambda _: lambda lines: Scored(with_peak(lines.scores)),
    STRENGTH: _strengths,
    NAMING: lambda settings: partial(_named, settings=settings),
    ALARM_RATE: _alarms,
    OBJECT_RATE: _object_alarms,
    SHORTLIST: lambda _: _shortlist,
    OBJECTS: _objects,
}


def through_tail(frame: Scored, settings: Settings, gives: Gives) -> Scored:
    """A whole frame, after those of the detector's stages that give this."""
    for stage in settings.detector.stages(gives):
        frame = TAIL[stage](settings)(frame)
    return frame


def _late(step: Step, reach: int, lines: Iterable[Scored]) -> Iterator[Scored]:
    """`step` for each line, as soon as the `reach` lines below it have come."""
    held, count = deque[Scored](maxlen=2 * reach + 1), 0

    def result(back: int) -> Scored:
        strip = Scored._make(None if each[0] is None else np.concatenate(each) for each in zip(*held, strict=True))
        return Scored._make(None if each is None else each[None, -1 - back] for each in step(strip))

    for count, line in enumerate(lines, 1):
        held.append(line)
        if count > reach:
            yield result(reach)
    yield from map(result, reversed(range(min(count, reach))))


def lines_through_tail(lines: Iterator[Scored], settings: Settings, found: Iterable[Named] = ()) -> Iterator[Scored]:
    """Single lines, after all of the detector's stages. `found` has each line's from a bank beside the detector."""
    for stage in settings.detector.stages():
        if stage is STRENGTH:  # it both looks ahead and remembers
            merged = strength_lines((each.scores[0] for each in lines), settings)
            lines = (Scored(scores[None], detected[None]) for scores, detected in merged)
        elif stage is NAMING and settings.targets:
            lines = map(TAIL[stage](settings), lines, found)
        else:
            lines = _late(TAIL[stage](settings), stage.lines, lines)
    return lines
