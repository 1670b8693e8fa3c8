"""The score formulas, and their translation into timed instructions for the score unit."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from ...describe.backgrounds import Background
from ..arithmetic.floating import SINGLE_LATENCY, multiply_add_latency, normaliser_latency
from ..arithmetic.reciprocal_root import root_latency
from ..geometry import Geometry
from ..parts.kinds import IntEnum
from ..parts.ram import Ram


class Source(IntEnum, shape=4):
    """What an instruction writes. All but the first two are plain loads."""

    MULTIPLY_ADD = 0  #: a b + c
    START_ROOT = 1  #: writes nothing
    OWN_ROOT = 2  #: the reciprocal root that START_ROOT began
    ZERO = 3
    MINUS_ONE = 4
    MEAN = 5  #: −1 under covariance, 0 under correlation
    COUNT = 6  #: n
    DELTA = 7  #: δ
    LEVERAGE = 8  #: Q
    CROSS = 9  #: T
    ENERGY = 10  #: ‖G‖²
    PASS_ROOT = 11  #: 1 / √D, from the pass


#: The register that stands for the current inverse's own copy of U = tᵀ δP t.
TARGET_LEVERAGE = 0


@dataclass
class Instruction:
    source: Source
    operands: tuple[int, ...]
    result: int
    cycle: int


class Timing(NamedTuple):
    """Cycles from an instruction until its value enters the normaliser, leaves it, and until a root is ready."""

    selected: int
    written: int
    rooted: int


def timing(geometry: Geometry) -> Timing:
    form = geometry.form
    selected = Ram.LATENCY + multiply_add_latency(form.gain, geometry.build.tile)
    written = selected + 1 + normaliser_latency(max(form.total, form.gain + 3))
    return Timing(selected, written, Ram.LATENCY + root_latency(form.gain, form.gain))


class Program:
    """Gives each value a register of its own, and each instruction the first free cycle in which it can run."""

    def __init__(self, geometry: Geometry) -> None:
        self.instructions: list[Instruction] = []
        self._timing = timing(geometry)
        self._ready = {TARGET_LEVERAGE: 0}
        self._loaded: dict[Source, int] = {}
        self._root_free = 0

    def emit(self, source: Source, *operands: int, earliest: int = 0, result: int | None = None) -> int:
        cycle = max([earliest, *(self._ready[operand] for operand in operands)])
        while any(cycle == other.cycle for other in self.instructions):
            cycle += 1
        result = len(self._ready) if result is None else result
        self._ready[result] = cycle + self._timing.written + 1
        self.instructions.append(Instruction(source, operands, result, cycle))
        return result

    def load(self, source: Source) -> int:
        if source not in self._loaded:
            self._loaded[source] = self.emit(source)
        return self._loaded[source]

    def multiply_add(self, a: int, b: int, c: int, result: int | None = None) -> int:
        return self.emit(Source.MULTIPLY_ADD, a, b, c, result=result)

    def times(self, a: int, b: int) -> int:
        return self.multiply_add(a, b, self.load(Source.ZERO))

    def reciprocal_root(self, value: int) -> int:
        result = self.emit(Source.START_ROOT, value, earliest=self._root_free)
        earliest = self.instructions[-1].cycle + max(1, self._timing.rooted - self._timing.selected)
        self.emit(Source.OWN_ROOT, earliest=earliest, result=result)
        self._root_free = self.instructions[-1].cycle + self._timing.selected
        return result

    @property
    def cycles(self) -> int:
        """From one start of the score unit to the next. The last instruction gives the score."""
        return self.instructions[-1].cycle + self._timing.written + SINGLE_LATENCY + Ram.LATENCY + 4


def _match(p: Program, measure: str, leverage: int, cross: int) -> None:
    """CEM is T / U and ACE is T² / (U Q), where under covariance each X of the three stands for n X − δ."""
    count, offset = p.load(Source.COUNT), p.times(p.load(Source.MEAN), p.load(Source.DELTA))
    if measure == "ace":
        pixel_root = p.reciprocal_root(p.multiply_add(count, leverage, offset))
    target_root = p.reciprocal_root(p.multiply_add(count, TARGET_LEVERAGE, offset))
    along = p.times(p.multiply_add(count, cross, offset), target_root)
    if measure == "ace":
        cosine = p.times(along, pixel_root)
        p.times(cosine, cosine)
    else:
        p.times(along, target_root)


@cache
def program(geometry: Geometry, background: Background | None, measure: str, held: bool = False) -> Program:
    """The instructions for one score, which match `exact.scoring`. With no background: those that keep U.

    A background that is `held` does not take the pixel in. That program is never the longer one.
    """
    p = Program(geometry)
    if background is None:
        p.emit(Source.LEVERAGE, result=TARGET_LEVERAGE)
    elif background.scores_residual:
        p.times(p.load(Source.ENERGY), p.reciprocal_root(p.load(Source.ENERGY)))
    elif measure == "anomaly":
        # The array scores a pixel as it adds it, so its pass has the root of δ + Q and not that of δ.
        root = p.reciprocal_root(p.load(Source.DELTA)) if background.is_array else p.load(Source.PASS_ROOT)
        scaled = p.times(p.load(Source.COUNT), p.load(Source.LEVERAGE))
        p.multiply_add(scaled, p.times(root, root), p.load(Source.MEAN))
    elif background.grows and not held:
        # The pixel joins its own background: U falls by T² / D, and Q and T shrink by δ / D.
        cross, reciprocal = p.load(Source.CROSS), p.times(p.load(Source.PASS_ROOT), p.load(Source.PASS_ROOT))
        fall = p.times(p.times(cross, p.load(Source.MINUS_ONE)), cross)
        p.multiply_add(fall, reciprocal, TARGET_LEVERAGE, result=TARGET_LEVERAGE)
        shrink = p.times(p.load(Source.DELTA), reciprocal)
        _match(p, measure, p.times(p.load(Source.LEVERAGE), shrink), p.times(cross, shrink))
    else:
        _match(p, measure, p.load(Source.LEVERAGE), p.load(Source.CROSS))
    return p


def programs(geometry: Geometry) -> list[list[Program]]:
    """By background and measure. In a core that can hold its background, the measures then come again for that."""
    holds = [False, True][: 1 + (geometry.build.keeps and geometry.build.scores_targets)]
    return [
        [
            program(geometry, each, measure, held and each.grows and measure != "anomaly")
            for held in holds
            for measure in geometry.measures
            if not each.sums_windows
        ]
        for each in geometry.backgrounds
    ]


def score_cycles(geometry: Geometry, background: Background | None, measure: str) -> int:
    """How long a score holds the score unit. A local summation does not use it."""
    if background is not None and background.sums_windows:
        return 0
    return program(geometry, background, measure).cycles
