"""Multiplies a job's sums and their roots into its score."""

from typing import NamedTuple

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...describe.backgrounds import Background
from ...golden.factoring import (
    FACTOR_FRACTION,
    FRACTION,
    PRODUCT_FRACTION,
    back_scale_bits,
    constant_bits,
    least_square_bits,
    scale_bits,
)
from .. import layouts as frame
from ..arithmetic.floating import EXPONENT, SINGLE_LATENCY, Normaliser, normaliser_latency, to_single
from ..arithmetic.multiplier import Multiplier, multiplier_latency, tiles
from ..datapath import Cost, Memory
from ..parts.counting import Tally
from ..parts.pipeline import Taps, register
from ..parts.ram import Ram
from ..parts.selection import pick
from . import layouts
from .geometry import CholeskyGeometry
from .program import kept
from .solver import outbox_address

#: The product so far can be exactly +1, so it has an integer bit beside its sign.
_OPERANDS = PRODUCT_FRACTION + 2, FACTOR_FRACTION + 1
#: Cycles after a job's start: its formula, its first factor's description, that factor's words, the choice, an operand.
FORMULA, DESCRIBED = 1, 2
FETCHED = DESCRIBED + Ram.LATENCY
CHOSEN, OPERAND = FETCHED + 1, FETCHED + 2


class Formula(NamedTuple):
    """sign × the product of `factors` × 2 ** (`exponent` + `weights` · the job's shifts).

    A factor is the name of a `program.kept` sum, or "/" and that name for −1 / √sum. `squares` must not be too small.
    """

    factors: tuple[str, ...]
    squares: tuple[str, ...]
    exponent: int = 0
    weights: tuple[int, int] = (0, 0)
    sign: int = 1


def formula(geometry: CholeskyGeometry, background: Background, measure: str) -> Formula:
    """Matches the end of `cholesky.score`."""
    scale = scale_bits(background, geometry.build)
    over_count = 2 * constant_bits(geometry.build) - scale
    if background.scores_residual:  # δ has come through the loader's diagonal, and so is negative
        exponent = FRACTION + 1 - back_scale_bits(geometry.build.bands) + over_count
        factors = "energy", "/energy", "/scale", "/count", "/count", "delta"
        return Formula(factors, ("energy",), exponent, (-1, 0), sign=-1)
    if measure == "cem":
        return Formula(("cross", "/target", "/target"), ("target",), weights=(-1, 1))
    if measure == "ace":
        return Formula(("cross", "/target", "/leverage") * 2, ("target", "leverage"))
    return Formula(("leverage", "/count", "/count"), ("leverage",), 2 * FRACTION - scale + over_count, (-2, 0))


def _times(shift: Value, weight: int) -> Value | int:
    """For a weight from −2 to 2, with no multiplier."""
    size = shift << abs(weight) - 1 if weight else 0
    return -size if weight < 0 else size


def _formulas(geometry: CholeskyGeometry) -> list[list[Formula]]:
    return [[formula(geometry, each, measure) for measure in geometry.measures] for each in geometry.backgrounds]


def _factors(geometry: CholeskyGeometry) -> int:
    return max(len(each.factors) for row in _formulas(geometry) for each in row)


def _loop(geometry: CholeskyGeometry) -> int:
    """Cycles for each factor: the multiplier, the product so far, and its copy in the tiles."""
    return multiplier_latency(*_OPERANDS, geometry.build.tile) + 2


def _multiplied(geometry: CholeskyGeometry) -> int:
    return OPERAND + _factors(geometry) * _loop(geometry) - 1


def scorer_cycles(geometry: CholeskyGeometry) -> int:
    """From a job's start until its score is in `scores`."""
    return _multiplied(geometry) + normaliser_latency(_OPERANDS[0]) + SINGLE_LATENCY + 1


def _tags(geometry: CholeskyGeometry) -> int:
    """Room for the jobs of the inbox's and the outbox's halves."""
    return 1 << (4 * geometry.lanes - 1).bit_length()


def scorer_cost(geometry: CholeskyGeometry) -> Cost:
    return Cost(tiles(*_OPERANDS, geometry.build.tile), (Memory(layouts.tag(geometry).size, _tags(geometry)),), 700)


class Scorer(wiring.Component):
    """Takes one job at a time, for `scorer_cycles`, and offers a pixel once it has all its backgrounds' scores.

    Every factor lies between ½ and 1, so their product needs normalising only at the end. It costs `scorer_cost`.
    """

    #: From `solved` to a start that has waited for it; from a score in `scores`, or their beat's being taken, likewise.
    SOLVED, NEXT, TAKEN = 2, 1, 2

    def __init__(self, geometry: CholeskyGeometry) -> None:
        self._geometry = geometry
        super().__init__(
            {
                "config": In(frame.config(geometry)),  # the frame's registers
                "tagged": In(1),  # a strobe for each job, long before it is solved
                "tag": In(layouts.tag(geometry)),  # with `tagged`
                "solved": In(1),  # this and the next four go to the `Solver`'s ports of those names
                "address": Out(outbox_address(geometry)),  # of the outbox
                "value": In(layouts.FACTOR),  # `Ram.LATENCY` after `address`
                "root": In(layouts.FACTOR),  # likewise
                "outbox_freed": Out(1),  # a strobe, as a batch's last score reaches `scores`
                "scores": Out(frame.scores(len(geometry.backgrounds))),  # no job starts while a beat is on offer
            }
        )

    def _chosen(self, tag: data.View, values: list[list[Value]] | list[list[int]]) -> Value:
        """The one of `values`, by background and measure, that is this job's."""
        return pick([pick(row, self.config.measure) for row in values], tag.background)

    def _description(self, m: Module, tag: data.View, strobes: Taps) -> data.View:
        """Each factor in turn, from `DESCRIBED` on."""
        geometry, names = self._geometry, kept(self._geometry)
        layout = data.StructLayout({"sum": self.address.sum.shape(), "root": 1, "square": 1, "used": 1})

        def describe(each: Formula) -> int:
            words = [
                {
                    "sum": names.index(name.lstrip("/")),
                    "root": name[0] == "/",
                    "square": name.lstrip("/") in each.squares,
                    "used": 1,
                }
                for name in each.factors
            ]
            return data.ArrayLayout(layout, len(words)).const(words).as_bits()

        factors = Signal(layout.size * _factors(geometry), reset_less=True)
        moves = Cat(strobes[FORMULA + index * _loop(geometry)] for index in range(1, _factors(geometry)))
        with m.If(strobes[FORMULA]):
            m.d.sync += factors.eq(self._chosen(tag, [[describe(each) for each in row] for row in _formulas(geometry)]))
        with m.Elif(moves.any()):
            m.d.sync += factors.eq(factors >> layout.size)
        return layout(factors[: layout.size])

    def _multiply(self, m: Module, tag: data.View, strobes: Taps) -> tuple[Value, Value]:
        """The score as a single, one cycle before `scorer_cycles`, and whether a sum of squares was too small."""
        geometry, formulas, loop = self._geometry, _formulas(self._geometry), _loop(self._geometry)
        descriptions = Taps(m, self._description(m, tag, strobes), name="description")
        m.d.comb += self.address.sum.eq(descriptions[0].sum)
        is_root = descriptions[FETCHED - DESCRIBED].root
        factor = register(m, layouts.FACTOR(Mux(is_root, self.root.as_value(), self.value.as_value())))
        described = descriptions[CHOSEN - DESCRIBED]
        power = register(m, Mux(described.root, 1 + factor.shift[1:], -factor.shift))
        too_small = factor.mantissa[-2:].any() & (factor.shift >= least_square_bits(geometry.build.bands))
        is_coarse = register(m, described.square & too_small)
        chosen = Cat(strobes[CHOSEN + index * loop] for index in range(_factors(geometry))).any()
        uses = Taps(m, chosen & described.used, name="uses")

        so_far = Signal(signed(_OPERANDS[0]), reset_less=True)
        exponent = Signal(EXPONENT, reset_less=True)
        coarse = Signal(reset_less=True)
        multiplier = Multiplier(*_OPERANDS, geometry.build.tile, FACTOR_FRACTION, rounded=False)
        product = multiplier(m, "multiplier", register(m, so_far), register(m, factor.mantissa))
        parts = [
            register(
                m,
                self._chosen(tag, [[_times(shift, each.weights[side]) for each in row] for row in formulas]),
                name=f"weighed_{side}",
            )
            for side, shift in enumerate(tag.shifts)
        ]
        fixed = register(m, self._chosen(tag, [[each.exponent - PRODUCT_FRACTION for each in row] for row in formulas]))
        weighed = register(m, parts[0] + parts[1])
        with m.If(strobes[FETCHED]):
            one = self._chosen(tag, [[each.sign << PRODUCT_FRACTION for each in row] for row in formulas])
            m.d.sync += [so_far.eq(one), exponent.eq(fixed + weighed), coarse.eq(0)]
        with m.If(uses[1]):
            m.d.sync += [exponent.eq(exponent + power), coarse.eq(coarse | is_coarse)]
        with m.If(uses[1 + multiplier.latency]):
            m.d.sync += so_far.eq(product)
        m.submodules.normaliser = normaliser = Normaliser(len(so_far), len(so_far), tests_first=True)
        m.d.comb += [normaliser.wide.mantissa.eq(so_far), normaliser.wide.exponent.eq(exponent)]
        return to_single(m, normaliser.number), coarse

    def elaborate(self, platform: object) -> Module:
        m = Module()
        geometry, scores = self._geometry, self.scores
        tags = Ram(m, "tags", layouts.tag(geometry), _tags(geometry))
        newest = Signal(range(_tags(geometry)))
        oldest = Signal.like(newest)
        tags.write(newest, self.tag, self.tagged)
        m.d.sync += newest.eq(newest + self.tagged)
        start = Signal()
        busy = Signal()
        lane = Signal.like(self.address.lane)
        half = Signal()
        strobes = Taps(m, start, reset=True)
        # The next job's tag is fetched while this one is still at work, or again and again until it is there.
        tag = register(m, tags.read(oldest), enable=start)
        m.d.sync += oldest.eq(oldest + start)
        m.d.comb += [self.address.lane.eq(lane), self.address.half.eq(half)]

        value, coarse = self._multiply(m, tag, strobes)
        finishing = strobes[scorer_cycles(geometry) - 1]
        status = Cat(tag.warming_up, tag.saturated | coarse, 0, tag.invalid, tag.upset)
        for number, score in enumerate(scores.payload):
            stores = register(
                m, strobes[scorer_cycles(geometry) - 2] & (tag.background == number), name=f"stores_{number}"
            )
            m.d.comb += score.eq(register(m, Cat(value, status), enable=stores, name=f"score_{number}"))
        batches = Tally(m, "solved_batches", 2, up=self.solved, down=finishing & tag.last)
        m.d.sync += [
            start.eq(batches.at_least(1) & ~busy & ~start & ~scores.valid),
            busy.eq(start | (busy & ~finishing)),
        ]
        m.d.sync += [self.outbox_freed.eq(finishing & tag.last), scores.valid.eq(scores.valid & ~scores.ready)]
        with m.If(finishing):
            m.d.sync += [lane.eq(Mux(tag.last, 0, lane + 1)), half.eq(half ^ tag.last)]
            m.d.sync += scores.valid.eq(tag.background == len(geometry.backgrounds) - 1)
        return m
