"""Σ z zᵀ down one image column, for every strip at once. The strips share the products, and each has its own adders."""

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...golden.factoring import constant_bits
from .. import layouts as frame
from ..arithmetic.multiplier import tiles
from ..datapath import Cost
from ..parts.pipeline import Taps, delay, register
from ..parts.selection import pick
from . import layouts
from .geometry import TRAVEL, CholeskyGeometry
from .line_store import reader, store_latency, stored
from .player import Player, player_memories

#: Cycles from a bank's word to its sample, its operands, their product, that product under a mask, and the sum.
SAMPLED, KEPT, OPERANDS, MULTIPLIED, MASKED, SUMMED = range(1, 7)
#: From a word of the script to its address.
ADDRESSED = 2


def _script_layout(geometry: CholeskyGeometry) -> data.StructLayout:
    return data.StructLayout(
        {
            "band": range(geometry.build.bands),  # to read
            "constant": 1,  # use c in its place, and take the pixel's no-data mark from it
            "hold": geometry.chains,  # this chain multiplies by it from now on
            "pixel": 1,  # read the pixel under test, not the column
            "last": 1,  # of the pixel, or of the column
        }
    )


def _script(geometry: CholeskyGeometry) -> list[dict[str, int]]:
    """Entry (i, j) is zᵢ zⱼ, where zᵢ was read first in its row and is held. So one read a cycle feeds every tile.

    The pixel under test comes first. It is row 0 of the sums of its own line alone, and so needs no multiplexer.
    """
    last = geometry.size - 1
    return [
        {
            "band": (column or last) - 1,
            "constant": column == 0,
            "hold": (1 << column - row) % (1 << geometry.chains),
            "pixel": entries is not geometry.entries,
            "last": (row, column) == entries[-1],
        }
        for entries in (geometry.entries[: geometry.size], geometry.entries)
        for row, column in entries
    ]


def _control(geometry: CholeskyGeometry) -> data.StructLayout:
    """A word of the script, with the line of each bank whose turn it is, and whether its result is wanted."""
    return data.StructLayout({**_script_layout(geometry).members, "turn": range(geometry.fold), "wanted": 1})


def column_cycles(geometry: CholeskyGeometry) -> int:
    """From one `start` to the next, at least."""
    return (geometry.size + len(geometry.entries)) * geometry.fold


def column_latency(geometry: CholeskyGeometry) -> int:
    """A column's last entry is at `sums` this long after `start` + `column_cycles`."""
    return Player.LATENCY + ADDRESSED + store_latency(geometry) + geometry.banks - 1 + SUMMED


def column_cost(geometry: CholeskyGeometry) -> Cost:
    bits, chains = geometry.form.sample + 1, geometry.banks * geometry.chains
    adders = chains * sum(map(geometry.strip_bits, geometry.strips)) * 1.15
    script = player_memories(_script_layout(geometry), geometry.size + len(geometry.entries))
    return Cost(chains * tiles(bits, bits, geometry.build.tile), script, 250 + 40 * geometry.banks + adders)


class Row(wiring.Component):
    """Adds one bank's products to the sums, `SUMMED` cycles after its word. It has a tile for each chain."""

    def __init__(self, geometry: CholeskyGeometry, bank: int) -> None:
        self._geometry, self._lines = geometry, slice(bank * geometry.fold, (bank + 1) * geometry.fold)
        super().__init__(
            {
                "signed": In(1),  # the samples are
                "masks": In(layouts.masks(geometry)),  # of the whole store
                "word": In(stored(geometry)),  # from its bank
                "control": In(_control(geometry)),  # with `word`
                "earlier": In(layouts.column_sums(geometry)),  # the banks before it, one cycle before `sums`
                "earlier_upset": In(1),  # likewise
                "sums": Out(layouts.column_sums(geometry)),  # with this bank
                "upset": Out(1),  # a word in `sums` has failed its parity check
            }
        )

    def _held(self, m: Module, name: str, value: Value, load: Value) -> Value:
        """A register that takes `value` on `load`, and otherwise shows what this turn's line last put in it."""
        held = Signal(value.shape(), reset_less=True, name=name)
        m.d.sync += held.eq(Mux(load, value, delay(m, held, self._geometry.fold - 1, name=f"{name}_again")))
        return held

    def elaborate(self, platform: object) -> Module:
        m = Module()
        geometry, word, control = self._geometry, self.word, Taps(m, self.control, name="control")

        def in_turn(mask: Value, cycle: int) -> Value:
            return pick([*mask[self._lines], *[0] * geometry.fold][: geometry.fold], control[cycle].turn)

        is_signed, top = register(m, self.signed), word.value[-1]
        number = Cat(word.value[:-1], top ^ is_signed, ~top & is_signed).as_signed()  # out of offset binary
        sample = register(m, Mux(control[0].constant, 1 << constant_bits(geometry.build), number)[: len(number)])
        present = self._held(m, "present", ~word.invalid, control[0].constant)
        counted = register(m, Mux(control[0].pixel, in_turn(self.masks.own, 0), in_turn(self.masks.any, 0)))
        # A line outside every strip, or a no-data pixel, is multiplied by 0.
        kept = register(m, Mux(present & counted, sample, 0).as_signed())
        streamed = delay(m, sample.as_signed(), OPERANDS - SAMPLED)

        halves = register(m, Cat(word.as_value()[::2].xor(), word.as_value()[1::2].xor()))
        bad = register(m, halves.xor() & counted & control[SAMPLED].wanted, reset=True)
        m.d.sync += self.upset.eq(self.earlier_upset | delay(m, bad, MASKED - KEPT, reset=True))

        products = []
        for chain in range(geometry.chains):
            held = self._held(m, f"held_{chain}", kept, control[KEPT].hold[chain])
            products.append(register(m, held * streamed, name=f"product_{chain}"))
        for index, strip in enumerate(geometry.strips):
            name, bits = f"strip_{index}", 2 * geometry.form.sample + 1
            covers_all = strip.shifts and strip.top == -geometry.half
            inside = 1 if covers_all else register(m, in_turn(self.masks.strips[index], OPERANDS), name=f"in_{name}")
            for chain, product in enumerate(products):
                term = register(m, Mux(inside, product[:bits], 0).as_signed(), name=f"{name}_term_{chain}")
                total = (self.earlier[name][chain] + term)[: geometry.strip_bits(strip)]
                m.d.comb += self.sums[name][chain].eq(register(m, total, name=f"{name}_sum_{chain}"))
        return m


class ColumnSums(wiring.Component):
    """After each `start` it reads a line's next pixel under test, and sums its next column. It costs `column_cost`.

    A `Row` for each bank of the line store adds to the sums, each a cycle behind the one before.
    """

    def __init__(self, geometry: CholeskyGeometry) -> None:
        self._geometry = geometry
        lines = reader(geometry).members
        super().__init__(
            {
                "config": In(frame.config(geometry)),  # the frame's registers
                "masks": In(layouts.masks(geometry)),  # of this line
                "begin": In(1),  # a strobe: back to a line's first column and first pixel
                "start": In(1),  # a strobe, at most once in `column_cycles`
                "wants_column": In(1),  # with `start`; without it no entry comes out, and the column stays the next
                "wants_pixel": In(1),  # the same for the pixel
                "address": Out(lines["address"].shape),  # to the line store
                "words": In(lines["words"].shape),  # from it
                "valid": Out(1),  # `sums` has the next of the column's `entries`
                "last": Out(1),  # with `valid`: the column's last
                "sums": Out(layouts.column_sums(geometry)),  # exact, but for wrapping round
                "pixel": Out(layouts.pixel(geometry)),  # before the column
                "upset": Out(1),  # with `valid` or a band of `pixel` or just before: a word failed its parity check
            }
        )

    def _read(self, m: Module) -> tuple[data.View, Value]:
        """Drive `address`. Returns the control for that read, and its `wanted` once more, cleared by a reset."""
        geometry, bands = self._geometry, self._geometry.build.bands
        m.submodules.script = script = Player(_script_layout(geometry), _script(geometry), geometry.fold)
        m.d.comb += script.start.eq(self.start)
        wants = register(m, Cat(self.wants_column, self.wants_pixel), enable=self.start)
        wanted = script.valid & pick(list(delay(m, wants, Player.LATENCY - 1)), script.word.pixel)
        ends = register(m, wanted & script.word.last & (script.phase == geometry.fold - 1), reset=True)
        was_pixel = register(m, script.word.pixel)
        origins = [
            Signal(range(geometry.line_samples), reset_less=True, name=f"{each}_origin") for each in ("column", "pixel")
        ]
        for is_pixel, each in enumerate(origins):
            with m.If(self.begin):
                m.d.sync += each.eq(0)
            with m.Elif(ends & (was_pixel == is_pixel)):
                m.d.sync += each.eq(each + bands)
        lines = [turn * geometry.line_samples for turn in range(geometry.fold)]
        offset = register(m, pick(lines, script.phase) + script.word.band)
        origin = register(m, pick(origins, script.word.pixel))
        m.d.sync += self.address.eq(origin + offset)
        return _control(geometry)(Cat(script.word, script.phase, wanted)), wanted

    def elaborate(self, platform: object) -> Module:
        m = Module()
        geometry, read = self._geometry, ADDRESSED + store_latency(self._geometry)
        asked, wanted = self._read(m)
        control, wanteds = Taps(m, asked, name="control"), Taps(m, wanted, reset=True, name="wanted")
        signs = Taps(m, self.config.signed, name="signed")
        sums, upset = layouts.column_sums(geometry).const({}), 0
        for bank in range(geometry.banks):
            m.submodules[f"row_{bank}"] = row = Row(geometry, bank)
            m.d.comb += [row.signed.eq(signs[bank // 4]), row.masks.eq(self.masks), row.word.eq(self.words[bank])]
            m.d.comb += [row.control.eq(control[read + bank]), row.control.wanted.eq(wanteds[read + bank])]
            m.d.comb += [row.earlier.eq(sums), row.earlier_upset.eq(upset)]
            sums, upset = row.sums, row.upset

        # The turns of a bank's lines add up here.
        summed = read + geometry.banks - 1 + SUMMED
        totals = Signal(layouts.column_sums(geometry), reset_less=True)
        first_turn = delay(m, control[summed - TRAVEL - 1].turn == 0, TRAVEL + 1) if geometry.fold > 1 else 1
        for name, _ in totals.shape():
            m.d.sync += [
                each.eq(Mux(first_turn, 0, each) + new) for each, new in zip(totals[name], sums[name], strict=True)
            ]
        whole, now = wanteds[summed] & (control[summed].turn == geometry.fold - 1), control[summed + 1]
        own_line = next(index for index, strip in enumerate(geometry.strips) if strip.top <= 0 <= strip.bottom)
        scaled = totals[f"strip_{own_line}"][0][constant_bits(geometry.build) :]  # c x, or at first c²
        value = Signal(signed(geometry.form.sample + 1))
        m.d.sync += [
            self.valid.eq(whole & ~control[summed].pixel),
            self.upset.eq(upset),
        ]
        invalid = register(m, ~value[constant_bits(geometry.build)], enable=now.constant)
        is_band = register(m, whole & control[summed].pixel & ~control[summed].constant, reset=True)
        m.d.comb += [value.eq(scaled), self.pixel.valid.eq(is_band)]
        m.d.comb += [self.sums.eq(totals), self.last.eq(now.last)]
        m.d.comb += [self.pixel.value.eq(value), self.pixel.last.eq(now.last), self.pixel.invalid.eq(invalid)]
        return m
