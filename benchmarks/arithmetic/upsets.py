"""Flips single bits in the RAMs of the running RTL, and counts what they do to the scores.

Each trial is one frame of the panel scene with a few no-data pixels, and one flip at a random bit and cycle. To cover
another RAM, add it to `MEMORIES` in tests/support/upsets.py, and name it in `CORES`.
"""

import argparse

import numpy as np
from support.upsets import CHOLESKY, WOODBURY, Trial, inject

from hyperrx.describe.default import default_loading
from hyperrx.describe.settings import Background, Settings
from hyperrx.scenes.panels import panel_scene

from ..figures import publish

ROWS, COLUMNS, BANDS = 8, 32, 6


def core(background: Background, **options: object) -> Settings:
    common = {"lanes": BANDS + 1, "max_width": COLUMNS, "loading": default_loading(65535)}
    return Settings((background,), BANDS, **common | options)


#: Each core's name and settings, and the memories that are hit. A pair of core and memory is a row of the table.
CORES = (
    ("`causal`", core(Background("causal")), WOODBURY),
    ("`causal-array 40`", core(Background("causal-array", 40)), WOODBURY),
    ("`causal-matrix 5`", core(Background("causal-matrix", 5)), WOODBURY),
    ("`local 3,5`", core(Background("local", 5, 3)), WOODBURY),
    ("`ls 5`", core(Background("ls", 5)), WOODBURY),
    ("`local 3,5`, Cholesky", core(Background("local", 5, 3), datapath="cholesky", lanes=2), CHOLESKY),
)


def figures(trials: list[Trial]) -> list[object]:
    spans = [trial.span for trial in trials if trial.span]
    return [
        len(trials) - len(spans),
        sum(trial.upset > 0 for trial in trials),
        sum(trial.unflagged for trial in trials),
        *((round(np.median(spans)), int(max(spans))) if spans else ("", "")),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flips", type=int, default=200, help="for each row (default: %(default)s)")
    flips = parser.parse_args().flips
    cube = panel_scene(32, COLUMNS, BANDS)[0][:ROWS]
    samples = np.rint(cube / cube.max() * 65535).astype(np.int64)
    rows = []
    for name, settings, memories in CORES:
        trials = list(inject(samples, settings, flips, memories))
        rows += [[name, memory, *figures([each for each in trials if each.memory == memory])] for memory in memories]
    heading = ["detector", "memory", "harmless flips", "flagged flips", "scores changed without `UPSET`"]
    heading += ["pixels until exact, median", "pixels until exact, most"]
    publish("upsets.flips", heading, rows, keys=2, store=flips == parser.get_default("flips"))


if __name__ == "__main__":
    main()
