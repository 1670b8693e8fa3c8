"""Learns each line's sample, and makes the next generation of filters."""

from amaranth import Array, Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...describe.learning import HOLD, KEEP
from ...golden.bank import filters as bits
from ...golden.bank.sampling import LAG
from .. import layouts as frame
from ..parts.counting import Tally
from ..parts.pipeline import register
from ..woodbury.engine import Engine, engine_latency
from ..woodbury.layouts import Kind
from . import layouts
from .geometry import BankGeometry
from .layouts import Task
from .loader import Loader, loader_cycles
from .maker import Maker, maker_cycles
from .rounds import Rounds

#: From the last `done` of one step to the `start` of the next.
STEP_GAP = 1 + Rounds.LATENCY + 1


def _making(geometry: BankGeometry) -> list[Task]:
    return [Task.TARGET, Task.PROBE, *[Task.MEAN] * geometry.has_brightness]


def round_cycles(geometry: BankGeometry, tasks: list[Task]) -> int:
    """From the cycle in which a round can begin to the one in which the next can. `renewed` comes in that."""
    stages = (
        lambda task: loader_cycles(geometry, task),
        lambda task: engine_latency(geometry.engine) * (task != Task.MEAN),
        lambda task: maker_cycles(geometry, task) * (task in _making(geometry)),
    )
    cycles = [{task: stage(task) for task in set(tasks)} for stage in stages]
    steps = [[0] * number + [each[task] for task in tasks] + [0] * (2 - number) for number, each in enumerate(cycles)]
    return STEP_GAP + sum(max(step) + STEP_GAP for step in zip(*steps, strict=True)) * bool(tasks)


class Learner(wiring.Component):
    """Matches `Bank._round` and `frame` of `exact.bank`.

        rounds ─► loader ─► engine ─► maker ─► the cells

    The last three work at once, each on a job of its own. When all are done, every job moves on: that is a *step*.

    Members
    -------
    config : In(frame.config)
    lines : Out(layouts.lines)
        It drives all but `batch_sent` and `line_sent`.
    targets, changed : In(layouts.targets), In(1)
        And a strobe when the host writes to their table.
    slot, band, value : Out, Out, In
        To `Table`.
    generation : Out(layouts.GENERATION)
        That of the line at `lines.sample`.
    line_judged : In(1)
        A strobe: a line's last sample has left the cells, so their half is free.
    word : Out(layouts.filter_word)
    unit_write, unit_place, unit : Out
        Those of `Maker`. The place is Cat(generation, slot).
    idle : Out(1)
        No round waits or runs.
    working : Out(1)
        The engine's.
    """

    def __init__(self, geometry: BankGeometry) -> None:
        self._geometry = geometry
        super().__init__(
            {
                "config": In(frame.config(geometry)),
                "lines": Out(layouts.lines(geometry)),
                "targets": In(layouts.targets(geometry)),
                "changed": In(1),
                "slot": Out(range(geometry.sizes.slots)),
                "band": Out(range(geometry.build.bands)),
                "value": In(signed(bits.ABSORPTION_BITS)),
                "generation": Out(layouts.GENERATION),
                "line_judged": In(1),
                "word": Out(layouts.filter_word(geometry)),
                "unit_write": Out(1),
                "unit_place": Out(range(layouts.GENERATIONS * geometry.sizes.slots)),
                "unit": Out(layouts.UNIT),
                "idle": Out(1),
                "working": Out(1),
            }
        )

    def _order(self, m: Module, engine: Engine, job: data.View) -> None:
        """Every pass leaves a pending update, if only an empty one, and so every pass but the first applies one."""
        order, adds = Signal.like(engine.order, reset_less=True), job.task == Task.ADD
        kind = Mux(job.task == Task.LOAD, Kind.LOAD, Mux(job.task == Task.HALVE, Kind.HALVE, Kind.ADD))
        m.d.sync += [order.tag.command.kind.eq(kind), order.tag.fresh.eq(job.fresh), order.apply.eq(~job.fresh)]
        m.d.sync += order.tag.update.eq(adds & ~(job.fresh & self.config.covariance) | (job.task == Task.LOAD))
        m.d.comb += [engine.order.eq(order), engine.order.tag.blocks.eq(1)]
        m.d.comb += [engine.config.covariance.eq(self.config.covariance), engine.config.deltas.eq(self.config.deltas)]

    def _steps(self, m: Module, rounds: Rounds, made: Value) -> tuple[Value, Value, Value]:
        """Run a round's jobs. Returns a strobe at its end, and the `STATUS` bits that come up on the way: those that
        stay with the background, and those of this generation."""
        geometry, lines = self._geometry, self.lines
        m.submodules.loader = loader = Loader(geometry)
        m.submodules.engine = engine = Engine(geometry.engine)
        m.submodules.maker = maker = Maker(geometry)
        loading = Signal.like(rounds.job)
        passing = Signal.like(rounds.job)
        making = Signal.like(rounds.job)
        half = Signal()
        found = register(m, engine.outcome.products.leverage, enable=engine.valid, name="leverage")
        with m.If(rounds.chosen):
            m.d.sync += [loading.eq(rounds.job), passing.eq(loading), passing.down.eq(loader.down), making.eq(passing)]
            m.d.sync += half.eq(~half)
        wanted = Cat(
            rounds.job.task != Task.NONE,
            ~loading.task.matches(Task.NONE, Task.MEAN),
            passing.task.matches(*_making(geometry)),
        )
        is_over = (rounds.job.task == Task.NONE) & (loading.task == Task.NONE) & (passing.task == Task.NONE)
        starts = register(m, Mux(rounds.chosen, wanted, 0), reset=True)
        started = register(m, rounds.chosen & ~is_over, reset=True)
        busy = Signal(3)
        stepping = Signal()
        m.d.sync += busy.eq(starts | busy & ~Cat(loader.done, engine.valid, maker.done))
        m.d.sync += stepping.eq(started | stepping & busy.any())
        self._order(m, engine, passing)
        m.d.comb += [block.config.eq(self.config) for block in (loader, maker)]
        m.d.comb += [each for block in (loader, maker) for each in (block.half.eq(half), block.count.eq(rounds.count))]
        m.d.comb += [
            rounds.asks.eq(rounds.begin | stepping & ~busy.any()),
            Cat(loader.start, engine.start, maker.start).eq(starts),
            loader.job.eq(loading),
            loader.first_address.eq(rounds.first_address),
            loader.signs.eq(rounds.signs),
            lines.address.eq(loader.address),
            loader.word.eq(lines.word),
            self.slot.eq(loading.index),
            self.band.eq(loader.band),
            loader.value.eq(self.value),
            loader.entry.eq(engine.address),
            engine.value.eq(loader.vector),
            self.working.eq(engine.working),
            maker.job.eq(making),
            maker.leverage.eq(register(m, found, enable=rounds.chosen)),
            maker.sign_bits.eq(loader.sign_bits),
            maker.generation.eq(made + 1),
            maker.projection_write.eq(engine.projection_write),
            maker.projection_place.eq(engine.projection_place),
            maker.projection.eq(engine.projection),
            loader.mean_index.eq(maker.mean_index),
            maker.mean.eq(loader.mean),
            self.word.eq(maker.word),
            self.unit_write.eq(maker.unit_write),
            self.unit_place.eq(Cat(maker.generation, making.index)),
            self.unit.eq(maker.unit),
        ]
        lasting, passing_status = Signal(frame.STATUS, name="lasting"), Signal(frame.STATUS, name="passing_status")
        with m.If(engine.valid):
            m.d.comb += lasting.eq(engine.outcome.status)
        with m.If(loader.upset):
            m.d.comb += lasting.upset.eq(1)
        m.d.comb += passing_status.saturated.eq(maker.done & maker.saturated)
        return register(m, rounds.chosen & is_over, reset=True, name="round_ends"), lasting, passing_status

    def elaborate(self, platform: object) -> Module:
        m = Module()
        lines, sample = self.lines, self.lines.sample
        keep, hold = (self.config.learning[each.offset] for each in (KEEP, HOLD))
        m.submodules.rounds = rounds = Rounds(self._geometry)
        made = Signal(range(layouts.GENERATIONS))  # the newest generation
        ends, lasting, own = self._steps(m, rounds, made)

        # A frame that keeps its background starts with the newest filters. If those are for other targets it waits,
        # `stale`, for a round that learns nothing.
        running = Signal()
        half = Signal()
        outdated = Signal()
        faults = Signal(frame.STATUS.size)
        status = Signal(frame.STATUS.size)
        learns, empties = ~hold & ~lines.stale, lines.began & ~keep
        waiting = Tally(m, "waiting_lines", LAG, up=self.line_judged, down=rounds.begin & ~lines.stale)
        m.d.comb += [
            rounds.begin.eq(~running & (lines.stale | waiting.at_least(1))),
            rounds.restart.eq(empties | rounds.begin & learns & faults.any()),
            rounds.half.eq(half),
            rounds.pixels.eq(Mux(learns, lines.kept[half].pixels, 0)),
            rounds.targets.eq(self.targets),
            lines.pixel.eq(rounds.pixel),
            rounds.invalid.eq(lines.invalid),
            self.idle.eq(~running & ~lines.stale & ~waiting.at_least(1)),
        ]
        m.d.sync += [
            running.eq(rounds.begin | running & ~ends),
            outdated.eq(self.changed | outdated & ~lines.began),
            lines.stale.eq(lines.began & keep & outdated & rounds.count.any() | lines.stale & ~ends),
            lines.renewed.eq(ends & ~lines.stale),
            half.eq(half ^ (ends & ~lines.stale)),
            faults.eq(Mux(rounds.restart, 0, faults | lasting.as_value())),
            status.eq(status | own.as_value()),
        ]
        with m.If(rounds.begin):
            m.d.sync += [status.eq(0), frame.STATUS(status).refused.eq(learns & lines.kept[half].overflowed)]

        empty = layouts.GENERATION.const({"blank": 1, "status": {"warming_up": 1}})
        known = Array(
            Signal(layouts.GENERATION.size, init=empty.as_bits(), name=f"generation_{n}")
            for n in range(layouts.GENERATIONS)
        )
        following = (made + 1)[: len(made)]
        with m.If(ends):
            newest = Cat(following, ~rounds.count.any(), faults | status | rounds.young)
            m.d.sync += [made.eq(following), known[following].eq(newest)]
        with m.If(empties):
            m.d.sync += known[made].eq(empty)

        # The first `LAG` lines share a generation.
        assert LAG == 2
        used = Signal.like(made)
        first_line = Signal()
        with m.If(sample.valid & sample.line_end):
            m.d.sync += [used.eq(used + ~first_line), first_line.eq(0)]
        with m.If(lines.began | register(m, lines.stale, reset=True)):
            m.d.sync += [used.eq(made), first_line.eq(1)]
        m.d.comb += [self.generation.eq(known[used]), self.generation.number.eq(used)]
        return m
