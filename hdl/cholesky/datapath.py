"""The Cholesky datapath: exact sums for each window, and one factorisation for each score."""

from amaranth import Module, Signal
from amaranth.lib import wiring

from ..datapath import Cost, Datapath, total_cost
from ..parts.pipeline import delay, register
from .column_sums import ColumnSums, column_cost
from .geometry import TRAVEL, CholeskyGeometry
from .line_store import reader
from .line_tracker import LineTracker
from .loader import Loader, loader_cost
from .scorer import Scorer, scorer_cost
from .sequencer import Sequencer
from .solver import Solver, solver_cost
from .window_sums import WindowSums, sums_cost


def cholesky_cost(geometry: CholeskyGeometry) -> Cost:
    control = Cost(luts=250 + geometry.lines * (8 + 3 * len(geometry.strips)) + 130 * sum(map(len, geometry.boxes)))
    blocks = column_cost, sums_cost, loader_cost, solver_cost, scorer_cost
    return total_cost([control, *(cost(geometry) for cost in blocks)])


class CholeskyDatapath(Datapath):
    """Scores `build.backgrounds`, from a `LineStore` of its `geometry`.

    line tracker → sequencer → column sums → window sums → loader → solver → scorer

    Its `relay` passes on a pixel that fails its parity check as no-data, so that no follower learns it.
    """

    def __init__(self, geometry: CholeskyGeometry) -> None:
        self.geometry = geometry
        super().__init__(geometry, reader(geometry))

    def _relay(self, m: Module, columns: ColumnSums, finished: Signal) -> None:
        pixel, sample, bits = columns.pixel, Signal.like(self.relay.sample), self.geometry.form.sample
        spoiled = Signal()  # the pass that reads a pixel comes first, so it is clear from the column before
        with m.If(columns.valid | (pixel.valid & pixel.last)):
            m.d.sync += spoiled.eq(0)
        with m.Elif(columns.upset):
            m.d.sync += spoiled.eq(1)
        was_finished = register(m, finished, reset=True)
        m.d.sync += [
            sample.valid.eq(pixel.valid),
            sample.pixel_end.eq(pixel.last),
            sample.invalid.eq(pixel.invalid | spoiled | columns.upset),
            sample.closed.eq(finished & ~was_finished),
            sample.value.eq(pixel.value ^ (self.config.signed << bits - 1)),
        ]
        m.d.comb += [self.relay.sample.eq(sample), self.relay.claim.eq(sample.valid & sample.pixel_end)]

    def elaborate(self, platform: object) -> Module:
        m = Module()
        geometry, lines = self.geometry, self.lines
        m.submodules.tracker = tracker = LineTracker(geometry)
        m.submodules.sequencer = sequencer = Sequencer(geometry)
        m.submodules.columns = columns = ColumnSums(geometry)
        m.submodules.windows = windows = WindowSums(geometry)
        m.submodules.loader = loader = Loader(geometry)
        m.submodules.solver = solver = Solver(geometry)
        m.submodules.scorer = scorer = Scorer(geometry)
        m.d.comb += [block.config.eq(self.config) for block in (tracker, sequencer, columns, windows, loader, scorer)]

        # A line.
        m.d.comb += [tracker.clear.eq(self.clear), tracker.arrived.eq(lines.arrived), tracker.closed.eq(lines.closed)]
        begin = delay(m, tracker.begin, TRAVEL, reset=True)
        partial = delay(m, tracker.partial, TRAVEL)
        done = delay(m, sequencer.done, TRAVEL, reset=True)
        m.d.comb += [columns.begin.eq(tracker.begin), windows.begin.eq(begin), sequencer.begin.eq(begin)]
        m.d.comb += [columns.masks.eq(tracker.masks), sequencer.partial.eq(partial)]
        m.d.comb += [tracker.done.eq(done), lines.release.eq(tracker.release)]

        # A column, and the pixel under test.
        m.d.comb += [
            columns.start.eq(sequencer.read),
            columns.wants_column.eq(sequencer.wants_column),
            columns.wants_pixel.eq(sequencer.wants_pixel),
            lines.address.eq(columns.address),
            columns.words.eq(lines.words),
            windows.column_valid.eq(columns.valid),
            windows.column_last.eq(columns.last),
            windows.column.eq(columns.sums),
            loader.pixel.eq(columns.pixel),
            sequencer.upset.eq(delay(m, columns.upset, TRAVEL, reset=True)),
            sequencer.space.eq(self.relay.space),
        ]
        self._relay(m, columns, tracker.finished)

        # A step, and its job.
        wiring.connect(m, wiring.flipped(self.target), loader.target)
        m.d.comb += [windows.start.eq(sequencer.start), windows.order.eq(sequencer.order)]
        m.d.comb += [loader.valid.eq(windows.valid), loader.beat.eq(windows.beat), loader.order.eq(windows.current)]
        m.d.comb += [loader.sums.eq(windows.sums), loader.doubtful.eq(sequencer.doubtful)]
        m.d.comb += [solver.loading.eq(loader.loading), solver.load.eq(loader.load)]
        m.d.comb += [scorer.tagged.eq(loader.tagged), scorer.tag.eq(loader.tag)]

        # A batch.
        inbox_freed = delay(m, solver.inbox_freed, TRAVEL, reset=True)
        m.d.comb += [solver.loaded.eq(loader.tagged & loader.tag.last), sequencer.inbox_freed.eq(inbox_freed)]
        m.d.comb += [scorer.solved.eq(solver.solved), solver.outbox_freed.eq(scorer.outbox_freed)]
        m.d.comb += [solver.address.eq(scorer.address), scorer.value.eq(solver.value), scorer.root.eq(solver.root)]
        wiring.connect(m, scorer.scores, wiring.flipped(self.scores))

        m.d.comb += [self.started.eq(1), self.working.eq(solver.working)]
        m.d.sync += self.drained.eq(tracker.finished & sequencer.empty & solver.empty & ~self.scores.valid)
        return m
