"""The shape of a sliding square's schedule, which its gateware and the cycle count both follow."""

from typing import NamedTuple

from ....describe.backgrounds import Background
from ....describe.settings import Words
from ....golden.formats import folds
from ..layouts import Kind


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
    """A segment's first position does `fill` and the others `slide`. Each then does `score`, and the last `flush`."""

    fill: Sweep
    slide: list[Sweep]
    score: list[Sweep]
    flush: list[Sweep]


def _summation(outer: int, folding: bool) -> Sweeps:
    """The position is the window's top left corner."""
    fill, entering = Sweep(Kind.ADD, "pixel", 0, 0, outer, outer), Sweep(Kind.ADD, "pixel", outer - 1, 0, 1, outer)
    slide = [entering, Sweep(Kind.REMOVE, "pixel", -1, 0, 1, outer)]
    if not folding:
        return Sweeps(fill, slide, [fill._replace(kind=Kind.PROBE)], [])
    score = [Sweep(Kind.FOLD, "pixel", 0, 0, 1, 1), Sweep(Kind.LEAVE, "pixel", 0, 0, 1, outer)]
    flush = [Sweep(Kind.LEAVE, "pixel", 1, 0, outer - 1, outer)]
    return Sweeps(fill, [*slide, entering._replace(kind=Kind.ENTER)], score, flush)


def sweeps(background: Background, words: Words) -> Sweeps:
    outer, inner, half = background.outer, background.inner, background.outer // 2
    if background.sums_windows:
        return _summation(outer, folds(background, words))
    if background.is_half_square:
        fill = Sweep(Kind.ADD, "pixel", -half, -half, outer, half + 1)
        slide = [
            Sweep(Kind.ADD, "pixel", half, -half, 1, half),
            Sweep(Kind.ADD, "pixel", -1, 0, 1, 1),
            Sweep(Kind.REMOVE, "pixel", -half - 1, -half, 1, half + 1),
        ]
    else:
        fill = Sweep(Kind.ADD, "outer", 0, 0, outer, outer)
        slide = [
            Sweep(Kind.ADD, "outer", outer - 1, 0, 1, outer, edge=True),
            Sweep(Kind.ADD, "inner", -1, 0, 1, inner, edge=True),
            Sweep(Kind.REMOVE, "outer", -1, 0, 1, outer, edge=True),
            Sweep(Kind.REMOVE, "inner", inner - 1, 0, 1, inner, edge=True),
        ]
    return Sweeps(fill, [sweep for sweep in slide if sweep.rows], [Sweep(Kind.PROBE, "pixel", 0, 0, 1, 1)], [])
