"""One lane: some rows of every inverse, and the multipliers that work on them."""

from typing import NamedTuple

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.formats import FOLD_BITS
from ..arithmetic.fixed import saturate
from ..arithmetic.multiplier import Multiplier, multiplier_latency
from ..parts.pipeline import delay, register
from ..parts.ram import Ram
from . import layouts
from .geometry import WoodburyGeometry

#: Bits whose exclusive or takes two levels of LUTs.
PARITY_PIECE = 16
#: A deeper inverse takes so many block RAMs that the bits of a word lie too far apart for a parity in one cycle.
COMPACT_WORDS = 1024


class Stages(NamedTuple):
    """The cycle in which a lane needs or gives each thing, counted from the one in which it has a column's gain."""

    read: int  #: the entry's address goes to the RAM
    shift: int  #: the stored entry and kᵢ kⱼ are both there
    entry: int  #: three cycles on, for shifting, adding and clamping: the new entry is written, and multiplied by z
    product: int  #: δPᵢⱼ zⱼ
    total: int  #: the sums, with that product in them


def _update_drop(geometry: WoodburyGeometry) -> int:
    """Bits of k kᵀ, at exponent 0, that lie below the one that rounds the inverse."""
    return 2 * (geometry.form.gain - 2) - geometry.form.inverse_fraction - 1


def stages(geometry: WoodburyGeometry) -> Stages:
    form, tile = geometry.form, geometry.build.tile
    shift = max(Ram.LATENCY, multiplier_latency(form.gain, form.gain, tile, rounded=False))
    product = shift + 3 + multiplier_latency(form.inverse, form.vector, tile, form.product_drop)
    return Stages(read=shift - Ram.LATENCY, shift=shift, entry=shift + 3, product=product, total=product + 1)


def _late_parity(m: Module, word: Value) -> Value:
    """The parity of `word`, one cycle later, with a register halfway."""
    pieces = (word[start : start + PARITY_PIECE] for start in range(0, len(word), PARITY_PIECE))
    return register(m, Cat(piece.xor() for piece in pieces), name="piece_parities").xor()


def _parity(m: Module, total: Value, entry: Value, saturated: Value) -> Value:
    """The parity of `entry`, which is `total` of one cycle before, clamped. `saturated` says that the clamp acted.

    An exclusive or of the whole entry would be too slow before the RAM. So it is begun a cycle early, on pieces of the
    unclamped total. That is the entry unless the clamp acted, and the two words that a clamp gives have known parities.
    """
    bits = len(entry)
    of_least, of_greatest = 1, (bits - 1) % 2  # 100…0 and 011…1
    return Mux(saturated, Mux(entry[-1], of_least, of_greatest), _late_parity(m, total[:bits]))


class Lane(wiring.Component):
    """One entry a cycle: δPᵢⱼ ∓= kᵢ kⱼ, then Gᵢ += δPᵢⱼ zⱼ and, where the mirror image is not stored, Gⱼ += δPᵢⱼ zᵢ.

    Matches `woodbury.run_pass`. At the default word lengths that is 4 + 3 tiles, and 3 more for the mirror image. It
    has one RAM, and another where it folds. Every stored entry has a parity bit. Each port's cycle is one of `stages`.

    Members
    -------
    row_gain, column_gain : In(signed(gain)), at 0
        ∓kᵢ and kⱼ, each with `gain` − 2 + `exponent` bits after the point.
    read_address : In, at `read`
        The entry's word: a context has `lane_words` of them, in the order of a pass.
    exponent : In, at `shift`
    fresh, start_value : In(1), In(signed(inverse)), at `shift`
        Take `start_value`, at `inverse_fraction`, in place of the stored entry.
    double : In(1), at `shift`
        Double the stored entry.
    write, write_address : In, at `entry`
        The column is real, and not padding: store the new entry, and heed its faults.
    row_vector, column_vector : In(signed(vector)), at `entry`
        zᵢ and zⱼ, as integers.
    block_start : In(1), at `product`
        This product begins a new row.
    mirror_in : In(signed(total)), at `product`
        Gⱼ from the lanes before this one.
    row : Out(layouts.row), at `total`
        Gᵢ so far.
    mirror_out : Out(signed(total)), at `total`
        `mirror_in` + δPᵢⱼ zᵢ, in the format of `row`.
    sum_address : In, at `entry` − 1 − `Ram.LATENCY`
        The entry's word in the sum of inverses. This port and those below are unused unless the core folds.
    summed : In(1), at `entry` − 1
        Multiply z by the sum's entry, and not the inverse's.
    first_fold : In(1), at `entry` − 1
        The sum starts from 0.
    fold : In(1), at `entry`
        Add δPᵢⱼ zⱼ / 2 ** FOLD_BITS to the sum's entry.
    """

    def __init__(self, geometry: WoodburyGeometry) -> None:
        self._geometry = geometry
        form = geometry.form
        address = range(geometry.contexts * geometry.lane_words)
        super().__init__(
            {
                "row_gain": In(signed(form.gain)),
                "column_gain": In(signed(form.gain)),
                "read_address": In(address),
                "exponent": In(layouts.pending(geometry)["exponent"].shape),  # the gains are scaled up by 2 ** this
                "fresh": In(1),
                "start_value": In(signed(form.inverse)),
                "double": In(1),
                "write": In(1),
                "write_address": In(address),
                "row_vector": In(signed(form.vector)),
                "column_vector": In(signed(form.vector)),
                "block_start": In(1),
                "mirror_in": In(signed(form.total)),
                "row": Out(layouts.row(geometry)),
                "mirror_out": Out(signed(form.total)),
                "sum_address": In(address),
                "summed": In(1),
                "first_fold": In(1),
                "fold": In(1),
            }
        )

    def _sum_of_inverses(self, m: Module, along: Multiplier) -> tuple[Value, Value]:
        """Matches C of `summation.by_folding`: a fold's z is n throughout, so `along` gives n δP. Returns C's entry,
        one cycle before `entry`, and whether it failed its parity check, at `entry`."""
        geometry, form = self._geometry, self._geometry.form
        sums = Ram(m, "sums", form.inverse + 1, geometry.contexts * geometry.lane_words)
        sum_word = sums.read(self.sum_address)
        old_sum = delay(m, Mux(self.first_fold, 0, sum_word[:-1]), 1 + along.latency)
        halves = along.product.shift_right(FOLD_BITS - form.product_drop - 1)  # rounded like the inverse's change
        new_sum = register(m, (Cat(1, old_sum) + halves)[1:][: form.inverse])
        new_sum_word = register(m, Cat(new_sum, new_sum.xor()))
        to_write = along.latency + 2  # from `entry`: the product, then the two registers above
        sum_write = delay(m, self.write & self.fold, to_write, reset=True)
        sums.write(delay(m, self.write_address, to_write), new_sum_word, sum_write)
        sum_used = register(m, self.summed) | (self.fold & ~register(m, self.first_fold))
        sum_odd = register(m, sum_word.xor())
        return sum_word[:-1].as_signed(), sum_odd & sum_used

    def _update(self, m: Module) -> tuple[Value, Value, Value, Value]:
        """δPᵢⱼ ∓= kᵢ kⱼ. Returns the new entry one cycle before `entry`; and at `entry` the same, whether it
        saturated, and whether the old one failed its parity check."""
        geometry, form = self._geometry, self._geometry.form
        at, drop = stages(geometry), _update_drop(geometry)
        inverse = Ram(m, "inverse", form.inverse + 1, geometry.contexts * geometry.lane_words)
        word = inverse.read(self.read_address)
        stored = word[:-1].as_signed()
        if geometry.contexts * geometry.lane_words > COMPACT_WORDS:
            upset = delay(m, _late_parity(m, word) & ~register(m, self.fresh), at.entry - at.shift - 1)
        else:
            upset = delay(m, word.xor() & ~self.fresh, at.entry - at.shift)
        base = register(m, Mux(self.fresh, self.start_value, Mux(self.double, stored.shift_left(1), stored)))

        update = Multiplier(form.gain, form.gain, geometry.build.tile, max(drop, 0), rounded=False)
        gains = delay(m, update(m, "update", self.row_gain, self.column_gain), at.shift - update.latency)
        change = register(m, gains.shift_left(max(-drop, 0)) >> Cat(0, self.exponent))  # each gain has the exponent
        # The change has one bit below the inverse's last. Adding a 1 there, and dropping that bit, rounds half up.
        total = register(m, (Cat(1, base).as_signed() + change)[1 : form.inverse + 3].as_signed())

        clamped, overflow = saturate(total, form.inverse)
        entry = register(m, clamped)
        saturated = register(m, overflow)
        inverse.write(self.write_address, Cat(entry, _parity(m, total, entry, saturated)), self.write)
        return clamped, entry, saturated, upset

    def elaborate(self, platform: object) -> Module:
        m = Module()
        geometry, form, tile = self._geometry, self._geometry.form, self._geometry.build.tile
        early_entry, operand, saturated, upset = self._update(m)

        along = Multiplier(form.inverse, form.vector, tile, form.product_drop)
        if geometry.folds:
            sum_entry, sum_upset = self._sum_of_inverses(m, along)
            operand = register(m, Mux(self.summed, sum_entry, early_entry))
            upset |= sum_upset
        product = along(m, "along", operand, self.column_vector)
        faults = delay(m, Mux(self.write, Cat(saturated, upset), 0), along.latency)
        running_total = Signal(signed(form.total), reset_less=True)
        running_faults = Signal(2, reset_less=True)
        m.d.sync += [
            running_total.eq(Mux(self.block_start, 0, running_total) + product),
            running_faults.eq(Mux(self.block_start, 0, running_faults) | faults),
        ]
        m.d.comb += self.row.eq(Cat(running_total, running_faults))

        if geometry.symmetric:
            mirror = Multiplier(form.inverse, form.vector, tile, form.product_drop)
            mirrored = self.mirror_in + mirror(m, "mirror", operand, self.row_vector)
            m.d.comb += self.mirror_out.eq(register(m, mirrored[: form.total], name="mirror_total"))
        return m
