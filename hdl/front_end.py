"""Everything before a line store: the registers, the framer, the band average, and what a camera adds to them."""

from typing import Any

from amaranth import Module, Mux, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from . import layouts
from .bus.register_file import RegisterFile
from .datapath import Cost, Memory, total_cost
from .geometry import Geometry
from .input.band_average import BandAverage
from .input.elements import element_feed, is_plain, located
from .input.framer import Framer
from .input.group_average import GroupAverage, group_cost
from .input.mender import Mender, mender_cost
from .input.port_queue import PortQueue
from .input.screen import Screen
from .input.selector import Selector, selector_cost
from .input.timing import opening_cycles
from .input.transpose import Transpose, transpose_cost
from .ports import BUS, sample_layout

#: Samples that a camera's queue holds beyond those of a frame's opening. They cover a change of lists as it opens.
SPARE_SAMPLES = 10
#: A camera's registers, its queue and `Screen`.
CAMERA_LUTS = 550


def queued_samples(geometry: Geometry) -> int:
    return 1 << (opening_cycles(geometry) + PortQueue.RESERVE + SPARE_SAMPLES - 1).bit_length()


def _beside(geometry: Geometry) -> Any:
    """The geometry of a bank that stands beside the backgrounds, or None."""
    return next((Geometry(geometry.build.share(each)) for each in geometry.build.branches if not each.numbers), None)


def front_end_cost(geometry: Geometry) -> Cost:
    """What it takes beyond a plain front end for input by pixel, which `cost.FRAME_LUTS` counts."""
    build, costs = geometry.build, [Cost()]
    if not is_plain(build):
        costs.append(group_cost(geometry))
    if _beside(geometry):
        costs.append(group_cost(_beside(geometry)))
    if build.by_line and not build.is_bank:
        costs.append(transpose_cost(geometry))
    if build.has_camera:
        queue = Memory(sample_layout(geometry.form.sample).size, queued_samples(geometry))
        costs += [Cost(0, (queue,), CAMERA_LUTS), selector_cost(geometry), mender_cost(geometry)]
    return total_cost(costs)


class FrontEnd(wiring.Component):
    """Opens one frame at a time, fixes the registers for it, and gives it on as whole lines of averaged pixels.

        plain, by pixel                framer → band average
        plain, by line                 framer →                              group average → transpose
        camera           port queue → framer → selector → screen → mender → group average (→ transpose, by line)

    A bank takes the group average's elements as they are, on an `element_feed`.

    Members
    -------
    samples, bus, idle
        The core's ports of those names.
    config : Out(layouts.config)
        Settled before a frame's first sample is at `feed`.
    clear : Out(1)
        A frame is about to open.
    target : Out(layouts.target)
        Written after `clear`.
    feed : Out(layouts.feed)
        One sample a cycle at most. A pixel is claimed as it leaves the framer or, by line, the transpose.
    tap : Out(element_feed)
        Only for a bank beside the backgrounds: every input band before averaging, with 0 in those that are not used.
    saturated : Out(1)
        With `feed.sample.pixel_end`: the pixel is invalid only because it is saturated. See `SaturationFlags`.
    started, drained : In(1)
        High when those of every `Datapath` are, and those of the blocks after the fuser.
    delivered : In(1)
        No packet waits for the sink. That holds back `idle`, and not the next frame.
    between_frames, written, shown
        For each `StageBlock`, which describes them.
    """

    def __init__(self, geometry: Geometry) -> None:
        self._geometry = geometry
        super().__init__(
            {
                "samples": In(stream.Signature(sample_layout(geometry.form.sample))),
                "bus": In(BUS),
                "idle": Out(1),
                "config": Out(layouts.config(geometry)),
                "clear": Out(1),
                "target": Out(layouts.target(geometry)),
                "feed": Out((element_feed if geometry.build.is_bank else layouts.feed)(geometry)),
                "saturated": Out(1),
                "started": In(1),
                "drained": In(1),
                "delivered": In(1, init=1),
                "between_frames": Out(1),
                "written": Out(layouts.written(geometry)),
                "shown": In(layouts.shown(geometry)),
            }
            | ({"tap": Out(element_feed(beside))} if (beside := _beside(geometry)) else {})
        )

    def _queue(self, m: Module, registers: RegisterFile, framer: Framer) -> Value:
        """Put a camera's queue between the port and the framer. Returns whether it holds a sample."""
        m.submodules.queue = queue = PortQueue(self._geometry.form.sample, queued_samples(self._geometry))
        wiring.connect(m, wiring.flipped(self.samples), queue.input)
        wiring.connect(m, queue.output, framer.samples)
        m.d.comb += [
            queue.started.eq(self.started),
            queue.asked_to_end.eq(registers.end_frame),
            framer.end_frame.eq(queue.end_frame),
            framer.counted.eq(registers.counted),
        ]
        return queue.holding

    def _condition(
        self, m: Module, registers: RegisterFile, framer: Framer, average: GroupAverage, source: data.View
    ) -> data.View:
        """A camera's elements, selected, shifted, screened and mended."""
        m.submodules.selector = selector = Selector(self._geometry)
        m.submodules.screen = screen = Screen(self._geometry)
        m.submodules.mender = mender = Mender(self._geometry)
        m.d.comb += [
            selector.word.eq(registers.table_word),
            selector.width.eq(registers.width),
            selector.between_frames.eq(framer.idle | framer.open),
            selector.clear.eq(framer.open),
            registers.lists_busy.eq(selector.busy),
            registers.lists_usable.eq(selector.usable),
            average.bands_used.eq(selector.bands_used),
            screen.config.eq(registers.config),
            selector.input.eq(source),
            screen.input.eq(selector.output),
            mender.input.eq(screen.output),
        ]
        return mender.output

    def _feed_bank(self, m: Module, framer: Framer, average: GroupAverage, feed: Any) -> None:
        m.d.comb += feed.element.eq(average.output)
        for name in ("at_last_band", "pixel_passes", "line_passes"):
            m.d.comb += getattr(feed, name).eq(getattr(framer, name))

    def _tap(self, m: Module, registers: RegisterFile, framer: Framer, source: data.View) -> None:
        """Groups of one band average nothing, and only gather each pixel's marks."""
        m.submodules.tap_marks = marks = GroupAverage(_beside(self._geometry))
        zero = registers.config.signed << len(source.value) - 1  # in offset binary
        m.d.comb += [marks.input.eq(source), marks.input.value.eq(Mux(source.used, source.value, zero))]
        m.d.comb += [marks.input.used.eq(1), marks.input.last_used.eq(source.last_band)]
        m.d.comb += [marks.bands_used.eq(self._geometry.build.input_bands), marks.latched.eq(registers.latched)]
        self._feed_bank(m, framer, marks, self.tap)

    def _and_tap(self, space: Value) -> Value:
        return space & self.tap.space if self._geometry.build.bank else space

    def _average_elements(self, m: Module, registers: RegisterFile, framer: Framer) -> None:
        geometry, build, source = self._geometry, self._geometry.build, located(m, self._geometry, framer)
        m.submodules.group_average = average = GroupAverage(geometry)
        if build.has_camera:
            source = self._condition(m, registers, framer, average, source)
        else:
            m.d.comb += average.bands_used.eq(build.input_bands)
        m.d.comb += [average.input.eq(source), average.latched.eq(registers.latched)]
        if build.is_bank:
            self._feed_bank(m, framer, average, self.feed)
            m.d.comb += framer.space.eq(self.feed.space)
            return
        if build.bank:
            self._tap(m, registers, framer, source)
        mean, sample = average.output, self.feed.sample
        if build.by_line:
            m.submodules.transpose = transpose = Transpose(geometry)
            wiring.connect(m, transpose.feed, wiring.flipped(self.feed))
            m.d.comb += [
                transpose.config.eq(registers.config),
                transpose.latched.eq(registers.latched),
                transpose.claim.eq(framer.line_passes),
                transpose.input.eq(mean),
                framer.space.eq(self._and_tap(transpose.room)),
                self.saturated.eq(transpose.saturated),
            ]
            return
        m.d.comb += [sample[name].eq(mean[name]) for name in ("valid", "closed", "value")]
        m.d.comb += [
            sample.pixel_end.eq(mean.last_band),
            sample.line_end.eq(mean.last_band & mean.last_column),
            sample.invalid.eq(mean.invalid | mean.saturated),
            self.saturated.eq(mean.saturated & ~mean.invalid),
        ]

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.registers = registers = RegisterFile(self._geometry)
        m.submodules.framer = framer = Framer(self._geometry)
        build = self._geometry.build

        empty = framer.idle
        if build.has_camera:
            empty &= ~self._queue(m, registers, framer)
        else:
            wiring.connect(m, wiring.flipped(self.samples), framer.samples)
            m.d.comb += framer.end_frame.eq(registers.end_frame)
        if is_plain(build):
            m.submodules.band_average = average = BandAverage(self._geometry)
            m.d.comb += [average.input.eq(framer.output), self.feed.sample.eq(average.output)]
        else:
            self._average_elements(m, registers, framer)
        if not build.by_line and not build.is_bank:
            m.d.comb += [
                self.feed.claim.eq(framer.output.valid & framer.output.pixel_end),
                framer.space.eq(self._and_tap(self.feed.space)),
            ]

        # Opening a frame: the framer asks, and the registers check their values and copy them.
        m.d.comb += [
            framer.started.eq(self.started),
            self.clear.eq(framer.open),
            registers.open.eq(framer.open),
            framer.checked.eq(registers.checked),
            framer.usable.eq(registers.usable),
            framer.latched.eq(registers.latched),
            framer.config.eq(registers.config),
            self.config.eq(registers.config),
        ]
        wiring.connect(m, registers.target, wiring.flipped(self.target))

        # Closing one, and what the host sees.
        wiring.connect(m, wiring.flipped(self.bus), registers.bus)
        m.d.comb += [
            framer.drained.eq(self.drained),
            self.idle.eq(empty & self.started & self.delivered),
            registers.idle.eq(self.idle),
            registers.error.eq(framer.error),
            registers.shown.eq(self.shown),
            self.written.eq(registers.written),
            self.between_frames.eq(framer.idle),
        ]
        return m
