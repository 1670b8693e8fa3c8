"""Plays a script into the core at the simulator's full speed."""

import hashlib
import sys
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from ..describe.errors import HyperrxError, require
from ..describe.settings import Settings
from ..golden.records import OBJECT_RECORD
from ..hdl.payloads import score_field
from ..hdl.timing import frame_cycles
from . import runner
from .collisions import with_garbage
from .elaborate import core_verilog
from .script import Operation, Script

#: A cycle takes some kilobytes in a VCD file, so a whole scene would fill a disk.
WAVE_CYCLES = range(50_000)
FAILURES = {2: "hung", 3: "withdrew or changed a score that had not been taken"}


@dataclass(frozen=True)
class Recording:
    """All that came out. Cycles count from the start of the script."""

    #: Payloads of the score stream (see `unpack_scores`), and the cycle in which each was taken.
    words: NDArray[np.int64]
    stamps: NDArray[np.int64]
    #: What each `read` gave.
    reads: list[int]
    #: The cycles in which a frame's first sample or a timed one was taken, a reset ended, and a mark fired.
    starts: NDArray[np.int64]
    resets: NDArray[np.int64]
    marks: NDArray[np.int64]
    cycles: int
    working_cycles: int
    seconds: float

    def since(self, cycle: int) -> "Recording":
        """Without the scores and the frames' starts before `cycle`. The lanes' work is taken to be evenly spread."""
        if cycle <= self.starts[0]:
            return self
        later, working = self.stamps >= cycle, self.working_cycles * (self.cycles - int(cycle)) // self.cycles
        scores: dict[str, Any] = {
            "words": self.words[later],
            "stamps": self.stamps[later],
            "starts": self.starts[self.starts >= cycle],
        }
        return replace(self, **scores, working_cycles=working, seconds=self.seconds * (1 - cycle / self.cycles))

    def frames(self) -> list[NDArray[np.int64]]:
        """`words`, cut before each `first` mark."""
        return np.split(self.words, np.flatnonzero(score_field(self.words, "first")))[1:]


def play(
    script: Script,
    *,
    gaps: float = 0.0,
    stalls: float = 0.0,
    seed: int = 0,
    effort: str = "quick",
    verilog: str | None = None,
    waves: str | Path | None = None,
    wave_cycles: range = WAVE_CYCLES,
    progress: int = 0,
    due_cycles: int = 0,
) -> Recording:
    """Reset the core and run `script`, which should end with `drain`. A core that hangs raises.

    `gaps` and `stalls` are the chances that the source has no sample, and that the sink takes no score, in a cycle.
    `verilog` stands in for `core_verilog(script.settings)`. `progress` scores fill a progress bar; 0 shows none.
    Records say nothing of the pixels done, so with `due_cycles` the bar follows the cycles instead.
    """
    require(0 <= gaps <= 0.999 and 0 <= stalls <= 0.999, "gaps and stalls are chances: give 0 to 0.999")
    settings, steps = script.settings, script.steps()
    samples = np.count_nonzero(steps >> np.uint64(60) == Operation.SAMPLE)
    # A frame of one pixel can have three records: its object, a heartbeat and its end.
    beats = 3 * OBJECT_RECORD.itemsize // 4 if len(settings.build.outputs) > 1 else 1
    seconds = 0.0
    with (
        tqdm(total=progress, desc="compiling", unit="pixel", disable=not progress, leave=False, file=sys.stderr) as bar,
        tempfile.TemporaryDirectory(prefix="hyperrx-") as folder,
    ):

        def on_line(line: str) -> None:
            nonlocal seconds
            if line.startswith("progress "):
                if not seconds:
                    bar.set_description_str("simulating", refresh=False)
                    bar.reset()
                scores, seconds, cycles = map(float, line.split()[1:])
                bar.update(int(progress * min(cycles / due_cycles, 1) if due_cycles else scores) - bar.n)

        steps.astype(">u8").tofile(Path(folder, "script"))
        options = {
            "folder": folder,
            "seed": hashlib.sha256(str(seed).encode()).hexdigest()[:16],
            "gaps": int(gaps * 65536),
            "stalls": int(stalls * 65536),
            "patience": _patience(settings),
            "most_scores": samples
            * settings.max_width
            * (beats + settings.build.classes),  # at worst each sample is padded to a line
        }
        harness = Path(__file__).with_name("player.v").read_text("utf-8")
        runner.run(
            {"player.v": harness, "core.v": with_garbage(verilog or core_verilog(settings))},
            "player",
            Path(__file__).with_name("watch.py"),
            environment={"COCOTB_REWRITE_ASSERTION_FILES": ""},  # or cocotb would import pytest
            plusargs=[f"+{name}={value}" for name, value in options.items()],
            clock="clk",
            effort=effort,
            waves=waves,
            wave_cycles=wave_cycles,
            on_line=on_line,
        )
        return _recording(Path(folder, "record").read_text(), seconds)


def _patience(settings: Settings) -> int:
    """More cycles than a sound core goes without taking a sample or giving a score."""
    return 100_000 + frame_cycles(settings, settings.detector.reach.side + 16, settings.max_width)


def _recording(record: str, seconds: float) -> Recording:
    events, cycles = np.frombuffer(bytes.fromhex(record), ">u8").reshape(-1, 2).T
    operations, stamps = events >> np.uint64(60), cycles.astype(np.int64)
    values = (events & np.uint64((1 << 60) - 1)).astype(np.int64)
    scores = operations == Operation.SCORE
    working_cycles, ending = divmod(int(values[-1]), 4)
    if ending in FAILURES:
        last = f", the last in cycle {stamps[scores][-1]}" if scores.any() else ""
        raise HyperrxError(f"the core {FAILURES[ending]} by cycle {stamps[-1]}, after {scores.sum()} scores{last}")
    return Recording(
        words=values[scores],
        stamps=stamps[scores],
        reads=values[operations == Operation.READ].tolist(),
        starts=stamps[operations == Operation.SAMPLE],
        resets=stamps[operations == Operation.RESET][1:],
        marks=stamps[operations == Operation.MARK],
        cycles=int(stamps[-1]),
        working_cycles=working_cycles,
        seconds=seconds,
    )
