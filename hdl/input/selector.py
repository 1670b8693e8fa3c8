"""Marks the bands that are used and the elements that are bad, from two lists that the host loads."""

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...describe.conditioning import MAX_BAD_ELEMENTS
from ..bus.registers import ELEMENT
from ..datapath import Cost
from ..geometry import Geometry
from ..layouts import TABLE_WORD
from ..parts.pipeline import register
from .elements import delayed, element
from .sorted_list import SortedList, list_memory


def _key_bits(geometry: Geometry) -> tuple[int, int]:
    """Of a column, and of a band."""
    layout = element(geometry)
    return layout["column"].width, layout["band"].width


def selector_cost(geometry: Geometry) -> Cost:
    column, band = _key_bits(geometry)
    lists = list_memory(band, geometry.build.input_bands), list_memory(column + band, MAX_BAD_ELEMENTS)
    return Cost(0, lists, 500)


class Selector(wiring.Component):
    """Fills in an element's `used`, `first_used`, `last_used` and `bad`. It never stalls, and costs `selector_cost`.

    It holds the tables `bands` and `bad_elements`. Word 0 of each starts a list, and any other is its next entry.
    """

    LATENCY = SortedList.LATENCY + 1

    def __init__(self, geometry: Geometry) -> None:
        self._geometry = geometry
        super().__init__(
            {
                "word": In(TABLE_WORD),  # for any table
                "width": In(16),  # the WIDTH register, as it is now
                "between_frames": In(1),  # a list that is complete may come into use
                "clear": In(1),  # a frame is about to open
                "busy": Out(1),  # from the cycle after a write to a list, while `usable` is out of date
                "usable": Out(1),  # both lists are sound, and name enough bands and only columns within `width`
                "bands_used": Out(range(geometry.build.input_bands + 1)),  # it holds through a frame
                "input": In(element(geometry)),  # up to one a cycle
                "output": Out(element(geometry)),  # `LATENCY` later
            }
        )

    def _key(self, column: Value, band: Value) -> Value:
        """It rises through a line."""
        column_bits, band_bits = _key_bits(self._geometry)
        parts = column[:column_bits], band[:band_bits]
        return Cat(parts if self._geometry.build.by_line else parts[::-1])

    def elaborate(self, platform: object) -> Module:
        m = Module()
        build, source, (column_bits, band_bits) = self._geometry.build, self.input, _key_bits(self._geometry)
        m.submodules.bands = bands = SortedList(band_bits, build.input_bands)
        m.submodules.bad = bad = SortedList(column_bits + band_bits, MAX_BAD_ELEMENTS, column_bits)

        word, to, counts = self.word.data, self.word.to, self.word.first
        column, band = (word[field.offset :][: field.bits] for field in ELEMENT)
        for each, written in ((bands, to.bands), (bad, to.bad_elements)):
            m.d.comb += [each.begin.eq(written & counts), each.append.eq(written & ~counts)]
            m.d.comb += [each.count.eq(word), each.may_change.eq(self.between_frames), each.rewind.eq(self.clear)]
        every_band = register(m, bands.length == 0)
        enough = register(m, bands.sound & ((bands.length == 0) | (bands.length >= build.bands)))
        m.d.sync += self.bands_used.eq(bands.length)
        with m.If(bands.length == 0):
            m.d.sync += self.bands_used.eq(build.input_bands)
        m.d.comb += [
            bands.entry.eq(word),
            bands.fits.eq(word < build.input_bands),
            bad.entry.eq(self._key(column, band)),
            bad.fits.eq((column < build.max_width) & (band < build.input_bands)),
            bad.extent.eq(column),
            self.busy.eq(bands.busy | bad.busy),
            self.usable.eq(enough & bad.sound & (bad.reach < self.width)),
        ]

        m.d.comb += [
            bands.probe.eq(source.valid & (source.first_column if build.by_line else 1)),
            bands.key.eq(source.band),
            bad.probe.eq(source.valid),
            bad.key.eq(self._key(source.column, source.band)),
        ]
        probed = delayed(m, source, SortedList.LATENCY, "probed")
        used = every_band | bands.found
        none_yet = Signal(init=1)  # no band of this pixel, or of this line, has been used so far
        with m.If(probed.valid & (probed.last_column if build.by_line else 1)):
            m.d.sync += none_yet.eq(probed.last_band | (none_yet & ~used))
        marks = {
            "used": register(m, used, name="used"),
            "first_used": register(m, none_yet, name="first_used"),
            "last_used": register(m, (every_band & probed.last_band) | (bands.found & bands.final), name="last_used"),
            "bad": register(m, bad.found, name="is_bad"),
        }
        m.d.comb += self.output.eq(delayed(m, probed, 1, "marked", **marks))
        return m
