"""Draws the manual's pictures, from the product's own code. The benchmarks draw drift.png and scaling.png.

HYPERRX_DATA=... python -m docs.tools.pictures [NAME...]
"""

import sys

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

import hyperrx
from benchmarks.figures import PICTURES
from benchmarks.scenes import data_folder
from hyperrx.cli import demo as verb
from hyperrx.describe.settings import Background, Settings
from hyperrx.golden.alarms import Alarms
from hyperrx.golden.windows import members
from hyperrx.scenes.farmland import farmland_scene

SIDE = 15
CELLS = {"not used": "#f2f2f2", "background": "#56b4e9", "an object": "#f5d08a", "the pixel being scored": "#d55e00"}


def draw_background(
    axes: Axes, title: str, background: Background, row: int, column: int, *, cut: bool = False, wide: int = 0
) -> None:
    """One pixel's background on a small image. It lies in an object `wide` pixels across, if that is not 0."""
    pixel, cells = row * SIDE + column, np.zeros((SIDE, SIDE))
    if wide:
        cells[row - wide // 2 : row + wide // 2 + 1, column - wide // 2 : column + wide // 2 + 1] = 2
    used = np.arange(pixel) if background.grows else members(background, SIDE, SIDE, pixel, cut)
    spoilt = used[cells.flat[used] == 2]
    cells.flat[used], cells.flat[pixel] = 1, 3
    axes.pcolormesh(cells, cmap=ListedColormap(list(CELLS.values())), vmin=-0.5, vmax=3.5, edgecolors="white", lw=0.5)
    axes.plot(spoilt % SIDE + 0.5, spoilt // SIDE + 0.5, "s", color=CELLS["an object"], markersize=5)
    axes.set(aspect="equal", xticks=[], yticks=[], ylim=(SIDE, 0))
    axes.set_title(title, fontsize=10)


def grids(name: str, panels: dict[str, tuple[Background, int, int, dict]]) -> None:
    figure = Figure(figsize=(2.7 * len(panels), 3.5), layout="constrained")
    for axes, (title, (*place, keywords)) in zip(figure.subplots(1, len(panels)), panels.items(), strict=True):
        draw_background(axes, title, *place, **keywords)
    has_object = any("wide" in keywords for *_, keywords in panels.values())
    keys = [Patch(color=colour, label=label) for label, colour in CELLS.items() if has_object or label != "an object"]
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
    figure.savefig(PICTURES / f"{name}.png", dpi=100, bbox_inches="tight")


def backgrounds() -> None:
    panels = {
        "causal\nall that has arrived": Background("causal"),
        "causal-array 40\nthe last 40 pixels": Background("causal-array", 40),
        "causal-matrix 7\nthe part of a window that has arrived": Background("causal-matrix", 7),
        "local 7\na window": Background("local", 7),
    }
    grids("backgrounds", {title: (each, 7, 7, {}) for title, each in panels.items()})


def rings() -> None:
    ring = Background("local", 9, 5)
    panels = {
        "local 5,9\na window of 9 less a hole of 5": {},
        "an object that fits the hole\nstays out of its background": {"wide": 3},
        "a larger one is its own\nbackground, and is missed": {"wide": 11},
    }
    grids("rings", {title: (ring, 7, 7, keywords) for title, keywords in panels.items()})


def borders() -> None:
    ring = Background("local", 9, 5)
    panels = {
        "shifted: the first line\nwaits for 9 lines": (ring, 0, 7, {}),
        "cut: the first line\nwaits for 5 lines": (ring, 0, 7, {"cut": True}),
        "at the end of a line\nboth are shifted": (ring, 7, 0, {"cut": True}),
    }
    grids("borders", panels)


def threshold() -> None:
    """Made-up scores over three kinds of ground, judged by the definition of the alarm rate."""
    rate, stretch, levels = 0.002, 80_000, {"fields": 30, "town": 3000, "sea": 3}
    scores = np.repeat(list(levels.values()), stretch) * np.random.default_rng(0).lognormal(size=3 * stretch)
    alarms, thresholds, found = Alarms(Settings((Background("causal"),), 8, alarm_rate=rate)), [], []
    for piece in scores.reshape(-1, 50):
        found.append(alarms(piece, np.zeros(piece.shape, bool)))
        thresholds.append(alarms.threshold)
    fixed, at = np.quantile(scores, 1 - rate), np.arange(scores.size) / 1000
    rules = {
        "one fixed threshold": (np.full(len(thresholds), fixed), scores > fixed),
        f"--alarm-rate {rate}": (thresholds, np.concatenate(found)),
    }
    figure = Figure(figsize=(11, 4), layout="constrained")
    for axes, (title, (level, detected)) in zip(figure.subplots(1, 2, sharey=True), rules.items(), strict=True):
        axes.semilogy(at[::4], scores[::4], ".", color="0.75", markersize=1, label="scores")
        axes.semilogy(at[detected], scores[detected], ".", color="#d55e00", markersize=3, label="detections")
        axes.semilogy(at[::50], level, color="#0072b2", label="threshold")
        for index, (ground, part) in enumerate(zip(levels, detected.reshape(3, -1), strict=True)):
            axes.text((index + 0.5) * stretch / 1000, 2e6, f"{ground}\n{part.sum()} detections", ha="center")
        axes.set(title=title, xlabel="thousands of pixels", ylim=(0.03, 5e7))
    figure.axes[0].set_ylabel("score")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, markerscale=4)
    figure.savefig(PICTURES / "threshold.png", dpi=100)


def tutorial() -> None:
    cube, truth = farmland_scene(64, 80, 32)
    hyperrx.detect(cube, truth=truth, preset="scout").plot(PICTURES / "tutorial.png", boxes=True)


def minerals() -> None:
    from hyperrx.cli.scene import read_materials

    library, picks = data_folder() / "scenes/spectra/USGS_1995_Library.mat", "20,69,73,235,302"
    cube, _ = hyperrx.panel_scene(60, 60, spectra=read_materials(library, picks.split(",")))
    hyperrx.detect(cube, target=f"{library}:{picks}", threshold=4).plot(PICTURES / "minerals.png")


def airport() -> None:
    scene = data_folder() / "scenes" / "abu-airport-1.mat"
    hyperrx.detect(scene, preset="scout", engine="fixed", object_threshold=4.7).plot(
        PICTURES / "airport.png", boxes=True
    )


def demo() -> None:
    """From the bit-exact model, whose records the demo holds the RTL to."""
    cube, keywords = verb.job({})
    hyperrx.detect(cube, engine="fixed", **keywords | {"truth": None}).plot(PICTURES / "demo.png")


if __name__ == "__main__":
    DRAWINGS = {
        each.__name__: each for each in (backgrounds, rings, borders, threshold, tutorial, minerals, airport, demo)
    }
    for name in sys.argv[1:] or DRAWINGS:
        DRAWINGS.get(name, lambda: sys.exit(f"choose from {', '.join(DRAWINGS)}"))()
