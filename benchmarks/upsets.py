"""Flips single bits in the inverse's RAM of the running RTL, and counts what they do to the scores.

Each trial is one frame of the panel scene, with one flip at a random lane, word, bit and cycle.
"""

import argparse
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scenes import table

from hyperrx.golden import exact
from hyperrx.golden.default import default_loading
from hyperrx.golden.scores import Scores, Status
from hyperrx.golden.settings import Background, Settings
from hyperrx.hdl.payloads import score_words, unpack_scores
from hyperrx.hdl.timing import frame_cycles
from hyperrx.sim import Script, core_verilog, play
from hyperrx.synthetic import panel_scene

BACKGROUNDS = (
    Background("causal"),
    Background("causal-array", 40),
    Background("causal-matrix", 5),
    Background("local", 5, 3),
    Background("ls", 5),
)
ROWS, COLUMNS, BANDS = 8, 32, 6
#: Each lane's part of the inverses and, for `ls`, of their running sums.
INVERSE = re.compile(r"^  reg \[(\d+):0\] (inverse|sums) \[(\d+):0\];$", re.MULTILINE)


@dataclass(frozen=True)
class Trial:
    """Counts of scores. `silent` ones are over 1% wrong with no status bit set."""

    upset: int
    silent: int
    #: Scores that differ in any bit and are not flagged UPSET.
    unflagged: int
    #: From the first score that differs in any bit to the last.
    span: int


def with_flips(verilog: str) -> tuple[str, int, int, int]:
    """A core in which a mark of {RAM (8), word (16), bit (8)} flips that bit; and the RAMs, words and bits."""
    rams = list(INVERSE.finditer(verilog))
    numbers = iter(range(len(rams)))

    def flipper(ram: re.Match[str]) -> str:
        word = f"{ram[2]}[player.mark[23:8]]"
        when = f"player.marked && player.mark[31:24] == {next(numbers)}"
        return f"{ram[0]}\n  always @(negedge clk) if ({when}) {word} <= {word} ^ 64'd1 << player.mark[7:0];"

    return INVERSE.sub(flipper, verilog), len(rams), int(rams[0][3]) + 1, int(rams[0][1]) + 1


def reference(samples: NDArray[np.int64], settings: Settings, clean: Scores, upset: NDArray[np.bool_]) -> Scores:
    """What is right after a flagged score: `causal` then starts a new background, and the others keep theirs."""
    if settings.backgrounds != (Background("causal"),) or not upset.any():
        return clean
    later = np.arange(upset.size).reshape(upset.shape) > np.flatnonzero(upset)[-1]
    restarted = exact.score(samples, settings, later)
    return unpack_scores(np.where(later, score_words(restarted), score_words(clean)))


def inject(samples: NDArray[np.int64], settings: Settings, flips: int, seed: int = 0) -> Iterator[Trial]:
    rows, columns, _ = samples.shape
    verilog, rams, words, bits = with_flips(core_verilog(settings))
    random = np.random.default_rng(seed)
    script = Script(settings).configure(settings, columns).drain()
    for _ in range(flips):
        ram, word, bit, cycle = random.integers([rams, words, bits, frame_cycles(settings, rows, columns)]).tolist()
        script.mark(ram << 24 | word << 8 | bit, after=cycle).frame(samples).drain()
    recording = play(script, verilog=verilog, effort="fast")
    assert len(recording.marks) == flips
    clean = exact.score(samples, settings)
    for frame in recording.words.reshape(flips, rows, columns):
        scores = unpack_scores(frame)
        upset = (scores.status & Status.UPSET) > 0
        right = reference(samples, settings, clean, upset)
        differs = frame != score_words(right)
        wrong = abs(scores.values - right.values) > 0.01 * abs(right.values)
        span = np.ptp(np.flatnonzero(differs)) + 1 if differs.any() else 0
        yield Trial(int(upset.sum()), int((wrong & (scores.status == 0)).sum()), int((differs & ~upset).sum()), span)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flips", type=int, default=200, help="for each detector (default: %(default)s)")
    flips = parser.parse_args().flips
    cube = panel_scene(32, COLUMNS, BANDS)[0][:ROWS]
    samples = np.rint(cube / cube.max() * 65535).astype(np.int64)
    rows = []
    for background in BACKGROUNDS:
        settings = Settings((background,), BANDS, lanes=BANDS + 1, max_width=COLUMNS, loading=default_loading(65535))
        trials = list(inject(samples, settings, flips))
        spans = [trial.span for trial in trials if trial.span]
        rows.append(
            (
                f"`{background}`",
                flips,
                flips - len(spans),
                sum(trial.upset > 0 for trial in trials),
                sum(trial.silent > 0 for trial in trials),
                max(trial.silent for trial in trials),
                sum(trial.unflagged for trial in trials),
                f"{np.median(spans):.0f}, {max(spans)}" if spans else "",
            )
        )
    heading = ("detector", "flips", "harmless", "flagged", "over 1% wrong with no flag", "for how many pixels")
    print(table((*heading, "scores changed at all without UPSET", "pixels until exact: median, most"), rows))


if __name__ == "__main__":
    main()
