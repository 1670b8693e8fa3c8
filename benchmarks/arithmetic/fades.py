"""The guard against made-up steps and fades: scores over 1% out, and how many of those carry no flag.

python -m benchmarks.arithmetic.fades [FRAMES]

Each frame has lines of 140 pixels, with bright stretches that end in steps and fades. Its bands (4 to 16), colours,
contrast, noise, statistics, measure and loading (64 to 14,400) are drawn at random.
"""

import sys

import numpy as np
from support.fades import BACKGROUNDS, judged, random_frames

from ..figures import markdown


def main() -> None:
    count, rows = int(sys.argv[1]) if sys.argv[1:] else 100, []
    for background in BACKGROUNDS:
        results = [judged(*each) for each in random_frames(background, count)]
        errors, flagged = map(np.concatenate, zip(*results, strict=True))
        wrong = errors > 0.01
        counts = (f"{each:,}" for each in (errors.size, flagged.sum(), wrong.sum(), (wrong & ~flagged).sum()))
        rows.append([f"`{background}`", *counts, f"{errors[~flagged].max():.2%}"])
    print(markdown(["detector", "scores", "flagged", "over 1%", "of those, unflagged", "worst unflagged"], rows))


if __name__ == "__main__":
    main()
