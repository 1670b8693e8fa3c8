"""The bit-exact model's error along ten million pixels of real ground, as two tables and drift.png.

HYPERRX_DATA=... python -m benchmarks.arithmetic.drift [PIXELS]

It works along both streams a stretch at a time. Ctrl-C stops it, and it prints the stretches that it has finished. It
fails if a stretch's 99th percentile is beyond the limit, or if the guard misses more scores than `KNOWN_MISSES`.
"""

import sys
from contextlib import suppress
from itertools import product
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from support.fixed_point import LIMITS, joined_scenes, stream_errors

from hyperrx.describe.settings import Background

from ..figures import PICTURES, markdown, publish
from ..scenes import data_folder

BANDS, STRETCHES = 9, 20
#: The statistics for each width of line.
STREAMS = {684: "covariance", 2048: "correlation"}
BACKGROUNDS = (
    Background("causal"),
    Background("causal-array", 441),
    Background("causal-matrix", 9),
    Background("local", 11, 5),
    Background("crd", 7, 3),
    Background("ls", 9),
    Background("bs-ls", 5),
)
#: Scores of the whole stream that are over 1% out with no flag. The manual reports this one as a limit of the guard.
KNOWN_MISSES = {(2048, Background("bs-ls", 5)): 1}


class Stretch(NamedTuple):
    """The errors of one stretch, and counts of its pixels."""

    percentile_99: float
    worst: float
    worst_unflagged: float
    wrong: int
    missed: int
    flagged: int


def summary(errors: np.ndarray, flagged: np.ndarray) -> Stretch:
    wrong = errors > LIMITS["error_max"]
    counts = map(np.count_nonzero, (wrong, wrong & ~flagged, flagged))
    return Stretch(np.percentile(errors, 99), errors.max(), errors[~flagged].max(), *counts)


def lines_of(stream: np.ndarray, stretch: int) -> tuple[int, int]:
    return len(stream) * stretch // STRETCHES, len(stream) * (stretch + 1) // STRETCHES


def square_stretch(stream: np.ndarray, background: Background, stretch: int) -> Stretch:
    """A square restarts in every line. So, given the lines that it reaches, a stretch scores as in the frame."""
    width, (first, end) = stream.shape[1], lines_of(stream, stretch)
    reach = background.outer + 1 if background.sums_windows else background.outer // 2
    top = max(first - reach, 0)
    results = stream_errors(stream[top : end + reach], background, STREAMS[width])
    return summary(*(each[(first - top) * width : (end - top) * width] for each in results))


def followed_stretches(stream: np.ndarray, background: Background, count: int) -> list[Stretch]:
    """The detectors that follow the stream carry their inverse along it, so they take all `count` stretches at once."""
    width, ends = stream.shape[1], [lines_of(stream, stretch)[1] for stretch in range(count)]
    results = stream_errors(stream[: ends[-1]], background, STREAMS[width])
    return list(map(summary, *(np.split(each, np.multiply(ends, width))[:-1] for each in results)))


def measure(streams: dict[int, np.ndarray]) -> dict[tuple[int, Background], list[Stretch]]:
    found, finished = {key: [] for key in product(streams, BACKGROUNDS)}, 0
    with suppress(KeyboardInterrupt):
        for stretch in range(STRETCHES):
            for (width, background), stretches in found.items():
                if not background.follows_stream:
                    stretches.append(square_stretch(streams[width], background, stretch))
            finished += 1
            missed = sum(each.missed for stretches in found.values() for each in stretches)
            print(f"{finished} of {STRETCHES} stretches, {missed} missed", file=sys.stderr, flush=True)
    if not finished:
        sys.exit("stopped before the first stretch was finished")
    return {
        (width, each): followed_stretches(streams[width], each, finished) if each.follows_stream else done[:finished]
        for (width, each), done in found.items()
    }


def plot(found: dict[tuple[int, Background], list[Stretch]], stretch_pixels: float) -> None:
    figure = Figure(figsize=(10, 4), layout="constrained")
    panels = dict(zip(STREAMS, figure.subplots(1, 2, sharey=True), strict=True))
    for (width, background), stretches in found.items():
        middles = (np.arange(len(stretches)) + 0.5) * stretch_pixels / 1e6
        panels[width].semilogy(middles, [each.percentile_99 for each in stretches], label=str(background))
    for width, axes in panels.items():
        axes.axhline(LIMITS["error_p99"], color="black", linestyle=":", label="limit")
        axes.set(title=f"lines of {width} pixels, {STREAMS[width]}", xlabel="million pixels")
    figure.axes[0].set_ylabel("relative error, 99th percentile")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside right center")
    figure.savefig(PICTURES / "drift.png", dpi=100)


def report(found: dict[tuple[int, Background], list[Stretch]], store: bool) -> bool:
    """Returns whether anything is worse than the manual says."""
    lines = {width: f"{width}, {statistics}" for width, statistics in STREAMS.items()}
    rows, flags, unflagged, worse = [], [], {}, False
    for (width, background), stretches in found.items():
        levels, worst, worst_unflagged, wrong, missed, flagged = zip(*stretches, strict=True)
        errors = (f"{each:.0e}" for each in (levels[0], levels[-1], max(worst)))
        rows.append([f"`{background}`", lines[width], *errors, int(sum(wrong))])
        flags.append([f"`{background}`", lines[width], int(sum(flagged)), int(sum(missed))])
        if not background.follows_stream:
            unflagged.setdefault(f"`{background}`", []).append(f"{100 * max(worst_unflagged):.2g}%")
        worse |= max(levels) > LIMITS["error_p99"] or sum(missed) > KNOWN_MISSES.get((width, background), 0)
    header = ["detector", "lines", "99th percentile, first 5%", "99th percentile, last 5%", "worst pixel"]
    publish("drift.errors", [*header, "pixels over 1%"], rows, keys=2, store=store)
    squares = ([name, *worst] for name, worst in unflagged.items())
    publish("drift.unflagged", ["worst unflagged score", *lines.values()], squares, store=store)
    print(markdown(["detector", "lines", "flagged", "over 1% and unflagged"], flags))
    return bool(worse)


def main() -> None:
    pixels = int(sys.argv[1]) if sys.argv[1:] else 10_000_000
    found = measure({width: joined_scenes(data_folder(), pixels, width, BANDS) for width in STREAMS})
    finished = min(map(len, found.values()))
    print(f"{finished} stretches of {pixels // STRETCHES:,} pixels\n")
    if whole := finished == STRETCHES and not sys.argv[1:]:
        plot(found, pixels / STRETCHES)
    sys.exit(report(found, store=whole))


if __name__ == "__main__":
    main()
