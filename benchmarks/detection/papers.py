"""Our figures beside the published ones.

HYPERRX_DATA=... python -m benchmarks.detection.papers
"""

from collections.abc import Sequence

import numpy as np

from hyperrx.describe.default import default_loading
from hyperrx.describe.settings import Background, Settings
from hyperrx.describe.tuning import DEFAULT_TUNING, TWELVE_WINDOWS, Tuning
from hyperrx.evaluation import auc, auc_false_alarm
from hyperrx.golden.fusion import fuse
from hyperrx.run import fast
from hyperrx.scenes.panels import panel_scene

from ..figures import publish
from ..scenes import ABU, load
from .recursion import times

AIM = 0.005
#: The one λ of every collaborative representation, for cubes scaled to 0..1.
PENALTY = 0.01

SIDES = (5, 7, 9, 11, 13, 15, 17)
#: Zhao 2018, table 4: AUC(Pd, Pf) and AUC(Pf, τ) for each side and then for global RX.
ZHAO_4 = {
    "hydice-15-panels": (
        (0.9895, 0.9973, 0.9985, 0.9988, 0.9988, 0.9986, 0.9982, 0.9878),
        (0.2636, 0.1576, 0.1178, 0.0902, 0.0713, 0.0575, 0.0468, 0.0121),
    ),
    "sandiego-134": (
        (0.7679, 0.8813, 0.9141, 0.9206, 0.9286, 0.9281, 0.9275, 0.6548),
        (0.3461, 0.2059, 0.1389, 0.1086, 0.0873, 0.0752, 0.0648, 0.0080),
    ),
}
ZHAO_5 = {
    Background("ls", 13): (0.9286, 0.0873),
    Background("bs-ls", 13): (0.9270, 0.0364),
    Background("causal-array", 169): (0.7401, 0.0597),
}
#: Zhao 2018, table 6, from side 7 on, and Zhao 2015, table 3, scenario TI.
SPEED_UPS = {
    Background("causal"): 2178.97 / 24.1223,
    Background("causal-array", 441): 332.8399 / 47.8953,
    **{
        Background("ls", side): gain
        for side, gain in zip(SIDES[1:], (3.110, 2.627, 2.259, 2.022, 1.967, 2.033), strict=True)
    },
}
#: Tu 2019, for each of `ABU`: table 5's inner, outer and P, then table 6's SDBP-D, SDBP-S, RX, LRX and CRD.
TU = (
    (3, 13, 0.9, 0.9615, 0.9643, 0.8226, 0.9663, 0.9607),
    (17, 19, 1.0, 0.9842, 0.9517, 0.8406, 0.9491, 0.9207),
    (19, 23, 1.0, 0.9930, 0.9831, 0.9521, 0.8873, 0.8217),
    (3, 5, 0.6, 0.9876, 0.9709, 0.9106, 0.9753, 0.9221),
    (3, 15, 0.8, 0.9999, 0.9999, 0.9998, 0.9997, 0.9991),
    (5, 11, 0.8, 0.9989, 0.9975, 0.9906, 0.9967, 0.9927),
    (15, 19, 0.8, 0.9984, 0.9968, 0.9946, 0.9023, 0.9304),
    (3, 17, 0.8, 0.9972, 0.9956, 0.9887, 0.9191, 0.9516),
)
#: Li and Du, table 2, HYDICE.
LI_DU_ROWS = ("best window", "worst window", "mean of the windows", "maximum", "vote, best count", "vote, 6 of 12")
LI_DU = {
    "local": (0.9964, 0.9030, 0.9512, 0.9944, 0.9973, 0.9953),
    "kernel": (0.9968, 0.9079, 0.9516, 0.9974, 0.9976, 0.9959),
}


def beside(ours: Sequence[float], published: Sequence[float]) -> list[str]:
    """Each figure with the published one in brackets, in bold where they differ by more than the aim."""
    cells = ((f"{mine:.4f}", theirs, abs(mine - theirs) > AIM) for mine, theirs in zip(ours, published, strict=True))
    return [f"{f'**{mine}**' if far else mine} ({theirs:.4f})" for mine, theirs, far in cells]


def run(
    cube: np.ndarray,
    background: Background,
    loading: float = 0.0,
    statistics: str = "covariance",
    tuning: Tuning = DEFAULT_TUNING,
) -> np.ndarray:
    return fast.score(
        cube, Settings((background,), cube.shape[2], statistics=statistics, loading=loading), tuning=tuning
    )


def nine_bands(cube: np.ndarray) -> np.ndarray:
    return cube[..., np.linspace(0, cube.shape[2] - 1, 9).round().astype(int)]


def areas(name: str, background: Background) -> tuple[float, float]:
    """Both of Zhao 2018's areas, on nine bands."""
    cube, truth = load(name)
    statistics = "correlation" if background.detector == "causal-array" else "covariance"
    scores = run(nine_bands(cube), background, statistics=statistics)
    if background.detector == "causal-array":
        scores.ravel()[: background.outer] = np.nan  # its window is not full yet
    return auc(scores, truth), auc_false_alarm(scores, truth)


def zhao_4(table: str, name: str) -> None:
    backgrounds = [*(Background("ls", side) for side in SIDES), Background("global")]
    rows = zip(backgrounds, zip(*ZHAO_4[name], strict=True), strict=True)
    areas_table(table, name, dict(rows))


def areas_table(table: str, name: str, published: dict[Background, tuple[float, float]]) -> None:
    rows = [(f"`{each}`", *beside(areas(name, each), theirs)) for each, theirs in published.items()]
    publish(table, ("detector", "AUC(Pd, Pf)", "AUC(Pf, τ)"), rows)


def tu_scene(name: str, inner: int, outer: int, purity: float) -> list[float]:
    cube, truth = load(name)
    cube = (cube - cube.min()) / np.ptp(cube)
    purified = (Background("sdbp", outer, inner), Background("sdbp", outer))
    maps = [
        *(run(cube, each, PENALTY / each.pixels, "correlation", Tuning(purity=purity)) for each in purified),
        run(cube, Background("global")),
        run(cube, Background("local", outer, inner), default_loading(1)),
        run(cube, Background("crd", outer, inner), tuning=Tuning(weighting="distance", penalty=PENALTY)),
    ]
    return [auc(scores, truth) for scores in maps]


def tu() -> None:
    ours = np.array([tu_scene(name, *row[:3]) for name, row in zip(ABU, TU, strict=True)])
    rows = [
        (name, f"{row[0]},{row[1]}", f"{row[2]:g}", *beside(mine, row[3:]))
        for name, row, mine in zip(ABU, TU, ours, strict=True)
    ]
    mean = ("mean", "", "", *beside(ours.mean(axis=0), np.mean(TU, axis=0)[3:]))
    publish("papers.tu", ("scene", "window", "P", "SDBP-D", "SDBP-S", "RX", "LRX", "CRD"), [*rows, mean])


def li_du_column(detector: str, loaded: bool) -> list[str]:
    cube, truth = load("hydice-urban")
    backgrounds = tuple(Background(detector, outer, inner) for inner, outer in TWELVE_WINDOWS)
    maps = [run(cube, each, default_loading(cube.max()) * loaded) for each in backgrounds]
    single = [auc(scores, truth) for scores in maps]
    vote = Settings(backgrounds, cube.shape[2], fuse="vote")
    votes = [auc(fuse(maps, vote, Tuning(votes=count)), truth) for count in range(1, 13)]
    ours = (max(single), min(single), float(np.mean(single)), auc(np.max(maps, axis=0), truth), max(votes), votes[5])
    return beside(ours, LI_DU[detector])


def li_du() -> None:
    columns = [li_du_column(detector, loaded) for loaded in (False, True) for detector in LI_DU]
    publish(
        "papers.li_du",
        ("AUC of", "RX", "KRX", "RX, default loading", "KRX, default loading"),
        zip(LI_DU_ROWS, *columns, strict=True),
    )


def speed_ups() -> None:
    panels, airport, rows = panel_scene()[0], nine_bands(load("sandiego-134")[0]), []
    for background, published in SPEED_UPS.items():
        cube = airport if background.detector == "ls" else panels
        loading = default_loading(cube.max())
        taken = times(cube, Settings((background,), cube.shape[2], statistics="correlation", loading=loading, memory=0))
        direct, recursive, engine = (f"{seconds * 1e6:,.1f}" for seconds in taken)
        rows.append(
            (f"`{background}`", direct, recursive, f"{taken.direct / taken.recursive:.1f}× ({published:.1f}×)", engine)
        )
    publish("papers.recursion", ("detector", "direct, µs", "recursive, µs", "speed-up", "`detect`, µs"), rows)


def main() -> None:
    zhao_4("papers.panels", "hydice-15-panels")
    zhao_4("papers.san_diego", "sandiego-134")
    areas_table("papers.san_diego_detectors", "sandiego-134", ZHAO_5)
    tu()
    li_du()
    speed_ups()


if __name__ == "__main__":
    main()
