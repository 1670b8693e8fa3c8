"""The thresholds that follow the scores or the objects, in integers. `Alarms` matches `hdl/output/alarm_rate.py`."""

import numpy as np
from numpy.typing import NDArray

from ...describe.controls import float_word
from ...describe.settings import Settings
from ...describe.stages import (
    ALARM_START,
    INTERVAL_FRACTION,
    LEAST_OBJECT_LEVEL,
    OBJECT_RATE,
    OBJECT_START,
    alarm_interval,
)
from ..formats import ALARM_BIN_BITS, ALARM_GAIN, ALARM_GENERATION, OBJECT_PACE_BITS
from ..scores import Scores, Status
from .arithmetic import kernel

SIGN, ALL_ONES = 1 << 31, (1 << 32) - 1
#: The bits of a key below its bin.
FINE_BITS = 32 - ALARM_BIN_BITS
ONE_PIXEL = 1 << INTERVAL_FRACTION
LEAST_WORD = float_word(LEAST_OBJECT_LEVEL)


def keys(values: NDArray[np.float32]) -> NDArray[np.int64]:
    """Unsigned numbers that sort as the singles do."""
    words = np.ascontiguousarray(values, np.float32).view(np.uint32).astype(np.int64)
    return np.where(words & SIGN, words ^ ALL_ONES, words | SIGN)


class Alarms:
    """A core's state from a write to ALARM_INTERVAL on. Give it each frame's scores in turn."""

    def __init__(self, settings: Settings) -> None:
        self._interval = alarm_interval(settings.controls)
        with np.errstate(over="ignore"):
            self._floor = np.float32(settings.floor)
        #: Scores in each bin, in the last generation and in this one.
        self._older, self._newer = [0] * (1 << ALARM_BIN_BITS), [0] * (1 << ALARM_BIN_BITS)
        self._older_size = self._newer_size = 0
        self._level = keys(np.array([ALARM_START], np.float32)).item()
        self._bin = self._level >> FINE_BITS
        #: Scores of both generations in the bins above `_bin`.
        self._above = 0
        #: Alarms that were due, less those that were given.
        self._owed = 0

    @property
    def level_word(self) -> int:
        """The ALARM_LEVEL register."""
        return self._level ^ (SIGN if self._level & SIGN else ALL_ONES)

    @property
    def threshold(self) -> float:
        """What the next score must exceed."""
        return float(max(np.uint32(self.level_word).view(np.float32), self._floor))

    def __call__(self, values: NDArray[np.float32], status: NDArray[np.uint8]) -> Scores:
        alarms = []
        for key, flags in zip(keys(values).ravel().tolist(), status.ravel().tolist(), strict=True):
            alarms.append(key > self._level)
            if not flags:
                self._learn(key >> FINE_BITS, alarms[-1])
        allowed = (values > self._floor) & (status & Status.INVALID == 0)
        return Scores(values, status, np.reshape(alarms, values.shape) & allowed)

    def judge(self, scores: Scores) -> Scores:
        """A frame, with this rate's detections in place of its own."""
        return self(scores.values, scores.status)

    def thresholds(self, scores: Scores) -> NDArray[np.float64]:
        """In place of `judge`, before it or after: the threshold in force after each line."""
        thresholds = []
        for line in zip(scores.values, scores.status, strict=True):
            self(*line)
            thresholds.append(self.threshold)
        return np.array(thresholds)

    def _learn(self, own_bin: int, alarm: bool) -> None:
        older, newer, interval = self._older, self._newer, self._interval
        newer[own_bin] += 1
        self._newer_size += 1
        self._above += own_bin > self._bin
        due_newer, rest = divmod(self._newer_size * ONE_PIXEL, interval)
        due, one_more = due_newer + self._older_size * ONE_PIXEL // interval, rest < ONE_PIXEL
        if one_more and not alarm and self._owed < due:
            self._owed += 1
        elif alarm and not one_more and self._owed > -due:
            self._owed -= 1
        allowed = min(max(due + ALARM_GAIN * self._owed, 0), self._older_size + self._newer_size - 1)
        level = self._level + (alarm and self._level >> FINE_BITS <= self._bin) * interval - ONE_PIXEL
        if self._above > allowed:
            self._bin += 1
            self._above -= older[self._bin] + newer[self._bin]
        elif self._above + older[self._bin] + newer[self._bin] <= allowed:
            self._above += older[self._bin] + newer[self._bin]
            level = min(level, (self._bin << FINE_BITS) - 1)
            self._bin -= 1
        self._level = max(level, self._bin - 1 << FINE_BITS)
        if self._newer_size == ALARM_GENERATION:
            self._above = sum(newer[self._bin + 1 :])
            self._older, self._newer = newer, [0] * len(newer)
            self._older_size, self._newer_size = ALARM_GENERATION, 0


@kernel
def _follow(
    words: NDArray[np.int32], valid: NDArray[np.bool_], kept: NDArray[np.bool_], level: int, interval: int
) -> NDArray[np.int64]:
    """Clear the detections in `kept` that may not start, and return the level after each line.

    The level is a positive single, so it compares with the scores' words as a whole number.
    """
    rows, columns = words.shape
    levels = np.zeros(rows, np.int64)
    for y in range(rows):
        left = alone = False
        for x in range(columns):
            above = False
            for column in range(max(x - 1, 0), min(x + 2, columns) if y else 0):
                above |= kept[y - 1, column]
            kept[y, x] &= words[y, x] > level or above or left
            still_alone = not above and (alone or not left)
            started = (x == columns - 1 and still_alone) if kept[y, x] else (left and alone)
            level = max(level + (started * interval - valid[y, x] * ONE_PIXEL << OBJECT_PACE_BITS), LEAST_WORD)
            left, alone = kept[y, x], still_alone
        levels[y] = level
    return levels


class ObjectAlarms:
    """As `Alarms`, where the rate counts objects. It matches `hdl/output/object_rate.py`."""

    def __init__(self, settings: Settings) -> None:
        self._interval = alarm_interval(settings.controls)
        with np.errstate(over="ignore"):
            self._floor = np.float32(settings.floor)
        #: The ALARM_LEVEL register.
        self.level_word = float_word(OBJECT_START)

    def _frame(self, scores: Scores) -> tuple[Scores, NDArray[np.int64]]:
        kept, words = scores.detected.copy(), np.ascontiguousarray(scores.values).view(np.int32)
        levels = _follow(words, scores.status & Status.INVALID == 0, kept, self.level_word, self._interval)
        self.level_word = int(levels[-1])
        return Scores(scores.values, scores.status, kept), levels

    def judge(self, scores: Scores) -> Scores:
        """A frame, without the objects that may not start."""
        return self._frame(scores)[0]

    def thresholds(self, scores: Scores) -> NDArray[np.float64]:
        """In place of `judge`, before it or after: the threshold in force after each line."""
        levels = self._frame(scores)[1].astype(np.int32).view(np.float32)
        return np.maximum(levels, self._floor).astype(np.float64)


#: What an alarm rate keeps from one frame to the next.
AlarmState = Alarms | ObjectAlarms


def new_alarms(settings: Settings) -> AlarmState:
    """That of the detector's own kind, for a first frame."""
    return ObjectAlarms(settings) if OBJECT_RATE in settings.detector.stages() else Alarms(settings)
