"""A scene mirrored into a stream on which rounding errors reach their full size.

A test scene is often too small to show them. `causal`'s error grows for about four memories before it levels off, and
a sliding window keeps its inverse for more steps on a longer line.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...describe.conditioning import Conditioning
from ...describe.settings import Settings, Words
from ...files.limits import check_memory
from ...golden import exact
from ...golden.restarts import SEGMENTS, longest_segment
from ...intake.quantise import Quantised
from ...run import accuracy

#: The stream's length, and that of its end where the error has levelled off, in memories.
MEMORIES, SETTLED_MEMORIES = 6, 2


def memory(settings: Settings) -> int:
    """Pixels for which a background carries its rounding errors from line to line. 0 if none does."""
    learns = any(each.grows or each.is_bank for each in settings.backgrounds)
    return max(settings.memory * learns, settings.detector.reach.run)


def stream_shape(settings: Settings, rows: int, columns: int, width: int) -> tuple[int, int]:
    """The rows and columns to mirror a scene to, for a core that takes lines of `width`."""
    squares = [each for each in settings.backgrounds if not each.follows_stream]
    slides = max(map(longest_segment, squares), default=0)
    columns = max(columns, min(width, SEGMENTS * slides))
    return max(rows, -(-MEMORIES * memory(settings) // columns)), columns


@dataclass(frozen=True)
class Stream:
    #: Already averaged, so that a long stream of many input bands stays small.
    samples: np.ndarray
    valid: np.ndarray
    settings: Settings

    @classmethod
    def of(cls, scene: Quantised, shape: tuple[int, int]) -> "Stream":
        settings = replace(scene.settings, input_bands=scene.settings.bank_alone().bands, conditioning=Conditioning())
        given = (exact.every_band if settings.name_objects else exact.average)(scene.samples, scene.settings)
        # The stream is its own training, and a bank learns all of it so as to reach its level as soon.
        settings = replace(settings, max_width=max(settings.max_width, shape[1]), keep=False, hold=False, learn_every=1)
        check_memory(f"the sweep's stream of {MEMORIES} times --memory", 32 * shape[0] * shape[1] * given.shape[2])
        more = [(0, wanted - has) for wanted, has in zip(shape, scene.valid.shape, strict=True)]
        samples = np.pad(given, [*more, (0, 0)], "symmetric")
        scored, _ = exact.screened(scene.samples, scene.settings, scene.valid)
        return cls(samples, np.pad(scored, more, "symmetric"), settings)

    def reference(self) -> np.ndarray:
        return accuracy.reference_scores(self.samples, self.settings, self.valid)

    def scores(self, words: Words) -> np.ndarray:
        return exact.score(self.samples, replace(self.settings, words=words), self.valid).values.astype(np.float64)


def error_figures(errors: np.ndarray, settings: Settings) -> dict[str, float]:
    """The worst of a stream's `errors`, and their 99th percentile: over all of it or its settled end, if higher."""
    counted = errors[~np.isnan(errors)]
    settled = counted[-SETTLED_MEMORIES * memory(settings) :]  # all of it, for a detector with no memory
    summaries = [accuracy.error_summary(each) for each in (counted, settled)]
    return {name: max(each[name] for each in summaries) for name in ("error_p99", "error_max")}
