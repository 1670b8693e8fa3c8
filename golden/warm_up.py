"""Which scores are flagged as warming up, in float: those whose background is not full yet."""

from collections import deque

import numpy as np

from ..describe.settings import Settings
from ..describe.targets import FILTER
from .bank.sampling import LAG, sampled
from .restarts import warm_up


class WarmUp:
    """Give it the masks of a frame's lines, some at a time. A background that is kept must be full already."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._rows, self._pixels = settings, 0, 0
        self._learnt = deque([0] * LAG, LAG)  # by the bank, up to each of the last lines

    def _sampled(self, valid: np.ndarray) -> np.ndarray:
        """The pixels that the bank has learnt when it scores each line."""
        counts = []
        for row, line in enumerate(valid, self._rows):
            counts.append([self._learnt[0]])
            self._learnt.append(self._learnt[-1] + int(line[sampled(row, self._settings.learn_every)].sum()))
        return np.array(counts)

    def __call__(self, valid: np.ndarray) -> np.ndarray:
        settings, young = self._settings, np.zeros(valid.shape, bool)
        place = self._rows * valid.shape[1] + np.arange(valid.size).reshape(valid.shape)
        for each in settings.backgrounds:
            if each.grows and not settings.keep:
                young |= self._pixels + np.cumsum(valid).reshape(valid.shape) <= warm_up(settings.bands)
            elif each.is_bank and not settings.keep and any(target.kind != FILTER for target in settings.targets):
                young |= self._sampled(valid) <= warm_up(settings.bands)
            elif each.is_array:
                young |= place < each.outer
            elif each.is_half_square:
                young |= place // valid.shape[1] < each.outer // 2
        self._rows, self._pixels = self._rows + len(valid), self._pixels + int(valid.sum())
        return young
