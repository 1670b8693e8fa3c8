"""Checks the parity of the samples that a pass reads from the line buffer, and with them the pixel's no-data mark."""

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..input.line_buffer import sample_ram
from ..parts.pipeline import delay
from . import layouts
from .geometry import WoodburyGeometry


def check_latency(geometry: WoodburyGeometry) -> int:
    """To form the address, read the word, find its parity, and add the answer to those before."""
    return 1 + sample_ram(geometry, geometry.demand).latency + 2


class SampleCheck(wiring.Component):
    """A word of the line buffer has even parity, but for the last of a no-data pixel. So a flipped mark fails too.

    A pass over a no-data pixel still reads its samples, and is checked like any other. It uses no tile and no RAM.

    Members
    -------
    order, strobes, column : In
        `current`, `strobes` and `column` of `Columns`, at cycle 0.
    odd : In(1)
        From `line_buffer.reader`, for the address that `Vector` forms from that column.
    upset : Out(1)
        At `check_latency`: this column, or an earlier one of its pass, has failed.
    """

    def __init__(self, geometry: WoodburyGeometry) -> None:
        self._geometry = geometry
        super().__init__(
            {
                "order": In(layouts.order(geometry)),
                "strobes": In(layouts.STROBES),
                "column": In(layouts.column(geometry)),
                "odd": In(1),
                "upset": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bands, at, tag = self._geometry.build.bands, check_latency(self._geometry) - 1, self.order.tag
        # The constant's column and a masked step read words that may never have been written.
        is_sample = delay(m, self.strobes.valid & (self.column.index != bands) & ~tag.command.masked, at)
        should_be_odd = delay(m, tag.invalid & (self.column.index == bands - 1), at)
        begins = delay(m, self.strobes.block_start & self.column.first_block, at)
        m.d.sync += self.upset.eq((self.upset & ~begins) | (is_sample & (self.odd ^ should_be_odd)))
        return m
