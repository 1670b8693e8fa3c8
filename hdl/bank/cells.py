"""The cells as a systolic chain, with their weights."""

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.bank import filters as bits
from ..datapath import Cost, Memory, total_cost
from ..parts.pipeline import Taps, delay, register
from ..parts.ram import Ram
from ..parts.selection import any_of
from . import layouts
from .cell import SKEW, Cell, cell_cost, stages
from .geometry import BankGeometry

#: A weight and its parity take three of a block RAM's bytes, which it can write one by one. So four fill three RAMs.
GROUP, STORED_BITS = 4, 27
#: From a sample to its weight at the first cell of a group.
WEIGHT_LATENCY = Ram.LATENCY + 1
#: From `place` and `cell` to `total`.
TOTAL_LATENCY = Ram.LATENCY + 2


def _groups(geometry: BankGeometry) -> list[range]:
    return [range(geometry.cells)[first : first + GROUP] for first in range(0, geometry.cells, GROUP)]


def _weights(geometry: BankGeometry, group: range) -> Memory:
    return Memory(len(group) * STORED_BITS, 2 << (geometry.build.bands - 1).bit_length())


def cells_latency(geometry: BankGeometry) -> int:
    """From a sample to the verdict of all cells."""
    return WEIGHT_LATENCY + stages(geometry).output + SKEW * geometry.cells


def cells_cost(geometry: BankGeometry) -> Cost:
    weights = tuple(_weights(geometry, group) for group in _groups(geometry))
    return total_cost([Cost(0, weights), *(cell_cost(geometry, number) for number in range(geometry.cells))])


class Cells(wiring.Component):
    """Takes a sample every cycle. Each cell runs `SKEW` cycles behind its neighbour, and adds to that one's verdict.

    Members
    -------
    targets : In(layouts.targets)
    word : In(layouts.filter_word)
        It reaches each group a cycle after the one before. A sample that comes two cycles later finds it.
    sample : In(layouts.sample)
    judged, verdict : Out(layouts.sample), Out(layouts.verdict)
        The sample and its verdict, `cells_latency` later.
    place, cell, total : In, In, Out
        Only where amounts are sent: a cell's finished total for a pixel, `TOTAL_LATENCY` later.
    """

    def __init__(self, geometry: BankGeometry) -> None:
        self._geometry, sample = geometry, layouts.sample(geometry)
        super().__init__(
            {
                "targets": In(layouts.targets(geometry)),
                "word": In(layouts.filter_word(geometry)),
                "sample": In(sample),
                "judged": Out(sample),
                "verdict": Out(layouts.verdict(geometry)),
                "place": In(sample["place"].shape),
                "cell": In(range(geometry.cells)),
                "total": Out(signed(bits.TOTAL_BITS)),
            }
        )

    def _stored(self, m: Module, group: range, word: Value, sample: Value) -> list[Value]:
        """Each cell's weight and parity, `Ram.LATENCY` after `sample`."""
        size = _weights(self._geometry, group)
        weights, weight = Ram(m, f"weights_{group[0] // GROUP}", size.bits, size.depth), word.data[: bits.WEIGHT_BITS]
        stored = register(m, Cat(weight, weight.xor()), name=f"stored_weight_{group[0] // GROUP}")
        address = register(m, Cat(word.band, word.half), name=f"weight_address_{group[0] // GROUP}")
        enables = [register(m, word.is_weight & (word.cell == each), name=f"writes_{each}") for each in group]
        padded = Cat(stored, *[0] * (STORED_BITS - len(stored)))
        weights.write(address, padded.replicate(len(group)), Cat(enables), part=STORED_BITS)
        read = weights.read(Cat(sample.band, sample.generation.number[0]))
        return [read[STORED_BITS * at :][: len(stored)] for at in range(len(group))]

    def elaborate(self, platform: object) -> Module:
        m = Module()
        geometry, at = self._geometry, stages(self._geometry)
        samples = Taps(m, self.sample, name="sample")
        strobes = Taps(m, Cat(self.sample.valid, self.sample.closed), reset=True, name="strobes")
        words = Taps(m, self.word, name="word")
        asked = delay(m, self.cell, Ram.LATENCY, name="asked_cell")
        any_learnt = register(m, self.targets.learnt.any())
        verdict, totals = Signal.like(self.verdict, name="no_verdict"), []
        for group in _groups(geometry):
            word, chosen = words[group[0] // GROUP], []
            for number, stored in zip(group, self._stored(m, group, word, samples[SKEW * group[0]]), strict=True):
                m.submodules[f"cell_{number}"] = cell = Cell(geometry, number)
                stored = delay(m, stored, 1 + SKEW * (number - group[0]), name=f"weight_{number}")
                now = SKEW * number + WEIGHT_LATENCY
                role = Mux(any_learnt, bits.Role.SPECTRUM, bits.Role.EMPTY)
                if number < geometry.first_probe:
                    role = self.targets.roles[number] if number < geometry.sizes.slots else bits.Role.EMPTY
                # A slot that has never had a filter holds anything.
                is_fixed, is_empty = (cell.role == each for each in (bits.Role.FILTER, bits.Role.EMPTY))
                checked = register(
                    m, ~is_empty | any_learnt & (number >= geometry.sizes.slots), name=f"checked_{number}"
                )
                in_use = register(
                    m,
                    checked & (register(m, is_fixed, name=f"fixed_{number}") | ~samples[now].generation.blank),
                    name=f"in_use_{number}",
                )
                odd = register(m, stored.xor(), name=f"odd_{number}")
                m.d.comb += [
                    cell.role.eq(register(m, role, name=f"role_{number}")),
                    cell.word.eq(word),
                    cell.weight.eq(stored[:-1]),
                    cell.value.eq(samples[now].value),
                    cell.reading.eq(samples[now + at.product - 1 - Ram.LATENCY]),
                    cell.adding.eq(samples[now + at.product - 1]),
                    cell.writing.eq(samples[now + at.total]),
                    cell.shifting.eq(samples[now + at.shifted]),
                    cell.before.eq(verdict),
                    cell.before.upset.eq(verdict.upset | delay(m, odd & in_use, at.output - 1, name=f"upset_{number}")),
                    cell.place.eq(self.place),
                ]
                verdict = cell.after
                chosen.append(Mux(asked == number, cell.total, 0))
            totals.append(register(m, any_of(chosen), name=f"total_of_group_{group[0] // GROUP}"))
        m.d.comb += [self.verdict.eq(verdict), self.total.eq(register(m, any_of(totals), name="asked_total"))]
        m.d.comb += self.judged.eq(samples[cells_latency(geometry)])
        m.d.comb += Cat(self.judged.valid, self.judged.closed).eq(strobes[cells_latency(geometry)])
        return m
