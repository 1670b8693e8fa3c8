"""Fixed point against float64 for every streaming detector, on the accuracy set and with both statistics.

HYPERRX_DATA=... python -m benchmarks.arithmetic.accuracy [WORD...]

With words, it runs only the cases whose names hold one of them. It fails if a figure is beyond its limit.
"""

import sys

from support.fixed_point import LIMITS, accuracy, accuracy_set

from hyperrx.describe.rules import STATISTICS

from ..figures import publish
from ..scenes import data_folder

CASES = {
    "`flight`": {"preset": "flight"},
    "default": {},
    "`causal`, all bands": {"detector": "causal", "bands": "all"},
    "`causal`, all bands, CEM": {"detector": "causal", "bands": "all", "measure": "cem"},
    "`causal`, 16 bands": {"detector": "causal", "bands": 16},
    "`causal`, 16 bands, ACE": {"detector": "causal", "bands": 16, "measure": "ace"},
    "`causal-array` 441, all bands": {"detector": "causal-array", "window": 441, "bands": "all"},
    "`causal-array` 100, 16 bands, CEM": {"detector": "causal-array", "window": 100, "bands": 16, "measure": "cem"},
    "`causal-matrix` 7, 16 bands": {"detector": "causal-matrix", "window": 7, "bands": 16},
    "`causal-matrix` 15, 16 bands, CEM": {"detector": "causal-matrix", "window": 15, "bands": 16, "measure": "cem"},
    "`local` 9,21, 16 bands": {"detector": "local", "window": (9, 21), "bands": 16},
    "`local` 3,5, 16 bands": {"detector": "local", "window": (3, 5), "bands": 16},
    "`local` 5,11, 16 bands, ACE": {"detector": "local", "window": (5, 11), "bands": 16, "measure": "ace"},
    "`crd` 3,7, 16 bands": {"detector": "crd", "window": (3, 7), "bands": 16},
    **{
        f"`{detector}` {window}, 9 bands": {"detector": detector, "window": window, "bands": 9}
        for detector, windows in (("ls", (5, 9, 17)), ("bs-ls", (5, 17)))
        for window in windows
    },
}


def main() -> None:
    rows, missed = [], False
    for name, options in CASES.items():
        if sys.argv[1:] and not any(word in name for word in sys.argv[1:]):
            continue
        runs = [
            accuracy(path, statistics=each, **options) for path in accuracy_set(data_folder()) for each in STATISTICS
        ]
        worst = {figure: max(run[figure] for run in runs) for figure in LIMITS}
        missed |= any(worst[figure] > limit for figure, limit in LIMITS.items())
        rows.append([name, *(f"{value:.0e}" for value in worst.values()), int(sum(run["flagged"] for run in runs))])
        print(*rows[-1], file=sys.stderr, flush=True)
    publish("accuracy.scenes", ["detector", "99th percentile", "worst pixel", "AUC change", "flagged pixels"], rows)
    sys.exit(missed)


if __name__ == "__main__":
    main()
