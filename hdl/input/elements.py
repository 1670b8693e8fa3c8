"""A sample with its place on the camera's detector array, as it goes from the framer to the band average.

An *element* is one cell of that array: a column and a band. A line is the array read out once, in *rows*. By pixel a
row is a pixel's bands, and by line it is a band's columns.
"""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...describe.detector import Build
from ..geometry import Geometry
from ..parts.pipeline import delay

#: The mender and the accumulator write a word to RAM that they read again a row later. That takes this many cycles,
#: so the framer pauses after any shorter row.
SHORTEST_ROW = 6


def is_plain(build: Build) -> bool:
    """Whether samples go straight from the framer to `BandAverage`, and never become elements."""
    return not (build.by_line or build.has_camera or build.bank)


def element(geometry: Geometry) -> data.StructLayout:
    """Lines are always whole. All but `valid` and `closed` count only with `valid`."""
    build = geometry.build
    return data.StructLayout(
        {
            "valid": 1,
            "closed": 1,  # without `valid`, for one cycle after the frame's last sample
            "value": geometry.form.sample,
            "column": range(build.max_width),
            "band": range(build.input_bands),
            "first_column": 1,
            "last_column": 1,
            "last_band": 1,
            "used": 1,  # its band is one of those that are averaged
            "first_used": 1,  # with `used`: it is the first of them
            "last_used": 1,  # with `used`: it is the last
            "bad": 1,  # it is in the list of bad elements
            "invalid": 1,  # it makes its pixel no-data
            "saturated": 1,  # it makes its pixel saturated
            "broken": 1,  # with a line's last sample, by line: the line had the wrong length
        }
    )


def element_feed(geometry: Geometry) -> wiring.Signature:
    """Averaged elements on their way to a bank, seen from their source. They are in the order in which they came."""
    return wiring.Signature(
        {
            "element": Out(element(geometry)),  # at most one a cycle. `band` and `used` mean nothing here
            "space": In(1),  # the framer may pass a sample in this cycle
            "at_last_band": Out(1),  # that would be of the last input band
            "pixel_passes": Out(1),  # it passes one of the last band
            "line_passes": Out(1),  # it passes a line's last
        }
    )


def delayed(m: Module, source: data.View, cycles: int, name: str, **changes: Any) -> data.View:
    """`source`, `cycles` later, with the fields in `changes` replaced. Those must already be that late."""
    late = Signal(source.shape(), name=name)
    strobes = delay(m, Cat(source.valid, source.closed), cycles, reset=True, name=f"{name}_strobes")
    m.d.comb += [late.eq(delay(m, source, cycles, name=f"{name}_fields")), Cat(late.valid, late.closed).eq(strobes)]
    m.d.comb += [late[field].eq(value) for field, value in changes.items()]
    return late


def located(m: Module, geometry: Geometry, framer: Any) -> data.View:
    """The output of a `Framer` as an element, in the same cycle. Every band is used, and none is bad."""
    sample, by_line = framer.output, geometry.build.by_line
    here = Signal(element(geometry))
    column = Signal.like(here.column)
    band = Signal.like(here.band)
    first_column = Signal(init=1)
    first_band = Signal(init=1)
    with m.If(sample.valid & (by_line | sample.pixel_end)):
        m.d.sync += [column.eq(Mux(framer.last_column, 0, column + 1)), first_column.eq(framer.last_column)]
    with m.If(sample.valid & (framer.last_column if by_line else 1)):
        m.d.sync += [band.eq(Mux(sample.pixel_end, 0, band + 1)), first_band.eq(sample.pixel_end)]
    m.d.comb += [here[name].eq(sample[name]) for name in ("valid", "closed", "value", "invalid")]
    m.d.comb += [
        here.column.eq(column),
        here.band.eq(band),
        here.first_column.eq(first_column),
        here.last_column.eq(framer.last_column),
        here.last_band.eq(sample.pixel_end),
        here.used.eq(1),
        here.first_used.eq(first_band),
        here.last_used.eq(sample.pixel_end),
        here.broken.eq(framer.broken),
    ]
    return here
