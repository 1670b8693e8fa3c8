"""A ring of pixels in block RAM, and the rule that keeps the source from overwriting one that is still needed."""

from typing import NamedTuple

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from .. import layouts
from ..datapath import Cost, Memory
from ..geometry import OVERRUN, Geometry
from ..parts.pipeline import register
from ..parts.ram import BankedRam, Ram

#: Strobes, in the cycle in which the last sample of a pixel or a line enters, or the frame closes.
ARRIVED = data.StructLayout({"pixel": 1, "line": 1, "closed": 1})


class Demand(NamedTuple):
    """What a reader asks of its line buffer."""

    #: Pixels in the ring, `OVERRUN` included.
    capacity: int
    #: Pixels that it still reads after it has released them.
    history: int
    #: Whether a release frees one pixel. Otherwise it frees one line.
    by_pixel: bool


def has_parity(geometry: Geometry) -> bool:
    """An ECP5's block RAM has a ninth bit for each byte. An iCE40's has none to spare."""
    return not geometry.build.is_lean


def sample_ram(geometry: Geometry, demand: Demand) -> BankedRam:
    """A word is a sample, and above it any parity bit.

    A block has its ninth bits only when it is 2,048 words deep or less, and 9 bits wide or more. Words that fill
    eight ninths of such blocks are sliced to that depth. Others take fewer blocks in the deep, narrow shapes.
    """
    bits = geometry.form.sample + has_parity(geometry)
    sliced = has_parity(geometry) and 8 * -(-bits // 9) < bits
    return BankedRam(bits, demand.capacity * geometry.build.bands, bank_bits=14, slice_bits=11 if sliced else None)


def buffer_cost(geometry: Geometry, demand: Demand) -> Cost:
    bits, banks = geometry.form.sample + has_parity(geometry), sample_ram(geometry, demand).slices
    samples = [Memory(bits, depth) for bank in banks for depth in bank]
    return Cost(memories=(*samples, Memory(1, demand.capacity)), luts=2 * bits * (len(samples) - len(banks)))


def reader(geometry: Geometry, demand: Demand) -> wiring.Signature:
    """The line buffer, seen from its reader. A frame's pixel i has the place i mod `capacity`.

    A sample can be asked for from two cycles after it has arrived.
    """
    return wiring.Signature(
        {
            "arrived": In(ARRIVED),  # what has entered in this cycle
            "address": Out(range(demand.capacity * geometry.build.bands)),  # place × bands + band
            "value": In(geometry.form.sample),  # `sample_ram().latency` cycles after `address`
            # A cycle after `value`: its word has odd parity. Only the last sample of a no-data pixel should.
            "odd": In(1),
            "pixel": Out(range(demand.capacity)),  # a place
            "invalid": In(1),  # whether it is no-data, `Ram.LATENCY` cycles after `pixel`
            "release": Out(1),  # a strobe: the oldest pixel or line is done with. At most one in two cycles
        }
    )


class Occupancy(wiring.Component):
    """Counts the pixels that must not be overwritten: those not yet scored, and up to `history` before them.

    Pixel number i may be written only while i < released − history + capacity, and `space` falls early enough to cover
    its own latency and the framer's. It costs two counters.
    """

    def __init__(self, capacity: int, history: int, longest_run: int) -> None:
        self._capacity, self._history = capacity, history
        super().__init__(
            {
                "clear": In(1),  # a frame opens: nothing is held from the next cycle on
                "claim": In(1),  # a cycle for each pixel that the source has completed
                "release": In(1),  # a cycle for each `run` pixels that have been scored; at most one in two cycles
                "run": In(range(longest_run + 1)),  # pixels in a release; it holds from a cycle before the first
                "space": Out(1),  # `OVERRUN` more pixels fit; two cycles behind a claim, and three behind a release
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        used = Signal(range(self._capacity + 1))
        owed = Signal(range(self._history + 1), init=self._history)  # history that the frame has not built up yet
        excess = register(m, self.run - owed)  # what a release frees, once it has made up the history
        freed = Signal.like(self.run)
        m.d.sync += [freed.eq(Mux(self.release & ~excess[-1], excess, 0)), used.eq(used + self.claim - freed)]
        with m.If(self.release):
            m.d.sync += owed.eq(Mux(excess[-1], -excess, 0))
        with m.If(self.clear):
            m.d.sync += [used.eq(0), owed.eq(self._history), freed.eq(0)]
        m.d.sync += self.space.eq(used <= self._capacity - OVERRUN)
        return m


class LineBuffer(wiring.Component):
    """`demand.capacity` pixels of `bands` samples, and a no-data mark for each. It costs `buffer_cost`."""

    def __init__(self, geometry: Geometry, demand: Demand) -> None:
        self._geometry, self._demand = geometry, demand
        super().__init__(
            {
                "config": In(layouts.config(geometry)),  # the frame's registers; only `width` is read
                "clear": In(1),  # empties it, so that a frame starts at place 0
                "feed": In(layouts.feed(geometry)),  # the samples, and the `space` that holds their source back
                "reader": In(reader(geometry, demand)),  # one sample and one mark a cycle, at the latencies of `reader`
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        geometry, demand, source, port = self._geometry, self._demand, self.feed.sample, self.reader
        longest_run = 1 if demand.by_pixel else geometry.build.max_width
        m.submodules.occupancy = occupancy = Occupancy(demand.capacity, demand.history, longest_run)
        m.d.comb += [
            occupancy.clear.eq(self.clear),
            occupancy.claim.eq(self.feed.claim),
            occupancy.release.eq(port.release),
            occupancy.run.eq(1 if demand.by_pixel else self.config.width),
            self.feed.space.eq(occupancy.space),
            port.arrived.pixel.eq(source.valid & source.pixel_end),
            port.arrived.line.eq(source.valid & source.line_end),
            port.arrived.closed.eq(source.closed),
        ]

        address = Signal(port.address.shape())
        pixel = Signal(port.pixel.shape())
        with m.If(source.valid):
            m.d.sync += address.eq(Mux(address == demand.capacity * geometry.build.bands - 1, 0, address + 1))
            with m.If(source.pixel_end):
                m.d.sync += pixel.eq(Mux(pixel == demand.capacity - 1, 0, pixel + 1))
        with m.If(self.clear):
            m.d.sync += [address.eq(0), pixel.eq(0)]
        write_address = register(m, address)
        # The mark goes into the parity of the pixel's last sample. A second bit for each mark could cost a block RAM.
        parity = Cat(source.value, source.pixel_end & source.invalid).xor()
        write_value = register(m, Cat(source.value, parity) if has_parity(geometry) else source.value)
        write_enable = register(m, source.valid, reset=True)
        write = write_address, write_value, write_enable
        word = sample_ram(geometry, demand).connect(m, "samples", write, port.address)
        m.d.comb += port.value.eq(word[: len(port.value)])
        if has_parity(geometry):
            m.d.sync += port.odd.eq(word.xor())
        marks = Ram(m, "marks", 1, demand.capacity)
        marks.write(pixel, source.invalid, port.arrived.pixel)
        m.d.comb += port.invalid.eq(marks.read(port.pixel))
        return m
