"""The bit-exact model's error along ten million pixels of real ground, as a table and docs/drift.png.

HYPERRX_DATA=... python benchmarks/drift.py [PIXELS]
"""

import sys
from pathlib import Path

import numpy as np
from fixed_point import LIMITS, joined_scenes, stream_errors
from matplotlib.figure import Figure
from scenes import data_folder, table

from hyperrx.golden.settings import Background

BANDS, STRETCHES = 9, 20
STREAMS = ((684, "covariance"), (2048, "correlation"))
BACKGROUNDS = (
    Background("causal"),
    Background("causal-array", 441),
    Background("causal-matrix", 9),
    Background("local", 11, 5),
    Background("crd", 7, 3),
    Background("ls", 9),
    Background("bs-ls", 5),
)


def main() -> None:
    pixels, rows = int(sys.argv[1]) if sys.argv[1:] else 10_000_000, []
    figure = Figure(figsize=(10, 4), layout="constrained")
    for axes, (width, statistics) in zip(figure.subplots(1, 2, sharey=True), STREAMS, strict=True):
        stream = joined_scenes(data_folder(), pixels, width, BANDS)
        for background in BACKGROUNDS:
            errors, flagged = stream_errors(stream, background, statistics)
            levels = [np.percentile(stretch, 99) for stretch in np.array_split(errors, STRETCHES)]
            axes.semilogy((np.arange(STRETCHES) + 0.5) * pixels / STRETCHES / 1e6, levels, label=str(background))
            figures = (f"{each:.0e}" for each in (levels[0], levels[-1], errors.max()))
            above = errors > LIMITS["error_max"]
            counts = (f"{np.count_nonzero(each):,}" for each in (above, above & ~flagged, flagged))
            rows.append([f"`{background}`", f"{width}, {statistics}", *figures, *counts])
            print(*rows[-1], file=sys.stderr, flush=True)
        axes.axhline(LIMITS["error_p99"], color="black", linestyle=":", label="limit")
        axes.set(title=f"lines of {width} pixels, {statistics}", xlabel="million pixels")
    figure.axes[0].set_ylabel("relative error, 99th percentile")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside right center")
    figure.savefig(Path(__file__).parent.parent / "docs" / "drift.png", dpi=100)
    header = ["detector", "lines", "first 5%", "last 5%", "worst pixel", "over 1%", "of those, unflagged", "flagged"]
    print(table(header, rows))


if __name__ == "__main__":
    main()
