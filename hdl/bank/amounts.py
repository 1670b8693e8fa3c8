"""Each target's amount in a pixel, and its way to the port."""

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import fifo, stream, wiring
from amaranth.lib.wiring import In, Out

from ...describe.learning import ALBEDO, LAYERS
from ...golden.bank import filters as bits
from .. import layouts as frame
from ..arithmetic.floating import EXPONENT, Normaliser, as_single, as_single_latency, normaliser_latency
from ..arithmetic.multiplier import Multiplier, multiplier_latency, tiles
from ..arithmetic.reciprocal_root import ReciprocalRoot, root_latency
from ..datapath import Cost, Memory
from ..parts.pipeline import Taps, delay, register
from ..parts.ram import Ram
from ..ports import SCORE
from . import layouts
from .cells import TOTAL_LATENCY
from .geometry import BankGeometry

_FACTOR, _MANTISSA = bits.FACTOR_BITS, layouts.UNIT["mantissa"].width + 1
_PRODUCT_BITS = bits.TOTAL_BITS - 1 + _MANTISSA


def _shapes(geometry: BankGeometry) -> tuple[tuple[int, int, int, int], ...]:
    """The square of the brightness's reciprocal root, a unit times that, and a total times that."""
    tile = geometry.build.tile
    return (
        (_FACTOR, _FACTOR, tile, _FACTOR - 1),
        (_MANTISSA, _FACTOR, tile, _FACTOR - 1),
        (bits.TOTAL_BITS - 1, _MANTISSA, tile, 0),
    )


def _rooting(geometry: BankGeometry) -> int:
    """From `start` until the brightness is in normal form."""
    return 1 + TOTAL_LATENCY + normaliser_latency(bits.TOTAL_BITS)


def _dimming(geometry: BankGeometry) -> int:
    """From `start` until its reciprocal is known."""
    rooted = _rooting(geometry) + root_latency(_FACTOR, _FACTOR) + multiplier_latency(*_shapes(geometry)[0])
    return rooted if geometry.has_brightness else 0


def _scaled(geometry: BankGeometry) -> int:
    """From a slot's turn until its unit has been multiplied by that."""
    return max(TOTAL_LATENCY, Ram.LATENCY + 1 + multiplier_latency(*_shapes(geometry)[1]))


def _latency(geometry: BankGeometry) -> int:
    """From a slot's turn to its amount."""
    return _scaled(geometry) + multiplier_latency(*_shapes(geometry)[2]) + as_single_latency(_PRODUCT_BITS)


def amounts_cycles(geometry: BankGeometry, targets: int) -> int:
    """From `start` to `done`."""
    return _dimming(geometry) + targets + _latency(geometry)


def amounts_cost(geometry: BankGeometry) -> Cost:
    slots, shapes = geometry.sizes.slots, _shapes(geometry)[0 if geometry.has_brightness else 2 :]
    units = (Memory(layouts.UNIT.size, layouts.GENERATIONS * slots),) * geometry.has_brightness
    luts = 800 + 500 * geometry.has_brightness + 20 * slots
    return Cost(sum(tiles(*shape[:3]) for shape in shapes), (*units, Memory(33, slots)), luts)


class Amounts(wiring.Component):
    """Matches `_amounts` of `exact.bank`. It costs `amounts_cost`.

    Members
    -------
    config, targets : In(frame.config), In(layouts.targets)
    unit_write, unit_place, unit : In
        From `Learner`.
    start, done : In(1), Out(1)
        Strobes, `amounts_cycles` apart. Unless the frame is to have amounts, they are one cycle apart.
    generation, invalid : In
        The pixel's, from `start` to `done`.
    cell, total : Out, In
        To `Cells`.
    slot, exponent : Out, In
        To `Table`.
    amounts : Out(frame.AMOUNTS)
        All of the pixel's are there from the second cycle after `done`.
    waiting : Out(1)
        Some have not been taken.
    """

    def __init__(self, geometry: BankGeometry) -> None:
        self._geometry = geometry
        super().__init__(
            {
                "config": In(frame.config(geometry)),
                "targets": In(layouts.targets(geometry)),
                "unit_write": In(1),
                "unit_place": In(range(layouts.GENERATIONS * geometry.sizes.slots)),
                "unit": In(layouts.UNIT),
                "start": In(1),
                "done": Out(1),
                "generation": In(layouts.GENERATION),
                "invalid": In(1),
                "cell": Out(range(geometry.cells)),
                "total": In(signed(bits.TOTAL_BITS)),
                "slot": Out(range(geometry.sizes.slots)),
                "exponent": In(EXPONENT),
                "amounts": Out(frame.AMOUNTS),
                "waiting": Out(1),
            }
        )

    def _reciprocal(self, m: Module, starts: Taps) -> tuple[Signal, Signal]:
        """The mantissa and the exponent of 1 / brightness, from `_dimming` on."""
        m.submodules.normaliser = normaliser = Normaliser(bits.TOTAL_BITS, _FACTOR)
        m.submodules.root = root = ReciprocalRoot(_FACTOR, _FACTOR)
        m.d.comb += [normaliser.wide.mantissa.eq(self.total), root.number.eq(normaliser.number)]
        m.d.comb += root.start.eq(starts[_rooting(self._geometry)])
        square = Multiplier(*_shapes(self._geometry)[0])(m, "square", root.root.mantissa, root.root.mantissa)
        return square, register(m, 2 * root.root.exponent + (_FACTOR - 1), name="reciprocal_exponent")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        geometry, slot, wanted = self._geometry, self.slot, self.config.amounts[LAYERS.offset]
        starts = Taps(m, self.start & wanted, reset=True, name="start")
        turns = Signal()
        last = slot == register(m, self.targets.count - 1, name="last_slot")
        m.d.sync += [slot.eq(Mux(turns, slot + 1, 0)), turns.eq(starts[_dimming(geometry)] | turns & ~last)]
        m.d.comb += self.cell.eq(Mux(turns, slot, geometry.sizes.slots))

        role = delay(m, self.targets.roles[slot], Ram.LATENCY, name="role")
        fixed, gas = role == bits.Role.FILTER, role == bits.Role.ABSORPTION
        mantissa, exponent = 1 << _MANTISSA - 2, self.exponent - (_MANTISSA - 2)
        factor, factor_exponent = 1 << _FACTOR - 2, 2 - _FACTOR
        if geometry.has_brightness:
            units = Ram(m, "units", layouts.UNIT, 1 << len(self.unit_place))
            units.write(self.unit_place, self.unit, self.unit_write)
            unit, (reciprocal, reciprocal_exponent) = (
                units.read(Cat(self.generation.number, slot)),
                self._reciprocal(m, starts),
            )
            mantissa = Mux(fixed, mantissa, Mux(self.generation.blank, 0, unit.mantissa))
            exponent = Mux(fixed, exponent, unit.exponent + self.exponent)
            dimmed = gas & self.config.amounts[ALBEDO.offset]
            factor, factor_exponent = Mux(dimmed, reciprocal, factor), Mux(dimmed, reciprocal_exponent, factor_exponent)
        scaling, measuring = (Multiplier(*shape) for shape in _shapes(geometry)[1:])
        at = _scaled(geometry)
        mantissa = register(m, Mux(self.invalid, 0, mantissa), name="unit_mantissa")
        scaled = scaling(m, "scaling", mantissa, register(m, factor, name="factor"))
        scaled = delay(m, scaled[:_MANTISSA].as_signed(), at - Ram.LATENCY - 1 - scaling.latency, name="scaled_unit")
        product = measuring(m, "measuring", delay(m, self.total[1:].as_signed(), at - TOTAL_LATENCY), scaled)
        parts = register(m, exponent, name="unit_exponent") + register(
            m, factor_exponent + _FACTOR, name="factor_exponent"
        )
        amount = as_single(
            m, "amount", product, delay(m, parts, at + measuring.latency - Ram.LATENCY - 1, name="amount_exponent")
        )

        m.submodules.queue = queue = fifo.SyncFIFOBuffered(width=33, depth=geometry.sizes.slots + 1)
        comes, ends = delay(m, Cat(turns, turns & last), _latency(geometry), reset=True, name="amount_strobes")
        m.d.comb += [queue.w_en.eq(comes), queue.w_data.eq(Cat(amount, ends)), self.waiting.eq(queue.level.any())]
        m.d.comb += self.done.eq(ends | register(m, self.start & ~wanted, reset=True, name="skipped"))
        m.d.comb += [self.amounts.payload.eq(queue.r_data), self.amounts.valid.eq(queue.r_rdy)]
        m.d.comb += queue.r_en.eq(self.amounts.ready)
        return m


class AmountPort(wiring.Component):
    """Follows each score with its pixel's amounts, as beats with the same status. The last of them ends a line."""

    wanted: In(1)  # the frame's AMOUNTS.layers
    scores: In(stream.Signature(SCORE))  # all that the core would otherwise send
    amounts: In(frame.AMOUNTS)  # those of the pixel that `scores` gave last
    port: Out(stream.Signature(SCORE))  # the core's, in the same cycle

    def elaborate(self, platform: object) -> Module:
        m = Module()
        scores, amounts, port = self.scores, self.amounts, self.port
        following = Signal()
        score = register(m, scores.payload, enable=~following)
        with m.If(port.valid & port.ready):
            m.d.sync += following.eq(Mux(following, ~amounts.p.last, self.wanted))
        with m.If(following):
            m.d.comb += [port.valid.eq(amounts.valid), amounts.ready.eq(port.ready)]
            m.d.comb += [port.p.value.eq(amounts.p.value), port.p.status.eq(score.status)]
            m.d.comb += port.p.last.eq(score.last & amounts.p.last)
        with m.Else():
            m.d.comb += [port.valid.eq(scores.valid), scores.ready.eq(port.ready), port.payload.eq(scores.payload)]
            m.d.comb += port.p.last.eq(scores.p.last & ~self.wanted)
        return m
