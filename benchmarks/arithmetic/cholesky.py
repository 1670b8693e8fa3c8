"""The Cholesky datapath's worst pixel against float64, from its bit-exact model, beside the bound.

    HYPERRX_DATA=... python -m benchmarks.arithmetic.cholesky [STREAM_PIXELS]

It fails if any score is beyond the bound's tolerance, or is flagged. The stream is that of drift.py.
"""

import sys
from itertools import product

import numpy as np
from support.fixed_point import accuracy, accuracy_set, joined_scenes
from support.hard_inputs import hard_frames

from hyperrx.describe.rules import STATISTICS
from hyperrx.describe.settings import Background, Settings
from hyperrx.golden import exact
from hyperrx.golden.factoring import TOLERANCE, least_trusted_loading
from hyperrx.run.accuracy import reference_scores, score_errors

from ..figures import publish
from ..scenes import data_folder

#: The lowest default loading: that of a cube whose peak just fails to fit twice in the word.
LOADING = (2**15 / 512) ** 2
CASES = (
    (Background("local", 21, 9), 16, "anomaly"),
    (Background("local", 5, 3), 32, "anomaly"),
    (Background("local", 11, 5), 16, "ace"),
    (Background("causal-matrix", 9), 16, "cem"),
    (Background("crd", 7, 3), 16, "anomaly"),
)
STREAM_BANDS = 9
STREAMS = ((Background("local", 11, 5), 684, "covariance"), (Background("crd", 7, 3), 2048, "correlation"))


def worst(samples: np.ndarray, settings: Settings) -> tuple[float, int]:
    """The largest error, and the scores with a fault flag."""
    scores = exact.score(samples, settings)
    errors = score_errors(scores.values, reference_scores(samples, settings), settings)
    return errors.max(), np.count_nonzero(scores.status > 1)


def case_row(background: Background, bands: int, measure: str) -> tuple[list[object], list[tuple[float, int]]]:
    window = (background.inner, background.outer) if background.inner else background.outer
    options = {"detector": background.detector, "window": window, "bands": bands, "datapath": "cholesky"}
    options |= {} if measure == "anomaly" else {"measure": measure}
    runs = [
        accuracy(path, statistics=each, **options) for path, each in product(accuracy_set(data_folder()), STATISTICS)
    ]
    scenes, hard = [(run["error_max"], run["flagged"]) for run in runs], []
    target = tuple(np.linspace(20_000, 50_000, bands).round().tolist())
    for (_, frame), statistics in product(hard_frames(25, 140, bands), STATISTICS):
        mode = {"statistics": statistics, "measure": measure, "target": target, "loading": LOADING}
        hard.append(worst(frame, settings := Settings((background,), bands, datapath="cholesky", **mode)))
    name = f"`{background}`, {bands} bands" + ("" if measure == "anomaly" else f", {measure.upper()}")
    errors = (f"{max(each)[0]:.0e}" for each in (scenes, hard))
    return [name, *errors, f"{least_trusted_loading(settings):.0f}"], scenes + hard


def main() -> None:
    pixels, rows, results = int(sys.argv[1]) if sys.argv[1:] else 10_000_000, [], []
    for case in CASES:
        row, found = case_row(*case)
        rows, results = [*rows, row], results + found
        print(*row, file=sys.stderr, flush=True)
    header = ["detector", "worst pixel, public scenes", "worst pixel, made-up frames", "least loading"]
    publish("cholesky.frames", header, rows)
    rows = []
    for background, width, statistics in STREAMS:
        mode = {"statistics": statistics, "signed": True, "loading": LOADING, "datapath": "cholesky"}
        stream = joined_scenes(data_folder(), pixels, width, STREAM_BANDS)
        results.append(worst(stream, Settings((background,), STREAM_BANDS, **mode)))
        rows.append([f"`{background}`", f"{width}, {statistics}", f"{results[-1][0]:.0e}"])
    publish("cholesky.streams", ["detector", "lines", "worst pixel"], rows, store=not sys.argv[1:])
    flagged = sum(count for _, count in results)
    print(f"{flagged} scores flagged")
    sys.exit(flagged > 0 or bool(max(results)[0] > TOLERANCE))


if __name__ == "__main__":
    main()
