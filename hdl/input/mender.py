"""Replaces the samples of bad detector elements."""

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..datapath import Cost, Memory
from ..geometry import Geometry
from ..parts.pipeline import register
from ..parts.ram import Ram
from .elements import SHORTEST_ROW, delayed, element


def _row(geometry: Geometry) -> Memory:
    build = geometry.build
    return Memory(geometry.form.sample, build.max_width if build.by_line else build.input_bands)


def mender_cost(geometry: Geometry) -> Cost:
    return Cost(0, (_row(geometry),), 150)


class Mender(wiring.Component):
    """Matches the mending of `exact.conditioned`. It never stalls, and costs a RAM of one row.

    A bad element becomes its pixel's band before, plus the step that the pixel to its left takes between the same two
    bands. That keeps the spectrum's shape, to which RX is far more sensitive than to its level. In the rows:

        diagonal  above
        previous  bad = previous + above − diagonal

    The sum is the same for either interleave. It needs nothing that is still to come, and its terms have themselves
    been mended, so bad elements may touch. A term beyond the array's edge is 0. Unused bands are passed over.
    """

    #: The RAM, then a cycle each for `above`, `slope` and `mended`.
    LATENCY = Ram.LATENCY + 3
    assert LATENCY < SHORTEST_ROW

    def __init__(self, geometry: Geometry) -> None:
        self._geometry = geometry
        super().__init__(
            {
                "input": In(element(geometry)),  # in offset binary; rows start at least `SHORTEST_ROW` cycles apart
                "output": Out(element(geometry)),  # `LATENCY` later
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bits, by_line = self._geometry.form.sample, self._geometry.build.by_line
        place = "column" if by_line else "band"
        row_start, first_row = ("first_column", "first_used") if by_line else ("first_used", "first_column")
        row = Ram(m, "row", bits, _row(self._geometry).depth)

        stored = row.read(self.input[place])
        fetched = delayed(m, self.input, Ram.LATENCY, "fetched")
        above = register(m, Mux(fetched[first_row], 0, stored))
        masked = delayed(m, fetched, 1, "masked")
        diagonal = register(m, above, enable=masked.valid & masked.used)
        slope = register(m, above - diagonal)
        # At the start of a row there is nothing to add to, so the element above stands in as it is.
        plain = register(m, Mux(masked.bad, above, masked.value))
        adds = register(m, masked.bad & ~masked[row_start])
        sloped = delayed(m, masked, 1, "sloped")

        mended = Signal(bits, reset_less=True)  # also the `previous` of the next element
        total = mended + slope
        with m.If(sloped.valid & sloped.used):
            m.d.sync += mended.eq(Mux(adds, Mux(total[-1], 0, total[:bits] | total[bits].replicate(bits)), plain))
        output = delayed(m, sloped, 1, "whole", value=mended)
        row.write(output[place], mended, output.valid & output.used)
        m.d.comb += self.output.eq(output)
        return m
