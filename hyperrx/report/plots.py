"""Pictures. Figures are made without pyplot, so they need no display and leave the user's backend alone."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from .. import evaluation
from ..describe.errors import require
from ..describe.targets import NO_CLASS
from ..files.atomic import atomic_path, check_output
from ..files.maps.formats import class_colours
from ..intake.scene import Scene

SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
PANEL_INCHES = 4.0
NO_DATA_COLOUR = "0.6"
#: The most classes in a legend, and characters in each name.
LEGEND_CLASSES, LEGEND_NAME = 32, 32
#: In the order of detected + 2 × target. They stay apart for the colour-blind.
OUTCOME_COLOURS = {"": "black", "false alarms": "#e69f00", "misses": "#56b4e9", "hits": "white"}
LEGEND_BELOW: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.06), "frameon": False}
LEGEND_BELOW |= {"handlelength": 1, "handletextpad": 0.4, "columnspacing": 1}


def check_path(path: str | os.PathLike[str], inputs: Iterable[Path] = ()) -> None:
    require(Path(path).suffix.lower() in SUFFIXES, f"{path} names no picture format: end it in {', '.join(SUFFIXES)}")
    check_output(path, inputs)


def save(figure: Figure, path: str | os.PathLike[str], inputs: Iterable[Path] = ()) -> None:
    check_path(path)
    with atomic_path(path, inputs) as temporary:
        legends = [legend for axes in figure.axes if (legend := axes.get_legend())]
        artists = [*figure.get_default_bbox_extra_artists(), *legends]
        figure.savefig(temporary, dpi=110, bbox_inches="tight", bbox_extra_artists=artists)


def panels(count: int, *, rows: int = 1, inches: float = PANEL_INCHES) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(1.17 * inches * count, inches * rows), layout="constrained")
    return figure, list(figure.subplots(rows, count, squeeze=False).flat)


def show(axes: Axes, image: np.ndarray, title: str, **keywords: object) -> None:
    """Pixels are square unless that would make the image a sliver."""
    aspect = "equal" if 1 / 6 < image.shape[0] / image.shape[1] < 6 else "auto"
    interpolation = "nearest" if max(image.shape) <= 400 else "antialiased"
    axes.imshow(image, aspect=aspect, interpolation=interpolation, **keywords)  # type: ignore[arg-type]
    axes.set_title(title)


def draw_scene(axes: Axes, scene: Scene) -> None:
    """Red, green and blue are the bands of most contrast in the last, middle and first third of the spectrum."""
    block, valid = next(pair for pair in scene.blocks() if pair[1].any())
    spread = np.ptp(np.percentile(block[valid], [2, 98], axis=0), axis=0)
    thirds = [third if len(third) else np.zeros(1, int) for third in np.array_split(np.arange(scene.bands), 3)]
    bands = [third[spread[third].argmax()] for third in thirds[::-1]]
    image, valid = scene.gather(lambda block: block[..., bands].astype(np.float64))
    low, high = np.percentile(image[valid], [1, 99.5], axis=0)
    image = np.clip((image - low) / np.where(high > low, high - low, 1), 0, 1)
    image[~valid] = float(NO_DATA_COLOUR)
    show(axes, image, "Scene, false colour")


def colour_range(values: np.ndarray) -> tuple[float, float]:
    """The ends are clipped, so that one extreme pixel does not leave the rest in one colour."""
    low, high = np.nanpercentile(values, [0.5, 99.9])
    return (low, high) if low < high else (np.nanmin(values), np.nanmax(values))


def draw_map(
    axes: Axes, values: np.ndarray, title: str, limits: tuple[float, float] | None = None, colours: str = "magma"
) -> None:
    low, high = limits or colour_range(values)
    show(axes, values, title, cmap=colormaps[colours].with_extremes(bad=NO_DATA_COLOUR), vmin=low, vmax=high)
    axes.figure.colorbar(axes.images[0], cax=axes.inset_axes((1.03, 0, 0.04, 1)))


def draw_roc(axes: Axes, maps: dict[str, np.ndarray], truth: np.ndarray) -> None:
    floor = 0.5 / int((~truth).sum())
    for (name, scores), style in zip(maps.items(), ("-", "--", ":"), strict=False):
        curve = evaluation.roc(scores, truth)
        label = f"{name}, AUC {evaluation.auc(scores, truth):.4f}"
        axes.semilogx(np.maximum(curve.false_alarm, floor), curve.detection, style, label=label)
    axes.set(title="ROC", xlabel="false-alarm rate", ylabel="detection rate", xlim=(floor, 1), ylim=(0, 1.02))
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")


def draw_outcomes(axes: Axes, detected: np.ndarray, truth: np.ndarray, scored: np.ndarray, title: str) -> None:
    """The detections against the truth, with a count of each kind of pixel."""
    outcomes = np.where(scored & ~np.ma.getmaskarray(truth), detected + 2 * truth, np.nan)
    colours = ListedColormap(list(OUTCOME_COLOURS.values())).with_extremes(bad=NO_DATA_COLOUR)
    show(axes, outcomes, title, cmap=colours, vmin=-0.5, vmax=3.5, interpolation_stage="rgba")
    keys = [
        Patch(facecolor=colour, edgecolor="black", label=f"{name}: {np.count_nonzero(outcomes == outcome):,}")
        for outcome, (name, colour) in enumerate(OUTCOME_COLOURS.items())
        if name
    ]
    axes.legend(handles=keys[::-1], ncols=len(keys), **LEGEND_BELOW)


def draw_classes(
    axes: Axes, classes: np.ndarray, names: list[str], scores: np.ndarray, detected: np.ndarray | None
) -> None:
    """Only a high score gives a class its meaning. Other pixels are black, or with no threshold dim."""
    scored = ~np.isnan(scores)
    if detected is None:
        low, high = np.percentile(scores[scored], [90, 99.9], method="lower")
        light = np.clip((scores - low) / (high - low), 0, 1) if low < high < np.inf else scores >= high
    else:
        light = detected
    named = scored & (classes != NO_CLASS)
    counts = np.bincount(classes[named], light[named], len(names))
    listed = np.sort(np.argsort(-counts, kind="stable")[:LEGEND_CLASSES])
    colours = np.ones((len(names), 3))
    colours[listed] = class_colours(len(listed)) / 255
    image = np.full((*scores.shape, 3), float(NO_DATA_COLOUR))
    image[scored] = 0
    image[named] = colours[classes[named]] * light[named, None]
    show(axes, image, "Classes, brighter with the score" if detected is None else "Classes of the detections")
    title = f"the commonest {len(listed)} of {len(names)}; the rest are white" if len(listed) < len(names) else None
    columns = 1 if len(listed) < 4 else 2
    keys = [Patch(facecolor=colours[each], label=str(each)) for each in listed]
    legend = axes.legend(handles=keys, title=title, ncols=columns, fontsize="small", **LEGEND_BELOW)
    legend.set_in_layout(False)  # a long one would squeeze the maps; `save` makes room for it
    for each, text in zip(listed, legend.get_texts(), strict=True):
        name = names[each] if len(names[each]) <= LEGEND_NAME else f"{names[each][: LEGEND_NAME - 1]}…"
        text.set(text=name if detected is None else f"{name}: {counts[each]:,.0f}", parse_math=False)


def in_scale(scores: np.ndarray, db: bool | None) -> tuple[np.ndarray, str]:
    """The values to draw, and their unit for a title. With `db` left open, scores that span decades get decibels."""
    db = evaluation.spans_decades(scores) if db is None else db
    return (evaluation.decibels(scores), ", dB") if db else (scores, "")


def overview(
    scene: Scene,
    scores: np.ndarray,
    engine: str,
    *,
    detected: np.ndarray | None = None,
    threshold: float | None = None,
    truth: np.ndarray | None = None,
    classes: np.ndarray | None = None,
    db: bool | None = None,
) -> Figure:
    """The scene, the scores, and the detections, the classes and the ROC where there are any."""
    names = [each.name for each in scene.targets]
    figure, axes = panels(2 + (detected is not None) + (len(names) > 1) + (truth is not None))
    engine = {"rtl": "RTL"}.get(engine, engine)
    values, unit = in_scale(scores, db)
    draw_scene(axes[0], scene)
    draw_map(axes[1], values, f"Scores ({engine}){unit}")
    if detected is not None:
        title = "Detections" if threshold is None else f"Detections above {threshold:.4g}"
        if truth is None:
            show(axes[2], detected, title, cmap="gray", vmin=0, vmax=1)
        else:
            draw_outcomes(axes[2], detected, truth, ~np.isnan(scores), title)
    if classes is not None and len(names) > 1:
        draw_classes(axes[2 + (detected is not None)], classes, names, scores, detected)
    if truth is not None:
        draw_roc(axes[-1], {engine: scores}, truth)
    return figure


def progressive_view(scores: np.ndarray, *, db: bool | None = None) -> Figure:
    """The map at six moments of the stream, each in the colour range of what had been scored by then."""
    figure, axes = panels(3, rows=2, inches=3.4)
    values, unit = in_scale(scores, db)
    for step, (each, seen) in enumerate(zip(axes, evaluation.progressive(values, len(axes)), strict=True), 1):
        limits = (0, 1) if np.isnan(seen).all() else None
        draw_map(each, seen, f"After {scores.size * step // len(axes):,} pixels{unit}", limits)
    return figure
