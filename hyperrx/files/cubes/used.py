"""Which samples of a line decide whether a pixel is no-data."""

import numpy as np


class Used:
    """A band that is left out and a bad element do not decide, as they may well be stuck at the no-data value.

    `any` and `all` reduce lines × columns × bands to a map of pixels, over the samples that are used.
    """

    def __init__(self, samples: np.ndarray) -> None:
        #: Columns × bands.
        self.samples = samples
        self.everything = bool(samples.all())
        # A column of nothing but bad elements becomes a copy of the one to its left, and so shares its verdict.
        self._has_any = np.asarray(samples.any(axis=1))
        self._judges = np.maximum.accumulate(np.arange(len(samples)) * self._has_any)

    def any(self, found: np.ndarray) -> np.ndarray:
        return np.any(found if self.everything else found & self.samples, axis=2)[:, self._judges]

    def all(self, found: np.ndarray) -> np.ndarray:
        return np.all(found, axis=2) if self.everything else ~self.any(~found) & self._has_any[self._judges]
