"""Numbers the bank's samples, keeps those that are to be learnt, and holds the source back when the bank is behind."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In

from ...golden.bank.sampling import LAG
from .. import layouts as frame
from ..datapath import Cost, Memory
from ..input.elements import element_feed
from ..parts.counting import Tally
from ..parts.pipeline import delay, register
from ..parts.ram import BankedRam, Ram
from . import layouts
from .geometry import BankGeometry


def store_ram(geometry: BankGeometry) -> BankedRam:
    """A block RAM has its ninth bits, for the parity, only when it is 2,048 words deep or less."""
    return BankedRam(geometry.form.sample + 1, layouts.store_depth(geometry), bank_bits=11, slice_bits=11)


def intake_cost(geometry: BankGeometry) -> Cost:
    if not geometry.sizes.learns:
        return Cost(luts=100)
    samples = [Memory(geometry.form.sample + 1, depth) for bank in store_ram(geometry).slices for depth in bank]
    return Cost(0, (*samples, Memory(1, 2 << geometry.capacity.bit_length())), 300 + 25 * len(samples))


class Intake(wiring.Component):
    """Matches `sampling.sampled`. It costs `intake_cost`.

    A line may start once the round of the line `LAG` before it is over. A sample of the last band may pass once there
    is room for its pixel's results. So nothing after the framer ever has to wait.
    """

    LATENCY = 1

    def __init__(self, geometry: BankGeometry) -> None:
        self._geometry = geometry
        super().__init__(
            {
                "config": In(frame.config(geometry)),  # the frame's registers
                "clear": In(1),  # a frame opens
                "feed": In(element_feed(geometry)),  # the averaged samples
                "reader": In(layouts.lines(geometry)),  # each sample is there `LATENCY` later
            }
        )

    def _gate(self, m: Module) -> None:
        geometry, feed, port = self._geometry, self.feed, self.reader
        lines: list[Tally] = []
        if geometry.sizes.learns:
            lines.append(Tally(m, "filtered_lines", LAG, up=port.renewed, down=feed.line_passes, start=LAG))
        if geometry.has_brightness and not geometry.build.by_line:  # or short lines would run through the generations
            lines.append(Tally(m, "unsent_lines", LAG, up=port.line_sent, down=feed.line_passes, start=LAG))
        claimed = feed.line_passes if geometry.build.by_line else feed.pixel_passes
        room = Tally(m, "free_batches", geometry.batches, up=port.batch_sent, down=claimed, start=geometry.batches)
        ready = Cat(~port.stale, *(each.next[0] for each in lines)).all()
        any_band = register(m, ready, reset=True)
        last_band = register(m, ready & room.next[0], reset=True)
        m.d.comb += feed.space.eq(Mux(feed.at_last_band, last_band, any_band))

    def _number(self, m: Module) -> None:
        geometry, source, sample = self._geometry, self.feed.element, self.reader.sample
        band = Signal.like(sample.band)
        first_band = Signal(init=1)
        pixel = Signal(range(geometry.batches))
        with m.If(source.valid & (source.last_column if geometry.build.by_line else 1)):
            m.d.sync += [band.eq(Mux(source.last_band, 0, band + 1)), first_band.eq(source.last_band)]
            m.d.sync += pixel.eq(pixel + source.last_band)
        negative = self.config.signed & ~source.value[-1]
        m.d.sync += [sample[name].eq(source[name]) for name in ("valid", "closed", "last_band", "invalid", "saturated")]
        m.d.sync += [
            sample.value.eq(Cat(source.value[:-1], source.value[-1] ^ self.config.signed, negative)),
            sample.band.eq(band),
            sample.place.eq(source.column if geometry.build.by_line else pixel),
            sample.first_band.eq(first_band),
            sample.line_end.eq(source.last_band & source.last_column),
            sample.broken.eq(source.broken & geometry.build.by_line),
        ]

    def _chosen(self, m: Module, steps: Value, restarts: Value, line_ends: Value) -> Value:
        """Whether the column at `reader.sample` is learnt. It `steps` to the next, or `restarts` at the first."""
        every, began = self.config.learn_every, self.reader.began
        phase = Signal.like(every)  # the line's first column that is learnt
        to_go = Signal.like(every)  # columns until the next
        chosen = Signal()
        last = register(m, (every - 1)[: len(every)], name="last_phase")
        following = register(m, Mux(register(m, phase == last, name="phase_wraps"), 0, phase + 1), name="next_phase")
        starts = [register(m, each == 0, name=f"{each.name}_is_0") for each in (phase, following, last)]
        with m.If(steps):
            m.d.sync += [to_go.eq(Mux(chosen, last, to_go - 1)), chosen.eq(Mux(chosen, starts[2], to_go == 1))]
        with m.If(restarts):
            m.d.sync += [to_go.eq(phase), chosen.eq(starts[0])]
        with m.If(line_ends):
            m.d.sync += [phase.eq(following), to_go.eq(following), chosen.eq(starts[1])]
        with m.If(began):
            m.d.sync += [phase.eq(0), to_go.eq(0), chosen.eq(1)]
        return chosen

    def _keep(self, m: Module, sample: data.View) -> None:
        geometry, port, by_line = self._geometry, self.reader, self._geometry.build.by_line
        line_ends = sample.valid & sample.line_end
        last_column = register(m, self.feed.element.last_column)
        steps = sample.valid & (1 if by_line else sample.last_band)
        restarts = steps & last_column
        chosen = self._chosen(m, steps, restarts, line_ends)

        half = Signal()
        pixels = Signal(range(geometry.capacity + 1))  # kept so far in this row
        start = Signal.like(port.address)  # the next one's address
        full = Signal()
        overflowed = Signal()
        keeps, halfway = chosen & ~full, layouts.store_depth(geometry) // 2
        with m.If(steps & keeps):
            m.d.sync += [pixels.eq(pixels + 1), start.eq(start + geometry.build.bands)]
            m.d.sync += full.eq(pixels == geometry.capacity - 1)
        with m.If(steps & chosen & full):
            m.d.sync += overflowed.eq(1)
        with m.If(restarts):
            m.d.sync += [pixels.eq(0), start.eq(Mux(half ^ sample.line_end, halfway, 0)), full.eq(0), overflowed.eq(0)]
        with m.If(line_ends):
            m.d.sync += [half.eq(~half), port.kept[half].pixels.eq(Mux(sample.broken, 0, pixels + keeps))]
            m.d.sync += port.kept[half].overflowed.eq(overflowed | chosen & full)

        marks = Ram(m, "marks", 1, 1 << len(port.pixel))
        marks.write(Cat(half, pixels), sample.invalid | sample.saturated, sample.valid & sample.last_band & keeps)
        value = sample.value[:-1]
        write = (
            register(m, (start + sample.band)[: len(start)], name="write_address"),
            register(m, Cat(value, value.xor()), name="write_word"),
            register(m, sample.valid & keeps, reset=True, name="writes"),
        )
        m.d.comb += port.invalid.eq(marks.read(port.pixel))
        m.d.comb += port.word.eq(store_ram(geometry).connect(m, "samples", write, port.address))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.comb += self.reader.began.eq(delay(m, self.clear, 1, reset=True) & ~self.clear)
        self._gate(m)
        self._number(m)
        if self._geometry.sizes.learns:
            self._keep(m, self.reader.sample)
        return m
