"""Keeps each inverse's pixel count, and starts each pass as soon as it may."""

from typing import NamedTuple

from amaranth import Array, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...describe.learning import HOLD, KEEP
from ...golden.restarts import TARGET_REFRESH, warm_up
from .. import layouts as frame
from ..parts.counting import timer
from ..parts.pipeline import register
from ..parts.selection import pick
from ..parts.states import States
from ..scoring.score_programs import score_cycles
from . import layouts
from .geometry import WoodburyGeometry
from .layouts import Kind


class Step(NamedTuple):
    """The step in hand, and what is known of it."""

    located: data.View
    command: data.View
    #: Its context, as one bit among those of all.
    own: Value
    #: Its background is `causal`. That either `learns` the pixel, or is held.
    grows: Value
    learns: Value
    #: It has no pixel to add or remove: it is masked, or no-data.
    void: Value
    #: The pixels in its inverse, before the next pass.
    count: Signal


class Choice(NamedTuple):
    """The next pass: the step's own, or one that is `inserted` before it."""

    kind: Value
    inserted: Value
    #: For LOAD.
    band: Value


class Dispatcher(wiring.Component):
    """A pass waits for the lanes, for the last update of its own inverse, and, if it is scored, for the score unit.

    `causal` has no schedule beyond "add this pixel", because the rest depends on its count. So it is here that it
    forgets, refreshes tᵀP t, and restarts after a fault. A held one only takes a PROBE, and keeps its faults.
    It uses no tile and no RAM. Its states are:

    take       accept a step
    wait       read the inverse's count, until its last update is ready
    choose     the step's own pass, or one to insert before it
    describe   fill in `order`
    start      wait for the lanes and the score unit; after an inserted pass, go back to `wait` with the same step

    Members
    -------
    config : In(frame.config)
    located : In(stream of layouts.located)
    done, faulty : In(a bit for each context)
        From `Pivot`.
    start : Out(1)
        A strobe, at most once in `period` cycles.
    order : Out(layouts.order)
        With `start`, and for three cycles more.
    idle : Out(1)
        It has no step, no update is awaited, and the last pass has read its pixel.
    """

    #: From taking a step, and from an inverse's `done`, to `start`.
    LATENCY = 4

    def __init__(self, geometry: WoodburyGeometry) -> None:
        self._geometry = geometry
        super().__init__(
            {
                "config": In(frame.config(geometry)),
                "located": In(stream.Signature(layouts.located(geometry))),
                "done": In(geometry.contexts),
                "faulty": In(geometry.contexts),
                "start": Out(1),
                "order": Out(layouts.order(geometry)),
                "idle": Out(1),
            }
        )

    def _take(self, m: Module) -> Step:
        geometry, offered, taking = self._geometry, self.located.payload, self.located.ready
        step = register(m, offered, enable=taking)
        own = register(m, Const(1) << offered.command.context, enable=taking)
        grows = geometry.whether(offered.command.background, lambda each: each.grows)
        if not isinstance(grows, Const):
            grows = register(m, grows, enable=taking)
        folding = (step.command.kind == Kind.FOLD) & geometry.folds  # it reads no pixel, so no-data does not stop it
        void = register(m, step.command.masked | (step.invalid & ~folding))
        count = Signal(self.order.tag.count.shape(), reset_less=True)
        learns = grows & ~self.config.learning[HOLD.offset] if geometry.build.keeps else grows
        return Step(step, step.command, own, grows, learns, void, count)

    def _choose(self, m: Module, state: States, step: Step) -> Choice:
        """Before a pixel, `causal` may forget, and then may refresh U = tᵀ δP t.

        To forget takes a LOAD for each band, a PROBE that only applies the last of them, and a HALVE.
        """
        build, count = self._geometry.build, step.count
        kind = Signal(Kind)
        inserted = Signal()
        band = Signal(self.order.band.shape())  # counts this step's passes
        refreshed = Signal()
        forgets = count == build.memory
        stale = (self.config.measure != 0) & ((count < TARGET_REFRESH) | (count % TARGET_REFRESH == 0))
        if build.keeps:  # a frame's first pixel may find another target, and after that a held U does not change
            opening = Signal(self._geometry.contexts)  # for each inverse
            stale = (self.config.measure != 0) & (opening & step.own).any() | stale & step.learns
            with m.If(state["describe"] & (kind == Kind.TARGET)):
                m.d.sync += opening.eq(opening & ~step.own)
            with m.If(state["wait"] & step.command.restart & ~refreshed):
                m.d.sync += opening.eq(opening | step.own)
        with state.during("take"):
            m.d.sync += [band.eq(0), refreshed.eq(0)]
        with state.during("choose"):
            m.d.sync += [kind.eq(step.command.kind), inserted.eq(0)]
            if build.keeps:
                with m.If(step.grows & ~step.learns):
                    m.d.sync += kind.eq(Kind.PROBE)
            with m.If(step.learns & ~step.void & forgets):
                m.d.sync += [inserted.eq(1), kind.eq(Kind.LOAD)]
                with m.If(band == build.bands):
                    m.d.sync += kind.eq(Kind.PROBE)
                with m.If(band == build.bands + 1):
                    m.d.sync += kind.eq(Kind.HALVE)
            with m.Elif(step.grows & ~step.void & stale & ~refreshed):
                m.d.sync += [inserted.eq(1), kind.eq(Kind.TARGET), refreshed.eq(1)]
        with state.during("describe"):
            m.d.sync += band.eq(band + 1)
        return Choice(kind, inserted, band)

    def _describe_pixel(self, m: Module, step: Step, choice: Choice) -> None:
        """Which z the pass takes."""
        order, kind = self.order, choice.kind
        only_settles = choice.inserted & kind.matches(Kind.PROBE, Kind.HALVE)
        m.d.sync += [
            order.address.eq(step.located.address),
            order.tag.pixel.eq(step.located.pixel),
            order.tag.invalid.eq(step.located.invalid),
            order.band.eq(choice.band),
            order.void.eq(step.void | (kind == Kind.COLLECT) | only_settles),
        ]

    def _describe_update(self, m: Module, step: Step, kind: Value, empty: Value, single: Value) -> Value:
        """What the pass does to its inverse, which is `empty` or holds a `single` pixel. Returns the count after it."""
        tag, count = self.order.tag, step.count
        adds, removes = (kind == Kind.ADD) & ~step.void, (kind == Kind.REMOVE) & ~step.void
        # Two changes need no update. The first pixel under covariance is in the start value already, and when the
        # last pixel goes the next pass starts afresh.
        is_reference = empty & self.config.covariance
        next_count = Signal.like(count)
        m.d.sync += [
            tag.fresh.eq(empty),
            tag.update.eq((adds & ~is_reference) | (removes & ~single) | (kind == Kind.LOAD)),
            tag.blocks.eq(kind.matches(Kind.ADD, Kind.REMOVE, Kind.LOAD)),  # even if void, so that timing is fixed
            next_count.eq(Mux(kind == Kind.HALVE, count >> 1, count + adds - removes)),
        ]
        return next_count

    def _describe_score(self, m: Module, step: Step, choice: Choice, empty: Value, single: Value) -> None:
        """What becomes of the pass's Q. `causal` counts the pixel in its background, and `bs-ls` counts it out."""
        geometry, tag, command = self._geometry, self.order.tag, step.command
        leaves_out = geometry.whether(command.background, lambda each: each.leaves_out)
        no_background = Mux(step.learns, empty & self.config.covariance, Mux(leaves_out, single, empty))
        blank = no_background & (choice.kind != Kind.COLLECT)
        young = step.grows & (step.count < warm_up(geometry.build.bands))
        m.d.sync += [
            tag.command.scored.eq(command.scored & ~choice.inserted),
            tag.command.warming_up.eq(command.warming_up | blank | young),
            tag.blank.eq(blank),
            tag.leaves_out.eq(leaves_out & command.scored),
            tag.count.eq(step.count + step.learns - leaves_out),
        ]

    def _count_folds(self, m: Module, state: States, step: Step) -> None:
        """Count the windows in each sum of inverses. ENTER and LEAVE carry that count in place of n."""
        geometry, order, command = self._geometry, self.order, step.command
        counts = Array(Signal.like(step.count, name=f"folds_{n}") for n in range(geometry.interleave))
        folds = register(m, Mux(command.restart, 0, counts[command.context]))
        folding, summed = command.kind == Kind.FOLD, command.kind.matches(Kind.ENTER, Kind.LEAVE)
        # A segment that has no folds, past the end of the line, has no pixels either.
        masked = register(m, command.masked | (summed & (folds == 0)))
        with state.during("describe"):
            m.d.sync += [order.tag.command.masked.eq(masked), order.first_fold.eq(folding & (folds == 0))]
            with m.If(summed):
                m.d.sync += order.tag.count.eq(folds)
            with m.If(geometry.whether(command.background, lambda each: each.sums_windows and not each.leaves_out)):
                m.d.sync += counts[command.context].eq(folds + (folding & ~step.void))

    def _scorer_allows(self, m: Module, state: States, step: Step, choice: Choice) -> Value:
        """Whether the score unit will be free for this pass's outcome, or is not needed.

        Every pass takes equally long to reach the unit, so it is enough to space their starts by its programs' lengths.
        """
        geometry, command, keeps_target = self._geometry, step.command, choice.kind == Kind.TARGET
        table = [[score_cycles(geometry, each, how) for how in geometry.measures] for each in geometry.backgrounds]
        cycles = pick([pick(row, self.config.measure) for row in table], command.background)
        if geometry.build.scores_targets:
            cycles = Mux(keeps_target, score_cycles(geometry, None, "cem"), cycles)
        program_cycles = register(m, cycles)
        needs_scorer = Signal()
        with state.during("describe"):
            sums_windows = geometry.whether(command.background, lambda each: each.sums_windows)
            m.d.sync += needs_scorer.eq(((command.scored & ~choice.inserted) | keeps_target) & ~sums_windows)
        return timer(m, "scorer", self.start & needs_scorer, program_cycles, max(map(max, table))) | ~needs_scorer

    def elaborate(self, platform: object) -> Module:
        m = Module()
        state = States(m, "take", "wait", "choose", "describe", "start")
        geometry, order, issued = self._geometry, self.order, self.order.tag.command
        step = self._take(m)
        choice = self._choose(m, state, step)
        command, own = step.command, step.own
        empty = register(m, step.count == 0)
        single = register(m, step.count == 1)
        resumed = Signal()  # the step has had a pass, so its restart is done

        # For each context: its pixels, whether its update is on the way, and whether its last pass may have left one.
        counts = Array(Signal.like(step.count, name=f"count_{n}") for n in range(geometry.contexts))
        busy = Signal(geometry.contexts)
        updated = Signal(geometry.contexts)
        m.d.sync += busy.eq(busy & ~self.done)

        lanes_free = timer(m, "lanes", self.start, geometry.period, geometry.period)
        free = lanes_free & self._scorer_allows(m, state, step, choice)
        m.d.comb += [self.located.ready.eq(state["take"]), self.start.eq(state["start"] & free)]
        # A frame's last pass may give no score, and must still release its run before the next frame opens.
        m.d.comb += self.idle.eq(state["take"] & ~busy.any() & lanes_free)

        with state.during("take"):
            m.d.sync += resumed.eq(0)
            with m.If(self.located.valid):
                state.go("wait")
        opens = command.restart
        if geometry.build.keeps:
            known = Signal(geometry.contexts)  # its count has been set since the reset
            m.d.sync += known.eq(known | Mux(state["start"], own, 0))
            opens &= ~(step.grows & self.config.learning[KEEP.offset] & (known & own).any())
        with state.during("wait"):
            restart = opens | (step.learns & (self.faulty & own).any())
            m.d.sync += step.count.eq(Mux(restart & ~resumed, 0, counts[command.context]))
            with m.If(~(busy & own).any()):
                state.go("choose")
        with state.during("choose"):
            state.go("describe")
        with state.during("describe"):
            m.d.sync += [issued.eq(command), issued.kind.eq(choice.kind)]
            m.d.sync += issued.last.eq(command.last & ~choice.inserted)
            m.d.sync += order.apply.eq((updated & own).any() & ~empty)
            self._describe_pixel(m, step, choice)
            next_count = self._describe_update(m, step, choice.kind, empty, single)
            self._describe_score(m, step, choice, empty, single)
            state.go("start")
        if geometry.folds:
            self._count_folds(m, state, step)
        with state.during("start"):
            blocked = Mux(order.tag.blocks, own, 0)
            m.d.sync += [counts[command.context].eq(next_count), resumed.eq(1)]
            m.d.sync += [busy.eq(busy & ~self.done | blocked), updated.eq(updated & ~own | blocked)]
            with m.If(free & choice.inserted):
                state.go("wait")
            with m.Elif(free):
                state.go("take")
        return m
