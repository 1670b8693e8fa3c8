"""Joins a bank's scores to the strengths of the same pixels, which come several lines later."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In

from ...describe.detector import Build
from ...describe.stages import NAMING
from ...describe.targets import CLASS_BITS, UNNAMED
from ...golden.bank.filters import WAITING_BITS
from .. import layouts
from ..datapath import Cost, Memory
from ..geometry import Geometry
from ..parts.pipeline import delay, register
from ..parts.ram import BankedRam
from ..scoring.fuser import exceeds
from ..sinks import Holding, Sink
from .stage import StageBlock


def _entry(build: Build) -> data.StructLayout:
    """`sigma` is the top of the bank's score, or 0 if the pixel is not named."""
    return data.StructLayout({"sigma": WAITING_BITS, "slot": range(build.classes), "saturated": 1, "upset": 1})


def _depth(build: Build) -> int:
    """The pixels that can be on their way to a strength: those of the line store, of any transpose, and of the stages
    before this one once the store has lines that it has scored. With fewer the bank would have to wait."""
    reach = build.reach
    return (reach.side + 3 + max(reach.tail - reach.ahead, 0) + 2 * build.by_line) * build.max_width


def _ram(build: Build) -> BankedRam:
    return BankedRam(_entry(build).size, _depth(build), bank_bits=11, slice_bits=11)


class Naming(StageBlock):
    """Matches `exact.bank.naming`. It offers a beat `CYCLES` after it came, and takes it as it leaves.

    Members
    -------
    named : In(layouts.scores)
        The bank's, at least four cycles apart. They wait in a ring, and are taken at once while that has room.
    """

    STAGE = NAMING
    #: To start, to read the longest ring, to compare, and to offer.
    CYCLES = 1 + 2 + BankedRam.MOST_BANKS + 3

    def __init__(self, geometry: Geometry) -> None:
        self._build = geometry.build
        super().__init__(geometry, {"named": In(layouts.scores(1))})

    @staticmethod
    def cost(build: Build) -> Cost:
        slices = [Memory(_entry(build).size, depth) for bank in _ram(build).slices for depth in bank]
        return Cost(0, tuple(slices), 250 + 30 * len(slices))

    @staticmethod
    def sink(after: Sink, width: int, under_way: bool) -> Sink:
        return Holding(Naming.CYCLES, after)

    def _ring(self, m: Module, leaves: Value) -> tuple[data.View, Value]:
        """The oldest entry, and whether there is one. Both are right from a few cycles after one `leaves`."""
        depth, layout, takes = _depth(self._build), _entry(self._build), self.named.valid & self.named.ready
        score = register(m, self.named.payload[0], name="bank_score")
        above = register(m, exceeds(score.value, self.config.name_threshold) & ~score.value[31])
        score, entry = register(m, score, name="judged_score"), Signal(layout)
        m.d.comb += [entry.sigma.eq(Mux(above, score.value[31 - WAITING_BITS :], 0)), entry.slot.eq(score.value)]
        m.d.comb += [
            entry.saturated.eq(score.status.saturated | score.status.refused),
            entry.upset.eq(score.status.upset),
        ]
        writes = delay(m, takes, 2, reset=True)
        newest = Signal(range(depth))
        oldest = Signal(range(depth))
        count = Signal(range(depth + 1))
        for place, moves in ((newest, writes), (oldest, leaves)):
            with m.If(moves):
                m.d.sync += place.eq(Mux(place == depth - 1, 0, place + 1))
        m.d.sync += [count.eq(count + writes - leaves), self.named.ready.eq(count != depth)]
        word = _ram(self._build).connect(m, "ring", (newest, entry.as_value(), writes), oldest)
        return layout(register(m, word, name="oldest_entry")), register(m, count.any(), reset=True, name="has_entry")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        score, sent = self.input.payload, self.output.payload
        busy = Signal()
        leaves = Signal()
        entry, has_entry = self._ring(m, leaves)
        starts = self.input.valid & has_entry & ~busy
        offers = delay(m, starts, self.CYCLES - 1, reset=True)
        m.d.comb += leaves.eq(offers)

        sigma, strength = Cat(Const(0, 31 - WAITING_BITS), entry.sigma, 0), register(m, score.value)
        valid = register(m, ~layouts.STATUS(score.status).invalid)
        named = register(m, valid & entry.sigma.any())
        value = Mux(named & register(m, exceeds(sigma, strength), name="is_stronger"), sigma, strength)
        faults = layouts.STATUS(Signal(layouts.STATUS.size, name="faults"))
        m.d.comb += [faults.saturated.eq(entry.saturated & valid), faults.upset.eq(entry.upset & valid)]
        with m.If(starts):
            m.d.sync += busy.eq(1)
        with m.If(offers):
            m.d.sync += [sent.eq(score), sent.status.eq(score.status | faults.as_value()), self.output.valid.eq(1)]
            m.d.sync += sent.detected.eq(score.detected | named)
            with m.If(valid):
                m.d.sync += sent.value.eq(Cat(Mux(named, entry.slot, Const(UNNAMED, CLASS_BITS)), value[CLASS_BITS:]))
        with m.If(self.output.valid & self.output.ready):
            m.d.sync += [self.output.valid.eq(0), busy.eq(0)]
            m.d.comb += self.input.ready.eq(1)
        m.d.comb += self.drained.eq(self.ended)
        return m
