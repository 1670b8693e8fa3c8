"""Takes the table of targets from the host."""

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...golden.bank import filters as bits
from .. import layouts as frame
from ..arithmetic.floating import EXPONENT
from ..bus.targets import HEADER
from ..datapath import Cost, Memory
from ..parts.pipeline import register
from ..parts.ram import Ram
from ..parts.states import States
from . import layouts
from .geometry import BankGeometry


def _values(geometry: BankGeometry) -> Memory:
    return Memory(bits.ABSORPTION_BITS, geometry.sizes.slots << (geometry.build.bands - 1).bit_length())


def table_cost(geometry: BankGeometry) -> Cost:
    exponents = (Memory(EXPONENT.width, geometry.sizes.slots),) * geometry.sizes.layers
    return Cost(0, (*[_values(geometry)] * geometry.sizes.learns, *exponents), 150)


class Table(wiring.Component):
    """Keeps what the learner needs of each target, and sends a fixed filter straight to its cell.

    `bus/targets.py` has the table's format. It costs `table_cost`.
    """

    def __init__(self, geometry: BankGeometry) -> None:
        self._geometry, slot = geometry, range(geometry.sizes.slots)
        super().__init__(
            {
                "table_word": In(frame.TABLE_WORD),  # at most one a cycle
                "targets": Out(layouts.targets(geometry)),  # a cycle after each header
                "word": Out(layouts.filter_word(geometry)),  # a fixed filter's, a cycle later
                "slot": In(slot),  # for `value`
                "band": In(range(geometry.build.bands)),  # likewise
                "value": Out(signed(bits.ABSORPTION_BITS)),  # `Ram.LATENCY` after them
                "exponent_slot": In(slot),  # only where amounts are sent
                # `Ram.LATENCY` after that: a gas's `Slot.exponent`, or the exponent of a fixed filter's total.
                "exponent": Out(EXPONENT),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        geometry, source, targets = self._geometry, self.table_word, self.targets
        state = States(m, "header", "offset", "values")
        layout = data.FlexibleLayout(32, {each.name: data.Field(each.bits, each.offset) for each in HEADER})
        comes, offered = source.to.targets & ~source.first, layout(source.data)
        header = register(m, offered, enable=state["header"])
        band = Signal.like(self.band)
        fixed, word = header.role == bits.Role.FILTER, self.word
        m.d.sync += [
            word.is_setting.eq(comes & state["offset"] & fixed),
            word.is_weight.eq(comes & state["values"] & fixed),
            word.cell.eq(header.slot),
            word.half.eq(header.half),
            word.band.eq(band),
            word.data.eq(Cat(source.data, header.offset_top, header.shift)),
        ]
        with state.during("header"), m.If(comes):
            state.go("offset")
        with state.during("offset"), m.If(comes):
            m.d.sync += [targets.roles[header.slot].eq(header.role), band.eq(0)]
            with m.If(fixed):
                m.d.sync += targets.fixed_exponent.eq(header.exponent)
            with m.Else():
                m.d.sync += targets.learnt.eq(targets.learnt + 1)
            state.go("values")
        with state.during("values"), m.If(comes):
            m.d.sync += band.eq(band + 1)
            with m.If(band == geometry.build.bands - 1):
                state.go("header")
        with m.If(source.to.targets & source.first):
            m.d.sync += [targets.eq(0), targets.count.eq(source.data)]
            m.d.sync += [flag.eq(name == "header") for name, flag in state.flags.items()]

        if geometry.sizes.learns:
            values = Ram(m, "values", self.value.shape(), _values(geometry).depth)
            values.write(Cat(band, header.slot), source.data, comes & state["values"])
            m.d.comb += self.value.eq(values.read(Cat(self.band, self.slot)))
        if geometry.sizes.layers:
            exponents, exponent = Ram(m, "exponents", EXPONENT, geometry.sizes.slots), header.exponent.as_signed()
            of_total = exponent + bits.OUTPUT_UP - header.shift
            exponents.write(header.slot, Mux(fixed, of_total, exponent), comes & state["offset"])
            m.d.comb += self.exponent.eq(exponents.read(self.exponent_slot))
        return m
