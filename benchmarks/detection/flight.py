"""The `flight` preset, in fixed point, against the default detector and global RX: on real targets, and on implants.

HYPERRX_DATA=... python -m benchmarks.detection.flight [figures] [loading] [search]

`loading` varies the one number that a payload must set. `search` chooses among detectors of the preset's kind without
each scene in turn, to estimate how much of its score comes from having been chosen on these scenes.
"""

import sys
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import cache, partial
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from scipy import ndimage

import hyperrx
from hyperrx import evaluation
from hyperrx.describe.default import default_loading
from hyperrx.describe.presets import PRESETS
from hyperrx.describe.settings import Background
from hyperrx.files import read_cube, read_truth
from hyperrx.golden.fusion import with_peak
from hyperrx.intake.reduction import averaging
from hyperrx.run import fast

from ..figures import markdown, publish
from ..scenes import ABU, HYDICE, data_folder, load

SCENES = ABU + HYDICE
#: These played no part in the choice. Each has its cube's file, and its truth's file and variable.
OTHERS = {
    "sandiego-134": ("scenes/sandiego-134.mat", "scenes/sandiego-134.mat", "map"),
    "SDData": ("scenes/envi/SDData.hdr", "scenes/envi/SDDataGt.bmp", None),
    "muufl-v73": ("formats/mat73/muufl-v73.mat", "formats/mat73/muufl-v73.mat", "groundtruth"),
    "muufl-tgt-det-demo": ("scenes/muufl-tgt-det-demo.mat", "scenes/muufl-tgt-det-demo.mat", "gtImg_sub"),
}
DETECTORS = {
    "`flight`": {"preset": "flight", "engine": "fixed"},
    "default": {},
    "global RX": {"detector": "global", "loading": 0},
}
FALSE_ALARMS, IMPLANT_FALSE_ALARMS = 0.001, 0.01
#: An implant is this share of one of the scene's own target pixels. They lie on grids that start at these corners, and
#: so far apart that none is in another's window, for either detector.
FILL, SPACING, CORNERS = 0.25, 13, ((4, 4), (10, 10), (4, 10), (10, 4))
HYDICE_FLOOR = 0.985
TOUCHING = np.ones((3, 3))


class Case(NamedTuple):
    cube: np.ndarray
    truth: np.ndarray
    #: The pixels that count, as targets or as background.
    counted: np.ndarray


@cache
def real(name: str) -> Case:
    if name in OTHERS:
        cube_file, truth_file, variable = OTHERS[name]
        cube, _ = read_cube(data_folder() / cube_file).read()
        truth = read_truth(data_folder() / truth_file, cube.shape[:2], variable=variable)
    else:
        cube, truth = load(name)
    return Case(cube.astype(np.float64), truth, np.ones_like(truth))


def implanted(name: str, grid: int) -> Case:
    """The scene's own targets and their neighbours do not count. An implant's neighbours count as background."""
    cube, truth, _ = real(name)
    (top, left), places, cube = CORNERS[grid], np.zeros_like(truth), cube.copy()
    places[top::SPACING, left::SPACING] = True
    places &= ~ndimage.binary_dilation(truth, TOUCHING, 3)
    cube[places] += FILL * (np.random.default_rng(grid).choice(cube[truth], places.sum()) - cube[places])
    return Case(cube, places, ~ndimage.binary_dilation(truth, TOUCHING))


def figures(scores: np.ndarray, case: Case, rate: float) -> tuple[float, float, float]:
    """The AUC, and the shares of the target pixels and of the objects that are found at this false-alarm rate."""
    scores = np.where(case.counted, scores, np.nan)
    found = case.truth & (scores > evaluation.false_alarm_threshold(scores, rate, case.truth))
    objects, count = ndimage.label(case.truth, TOUCHING)
    return evaluation.auc(scores, case.truth), found.sum() / case.truth.sum(), len(set(objects[found])) / count


def measured(name: str, detect: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """`figures` for the real targets, and then the implants' AUC and Pd."""
    cases = (implanted(name, grid) for grid in range(len(CORNERS)))
    implants = np.mean([figures(detect(case.cube), case, IMPLANT_FALSE_ALARMS) for case in cases], axis=0)
    return np.array([*figures(detect(real(name).cube), real(name), FALSE_ALARMS), *implants[:2]])


@cache
def results(detector: str, name: str) -> np.ndarray:
    return measured(name, lambda cube: hyperrx.detect(cube, **DETECTORS[detector]).scores)


def mean_results(names: tuple[str, ...]) -> np.ndarray:
    """A row for each figure of `measured`, and a column for each detector."""
    return np.mean([[results(detector, name) for detector in DETECTORS] for name in names], axis=0).T


def shares(values: np.ndarray) -> list[str]:
    return [f"{each:.2f}" for each in values.ravel()]


def show_figures() -> None:
    groups = {name: (name,) for name in ABU} | {"**mean of ABU**": ABU} | {name: (name,) for name in HYDICE}
    groups |= {f"{name} †": (name,) for name in OTHERS}
    means = {label: mean_results(names) for label, names in groups.items()}

    def header(*figures: str) -> list[str]:
        return ["scene", *(f"{figure}, {detector}" for figure in figures for detector in DETECTORS)]

    publish("flight.auc", header("AUC"), ([label, *mean[0]] for label, mean in means.items()))
    publish("flight.found", header("pixels", "objects"), ([label, *shares(mean[1:3])] for label, mean in means.items()))
    auc, found = mean_results(SCENES)[3:]
    rows = [["mean AUC", *auc], [f"mean Pd at a false-alarm rate of {IMPLANT_FALSE_ALARMS}", *shares(found)]]
    publish("flight.implants", ["implants", *DETECTORS], rows)
    rows = [[label, *mean[3], *shares(mean[4])] for label, mean in means.items()]
    print(markdown(header("implants' AUC", "Pd"), rows), end="\n\n")


def show_loading() -> None:
    def auc(case: Case, factor: Fraction) -> float:
        loading = float(factor) * default_loading(np.abs(case.cube).max())
        return evaluation.auc(hyperrx.detect(case.cube, preset="flight", loading=loading).scores, case.truth)

    factors = [Fraction(4) ** power for power in range(-2, 4)]
    means = (np.mean([auc(real(name), factor) for name in ABU]) for factor in factors)
    header = ["times the default loading", *map(str, factors)]
    publish("flight.loading", header, [["mean AUC on ABU, in float64", *means]])


# What the search may take: `causal` or not, one wide ring whose lines fit the FPGA, and one or two small rings.
WIDE = [Background("local", outer, outer - 2, weight) for outer in (9, 11) for weight in (0, 512, 2048, 8192, 32768)]
SMALL = [Background("local", outer, inner, weight) for inner, outer in ((1, 5), (3, 5), (5, 7)) for weight in (0, 1)]
CHOICES = [
    ((*causal, wide, *small), peak)
    for causal, wide, peak in product(((), (Background("causal"),)), WIDE, (False, True))
    for count in (1, 2)
    for small in combinations(SMALL, count)
]


def choice_aucs(case: Case) -> list[float]:
    """The AUC of each of `CHOICES`, in float. Ties count against it, which is quicker than the exact curve."""
    flight = PRESETS["flight"]
    cube, loading = averaging(case.cube.shape[2], flight.bands)(case.cube), default_loading(np.abs(case.cube).max())
    single = partial(replace, flight, input_bands=flight.bands, loading=loading, peak=False)
    maps = cache(lambda background: fast.score(cube, single(backgrounds=(background,))).astype(np.float32))
    aucs, clutter = [], case.counted & ~case.truth
    for backgrounds, peak in CHOICES:
        fused = np.prod([maps(each) for each in backgrounds], axis=0)
        fused = with_peak(fused) if peak else fused
        aucs.append(np.searchsorted(np.sort(fused[clutter]), fused[case.truth]).mean() / clutter.sum())
    return aucs


def show_search() -> None:
    aucs = np.array([choice_aucs(real(name)) for name in SCENES])
    grids = range(len(CORNERS))
    gains = [np.mean([choice_aucs(implanted(name, grid)) for grid in grids], axis=0) for name in SCENES]
    gains = np.array(gains) - [[results("default", name)[3]] for name in SCENES]
    is_abu = np.isin(SCENES, ABU)

    def best(seen: np.ndarray) -> int:
        """The best on ABU, of those that pass on HYDICE and find implants as well as the default does."""
        allowed = (aucs[seen & ~is_abu].min(axis=0) >= HYDICE_FLOOR) & (gains[seen].mean(axis=0) >= 0)
        return int(np.argmax(aucs[seen & is_abu].mean(axis=0) + allowed))

    def named(choice: int) -> str:
        backgrounds, peak = CHOICES[choice]
        return " × ".join([f"{each} ({each.loadings})" for each in backgrounds] + ["peak"] * peak)

    whole, folds = best(np.ones_like(is_abu)), [best(np.array(SCENES) != name) for name in SCENES]
    unseen = aucs[range(len(SCENES)), folds]
    rows = [*zip(SCENES, unseen, map(named, folds), strict=True), ("mean of ABU", unseen[is_abu].mean(), "")]
    print(f"Best of {len(CHOICES)}: {named(whole)}, with {aucs[is_abu, whole].mean():.5f} on ABU\n")
    print(markdown(("scene", "AUC, left out", "chosen without it (loading weights)"), rows), end="\n\n")
    header = ["search", "mean AUC on ABU, each scene left out"]
    publish("flight.left_out", header, [["among detectors of `flight`'s kind", unseen[is_abu].mean()]])


if __name__ == "__main__":
    PARTS = {"figures": show_figures, "loading": show_loading, "search": show_search}
    for part in sys.argv[1:] or PARTS:
        PARTS.get(part, lambda: sys.exit(__doc__))()
