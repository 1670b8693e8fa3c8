"""Objects from a stream of lines, each as soon as it has ended. Only a line's runs of detections are held."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...describe.targets import NO_CLASS
from ...golden.objects import OBJECT
from ...golden.records import CONTINUED, CUT, TALLEST

#: A score, and minus its row and its column, so that the strongest pixel is the largest. Then its class.
_Pixel = tuple[float, int, int, int]


@dataclass(eq=False)
class _Open:
    """Pixels that are known to touch. Of a piece that has been cut, none are left."""

    strongest: _Pixel | None = None
    named: _Pixel | None = None
    top: float = np.inf
    left: float = np.inf
    right: float = -np.inf
    pixels: int = 0
    flags: int = 0
    #: The one that it has become part of.
    into: "_Open | None" = None

    def whole(self) -> "_Open":
        found = self
        while found.into:
            found = found.into
        return found

    def absorb(self, other: "_Open") -> None:
        if other is not self:
            self.strongest = max(filter(None, (self.strongest, other.strongest)), default=None)
            self.named = max(filter(None, (self.named, other.named)), default=None)
            self.top, self.left = min(self.top, other.top), min(self.left, other.left)
            self.right, self.pixels = max(self.right, other.right), self.pixels + other.pixels
            self.flags, other.into = self.flags | other.flags, self


class Joiner:
    """Gives `find_objects` of a frame, a line at a time."""

    def __init__(self) -> None:
        self._row = 0
        #: The last line's runs: where each starts and stops, and whose it is.
        self._above: list[tuple[int, int, _Open]] = []

    def __call__(
        self, scores: np.ndarray, detected: NDArray[np.bool_], classes: np.ndarray | None = None, status: int = 0
    ) -> NDArray[np.void]:
        """The objects that this line shows to have ended, and those that it makes too tall."""
        classes = np.full(len(scores), NO_CLASS) if classes is None else classes
        row, above, runs, first = self._row, self._above, [], 0

        def strongest(columns: np.ndarray) -> _Pixel | None:
            column = int(columns[scores[columns].argmax()]) if len(columns) else None
            return None if column is None else (scores[column], -row, -column, classes[column])

        for start, stop in np.flatnonzero(np.diff(detected, prepend=False, append=False)).reshape(-1, 2).tolist():
            columns = np.arange(start, stop)
            named = strongest(columns[classes[columns] != NO_CLASS])
            run = _Open(strongest(columns), named, row, start, stop - 1, stop - start, status)
            while first < len(above) and above[first][1] < start:
                first += 1
            for touched in range(first, len(above)):
                if above[touched][0] > stop:
                    break
                above[touched][2].whole().absorb(run.whole())
            runs.append((start, stop, run))
        self._row, self._above = row + 1, [(start, stop, run.whole()) for start, stop, run in runs]

        going_on = {each for _, _, each in self._above}
        ends = {each.whole(): stop for _, stop, each in sorted(above + runs, key=lambda run: run[1])}
        found = []
        for each in sorted(ends, key=ends.__getitem__):
            cut = each in going_on
            if each.strongest and (not cut or row - each.top + 1 == TALLEST):
                score, up, back, _ = each.strongest
                box, kind = (each.top, each.left, row - 1 + cut, each.right), each.named[3] if each.named else NO_CLASS
                found.append((0, -up, -back, *box, each.pixels, kind, score, each.flags | CUT * cut))
                vars(each).update(vars(_Open(flags=CONTINUED)))
        return np.array(found, OBJECT)

    def finish(self) -> NDArray[np.void]:
        """The objects that reach the last line."""
        return self(np.zeros(0), np.zeros(0, bool))
