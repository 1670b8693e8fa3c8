"""Watches each sliding window for contrast that has come and gone, which its inverse cannot forget."""

from amaranth import Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...golden.formats import DISTANCE_BITS, LOADING_FRACTION, guard_limits
from .. import layouts as frame
from ..arithmetic.multiplier import times_constant
from ..arithmetic.serial_product import serial_product
from ..parts.pipeline import Taps, carry, delay, register
from ..parts.ram import Ram
from ..parts.selection import pick
from . import layouts
from .geometry import WoodburyGeometry
from .layouts import Kind
from .vector import offset_latency

#: Cycles of a pass, counted from its first column. The order holds for `SHORTEST_PASS`, which is longer than these.
RECALLED = Ram.LATENCY + 1  # the context's records are in registers
STEPPED = RECALLED + 1  # `stepped` is known
MARGIN = RECALLED + 2  # so is the margin of the fade's test, and the loading has had time to be scaled
SHIFT = RECALLED + 3  # so is the new shift
SHIFTED = SHIFT + 1  # and whether it is beyond its limit


def guard_records(geometry: WoodburyGeometry) -> tuple[data.StructLayout, data.StructLayout]:
    """What is kept for each context, all unsigned integers. Updates write the first record, and scores the second."""
    count = max(each.pixels + 2 * each.outer for each in geometry.backgrounds if not each.grows).bit_length()
    distance = min(DISTANCE_BITS, geometry.form.sample + (geometry.build.bands - 1).bit_length())
    sums = {
        "count": count,
        "distances": distance + count,
        "squares": 2 * distance + count,
        "farthest": distance,
        "contrast": 2 * distance,  # ¾ farthest² / 2 ** fade_bits
    }
    return data.StructLayout(sums), data.StructLayout(
        {"has_origin": 1, "origin": distance + count, "shift": distance + count}
    )


class Guard(wiring.Component):
    """Matches `guard.follow_pixel` and `guard.check_window`. It works beside the lanes, and never holds a pass up.

    A pass is judged by the sums that the passes before it left. Its three products are formed by shifting and adding
    while the pass is on its way through the lanes and the pivot, so it uses no tile. Its records are small RAMs.

    Members
    -------
    config : In(frame.config)
    order, strobes, column : In
        `current`, `strobes` and `column` of `Columns`. A pass's first column is cycle 0.
    offset : In(signed(sample + 1))
        From `Vector`, `offset_latency` after its column.
    stepped : Out(1)
        At cycle `stepped_at`: the bulk of the window has changed, so a removal is held to `step_bits`.
    worn : Out(1)
        At cycle `worn_at`: the pass is a score, and its window has shifted or faded beyond the limits.
    """

    def __init__(self, geometry: WoodburyGeometry, stepped_at: int, worn_at: int) -> None:
        self._geometry, self._stepped_at, self._worn_at = geometry, stepped_at, worn_at
        self._limits = [guard_limits(each, geometry.build) for each in geometry.backgrounds]
        self._sums, self._shifts = guard_records(geometry)
        super().__init__(
            {
                "config": In(frame.config(geometry)),
                "order": In(layouts.order(geometry)),
                "strobes": In(layouts.STROBES),
                "column": In(layouts.column(geometry)),
                "offset": In(signed(geometry.form.sample + 1)),
                "stepped": Out(1),
                "worn": Out(1),
            }
        )

    def _cut(self, value: Value, bits: list[int], background: Value) -> Value:
        """`value` without as many low bits as `bits` gives for the background. Fewer than none moves it up."""
        return pick([value.shift_right(each) for each in (bits if len(set(bits)) > 1 else bits[:1])], background)

    def _distance(self, m: Module, begins: Taps) -> tuple[Value, int]:
        """The pixel's distance, or 0 in a void pass, and its cycle. The first block has every band, in order."""
        geometry, bands = self._geometry, self._geometry.build.bands
        summing = offset_latency(geometry) + 1
        summed = summing + bands
        magnitude = register(m, abs(self.offset)[:-1])
        total = Signal(range(bands << geometry.form.sample), reset_less=True, name="distance_so_far")
        m.d.sync += total.eq(Mux(begins[summing], 0, total) + magnitude)
        void = carry(m, self.order.void, begins, summed, geometry.period)
        background = carry(m, self.order.tag.command.background, begins, summed, geometry.period)
        cut = self._cut(total, [each.distance_drop for each in self._limits], background)
        return register(m, Mux(void, 0, cut)[: self._sums["farthest"].width], name="distance"), summed + 1

    def _follow(self, m: Module, begins: Taps, ram: Ram) -> None:
        """Count an update's pixel in or out. The sums are written before the next pass on that context can begin."""
        period, tag = self._geometry.period, self.order.tag
        distance, known = self._distance(m, begins)
        square, squared = serial_product(m, "square", distance, distance, begins, known, self._worn_at - 1, period)
        recalled = squared + 1

        def late(name: str, value: Value, cycle: int = recalled) -> Value:
            return carry(m, value, begins, cycle, period, name=name)

        context = late("read_context", tag.command.context, squared - Ram.LATENCY)
        stored = ram.read(context, name="sums_to_update").as_value()
        old = self._sums(register(m, Mux(late("fresh", tag.fresh, squared), 0, stored), name="old_sums"))
        fade_bits = [each.fade_bits for each in self._limits]
        contrast = register(m, self._cut(square, fade_bits, late("background", tag.command.background, squared)))
        held_square = register(m, square)
        held_distance = carry(m, distance, begins, recalled, period, since=known)
        removes = late("removes", tag.command.kind == Kind.REMOVE)

        def counted(total: Value, term: Value) -> Value:
            """`total` ± `term` on one adder: a − b is the complement of (the complement of a) + b."""
            flip = removes.replicate(len(total))
            return ((total ^ flip) + term) ^ flip

        new = Signal(self._sums, reset_less=True, name="new_sums")
        farther = held_distance > old.farthest
        m.d.sync += [
            new.count.eq(counted(old.count, late("has_pixel", ~self.order.void))),
            new.distances.eq(counted(old.distances, held_distance)),
            new.squares.eq(counted(old.squares, held_square)),
            new.farthest.eq(Mux(farther, held_distance, old.farthest)),
            new.contrast.eq(Mux(farther, contrast - (contrast >> 2), old.contrast)),
        ]
        write = register(m, begins[recalled] & late("blocks", tag.blocks), reset=True, name="write_sums")
        ram.write(delay(m, context, Ram.LATENCY + 2, name="write_context"), new, write)

    def _shifted(self, m: Module, begins: Taps, sums: data.View, loading: Value, checks: Value) -> Value:
        """Keep the shift and drive `stepped`. Returns whether the shift is too large, at `SHIFTED`."""
        geometry, tag, background = self._geometry, self.order.tag, self.order.tag.command.background
        ram = Ram(m, "shifts", self._shifts, geometry.contexts)
        stored = ram.read(tag.command.context).as_value()
        old = self._shifts(register(m, Mux(tag.fresh, 0, stored), enable=begins[Ram.LATENCY], name="old_shift"))
        bulk = self._cut(old.shift, [each.bulk_bits for each in self._limits], background)
        stepped = register(m, bulk > sums.farthest)
        m.d.comb += self.stepped.eq(carry(m, stepped, begins, self._stepped_at, geometry.period, since=STEPPED))

        moved = register(m, Mux(old.has_origin, sums.distances - old.origin, 0))
        moved_by = register(m, abs(moved))
        new = Signal(self._shifts, reset_less=True, name="new_shift")
        m.d.sync += [
            new.has_origin.eq(checks),
            new.origin.eq(Mux(old.has_origin, old.origin, sums.distances)),
            new.shift.eq(Mux(moved_by > old.shift, moved_by, old.shift)),
        ]
        ram.write(tag.command.context, new, begins[SHIFT] & (checks | tag.fresh))
        bits = [LOADING_FRACTION + each.distance_drop - each.shift_bits for each in self._limits]
        five_loadings = register(m, loading + loading.shift_left(2))
        limit = register(m, self._cut(five_loadings, bits, background), name="shift_limit")
        return register(m, new.shift > limit, name="shifted")

    def _faded(self, m: Module, begins: Taps, sums: data.View, loading: Value) -> Value:
        """Whether count × margin < distances², in the cycle before `worn_at`. A negative margin passes that at once."""
        period, due = self._geometry.period, self._worn_at - 2
        bits = [LOADING_FRACTION + 2 * each.distance_drop for each in self._limits]
        excess = register(m, sums.squares - sums.contrast)
        margin = register(m, excess + self._cut(loading, bits, self.order.tag.command.background))
        left, left_at = serial_product(m, "weighted", margin[:-1], sums.count, begins, MARGIN, due, period)
        right, right_at = serial_product(m, "mean", sums.distances, sums.distances, begins, RECALLED, due, period)
        both = max(left_at, right_at)
        left = carry(m, left, begins, both, period, since=left_at, name="weighted_margin")
        right = carry(m, right, begins, both, period, since=right_at, name="distances_squared")
        faded = register(m, carry(m, margin[-1], begins, both, period, since=MARGIN, name="negative") | (left < right))
        return carry(m, faded, begins, due + 1, period, since=both + 1)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        geometry, order, command = self._geometry, self.order, self.order.tag.command
        begins = Taps(m, self.strobes.block_start & self.column.first_block, reset=True, name="begins")
        ram = Ram(m, "distance_sums", self._sums, geometry.contexts)
        self._follow(m, begins, ram)

        stored = ram.read(command.context).as_value()
        sums = self._sums(register(m, Mux(order.tag.fresh, 0, stored), enable=begins[Ram.LATENCY], name="window_sums"))
        delta = register(m, pick(list(self.config.deltas), command.background))
        loading = times_constant(m, delta, geometry.build.bands)  # δ over all the bands, by cycle 4
        slides = geometry.whether(command.background, lambda each: not each.grows)
        checks = register(m, slides & command.scored & ~command.masked & ~command.warming_up & ~order.void)
        shifted = self._shifted(m, begins, sums, loading, checks)
        faded = self._faded(m, begins, sums, loading)
        due = self._worn_at - 1
        late_shifted = carry(m, shifted, begins, due, geometry.period, since=SHIFTED)
        m.d.sync += self.worn.eq(carry(m, checks, begins, due, geometry.period, since=1) & (late_shifted | faded))
        return m
