"""Finds the lines and frames in a stream with no marks, by counting."""

from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...describe.settings import Settings
from ..ports import sample_layout


class Marker(wiring.Component):
    """`width` × input bands samples make a line, in either interleave, and `height` lines a frame.

    Samples pass within their cycle, so one that has been taken is in the core, and no command can overtake it.
    No tile, no RAM.
    """

    def __init__(self, settings: Settings) -> None:
        self._bands = settings.input_bands
        super().__init__(
            {
                "input": In(stream.Signature(settings.words.sample)),  # bare samples
                "output": Out(stream.Signature(sample_layout(settings.words.sample))),  # the same, with their marks
                "width": In(16),  # the WIDTH register; a frame keeps the value of its first sample's cycle
                "height": In(16),  # the HEIGHT register, likewise; 0 for a frame that goes on until `end_frame`
                "end_frame": In(1),  # one cycle: any sample that is taken after this one opens a frame
                "hold": In(1),  # no sample passes in this cycle
                "ended": Out(1),  # one cycle: a frame's last sample is taken, or `end_frame` ends an open frame
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        source, sink = self.input, self.output
        begun = Signal()  # a frame is open
        band = Signal(range(self._bands))
        width = Signal.like(self.width)
        columns_left = Signal.like(self.width)
        lines_left = Signal.like(self.height)  # stays 0 where the height is not known

        # Between frames the counts are the registers themselves, so a frame's first sample needs no cycle to load them.
        line = Mux(begun, width, self.width)
        columns = Mux(begun, columns_left, self.width)
        lines = Mux(begun, lines_left, self.height)
        pixel_end = band == self._bands - 1
        line_end = pixel_end & (columns == 1)
        taken = sink.valid & sink.ready
        m.d.comb += [
            sink.valid.eq(source.valid & ~self.hold),
            source.ready.eq(sink.ready & ~self.hold),
            sink.p.value.eq(source.payload),
            sink.p.first.eq(~begun),
            sink.p.last.eq(line_end),
            sink.p.end.eq(line_end & (lines == 1)),
            self.ended.eq((taken & sink.p.end) | (self.end_frame & (begun | taken))),
        ]
        with m.If(taken):
            m.d.sync += [
                begun.eq(1),
                band.eq(Mux(pixel_end, 0, band + 1)),
                width.eq(line),
                columns_left.eq(Mux(line_end, line, columns - pixel_end)),
                lines_left.eq(lines - (line_end & lines.any())),
            ]
        with m.If(self.ended):
            m.d.sync += [begun.eq(0), band.eq(0)]
        return m
