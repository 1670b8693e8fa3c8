"""A source that cannot wait: frames at a camera's timing, and a count of the cycles that the core held them up."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..describe.errors import require
from ..describe.settings import Settings
from ..golden import exact
from ..hdl.payloads import frame_words, score_words
from ..hdl.timing import frame_gap
from .player import play
from .script import Script

#: The share of a 100 MHz clock's cycles in which a Specim FX17 has a sample: 640 × 224 of them, 670 times a second.
FX17_DUTY = 640 * 224 * 670 / 100e6


@dataclass(frozen=True)
class Film:
    #: Cycles in which a sample was offered and `ready` was low. A camera would have lost a sample in each.
    waits: int
    #: Scores that differ from the bit-exact model's in any bit.
    mismatches: int
    #: Cycles from one line's start to the next, and the idle ones between two frames.
    line_cycles: int
    gap: int


def film(
    frames: Sequence[NDArray[np.integer]],
    settings: Settings,
    *,
    duty: float = 1.0,
    gap: int | None = None,
    counted: bool = False,
    effort: str = "quick",
) -> Film:
    """Send `frames` of one size, which end by HEIGHT. A line's samples come back to back, for `duty` of its period.

    `gap` is that of `frame_gap` unless it is given. Frames that are `counted` carry no marks at all.
    """
    require(0 < duty <= 1, f"a duty of {duty}: give a share above 0, and 1 at most")
    rows, columns, bands = frames[0].shape
    blanking = int(columns * bands / duty) - columns * bands
    gap = frame_gap(settings, columns) if gap is None else gap
    script = Script(settings).configure(settings, columns, height=rows, counted=counted).drain().mark()
    for samples in frames:
        words = frame_words(samples, settings, end=False)
        for row, line in enumerate(np.split(words & (1 << settings.words.sample) - 1 if counted else words, rows)):
            script.send(line)
            if idle := blanking if row < rows - 1 else gap:
                script.wait(idle)
    recording = play(script.mark().drain(), effort=effort)

    # Every step takes a known time unless it has to wait, and the first mark takes a cycle itself.
    planned = 1 + len(frames) * (frames[0].size + (rows - 1) * blanking + gap)
    alarms = exact.new_alarms(settings) if settings.alarm_rate else None
    expected = np.concatenate([score_words(exact.score(each, settings, alarms=alarms)).ravel() for each in frames])
    require(len(recording.words) == len(expected), f"the core gave {len(recording.words)} scores for {len(expected)}")
    waits = int(recording.marks[1] - recording.marks[0]) - planned
    return Film(waits, int(np.count_nonzero(recording.words != expected)), columns * bands + blanking, gap)
