"""Holds the scores of a batch, which come in a burst, and gives them on one by one."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from .. import layouts as frame
from ..datapath import Cost, Memory
from ..parts.counting import Tally
from ..parts.pipeline import delay, register
from ..parts.ram import Ram
from ..parts.states import States
from . import layouts
from .geometry import BankGeometry


def _entry(geometry: BankGeometry) -> data.StructLayout:
    """Of a pixel that is `invalid`, `saturated` says that this is the only reason."""
    generation = {"number": range(layouts.GENERATIONS), "blank": 1} if geometry.has_brightness else {}
    return data.StructLayout({"score": frame.SCORED, "line_end": 1, **generation})


def results_cost(geometry: BankGeometry) -> Cost:
    return Cost(0, (Memory(_entry(geometry).size, geometry.places),), 100)


class Results(wiring.Component):
    """It starts on a batch only when all of it is there, since a line's last sample may say that it was broken.

    Members
    -------
    sample, score : In(layouts.sample), In(frame.SCORED)
        From `Scorer`.
    scores : Out(frame.scores)
        On offer `LATENCY` after a batch's last sample, and `GAP` after the one before was taken.
    fetched, saturated : Out(1)
        A strobe for each pixel, ahead of its offer, and whether it is invalid only because it is saturated.
    place, generation, invalid : Out
        That pixel's, from `fetched` until it has been sent.
    measured, amounts_wait : In(1)
        From `Amounts`: a strobe that lets the offer begin, and a level that holds the next pixel back.
    batch_sent, line_sent : Out(1)
        Strobes, two cycles after the take of a last score.
    empty : Out(1)
        No whole batch is here.
    """

    LATENCY = GAP = 3 + Ram.LATENCY + 1

    def __init__(self, geometry: BankGeometry) -> None:
        self._geometry, sample = geometry, layouts.sample(geometry)
        super().__init__(
            {
                "sample": In(sample),
                "score": In(frame.SCORED),
                "scores": Out(frame.scores(1)),
                "fetched": Out(1),
                "saturated": Out(1),
                "place": Out(sample["place"].shape),
                "generation": Out(layouts.GENERATION),
                "invalid": Out(1),
                "measured": In(1),
                "amounts_wait": In(1),
                "batch_sent": Out(1),
                "line_sent": Out(1),
                "empty": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        geometry, sample, by_line = self._geometry, self.sample, self._geometry.build.by_line
        state = States(m, "waiting", "fetching", "measuring", "offering", "sending")
        entries, entry = Ram(m, "entries", _entry(geometry), geometry.places), Signal(_entry(geometry))
        unscored = sample.invalid | sample.saturated
        m.d.comb += [entry.score.eq(self.score), entry.line_end.eq(sample.line_end)]
        with m.If(unscored):
            m.d.comb += [entry.score.status.invalid.eq(1), entry.score.status.saturated.eq(~sample.invalid)]
        if geometry.has_brightness:
            m.d.comb += [entry.number.eq(sample.generation.number), entry.blank.eq(sample.generation.blank)]
        written = sample.valid & sample.last_band
        entries.write(sample.place, entry, written)
        complete = register(m, written & (sample.line_end if by_line else 1), reset=True)
        broken = register(m, sample.broken, enable=written)
        sends = Signal()
        batches = Tally(m, "batches", geometry.batches, up=complete, down=sends)

        read, score = entries.read(self.place), self.scores.payload[0]
        m.d.comb += [score.eq(read.score), score.status.invalid.eq(self.invalid), self.empty.eq(~batches.at_least(1))]
        m.d.comb += [self.invalid.eq(read.score.status.invalid | broken), self.scores.valid.eq(state["offering"])]
        m.d.comb += self.saturated.eq(read.score.status.invalid & read.score.status.saturated & ~broken)
        if geometry.has_brightness:
            m.d.comb += [self.generation.number.eq(read.number), self.generation.blank.eq(read.blank)]
        starts, sent = state["waiting"] & batches.at_least(1), state["sending"] & ~self.amounts_wait
        m.d.comb += [
            self.fetched.eq(delay(m, starts, Ram.LATENCY, reset=True)),
            sends.eq(sent & (read.line_end | (not by_line))),
        ]
        m.d.sync += Cat(self.batch_sent, self.line_sent).eq(Cat(sends, sent & read.line_end))
        with state.during("waiting"), m.If(starts):
            state.go("fetching")
        with state.during("fetching"), m.If(self.fetched):
            state.go("measuring")
        with state.during("measuring"), m.If(self.measured):
            state.go("offering")
        with state.during("offering"), m.If(self.scores.ready):
            state.go("sending")
        with state.during("sending"), m.If(sent):
            m.d.sync += self.place.eq(Mux(read.line_end & by_line, 0, self.place + 1))
            state.go("waiting")
        return m
