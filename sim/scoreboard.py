"""Checks the core's scores, bit for bit, against the model's."""

from collections import deque

import numpy as np

from ..golden.scores import Scores
from ..hdl.payloads import score_field, score_words, unpack_scores


def describe(word: int) -> str:
    marks = [name for name in ("detected", "first", "last") if score_field(word, name)]
    scores = unpack_scores([word])
    return " ".join([f"{scores.values[0]:.9g} status {scores.status[0]}", *marks])


class Scoreboard:
    """Tell it which frames to `expect`, let it `observe` every payload of the score stream, then `check`."""

    def __init__(self) -> None:
        self._expected: deque[tuple[int, int, int, int]] = deque()
        self._frames = 0
        #: One line for each score that differed.
        self.mismatches: list[str] = []

    @property
    def pending(self) -> int:
        """Scores that have not come yet."""
        return len(self._expected)

    def expect(self, scores: Scores) -> None:
        """Queue one frame, as `hyperrx.golden.exact.score` gives it."""
        for (row, column), word in np.ndenumerate(score_words(scores)):
            self._expected.append((self._frames, row, column, int(word)))
        self._frames += 1

    def observe(self, word: int) -> None:
        if not self._expected:
            self.mismatches.append(f"a score too many: {describe(word)}")
            return
        frame, row, column, expected = self._expected.popleft()
        if word != expected:
            where = f"frame {frame}, row {row}, column {column}"
            self.mismatches.append(f"{where}: {describe(word)}, but the model has {describe(expected)}")

    def check(self) -> None:
        """Raise AssertionError unless every expected score came, exactly, and no other."""
        if self.mismatches or self.pending:
            summary = f"{len(self.mismatches)} mismatches, {self.pending} scores missing"
            raise AssertionError("\n".join([summary, *self.mismatches[:10]]))
