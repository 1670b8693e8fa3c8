"""The thresholds that follow the scores or the objects, in float64. docs/guides/camera.md explains the methods.

Scores are placed on a scale of *bins*, four to an octave. The recent scores say in which bin the threshold belongs, and
feedback from the alarms themselves places it more finely. That serves scores that crowd into one bin, or that tie.
A count of the alarms that are owed corrects the bin, where the recent scores are a poor guide to the next.
"""

import math
from array import array
from bisect import insort

import numpy as np

from ..describe.settings import Settings
from ..describe.stages import ALARM_START, LEAST_OBJECT_LEVEL, OBJECT_START
from .formats import ALARM_FALL, ALARM_GAIN, ALARM_GENERATION, OBJECT_PACE_BITS

BINS_PER_OCTAVE = 4
#: The scale spans the IEEE 754 singles, as the core's does.
LEAST_EXPONENT, LARGEST = -126, float(np.finfo(np.float32).max)


def position(scores: np.ndarray) -> np.ndarray:
    """Scores in bins: a logarithm that is straight within each octave, and mirrored below 0."""
    size = np.minimum(np.abs(scores, dtype=np.float64), LARGEST)
    mantissa, exponent = np.frexp(size)
    octaves = np.where(
        size < 2.0**LEAST_EXPONENT, size / 2.0**LEAST_EXPONENT, exponent - LEAST_EXPONENT + 2 * mantissa - 1
    )
    return np.copysign(BINS_PER_OCTAVE * octaves, scores)


def score_at(place: float) -> float:
    """The inverse of `position`."""
    octave, part = divmod(abs(place) / BINS_PER_OCTAVE, 1)
    size = math.ldexp(1 + part, int(octave) - 1 + LEAST_EXPONENT) if octave else math.ldexp(part, LEAST_EXPONENT)
    return math.copysign(size, place)


class Alarms:
    """Judges one stream of scores, in pieces of any size, at `settings.alarm_rate`."""

    def __init__(self, settings: Settings) -> None:
        self._rate, self._floor = settings.alarm_rate, settings.floor
        #: The bins of this generation's scores, and in rising order those of this one and the last.
        self._newer, self._recent = array("h"), array("h")
        self._level = float(position(np.array(ALARM_START)))
        self._bin = math.floor(self._level)
        #: Alarms that were due, less those that were given.
        self._owed = 0

    @property
    def threshold(self) -> float:
        """What the next score must exceed."""
        return max(score_at(self._level), self._floor)

    def __call__(self, scores: np.ndarray, flagged: np.ndarray) -> np.ndarray:
        """Which of the next scores are detections. NaN never is. Neither it nor a `flagged` score is learnt from."""
        alarms = []
        trusted = ~flagged & ~np.isnan(scores)
        for place, learnt in zip(position(scores).ravel().tolist(), trusted.ravel().tolist(), strict=True):
            alarms.append(place > self._level)
            if learnt:
                self._learn(math.floor(place), alarms[-1])
        return np.reshape(alarms, scores.shape) & (scores > self._floor)

    def _learn(self, own_bin: int, alarm: bool) -> None:
        newer, recent = self._newer, self._recent
        newer.append(own_bin)
        insort(recent, own_bin)
        due_newer = int(len(newer) * self._rate)
        due = due_newer + int((len(recent) - len(newer)) * self._rate)
        change = due_newer - int((len(newer) - 1) * self._rate) - alarm
        if change * self._owed < due:  # a debt or a credit is bounded, or one scene's would be paid by the next
            self._owed += change
        wanted = recent[-1 - min(max(due + ALARM_GAIN * self._owed, 0), len(recent) - 1)]
        # The level stands still, on average, when one score in 1 / rate is an alarm. Above its bin it only falls.
        level = self._level + ((alarm and self._level < self._bin + 1) / self._rate - 1) / ALARM_FALL
        if wanted > self._bin:
            self._bin += 1
        elif wanted < self._bin:
            self._bin, level = self._bin - 1, min(level, self._bin)
        self._level = max(level, self._bin - 1)
        if len(newer) == ALARM_GENERATION:
            self._newer, self._recent = array("h"), array("h", sorted(newer))


class ObjectAlarms:
    """Lets one object start in 1 / `settings.alarm_rate` pixels, on average. Give it a frame's lines in turn.

    Only a pixel that touches no earlier detection must exceed the level, so an object is counted once and kept whole.
    """

    def __init__(self, settings: Settings) -> None:
        self._rate, self._floor = settings.alarm_rate, settings.floor
        self._level, self._least = position(np.array([OBJECT_START, LEAST_OBJECT_LEVEL])).tolist()
        self._above = np.zeros(1, bool)

    @property
    def threshold(self) -> float:
        """What the next object must exceed."""
        return max(score_at(self._level), self._floor)

    def __call__(self, scores: np.ndarray, detected: np.ndarray) -> np.ndarray:
        """Those of `detected` that are kept, for some lines."""
        return np.array([self._line(*line) for line in zip(scores, detected, strict=True)])

    def _line(self, scores: np.ndarray, detected: np.ndarray) -> np.ndarray:
        padded = np.pad(np.broadcast_to(self._above, scores.shape), 1)
        below_one = (padded[:-2] | padded[1:-1] | padded[2:]).tolist()
        kept, run = [], list[bool]()  # for each pixel of the detections side by side so far, whether it is below one
        for column, (place, valid) in enumerate(
            zip(position(scores).tolist(), np.isfinite(scores).tolist(), strict=True)
        ):
            kept.append(bool(detected[column] and (place > self._level or below_one[column] or run)))
            run += [below_one[column]] * kept[-1]
            started = False
            if not kept[-1] or column == len(scores) - 1:
                started, run = bool(run) and not any(run), []
            change = (started / self._rate - valid) * 2**OBJECT_PACE_BITS / ALARM_FALL
            self._level = max(self._level + change, self._least)
        self._above = np.array(kept)
        return self._above
