"""Local summation: each window's term for each of its pixels, summed until the pixel's line is finished."""

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...golden.formats import FOLD_BITS, FOLDED_FRACTION, TERM_BITS, TERM_FRACTION
from .. import layouts as frame
from ..arithmetic.floating import float_layout
from ..arithmetic.multiplier import Multiplier, multiplier_latency
from ..parts.pipeline import Taps, carry, delay, register
from ..parts.ram import BankedRam
from . import layouts
from .geometry import WoodburyGeometry
from .layouts import Kind

MOST = (1 << TERM_BITS) - 1
SCALED = 4  # cycles to bring Q to the scale of D


def sum_layout(outer: int) -> data.StructLayout:
    """The total of a pixel's terms, at `formats.sum_fraction`; its visits, the windows that gave one; their flags."""
    visits = (outer * outer).bit_length()
    return data.StructLayout({"total": signed(TERM_BITS + visits + 1), "visits": visits, "status": frame.STATUS})


def _shapes(geometry: WoodburyGeometry) -> list[tuple[int, int, int, int]]:
    """The multipliers for root², for its product with Q, and for n."""
    gain, tile = geometry.form.gain, geometry.build.tile
    largest = max(each.outer for each in geometry.backgrounds if each.sums_windows)
    count = (largest * largest).bit_length() + 1
    return [(gain, gain, tile, gain - 1), (TERM_BITS + 1, gain, tile, gain - 1), (TERM_BITS + 1, count, tile, 0)]


def term_latency(geometry: WoodburyGeometry) -> int:
    square, ratio, weight = (multiplier_latency(*shape) for shape in _shapes(geometry))
    return max(SCALED, square) + ratio + weight + 1


def sum_ram(geometry: WoodburyGeometry, outer: int) -> BankedRam:
    return BankedRam(sum_layout(outer).size, geometry.capacity, bank_bits=11)


def summation_latency(geometry: WoodburyGeometry, outer: int) -> int:
    return max(term_latency(geometry), sum_ram(geometry, outer).latency + 1) + 1


class WindowTerm(wiring.Component):
    """Matches `arithmetic.window_term`: n Q / D in fixed point, which is one window's score for one pixel.

    It takes one a cycle, and has 13 tiles at the default word lengths. The inputs are all at cycle 0.

    Members
    -------
    leverage : In(signed(total))
        Q, at `leverage_fraction`.
    count : In
        n.
    root : In(float_layout)
        1 / √D.
    summed : In(1)
        Q is from a sum of inverses, which holds n already.
    term : Out(TERM_BITS)
        At `term_latency`. It is unsigned, with TERM_FRACTION bits after the point, or FOLDED_FRACTION if `summed`.
    saturated : Out(1)
        With `term`: it was clamped.
    """

    def __init__(self, geometry: WoodburyGeometry) -> None:
        self._geometry = geometry
        form = geometry.form
        super().__init__(
            {
                "leverage": In(layouts.products(geometry)["leverage"].shape),
                "count": In(_shapes(geometry)[2][1] - 1),
                "root": In(float_layout(form.gain)),
                "summed": In(1),
                "term": Out(TERM_BITS),
                "saturated": Out(1),
            }
        )

    def _scale(self, m: Module) -> tuple[Value, Value]:
        """Q over the even power of two next below D, saturated, and whether it was."""
        form = self._geometry.form
        useful = ~self.leverage[-1] & self.root.mantissa[-2]
        folded = FOLDED_FRACTION + FOLD_BITS if self._geometry.folds else TERM_FRACTION
        lift = folded + 2  # more than the smallest D asks for
        point = lift - 2 * (form.gain - 1) + form.leverage_fraction
        down = Mux(self.summed, point - folded, point - TERM_FRACTION) - self.root.exponent.shift_left(1)
        down = register(m, down[: (form.total + lift).bit_length()])
        positive = register(m, Mux(useful, self.leverage[:-1], 0))
        by_bytes = register(m, positive.shift_left(lift) >> down[3:].shift_left(3))
        by_bits = register(m, by_bytes >> register(m, down[:3]))
        overflow = by_bits[TERM_BITS:].any()
        scaled = register(m, Mux(overflow, MOST, by_bits[:TERM_BITS]))
        return scaled, register(m, overflow, name="overflow")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        square, ratio, weight = (Multiplier(*shape) for shape in _shapes(self._geometry))
        ready = max(SCALED, square.latency)
        scaled, overflow = self._scale(m)
        reciprocal = delay(m, square(m, "square", self.root.mantissa, self.root.mantissa), ready - square.latency)
        quotient = ratio(m, "ratio", delay(m, scaled, ready - SCALED), reciprocal)
        term = weight(
            m, "weight", quotient, delay(m, Mux(self.summed, 1, self.count), ready + ratio.latency, name="weight_count")
        )
        too_large = term[TERM_BITS:].any()
        m.d.sync += [
            self.term.eq(Mux(too_large, MOST, term)),
            self.saturated.eq(too_large | delay(m, overflow, ready - SCALED + ratio.latency + weight.latency)),
        ]
        return m


class Summation(wiring.Component):
    """The running sums of one background, in a ring of RAM with a word for each pixel of the line buffer.

    A scored pass adds its term to its pixel's sum, and ENTER subtracts it. COLLECT gives the sum out and clears it.

    Members
    -------
    valid, outcome : In(1), In(layouts.outcome)
        Every pass of the engine, at least `period` apart. It picks out its own background's.
    term, saturated : In
        From `WindowTerm`, `term_latency` after `valid`.
    ready : Out(1)
        After a reset it is low for `capacity` cycles, while the ring is cleared.
    result : Out(layouts.result of `sum_layout`)
        `summation_latency` after a COLLECT.
    """

    def __init__(self, geometry: WoodburyGeometry, number: int) -> None:
        self._geometry, self._number = geometry, number
        self._outer = geometry.backgrounds[number].outer
        super().__init__(
            {
                "valid": In(1),
                "outcome": In(layouts.outcome(geometry)),
                "term": In(TERM_BITS),
                "saturated": In(1),
                "ready": Out(1),
                "result": Out(layouts.result(geometry, sum_layout(self._outer))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        geometry, layout, sums = self._geometry, sum_layout(self._outer), sum_ram(self._geometry, self._outer)
        tag, command = self.outcome.tag, self.outcome.tag.command
        at = summation_latency(geometry, self._outer) - 1
        collects = command.kind == Kind.COLLECT
        mine = self.valid & command.scored & ~command.masked & (command.background == self._number)
        strobes = Taps(m, mine & (collects | ~tag.invalid), reset=True)
        status = Signal(frame.STATUS)
        m.d.comb += status.eq(self.outcome.status)
        m.d.comb += status.refused.eq(self.outcome.status.refused | ~self.outcome.root.mantissa[-2])

        def late(name: str, value: Value, cycles: int = at) -> Value:
            """A part of the outcome, kept until the term and the stored sum are both there."""
            return carry(m, value, strobes, cycles, geometry.period, name=name)

        address = Signal(tag.pixel.shape())
        word = Signal(layout)
        write = Signal()
        reading = late("read_pixel", tag.pixel, at - sums.latency)
        stored = layout(sums.connect(m, "sums", (address, word.as_value(), write), reading))
        wait = at - term_latency(geometry)
        flags = stored.status.as_value() | late("status", status.as_value()) | Cat(0, delay(m, self.saturated, wait))
        collecting, enters = late("collecting", collects), late("enters", (command.kind == Kind.ENTER) & geometry.folds)
        windows = Mux(command.kind == Kind.PROBE, 1, tag.count)[: len(word.visits)]  # that this term stands for
        visits = late("visits", windows) if geometry.folds else 1
        term = delay(m, self.term, wait, name="late_term")
        negated = Cat(enters, term ^ enters.replicate(TERM_BITS), enters).as_signed()  # −x = ~x + 1, by the carry
        m.d.sync += [
            address.eq(late("pixel", tag.pixel)),
            write.eq(strobes[at]),
            word.total.eq((Cat(1, stored.total) + negated)[1:]),
            word.visits.eq(Mux(enters, stored.visits - visits, stored.visits + visits)),
            word.status.eq(flags),
            self.result.valid.eq(strobes[at] & collecting),
            self.result.slot.eq(late("slot", command.slot)),
            self.result.entry.eq(stored),
            self.result.entry.status.invalid.eq(late("invalid", tag.invalid)),
            # A flipped mark may show first in the pass that collects the pixel.
            self.result.entry.status.upset.eq(stored.status.upset | late("upset", self.outcome.products.faults.upset)),
        ]
        cleared = Signal.like(address)
        with m.If(~self.ready):
            m.d.sync += [cleared.eq(cleared + 1), address.eq(cleared), write.eq(1)]
            m.d.sync += self.ready.eq(cleared == geometry.capacity - 1)
        with m.If(~self.ready | collecting):
            m.d.sync += word.eq(0)
        return m
