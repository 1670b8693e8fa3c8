"""Search for the default detector, and estimate by leave-one-scene-out how it does on a scene it has not seen.

HYPERRX_DATA=... python -m benchmarks.detection.choose_default
"""

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from hyperrx.describe.default import default_loading
from hyperrx.describe.rules import STATISTICS
from hyperrx.describe.settings import Background, Settings
from hyperrx.intake.reduction import averaging
from hyperrx.run import fast

from ..figures import markdown, publish
from ..scenes import ABU, HYDICE, load

SCENES = ABU + HYDICE
HYDICE_FLOOR = 0.99
#: Cycles a pixel that still keep up with the HYPSO-1 camera.
BUDGET = 4200
MOST_BACKGROUNDS = 6
BEAM = 8
BAND_COUNTS = (12, 16)

#: Rings of fewer than 24 pixels are left out: they take the fixed-point error too near its limit.
RINGS = (
    (1, 5),
    (3, 7),
    (5, 7),
    (3, 9),
    (7, 9),
    (3, 13),
    (7, 11),
    (5, 15),
    (11, 15),
    (9, 21),
    (15, 19),
    (19, 23),
    (15, 25),
    (21, 25),
)
CANDIDATES = (
    Background("causal"),
    Background("causal-array", 1024),
    *(Background("causal-matrix", side) for side in (7, 25)),
    *(Background(detector, outer, inner) for detector in ("local", "crd") for inner, outer in RINGS),
)


class Choice(NamedTuple):
    """One setting: the product of some `CANDIDATES`, given by index. A maximum would need them on one scale."""

    bands: int
    statistics: str
    backgrounds: tuple[int, ...]

    def __str__(self) -> str:
        return (
            f"{' × '.join(str(CANDIDATES[each]) for each in self.backgrounds)} ({self.bands} bands, {self.statistics})"
        )


scene = cache(load)


def cycles(choice: Choice) -> float:
    """An estimate: each add, remove or score is one pass over the inverse, and restarts cost a fifth more."""
    chosen = [CANDIDATES[each] for each in choice.backgrounds]
    passes = sum(1 + 2 * (2 if each.detector == "causal-array" else each.outer + each.inner) for each in chosen)
    return 1.2 * passes * max(choice.bands + 1, 13)


@cache
def log_maps(name: str, bands: int, statistics: str) -> np.ndarray:
    """The logarithm of each candidate's scores, with the scene's targets first."""
    cube, truth = scene(name)
    reduced, variance = averaging(cube.shape[2], bands)(cube), default_loading(np.abs(cube).max())
    maps = [
        fast.score(reduced, Settings((each,), bands, statistics=statistics, loading=variance)) for each in CANDIDATES
    ]
    return np.log(np.array([np.append(each[truth], each[~truth]) for each in maps]) + 1e-300).astype(np.float32)


@cache
def aucs(choice: Choice) -> np.ndarray:
    """The AUC on each scene. Ties count against the choice, which is quicker than the exact curve."""
    found = []
    for name in SCENES:
        fused = log_maps(name, choice.bands, choice.statistics)[list(choice.backgrounds)].sum(axis=0)
        targets, clutter = np.split(fused, [np.count_nonzero(scene(name)[1])])
        found.append(np.searchsorted(np.sort(clutter), targets).mean() / len(clutter))
    return np.array(found)


def search(names: list[str]) -> Choice:
    """The best mean AUC on the ABU scenes among `names`, by a beam search that sees no other scene."""
    abu, hydice = ([SCENES.index(name) for name in names if name in group] for group in (ABU, HYDICE))

    def merit(choice: Choice) -> float:
        return aucs(choice)[abu].mean() - 10 * max(HYDICE_FLOOR - aucs(choice)[hydice].min(), 0)

    finalists = []
    for bands, statistics in product(BAND_COUNTS, STATISTICS):
        beam = [Choice(bands, statistics, ())]
        for _ in range(MOST_BACKGROUNDS):
            grown = {
                Choice(bands, statistics, tuple(sorted((*choice.backgrounds, extra))))
                for choice in beam
                for extra in range(len(CANDIDATES))
                if extra not in choice.backgrounds
            }
            beam = sorted((each for each in sorted(grown) if cycles(each) <= BUDGET), key=merit, reverse=True)[:BEAM]
            finalists += beam[:1]
    return max(finalists, key=merit)


def main() -> None:
    best = search(list(SCENES))
    print(f"{best}, about {cycles(best):.0f} cycles a pixel\n")
    folds = [search([other for other in SCENES if other != name]) for name in SCENES]
    seen, unseen = aucs(best), np.array([aucs(fold)[index] for index, fold in enumerate(folds)])
    mean = ("mean of ABU", seen[: len(ABU)].mean(), unseen[: len(ABU)].mean(), "")
    rows = [*zip(SCENES, seen, unseen, folds, strict=True), mean]
    print(markdown(("scene", "AUC", "left out", "chosen without it"), rows), end="\n\n")
    publish(
        "choose_default.left_out", ["search", "mean AUC on ABU, each scene left out"], [["for the default", mean[2]]]
    )


if __name__ == "__main__":
    main()
