"""Averaged lines that came band by band, given on pixel by pixel."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .. import layouts
from ..datapath import Cost, Memory
from ..geometry import Geometry
from ..parts.counting import Tally
from ..parts.pipeline import delay, register
from ..parts.ram import BankedRam, Ram
from .elements import element

#: Lines that it holds: one fills while the one before waits for `space`, and leaves.
LINES = 2
#: From a line's last element at `input` to the first cycle in which that line can be read.
WRITE_LATENCY = 2


def _samples(geometry: Geometry) -> BankedRam:
    return BankedRam(geometry.form.sample, LINES * geometry.build.max_width * geometry.build.bands, bank_bits=13)


def _marks(geometry: Geometry) -> Memory:
    """For each pixel: whether it is invalid and, from a camera, whether it is saturated."""
    return Memory(1 + geometry.build.has_camera, LINES << element(geometry)["column"].width)


def read_latency(geometry: Geometry) -> int:
    """From the cycle in which a sample is read to `feed`."""
    return 1 + _samples(geometry).latency + 1


def transpose_cost(geometry: Geometry) -> Cost:
    samples = [Memory(geometry.form.sample, depth) for depth in _samples(geometry).depths]
    return Cost(0, (*samples, _marks(geometry)), 200)


class Transpose(wiring.Component):
    """Gives `line.reshape(bands, width).T`, at a sample a cycle while there is `space`. It costs `transpose_cost`.

    A line of averaged bands is short beside the time that it took to arrive, so it leaves as a quick burst.
    """

    def __init__(self, geometry: Geometry) -> None:
        self._geometry = geometry
        super().__init__(
            {
                "config": In(layouts.config(geometry)),  # the frame's registers; only `width` is read
                "latched": In(1),  # a strobe before a frame's first element: `config` is ready
                "room": Out(1),  # the source may send a line; it falls in the cycle after the `claim` that fills it
                "claim": In(1),  # a strobe for each line, when the source lets its last sample go
                "input": In(element(geometry)),  # a line's band 0, then its band 1, and so on
                "feed": Out(layouts.feed(geometry)),  # a broken line is invalid as a whole, as is a saturated pixel
                "saturated": Out(1),  # with `feed.sample.pixel_end`: the pixel is invalid for that reason alone
            }
        )

    def _writes(self, m: Module, marks: Ram, broken: Signal) -> tuple[tuple[Value, Value, Value], Value]:
        """The writer does the transposing: a sample goes to column × bands + band, so that the reader just counts up.

        Returns the write port of the samples, and a strobe for each whole line.
        """
        build, source = self._geometry.build, self.input
        size = build.max_width * build.bands
        half = Signal()
        address = Signal(range(LINES * size))
        next_band = Signal.like(address, init=1)  # the address of the next band's column 0
        line_end = source.valid & source.last_band & source.last_column
        with m.If(line_end):
            m.d.sync += [address.eq(Mux(half, 0, size)), next_band.eq(Mux(half, 1, size + 1)), half.eq(~half)]
            m.d.sync += broken.bit_select(half, 1).eq(source.broken)
        with m.Elif(source.valid & source.last_column):
            m.d.sync += [address.eq(next_band), next_band.eq(next_band + 1)]
        with m.Elif(source.valid):
            m.d.sync += address.eq(address + build.bands)
        marks.write(Cat(source.column, half), Cat(source.invalid, source.saturated), source.valid & source.last_band)
        write = register(m, address), register(m, source.value), register(m, source.valid, reset=True)
        return write, delay(m, line_end, WRITE_LATENCY - 1, reset=True, name="written")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        geometry, bands, width = self._geometry, self._geometry.build.bands, self.config.width
        size = geometry.build.max_width * bands
        marks = Ram(m, "marks", _marks(geometry).bits, _marks(geometry).depth)
        broken = Signal(LINES)
        write, written = self._writes(m, marks, broken)

        # Where the next sample that is read falls. As in the framer, the flags are worked out a sample ahead.
        half = Signal()
        address = Signal(range(LINES * size))
        band = Signal(range(bands))
        column = Signal.like(self.input.column)
        pixel_end = Signal(init=bands == 1)
        last_column = Signal()
        reads = Signal()
        finishes = reads & pixel_end & last_column
        waiting = Tally(m, "waiting_lines", LINES, up=written, down=finishes)
        free = Tally(m, "free_lines", LINES, up=finishes, down=self.claim, start=LINES)
        m.d.comb += [reads.eq(waiting.at_least(1) & self.feed.space), self.room.eq(free.at_least(1))]
        single = register(m, width == 1)
        last_but_one = register(m, width - 2)
        with m.If(reads):
            m.d.sync += [address.eq(address + 1), band.eq(band + 1), pixel_end.eq(band == bands - 2)]
            with m.If(pixel_end):
                m.d.sync += [band.eq(0), pixel_end.eq(bands == 1)]
                m.d.sync += [column.eq(column + 1), last_column.eq(column == last_but_one)]
        with m.If(finishes):
            m.d.sync += [address.eq(Mux(half, 0, size)), half.eq(~half), column.eq(0), last_column.eq(single)]
        with m.If(self.latched):
            m.d.sync += last_column.eq(single)

        closing = Signal()  # the frame has closed, and its last lines are still here
        closes = closing & free.at_least(LINES)
        m.d.sync += [closing.eq(self.input.closed | (closing & ~closes)), self.feed.claim.eq(reads & pixel_end)]

        latency, sample = read_latency(geometry), self.feed.sample
        value = _samples(geometry).connect(m, "samples", write, register(m, address, name="read_address"))
        pixel = marks.read(delay(m, Cat(column, half), latency - 1 - Ram.LATENCY, name="marks_address"))
        lost = delay(m, broken.bit_select(half, 1), latency - 1, name="line_is_broken")
        m.d.comb += [
            sample.value.eq(register(m, value, name="value")),
            Cat(sample.valid, sample.closed).eq(delay(m, Cat(reads, closes), latency, reset=True, name="strobes")),
            Cat(sample.pixel_end, sample.line_end).eq(delay(m, Cat(pixel_end, finishes), latency, name="ends")),
        ]
        m.d.sync += [sample.invalid.eq(lost | pixel.any()), self.saturated.eq(~lost & ~pixel[0] & pixel[1:].any())]
        return m
