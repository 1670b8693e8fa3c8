"""Checks the core's scores, bit for bit, against the model's."""

from collections import deque

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..golden.scores import Scores
from ..hdl.ports import SCORE


def score_field(words: ArrayLike, name: str) -> NDArray[np.int64]:
    """One field of payloads of the score stream."""
    return np.asarray(words, np.int64) >> SCORE[name].offset & (1 << SCORE[name].width) - 1


def unpack_scores(words: ArrayLike) -> Scores:
    """Payloads of the score stream, as arrays of the same shape."""
    values = score_field(words, "value").astype(np.uint32).view(np.float32)
    return Scores(values, score_field(words, "status").astype(np.uint8), score_field(words, "detected").astype(bool))


def score_words(scores: Scores) -> NDArray[np.int64]:
    """The payloads, rows × columns, that carry a frame of scores with its marks."""
    first, last = np.zeros((2, *scores.values.shape), bool)
    first[0, 0] = last[:, -1] = True
    value = np.ascontiguousarray(scores.values, np.float32).view(np.uint32)
    fields = {"value": value, "status": scores.status, "detected": scores.detected, "first": first, "last": last}
    return np.sum([field.astype(np.int64) << SCORE[name].offset for name, field in fields.items()], axis=0)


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
