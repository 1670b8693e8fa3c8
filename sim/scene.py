"""One frame through the RTL, checked against the bit-exact model."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..describe.errors import require
from ..describe.settings import Settings
from ..golden import exact
from ..golden.detections import recorded_scores
from ..golden.scores import Scores, Training
from ..hdl.payloads import pixel_beats, record_words, score_words, unpack_records, unpack_scores
from ..hdl.timing import frame_cycles
from .player import WAVE_CYCLES, play
from .script import Script

#: From about this many cycles, optimising the model saves more time than it takes.
LONG_RUN = 500_000


@dataclass(frozen=True)
class Simulation:
    #: What the RTL gave, and what the model did. Where they send records, a pixel that has none is invalid.
    scores: Scores
    expected: Scores
    #: Pixels at which they differ in any bit of the score, the status, the detection or the marks.
    mismatches: int
    #: From the first sample taken to the last score taken, both included.
    cycles: int
    working_cycles: int
    #: Time spent simulating, without compiling.
    seconds: float
    #: What the RTL sent in place of scores, if anything.
    records: NDArray[np.void] | None = None

    @property
    def cycles_per_pixel(self) -> float:
        return self.cycles / self.scores.values.size

    @property
    def cycles_per_second(self) -> float:
        return self.cycles / self.seconds


def simulate(
    samples: NDArray[np.integer],
    settings: Settings,
    valid: NDArray[np.bool_] | None = None,
    *,
    waves: str | Path | None = None,
    wave_cycles: range = WAVE_CYCLES,
    progress: bool = False,
    gaps: float = 0.0,
    stalls: float = 0.0,
    seed: int = 0,
    training: Training | None = None,
) -> Simulation:
    """Stream `samples`, rows × columns × input bands, through a core built from `settings`. See `play` for the rest.

    With `settings.keep`, the core first has the frame of `training`. Its scores and its cycles are not counted.
    """
    settings.require_gateware()
    require(samples.ndim == 3, f"samples of shape {samples.shape}: give rows × columns × bands")
    rows, columns, _ = samples.shape
    script, cycles = Script(settings), frame_cycles(settings, rows, columns)
    if training := training if settings.keep else None:
        script.configure(settings.while_training(), training.samples.shape[1]).frame(*training).drain()
    script.configure(settings, columns).frame(samples, valid).drain()
    expected, beats = exact.score(samples, settings, valid, training=training), pixel_beats(settings)
    recording = play(
        script,
        gaps=gaps,
        stalls=stalls,
        seed=seed,
        effort="fast" if cycles > LONG_RUN else "quick",
        waves=waves,
        wave_cycles=wave_cycles,
        due_cycles=cycles * settings.sends_packets,
        progress=rows * columns * beats + (training.samples[..., 0].size if training else 0) if progress else 0,
    )
    recording = recording.since(recording.starts[-1])
    if settings.sends_packets:
        wanted, records = exact.packets(expected, settings, frame=int(bool(training))), unpack_records(recording.words)
        scores, expected = (recorded_scores(each, (rows, columns)) for each in (records, wanted))
        wrong = score_words(scores) != score_words(expected)
        wrong[-1, -1] |= not wrong.any() and not np.array_equal(recording.words, record_words(wanted))  # all else
    else:
        count, records = len(recording.words), None
        require(count == rows * columns * beats, f"the core gave {count} scores for {rows * columns} pixels")
        words = recording.words.reshape(rows, -1)
        scores, wrong = unpack_scores(words, beats), (words != score_words(expected)).reshape(-1, beats).any(axis=1)
    return Simulation(
        scores=scores,
        expected=expected,
        mismatches=int(np.count_nonzero(wrong)),
        cycles=int(recording.stamps[-1] - recording.starts[0]) + 1,
        working_cycles=recording.working_cycles,
        seconds=recording.seconds,
        records=records,
    )
