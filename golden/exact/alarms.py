"""The threshold that follows the scores, in integers. It matches `hdl/output/alarm_rate.py`."""

import numpy as np
from numpy.typing import NDArray

from ...describe.settings import Settings
from ...describe.stages import ALARM_START, INTERVAL_FRACTION, alarm_interval
from ..formats import ALARM_BIN_BITS, ALARM_GAIN, ALARM_GENERATION
from ..scores import Scores, Status

SIGN, ALL_ONES = 1 << 31, (1 << 32) - 1
#: The bits of a key below its bin.
FINE_BITS = 32 - ALARM_BIN_BITS
ONE_PIXEL = 1 << INTERVAL_FRACTION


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
