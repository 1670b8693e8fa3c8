"""The Woodbury datapath: keeps the inverse of each background's matrix, and updates it a pixel at a time."""

from amaranth import Cat, Module
from amaranth.lib import data, wiring

from ..datapath import Datapath
from ..input.line_buffer import reader
from ..layouts import STATUS
from ..parts.pipeline import register
from ..scoring.score_unit import ScoreUnit
from . import layouts
from .dispatcher import Dispatcher
from .engine import Engine
from .geometry import WoodburyGeometry
from .layouts import Kind
from .results import Results
from .schedule.locator import Locator
from .schedule.schedule import Schedule
from .summation import Summation, WindowTerm


class WoodburyDatapath(Datapath):
    """Scores `build.backgrounds`, from a `LineBuffer` built for `geometry.demand`. The ports are those of `Datapath`.

    schedule → locator → dispatcher → engine → score unit, or window term and summation → results
    """

    def __init__(self, geometry: WoodburyGeometry) -> None:
        self._geometry = geometry
        super().__init__(geometry, reader(geometry, geometry.demand))

    def _score_unit(self, m: Module, engine: Engine, results: Results) -> None:
        """The engine cannot stall. So the dispatcher holds a pass back until the unit will be free for its outcome."""
        geometry, outcome, tag, command = self._geometry, engine.outcome, engine.outcome.tag, engine.outcome.tag.command
        label = data.StructLayout({"slot": layouts.command(geometry)["slot"].shape, "status": STATUS})
        m.submodules.score_unit = unit = ScoreUnit(geometry, geometry.contexts, geometry.most_pixels, label)
        request, score, keeps_target = unit.requests.payload, unit.scores.payload, command.kind == Kind.TARGET
        sums_windows = geometry.whether(command.background, lambda each: each.sums_windows)
        asks = engine.valid & (command.scored | keeps_target) & ~command.masked & ~sums_windows
        # A free unit takes a request in its second cycle, and an outcome holds for just those two.
        still_asks = register(m, asks, reset=True)
        m.d.comb += [
            unit.config.eq(self.config),
            unit.requests.valid.eq(asks | still_asks),
            request.background.eq(command.background),
            request.context.eq(command.context),
            request.keeps_target.eq(keeps_target & geometry.build.scores_targets),
            request.blank.eq(tag.blank),
            request.count.eq(tag.count),
            request.leverage.eq(outcome.products.leverage),
            request.cross.eq(outcome.products.cross),
            request.energy.eq(outcome.products.energy),
            request.root.eq(outcome.root),
            request.label.slot.eq(command.slot),
            request.label.status.eq(outcome.status),
        ]
        for number, (background, result) in enumerate(zip(geometry.backgrounds, results.inputs, strict=True)):
            if not background.sums_windows:
                m.d.comb += [
                    result.valid.eq(unit.scores.valid & (score.background == number)),
                    result.slot.eq(score.label.slot),
                    result.entry.value.eq(score.value),
                    result.entry.status.eq(score.label.status),
                ]

    def _summations(self, m: Module, engine: Engine, results: Results) -> list[Summation]:
        """One window term serves every local summation, and each has its own running sums."""
        geometry, outcome, summations = self._geometry, engine.outcome, []
        m.submodules.window_term = term = WindowTerm(geometry)
        m.d.comb += [
            term.leverage.eq(outcome.products.leverage),
            term.count.eq(outcome.tag.count),
            term.summed.eq(outcome.tag.command.kind.matches(Kind.ENTER, Kind.LEAVE) & geometry.folds),
            term.root.eq(outcome.root),
        ]
        for number, background in enumerate(geometry.backgrounds):
            if background.sums_windows:
                m.submodules[f"summation_{number}"] = summation = Summation(geometry, number)
                m.d.comb += [summation.valid.eq(engine.valid), summation.outcome.eq(outcome)]
                m.d.comb += [summation.term.eq(term.term), summation.saturated.eq(term.saturated)]
                wiring.connect(m, summation.result, results.inputs[number])
                summations.append(summation)
        return summations

    def elaborate(self, platform: object) -> Module:
        m = Module()
        geometry, lines = self._geometry, self.lines
        m.submodules.schedule = schedule = Schedule(geometry)
        m.submodules.locator = locator = Locator(geometry)
        m.submodules.dispatcher = dispatcher = Dispatcher(geometry)
        m.submodules.engine = engine = Engine(geometry)
        m.submodules.results = results = Results(geometry)
        m.d.comb += [block.config.eq(self.config) for block in (schedule, locator, dispatcher, engine, results)]
        m.d.comb += [block.clear.eq(self.clear) for block in (schedule, locator)]

        wiring.connect(m, schedule.steps, locator.steps)
        wiring.connect(m, locator.located, dispatcher.located)
        m.d.comb += [engine.start.eq(dispatcher.start), engine.order.eq(dispatcher.order)]
        wiring.connect(m, wiring.flipped(self.target), engine.target)
        if geometry.has_score_unit:
            self._score_unit(m, engine, results)
        summations = self._summations(m, engine, results) if geometry.has_summation else []
        wiring.connect(m, results.scores, wiring.flipped(self.scores))

        # What flows back: an inverse is free again, and a run has left.
        m.d.comb += [dispatcher.done.eq(engine.done), dispatcher.faulty.eq(engine.faulty)]
        m.d.comb += schedule.delivered.eq(results.delivered)

        m.d.comb += [
            schedule.arrived.eq(lines.arrived),
            lines.pixel.eq(locator.pixel),
            locator.invalid.eq(lines.invalid),
            lines.address.eq(engine.address),
            engine.value.eq(lines.value),
            engine.odd.eq(lines.odd),
            lines.release.eq(engine.release),
        ]

        m.d.comb += [self.started.eq(Cat(each.ready for each in summations).all()), self.working.eq(engine.working)]
        m.d.sync += self.drained.eq(schedule.drained & dispatcher.idle & locator.steps.ready)
        return m
