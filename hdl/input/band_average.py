"""Averages adjacent bands as they arrive."""

from itertools import pairwise

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...describe.bands import band_edges
from .. import layouts
from ..geometry import Geometry
from ..parts.pipeline import delay, register


def average_latency(geometry: Geometry) -> int:
    """A cycle to sum, one to add the half that rounds, and one for each bit of the quotient."""
    build = geometry.build
    return 0 if build.bands == build.input_bands else 2 + build.words.sample


def rounded_mean(m: Module, total: Value, size: Value, bits: int) -> Value:
    """`total` / `size` rounded half up, which must fit `bits`, after 1 + `bits` cycles. It takes a pair every cycle."""
    # The remainder sits above the word; dividend bits leave the word's top as quotient bits enter its bottom.
    word = register(m, (total + (size >> 1))[: len(total)], name="dividend")
    divisor = register(m, size)
    for stage in range(1, bits + 1):
        trial = word[bits - 1 :] - divisor
        remainder = Mux(trial[-1], word[bits - 1 :], trial)[: len(size)]
        word = register(m, Cat(~trial[-1], word[: bits - 1], remainder), name=f"division_{stage}")
        divisor = register(m, divisor, name=f"divisor_d{stage}")
    return word[:bits]


class BandAverage(wiring.Component):
    """Matches `exact.average`: the mean of each group of adjacent bands, rounded half up.

    It takes a sample every cycle and never stalls. Groups differ in size, so the sum goes through a long division, with
    a stage for each bit. No tile, no RAM, and only wires where there is nothing to average.
    """

    def __init__(self, geometry: Geometry) -> None:
        self._geometry = geometry
        super().__init__(
            {
                "input": In(layouts.sample(geometry)),  # `input_bands` samples a pixel, up to one a cycle
                # `bands` samples a pixel, each `average_latency` cycles after the last of its group.
                "output": Out(layouts.sample(geometry)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        build, source, latency = self._geometry.build, self.input, average_latency(self._geometry)
        if not latency:
            m.d.comb += self.output.eq(source)
            return m
        bits, edges = build.words.sample, band_edges(build.input_bands, build.bands)
        largest = max(end - start for start, end in pairwise(edges))
        ends = Const(sum(1 << edge - 1 for edge in edges[1:]), build.input_bands)  # a bit for each group's last band

        following = Signal(range(build.input_bands), init=1)  # the band after the one at `input`
        group_start = Signal(init=1)  # the band at `input` is its group's first
        group_end = Signal(init=edges[1] == 1)  # or its last
        total = Signal(bits + largest.bit_length(), reset_less=True)
        size = Signal(range(largest + 1), reset_less=True)
        with m.If(source.valid):
            m.d.sync += [
                following.eq(Mux(following == build.input_bands - 1, 0, following + 1)),
                group_end.eq(ends.bit_select(following, 1)),
                group_start.eq(group_end),
                total.eq(Mux(group_start, 0, total) + source.value),
                size.eq(Mux(group_start, 0, size) + 1),
            ]

        mean = rounded_mean(m, total, size, bits)
        strobes = delay(m, Cat(source.valid & group_end, source.closed), latency, reset=True)
        marks = delay(m, Cat(source.pixel_end, source.line_end, source.invalid), latency)
        output = self.output
        m.d.comb += [
            output.value.eq(mean),
            Cat(output.valid, output.closed).eq(strobes),
            Cat(output.pixel_end, output.line_end, output.invalid).eq(marks),
        ]
        return m
