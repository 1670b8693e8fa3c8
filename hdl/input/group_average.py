"""Averages the used bands in groups, for either interleave and a number of bands that is set at run time."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..datapath import Cost, Memory
from ..geometry import Geometry
from ..parts.pipeline import delay, register
from ..parts.ram import Ram
from .band_average import rounded_mean
from .elements import SHORTEST_ROW, delayed, element


def _largest(geometry: Geometry) -> int:
    """The most bands in a group."""
    return -(-geometry.build.input_bands // geometry.build.bands)


def _running(geometry: Geometry) -> data.StructLayout:
    """What a pixel has gathered: the sum of its current group, and the marks of all its bands."""
    bits = geometry.form.sample + _largest(geometry).bit_length() if _largest(geometry) > 1 else 0
    return data.StructLayout({"total": bits, "invalid": 1, "saturated": int(geometry.build.has_camera)})


def _sum_latency(geometry: Geometry) -> int:
    """By line: the RAM, a cycle to clear what starts anew, and one to add. By pixel: only the last."""
    return Ram.LATENCY + 2 if geometry.build.by_line else 1


def group_latency(geometry: Geometry) -> int:
    """A cycle to find the groups' ends, the sum, and the division."""
    return 1 + _sum_latency(geometry) + (1 + geometry.form.sample) * (_largest(geometry) > 1)


def group_cost(geometry: Geometry) -> Cost:
    """The divider is in `cost.FRAME_LUTS`."""
    row = Memory(_running(geometry).size, geometry.build.max_width)
    return Cost(0, (row,) if geometry.build.by_line else (), 120)


class GroupAverage(wiring.Component):
    """Matches `exact.average`. It never stalls, and costs `group_cost`.

    By line, each column's running sum waits in a RAM for its next band. So no line is stored before it is averaged.
    The last group always ends at the last input band, used or not, so the band list changes no pixel's timing.
    """

    def __init__(self, geometry: Geometry) -> None:
        assert _sum_latency(geometry) < SHORTEST_ROW
        self._geometry = geometry
        super().__init__(
            {
                "bands_used": In(range(geometry.build.input_bands + 1)),  # at least `bands`; holds from `latched`
                "latched": In(1),  # a strobe before a frame's first element
                "input": In(element(geometry)),  # rows start at least `SHORTEST_ROW` cycles apart
                # `group_latency` later, and `valid` only where a group ends. With `last_band`, `invalid` and
                # `saturated` are the whole pixel's.
                "output": Out(element(geometry)),
            }
        )

    def _group_ends(self, m: Module) -> Value:
        """Whether `input` is the last band of its group.

        Of N used bands in B groups, band j ends group i when (i + 1) N − (j + 2) B is negative, which gives the edges
        of `band_edges`. After the last used band that figure is back at its start.
        """
        build, source = self._geometry.build, self.input
        surplus = Signal(range(-build.bands, build.input_bands + 1), reset_less=True)
        after_end = register(m, self.bands_used - build.bands)
        start = register(m, self.bands_used - 2 * build.bands)
        with m.If(source.valid & source.used & (source.last_column if build.by_line else 1)):
            m.d.sync += surplus.eq(surplus + Mux(surplus[-1], after_end, -build.bands))
        with m.If(self.latched):
            m.d.sync += surplus.eq(start)
        return source.last_band | (source.used & surplus[-1] & ~source.last_used)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        geometry, by_line, layout = self._geometry, self._geometry.build.by_line, _running(self._geometry)
        ends = register(m, self._group_ends(m))
        addend = register(m, Mux(self.input.used, self.input.value, 0))
        grouped = delayed(m, self.input, 1, "grouped", value=addend)

        group_start = Signal(init=1)  # the band at `grouped` is its group's first
        pixel_start = Signal(init=1)  # or the first of all
        counted = Signal(range(_largest(geometry) + 1))  # used bands of its group before it
        with m.If(grouped.valid & (grouped.last_column if by_line else 1)):
            m.d.sync += [group_start.eq(ends), pixel_start.eq(grouped.last_band)]
            m.d.sync += counted.eq(Mux(ends, 0, counted + grouped.used))
        size = (counted + grouped.used)[: len(counted)]

        def kept(earlier: data.View, wait: int) -> data.View:
            """What of `earlier` is added to."""
            new_group, new_pixel = (delay(m, each, wait) for each in (group_start, pixel_start))
            marks = Mux(new_pixel, 0, Cat(earlier.invalid, earlier.saturated))
            return layout(Cat(Mux(new_group, 0, earlier.total)[: len(earlier.total)], marks)[: layout.size])

        running = Signal(layout, reset_less=True)
        adding = delayed(m, grouped, _sum_latency(geometry) - 1, "adding")
        summed = delayed(m, adding, 1, "summed")
        if by_line:
            sums = Ram(m, "sums", layout, geometry.build.max_width)
            before = register(m, kept(sums.read(grouped.column), Ram.LATENCY))
            sums.write(summed.column, running, summed.valid)
        else:
            before = kept(running, 0)
        with m.If(adding.valid):
            m.d.sync += [
                running.total.eq(before.total + adding.value),
                running.invalid.eq(before.invalid | adding.invalid),
            ]
            m.d.sync += running.saturated.eq(before.saturated | adding.saturated)

        complete = summed.valid & delay(m, ends, _sum_latency(geometry), name="group_is_whole")
        whole = delayed(m, summed, 0, "whole", valid=complete, invalid=running.invalid, saturated=running.saturated)
        if _largest(geometry) == 1:
            m.d.comb += self.output.eq(whole)
            return m
        bits = geometry.form.sample
        mean = rounded_mean(m, running.total, delay(m, size, _sum_latency(geometry), name="size"), bits)
        m.d.comb += self.output.eq(delayed(m, whole, 1 + bits, "averaged", value=mean))
        return m
