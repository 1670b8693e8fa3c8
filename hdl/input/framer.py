"""Turns whatever the source sends into whole lines of whole pixels."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from .. import layouts
from ..geometry import Geometry
from ..parts.pipeline import register
from ..parts.states import States
from ..ports import sample_layout
from .elements import SHORTEST_ROW, is_plain


class Framer(wiring.Component):
    """Opens and closes frames, pads a short line with invalid pixels, and cuts a long one.

    A frame's first sample waits at the port until the last frame has `drained` and the registers are `latched`. After
    that it passes one sample a cycle, with one cycle of latency, while the line buffer has `space`. No tile, no RAM.

    By line, `output.pixel_end` marks every sample of the last band. For a camera, samples pass as they came, since
    `Screen` finds the no-data ones and makes them offset binary. Both pause after a row of under `SHORTEST_ROW`.

        idle      drops samples until one is marked `first`
        checking  waits for the verdict on the registers, and drops that sample if they are unusable
        opening   waits for their copy
        passing   gives each sample on
        padding   makes up invalid samples to the end of a line that ended early
        cutting   drops the rest of a line that is too long
        closing   sends `closed`
        draining  waits for the frame's last score
    """

    LATENCY = 1

    def __init__(self, geometry: Geometry) -> None:
        self._build = geometry.build
        super().__init__(
            {
                # The core's port: any samples, with any marks.
                "samples": In(stream.Signature(sample_layout(geometry.form.sample))),
                "config": In(layouts.config(geometry)),  # the frame's registers, read from `latched` on
                "started": In(1),  # the core has finished its own reset; no frame opens before
                "checked": In(1),  # `usable` is up to date in this cycle
                "usable": In(1),  # the registers are within this build; if not, the frame is dropped
                "end_frame": In(1),  # one cycle: end the open frame, and pad its last line if need be
                "open": Out(1),  # a frame's first sample is waiting; high until `checked`
                "latched": In(1),  # one cycle, after `open`: `config` is ready
                "space": In(1),  # the line buffer has room: a sample may be taken, or padded, in this cycle
                "drained": In(1),  # after `output.closed`: every score of the frame has been taken
                # Whole lines of `input_bands` samples a pixel, `LATENCY` after each is taken; then `closed`.
                "output": Out(layouts.sample(geometry)),
                "last_column": Out(1),  # with `output.valid`: the sample is of the line's last pixel
                "broken": Out(1),  # with `output.line_end`: the line was short or long
                "line_passes": Out(1),  # a line's last sample is taken, or padded, in this cycle
                "counted": In(1),  # CONTROL.counted, as it is now: any sample opens a frame
                "error": Out(1),  # one cycle: a line was short or long, or a sample came outside a frame
                "idle": Out(1),  # no frame is open or draining
            }
            # Those of `element_feed`.
            | (dict.fromkeys(("at_last_band", "pixel_passes"), Out(1)) if self._build.bank else {})
        )

    def _pausing(self, m: Module, row_ends: Value) -> Value:
        """High after a short row, for the cycles that it lacks."""
        length = self.config.width if self._build.by_line else self._build.input_bands
        lacking = register(m, Cat(length + cycle < SHORTEST_ROW for cycle in range(SHORTEST_ROW - 1)))
        pause = Signal.like(lacking, reset_less=False)
        m.d.sync += pause.eq(Mux(row_ends, lacking, pause >> 1))
        return pause[0]

    def elaborate(self, platform: object) -> Module:
        m = Module()
        state = States(m, "idle", "checking", "opening", "passing", "padding", "cutting", "closing", "draining")
        config, output, port, sample = self.config, self.output, self.samples, self.samples.payload
        bands, by_line, camera = self._build.input_bands, self._build.by_line, self._build.has_camera

        # Where the next sample falls. The three flags are worked out a sample ahead, so that no comparison delays it.
        band = Signal(range(bands))
        columns_left = Signal.like(config.width)
        lines_left = Signal.like(config.height)  # stays 0 where the height is not known
        pixel_end = Signal()
        last_column = Signal()
        last_line = Signal()
        line_end = pixel_end & last_column

        invalid = Signal()  # an earlier sample has spoilt this pixel
        at_first = Signal()  # nothing of this frame has passed yet, so a `first` mark is its own
        mid_line = Signal()  # a line has begun, and must be completed
        closing = Signal()  # the frame ends with the line that is being padded
        asked_to_end = Signal()  # `end_frame` has come
        interrupted = asked_to_end | (port.valid & sample.first & ~at_first)
        welcome = ~asked_to_end & (at_first | ~sample.first)  # the sample at the port belongs to this frame
        space, row_ends = self.space, Signal(name="row_ends")
        if by_line or (bands < SHORTEST_ROW and not is_plain(self._build)):
            space &= ~self._pausing(m, row_ends)
        opens, last, value, no_data = sample.first, sample.last, sample.value, 0
        if camera:
            opens, last = opens | self.counted, Mux(config.counted, line_end, last)
        else:
            no_data = config.has_no_data & (sample.value == config.no_data)
            value ^= config.signed << len(value) - 1  # to offset binary
        passed = state["passing"] & space & port.valid & welcome
        emit, marked = passed | (state["padding"] & space), last | sample.end
        spoil = state["padding"] | sample.invalid | no_data | (line_end & ~marked)
        dropping = (state["idle"] & ~opens) | (state["checking"] & self.checked & ~self.usable)
        m.d.comb += [
            port.ready.eq(dropping | (welcome & (state["cutting"] | (state["passing"] & space)))),
            self.idle.eq(state["idle"]),
            self.open.eq(state["checking"]),
        ]

        m.d.sync += [output.valid.eq(emit), output.closed.eq(0), self.error.eq(0)]
        m.d.sync += [
            output.value.eq(value),
            output.pixel_end.eq(pixel_end),
            output.line_end.eq(line_end),
            output.invalid.eq(invalid | spoil),
        ]
        if not is_plain(self._build):
            m.d.comb += [
                row_ends.eq(emit & (last_column if by_line else pixel_end)),
                self.line_passes.eq(emit & line_end),
            ]
            m.d.sync += [self.last_column.eq(last_column), self.broken.eq(state["padding"] | ~marked)]
        if self._build.bank:
            m.d.comb += [self.at_last_band.eq(pixel_end), self.pixel_passes.eq(emit & pixel_end)]
        with m.If(emit):
            # In a counted frame `at_first` stays high, so that no `first` mark ends it.
            m.d.sync += [mid_line.eq(~line_end), at_first.eq(config.counted)]
            if not by_line:
                m.d.sync += invalid.eq((invalid | spoil) & ~pixel_end)
            with m.If(last_column if by_line else 1):
                m.d.sync += [band.eq(band + 1), pixel_end.eq(band == bands - 2)]
                with m.If(pixel_end):
                    m.d.sync += [band.eq(0), pixel_end.eq(bands == 1)]
            with m.If(1 if by_line else pixel_end):
                m.d.sync += [columns_left.eq(columns_left - 1), last_column.eq(columns_left == 2)]
                with m.If(last_column):
                    m.d.sync += [columns_left.eq(config.width), last_column.eq(config.width == 1)]
            with m.If(line_end & lines_left.any()):
                m.d.sync += [lines_left.eq(lines_left - 1), last_line.eq(lines_left == 2)]
        with m.If(self.end_frame):
            m.d.sync += asked_to_end.eq(1)

        with state.during("idle"):
            m.d.sync += self.error.eq(port.valid & ~opens)
            with m.If(port.valid & opens & self.started):
                state.go("checking")
        with state.during("checking"):
            with m.If(self.checked & self.usable):
                state.go("opening")
            with m.Elif(self.checked):
                state.go("idle")
        with state.during("opening"):
            m.d.sync += [band.eq(0), pixel_end.eq(bands == 1), at_first.eq(1), closing.eq(0), asked_to_end.eq(0)]
            m.d.sync += [columns_left.eq(config.width), last_column.eq(config.width == 1)]
            m.d.sync += [lines_left.eq(config.height), last_line.eq(config.height == 1)]
            with m.If(self.latched):
                state.go("passing")
        with state.during("passing"):
            with m.If(interrupted):
                m.d.sync += [closing.eq(1), self.error.eq(mid_line)]
                with m.If(mid_line):
                    state.go("padding")
                with m.Else():
                    state.go("closing")
            with m.Elif(port.valid & space):
                m.d.sync += [closing.eq(sample.end), self.error.eq(marked != line_end)]
                with m.If(line_end & (sample.end | last_line)):
                    state.go("closing")
                with m.Elif(line_end & ~marked):
                    state.go("cutting")
                with m.Elif(marked & ~line_end):
                    state.go("padding")
        with state.during("padding"):
            with m.If(space & line_end & (closing | last_line)):
                state.go("closing")
            with m.Elif(space & line_end):
                state.go("passing")
        with state.during("cutting"):
            with m.If(interrupted | (port.valid & sample.end)):
                state.go("closing")
            with m.Elif(port.valid & sample.last):
                state.go("passing")
        with state.during("closing"):
            m.d.sync += output.closed.eq(1)
            state.go("draining")
        with state.during("draining"), m.If(self.drained):
            state.go("idle")
        return m
