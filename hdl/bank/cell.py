"""One filter: its total for each pixel, and its say in the pixel's verdict."""

from typing import NamedTuple

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...golden.bank import filters as bits
from ..arithmetic.fixed import SHIFT_LATENCY, saturate, shift_down
from ..arithmetic.multiplier import Multiplier, multiplier_latency, tiles
from ..datapath import Cost, Memory
from ..parts.pipeline import delay, register
from ..parts.ram import Ram
from . import layouts
from .geometry import BankGeometry

#: A weight's lowest bits, which do not fit an ECP5's tile. Three adders multiply by them.
LOW_BITS = 4
#: Cycles in which a cell adds to a verdict: one to compare, and one to choose.
SKEW = 2


class Stages(NamedTuple):
    """The cycle in which a cell needs or gives each thing, counted from the one in which it has a weight."""

    product: int  #: the weight times the sample, and the total so far
    total: int  #: their sum
    shifted: int  #: the total in the format of an output, but not yet clamped
    output: int  #: clamped, and after a cycle on the way to the verdict of the cells before


def _high_shape(geometry: BankGeometry) -> tuple[int, int, int]:
    return bits.WEIGHT_BITS - LOW_BITS, geometry.form.sample + 1, geometry.build.tile


def stages(geometry: BankGeometry) -> Stages:
    product = multiplier_latency(*_high_shape(geometry)) + 2
    shifted = product + 2 + SHIFT_LATENCY
    return Stages(product, product + 1, shifted, shifted + 2)


def cell_cost(geometry: BankGeometry, number: int) -> Cost:
    """Without its weights."""
    totals = Memory(bits.TOTAL_BITS, geometry.places)
    copies = geometry.build.by_line + (geometry.sizes.layers and number < geometry.first_probe)
    leaders = (1 + geometry.sizes.learns) * (number < geometry.sizes.slots)
    luts = 370 + 8 * geometry.form.sample + 65 * leaders
    return Cost(tiles(*_high_shape(geometry)), (Memory(layouts.SETTING.size, 2), *[totals] * copies), luts)


class Cell(wiring.Component):
    """Matches `_totals` and the outputs of `exact.bank`. It takes a sample every cycle, and costs `cell_cost`.

    By line, each column's total waits in a RAM for its next band. Each port's cycle is one of `stages`.

    Members
    -------
    role : In(layouts.ROLE)
        Of its slot. It holds through a frame.
    word : In(layouts.filter_word)
        It takes the settings that are for its `number`.
    weight, value : In(signed(WEIGHT_BITS)), In(signed(sample + 1)), at 0
        The sample, and this filter's weight for its band.
    reading, adding, writing, shifting : In(layouts.sample)
        The sample at `product` − 1 − `Ram.LATENCY`, at `product` − 1, at `total` and at `shifted`.
    before, after : In(layouts.verdict), Out(layouts.verdict)
        That of the earlier cells at `output`, and with this one's `SKEW` later.
    place, total : In, Out(signed(TOTAL_BITS))
        Only where amounts are sent: a pixel's finished total, `Ram.LATENCY` after its place.
    """

    def __init__(self, geometry: BankGeometry, number: int) -> None:
        self._geometry, self._number, sample = geometry, number, layouts.sample(geometry)
        super().__init__(
            {
                "role": In(layouts.ROLE),
                "word": In(layouts.filter_word(geometry)),
                "weight": In(signed(bits.WEIGHT_BITS)),
                "value": In(sample["value"].shape),
                **dict.fromkeys(("reading", "adding", "writing", "shifting"), In(sample)),
                "before": In(layouts.verdict(geometry)),
                "after": Out(layouts.verdict(geometry)),
                "place": In(sample["place"].shape),
                "total": Out(signed(bits.TOTAL_BITS)),
            }
        )

    def _product(self, m: Module) -> Value:
        weight, value = self.weight, self.value
        high = Multiplier(*_high_shape(self._geometry))
        upper = register(m, high(m, "high", weight[LOW_BITS:].as_signed(), value), name="high_product")
        rows = [(value.as_unsigned() & bit.replicate(len(value))).as_signed() for bit in weight[:LOW_BITS]]
        pairs = [register(m, rows[at] + rows[at + 1].shift_left(1), name=f"low_pair_{at // 2}") for at in (0, 2)]
        lower = delay(m, pairs[0] + pairs[1].shift_left(2), high.latency, name="low_product")
        return register(m, Cat(lower[:LOW_BITS], upper + lower.shift_right(LOW_BITS)).as_signed(), name="product")

    def _total(self, m: Module, offset: Value) -> Value:
        """`offset` is at `product` − 1."""
        geometry, product, drop = self._geometry, self._product(m), bits.product_drop(self._geometry.build.words)
        total = Signal(signed(bits.TOTAL_BITS), reset_less=True)
        if geometry.build.by_line:
            totals = Ram(m, "totals", total.shape(), geometry.places)
            totals.write(self.writing.place, total, self.writing.valid)
            so_far = register(m, Mux(self.adding.first_band, offset, totals.read(self.reading.place)))
        else:
            so_far = Mux(register(m, self.adding.first_band), register(m, offset), total)
        # The highest bit that is dropped comes in as a carry, which rounds half up.
        with m.If(1 if geometry.build.by_line else register(m, self.adding.valid)):
            m.d.sync += total.eq((Cat(1, so_far).as_signed() + product.shift_right(drop - 1)).shift_right(1))
        if geometry.sizes.layers and self._number < geometry.first_probe:
            finished = Ram(m, "finished", total.shape(), geometry.places)
            finished.write(self.writing.place, total, self.writing.valid & self.writing.last_band)
            m.d.comb += self.total.eq(finished.read(self.place))
        return total

    def _lead(self, m: Module, before: data.View, after: data.View, output: Value, competes: Value) -> None:
        # A difference's sign is one carry chain. For `>`, Yosys taps the chain's last carries, which takes 3 ns more.
        larger = register(m, (before.output - output)[-1], name="larger")
        found = register(m, before.found)
        candidate = register(m, output)
        with m.If(register(m, competes, name="competes") & (~found | larger)):
            m.d.sync += [after.slot.eq(self._number), after.output.eq(candidate)]
        m.d.sync += after.found.eq(found | competes)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        geometry, word, at, before = self._geometry, self.word, stages(self._geometry), self.before
        settings = Ram(m, "settings", layouts.SETTING, 2)
        settings.write(word.half, word.data, word.is_setting & (word.cell == self._number))
        setting = settings.read(self.reading.generation.number[0], name="setting")
        total = register(m, self._total(m, setting.offset), name="finished_total")
        shift = delay(m, setting.shift, at.total + 2 - at.product, name="shift")
        wide = total.shift_left(bits.OUTPUT_UP)
        clamped, overflows = saturate(shift_down(m, wide, shift, len(wide)).as_signed(), bits.OUTPUT_BITS)

        is_slot, is_probe = self._number < geometry.sizes.slots, self._number >= geometry.first_probe
        fixed = register(m, (self.role == bits.Role.FILTER) & is_slot)
        learnt = register(m, self.role.matches(bits.Role.SPECTRUM, bits.Role.ABSORPTION) & geometry.sizes.learns)
        counts = fixed | learnt & ~self.shifting.generation.status.warming_up
        masked = register(m, Mux(counts, clamped, 0))
        output = register(m, masked)
        saturated = delay(m, counts & overflows, 2)

        summed = Signal(before.shape(), reset_less=True)
        after = Signal(before.shape(), reset_less=True)
        m.d.comb += self.after.eq(after)
        m.d.sync += [summed.eq(before), summed.saturated.eq(before.saturated | saturated), after.eq(summed)]
        if is_slot:
            self._lead(m, before.learnt, after.learnt, output, learnt)
            self._lead(m, before.fixed, after.fixed, output, fixed)
        if geometry.sizes.probes and (is_slot or is_probe):
            # A negative number's magnitude is its complement, and a carry.
            name, negative = "sigmas" if is_slot else "probes", masked[-1]
            magnitude = Cat(negative, masked[:-1] ^ negative.replicate(len(masked) - 1))
            term = register(m, magnitude & (~fixed).replicate(len(magnitude)))  # a `Mux` becomes a reset, slow to route
            m.d.sync += summed[name].eq((Cat(1, before[name]) + term)[1:])
        return m
