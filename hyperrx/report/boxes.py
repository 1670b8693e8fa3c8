"""A picture of objects: a box round each, over the scene if there is one."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from numpy.typing import NDArray

from ..describe.targets import NO_CLASS
from ..files.maps.objects import class_name, strongest_first
from ..intake.scene import Scene
from .plots import LEGEND_NAME, draw_scene, show

#: For an object with no class, and for one with. They stay apart for the colour-blind.
UNNAMED_COLOUR, NAMED_COLOUR = "#ffd400", "#35e0ff"
#: Only so many of the strongest are labelled, or the labels would hide the scene.
LABELLED = 40
INCHES = 7.0


def draw_boxes(
    axes: Axes, found: NDArray[np.void], shape: tuple[int, ...], names: Sequence[str] = (), *, strengths: bool = False
) -> None:
    """Each box stands off its pixels a little, so that a small object stays visible inside it.

    Those with a class are labelled with its name, and with `strengths` every one is labelled with its strength.
    """
    found, margin = strongest_first(found), 0.5 + max(shape[:2]) / 200
    left, right, top, bottom = found["left"], found["right"], found["top"], found["bottom"]
    across, down = (left - margin, right + margin), (top - margin, bottom + margin)
    corners = np.transpose([(across[x], down[y]) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))], (2, 0, 1))
    colours = np.where(found["class"] == NO_CLASS, UNNAMED_COLOUR, NAMED_COLOUR).tolist()
    outlined = [withStroke(linewidth=2.8, foreground="black")]
    boxes = PolyCollection(list(corners), facecolors="none", edgecolors=colours, linewidths=1.3, path_effects=outlined)
    axes.add_collection(boxes, autolim=False)
    for at in np.flatnonzero((found["class"] != NO_CLASS) | strengths)[:LABELLED]:
        kind = int(found["class"][at])
        name = class_name(kind, names) or f"class {kind}" * (kind != NO_CLASS)
        name = name if len(name) <= LEGEND_NAME else f"{name[: LEGEND_NAME - 1]}…"
        is_high, is_right = top[at] < shape[0] / 16, left[at] > shape[1] * 0.85
        axes.annotate(
            ", ".join(filter(None, (name, f"{found['strength'][at]:.3g}" * strengths))),
            (across[int(is_right)][at], down[int(is_high)][at]),
            xytext=(0, -3 if is_high else 3),
            textcoords="offset points",
            ha="right" if is_right else "left",
            va="top" if is_high else "bottom",
            color=colours[at],
            path_effects=outlined,
            parse_math=False,
            annotation_clip=False,
        )
    named = np.count_nonzero(found["class"] != NO_CLASS)
    title = f"{len(found):,} object{'s' * (len(found) != 1)}" + f", {named:,} of them named" * bool(named)
    axes.set_title(title + ". The numbers are strengths" * bool(strengths and len(found)))


def objects_picture(
    found: NDArray[np.void], shape: tuple[int, ...], names: Sequence[str] = (), scene: Scene | None = None
) -> Figure:
    tallness = float(np.clip(shape[0] / shape[1], 1 / 6, 6))
    figure = Figure(figsize=(INCHES / max(tallness, 1) + 0.8, INCHES * min(tallness, 1) + 0.8), layout="constrained")
    axes = figure.subplots()
    if scene:
        draw_scene(axes, scene)
    else:
        show(
            axes,
            np.zeros((1, 1)),
            "",
            cmap="gray",
            vmin=-1,
            vmax=3,
            extent=(-0.5, shape[1] - 0.5, shape[0] - 0.5, -0.5),
        )
        axes.set_aspect("equal" if 1 / 6 < shape[0] / shape[1] < 6 else "auto")
    axes.set(xlabel="column", ylabel="row")
    draw_boxes(axes, found, shape, names, strengths=True)
    return figure
