"""The shape of a sliding square's schedule, which its gateware and the cycle count both follow."""

from typing import NamedTuple

from ..golden.settings import Background
from .geometry import SUMMATIONS
from .layouts import Kind


class Sweep(NamedTuple):
    """A rectangle of pixels, taken column by column. Its corner counts from that of the outer square, the inner square
    or the pixel under test. An `edge` sweep is masked where its square is held still by a border."""

    kind: Kind
    anchor: str
    left: int
    top: int
    columns: int
    rows: int
    edge: bool = False


class Sweeps(NamedTuple):
    """A segment's first position does `fill`, the others do `slide`, and each then does `probe`."""

    fill: Sweep
    slide: list[Sweep]
    probe: Sweep


def sweeps(background: Background) -> Sweeps:
    outer, inner, half = background.outer, background.inner, background.outer // 2
    centre = Sweep(Kind.PROBE, "pixel", 0, 0, 1, 1)
    if background.detector in SUMMATIONS:  # the position is the window's top left corner
        slide = [Sweep(Kind.ADD, "pixel", outer - 1, 0, 1, outer), Sweep(Kind.REMOVE, "pixel", -1, 0, 1, outer)]
        fill = Sweep(Kind.ADD, "pixel", 0, 0, outer, outer)
        return Sweeps(fill, slide, fill._replace(kind=Kind.PROBE))
    if background.detector == "causal-matrix":
        slide = [
            Sweep(Kind.ADD, "pixel", half, -half, 1, half),
            Sweep(Kind.ADD, "pixel", -1, 0, 1, 1),
            Sweep(Kind.REMOVE, "pixel", -half - 1, -half, 1, half + 1),
        ]
        return Sweeps(Sweep(Kind.ADD, "pixel", -half, -half, outer, half + 1), slide, centre)
    slide = [
        Sweep(Kind.ADD, "outer", outer - 1, 0, 1, outer, edge=True),
        Sweep(Kind.ADD, "inner", -1, 0, 1, inner, edge=True),
        Sweep(Kind.REMOVE, "outer", -1, 0, 1, outer, edge=True),
        Sweep(Kind.REMOVE, "inner", inner - 1, 0, 1, inner, edge=True),
    ]
    return Sweeps(Sweep(Kind.ADD, "outer", 0, 0, outer, outer), [sweep for sweep in slide if sweep.rows], centre)
