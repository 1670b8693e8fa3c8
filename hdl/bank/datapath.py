"""The bank's datapath: applies every filter to every pixel, and learns new ones from a few."""

from amaranth import Module, Signal
from amaranth.lib import wiring

from ..datapath import Datapath
from ..parts.pipeline import register
from . import layouts
from .amounts import Amounts
from .cells import Cells
from .geometry import BankGeometry
from .learner import Learner
from .results import Results
from .scorer import Scorer
from .table import Table


class BankDatapath(Datapath):
    """Matches `exact.bank`, from an `Intake`. The ports are those of `Datapath`.

    samples ─┬───────────────► cells ─► scorer ─► results ─► scores
             └─► learner ──────►▲ └──────────────► amounts ─► amounts
    table ───────────┴──────────┘
    """

    def __init__(self, geometry: BankGeometry) -> None:
        self._geometry = geometry
        super().__init__(geometry, layouts.lines(geometry))

    def _learner(self, m: Module, table: Table, cells: Cells, sample: Signal) -> Learner:
        m.submodules.learner = learner = Learner(self._geometry)
        wiring.connect(m, learner.lines, wiring.flipped(self.lines))
        m.d.comb += [
            learner.config.eq(self.config),
            learner.targets.eq(table.targets),
            learner.changed.eq(self.target.table_word.to.targets),
            table.slot.eq(learner.slot),
            table.band.eq(learner.band),
            learner.value.eq(table.value),
            learner.line_judged.eq(cells.judged.valid & cells.judged.line_end),
            self.working.eq(learner.working),
        ]
        m.d.sync += sample.generation.eq(learner.generation)
        with m.If(learner.word.is_weight | learner.word.is_setting):
            m.d.sync += cells.word.eq(learner.word)
        return learner

    def _amounts(self, m: Module, table: Table, cells: Cells, results: Results) -> Amounts:
        m.submodules.amounts = amounts = Amounts(self._geometry)
        wiring.connect(m, amounts.amounts, wiring.flipped(self.amounts))
        m.d.comb += [
            amounts.config.eq(self.config),
            amounts.targets.eq(table.targets),
            amounts.start.eq(results.fetched),
            amounts.generation.eq(results.generation),
            amounts.invalid.eq(results.invalid),
            results.measured.eq(amounts.done),
            results.amounts_wait.eq(amounts.waiting),
            cells.place.eq(results.place),
            cells.cell.eq(amounts.cell),
            amounts.total.eq(cells.total),
            table.exponent_slot.eq(amounts.slot),
            amounts.exponent.eq(table.exponent),
        ]
        return amounts

    def elaborate(self, platform: object) -> Module:
        m = Module()
        geometry, lines = self._geometry, self.lines
        m.submodules.table = table = Table(geometry)
        m.submodules.cells = cells = Cells(geometry)
        m.submodules.scorer = scorer = Scorer(geometry)
        m.submodules.results = results = Results(geometry)
        m.d.sync += [cells.sample.eq(lines.sample), cells.word.eq(table.word)]
        m.d.comb += [self.started.eq(1), self.working.eq(cells.sample.valid), results.measured.eq(1)]
        learner = self._learner(m, table, cells, cells.sample) if geometry.sizes.learns else None
        amounts = self._amounts(m, table, cells, results) if geometry.sizes.layers else None
        if learner and amounts:
            m.d.comb += [amounts.unit_write.eq(learner.unit_write), amounts.unit_place.eq(learner.unit_place)]
            m.d.comb += amounts.unit.eq(learner.unit)
        targets = register(m, table.targets)
        wiring.connect(m, results.scores, wiring.flipped(self.scores))
        m.d.comb += [
            table.table_word.eq(register(m, self.target.table_word, reset=True, name="table_word")),
            cells.targets.eq(targets),
            scorer.targets.eq(targets),
            scorer.sample.eq(cells.judged),
            scorer.verdict.eq(cells.verdict),
            results.sample.eq(scorer.scored),
            results.score.eq(scorer.score),
            lines.batch_sent.eq(results.batch_sent),
            lines.line_sent.eq(results.line_sent),
            self.flagged.pixel.eq(results.fetched),
            self.flagged.saturated.eq(results.saturated),
        ]

        closed = Signal()
        m.d.sync += closed.eq(register(m, scorer.scored.closed, reset=True, name="closes") | closed & ~self.clear)
        m.d.sync += self.drained.eq(closed & results.empty)
        if learner:  # the last rounds are finished too, since the next frame may keep the background
            m.d.comb += self.started.eq(register(m, learner.idle | ~closed, reset=True, name="has_learnt"))
        return m
