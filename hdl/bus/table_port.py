"""The one way into the core's tables, which may be far larger than its map of registers."""

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .. import layouts
from ..geometry import Geometry
from ..ports import ADDRESS_BITS
from .registers import TABLES, register_map, table_addresses


class TablePort(wiring.Component):
    """Turns a write to TABLE_DATA, or to one of a table's own addresses, into a word for a table. No tile, no RAM."""

    def __init__(self, geometry: Geometry) -> None:
        self._registers = register_map(geometry.build)
        super().__init__(
            {
                "address": In(ADDRESS_BITS),  # the bus's
                "write": In(1),  # the bus's
                "write_data": In(32),  # the bus's
                "selected": In(range(len(TABLES))),  # the TABLE_SELECT register
                "word": Out(layouts.TABLE_WORD),  # a cycle after its write
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        registers, word = self._registers, self.word
        following = Signal.like(word.index)  # the index of the next write to TABLE_DATA
        m.d.sync += [
            word.to.eq(0),
            word.index.eq(following),
            word.first.eq(following == 0),
            word.data.eq(self.write_data),
        ]
        with m.If(self.write), m.Switch(self.address):
            with m.Case(registers["TABLE_SELECT"].address):
                m.d.sync += following.eq(0)
            with m.Case(registers["TABLE_INDEX"].address):
                m.d.sync += following.eq(self.write_data)
            with m.Case(registers["TABLE_DATA"].address):
                m.d.sync += [word.to.eq(1 << self.selected), following.eq(following + 1)]
        for name in {each.table: None for each in registers.values() if each.table}:
            first, *others = table_addresses(registers, name)
            bits = len(others).bit_length()
            assert first % (1 << bits) == 0, "a table's addresses must be aligned, so that their low bits are the index"
            with m.If(self.address[bits:] == first >> bits):
                m.d.sync += [word.to[name].eq(self.write), word.index.eq(self.address[:bits])]
                m.d.sync += word.first.eq(self.address[:bits] == 0)
        return m
