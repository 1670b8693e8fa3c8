"""Puts the scores back in raster order, and offers them a pixel at a time."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...describe.backgrounds import Background
from ...golden.formats import sum_fraction
from .. import layouts as frame
from ..arithmetic.bit_serial import Mean
from ..parts.pipeline import delay, register
from ..parts.ram import Ram
from ..parts.states import States
from . import layouts
from .geometry import WoodburyGeometry
from .summation import sum_layout


def results_latency(geometry: WoodburyGeometry) -> int:
    """From the cycle in which a pixel is fetched to its offer."""
    return Ram.LATENCY + Mean.LATENCY * geometry.has_summation


def _entry(background: Background) -> data.StructLayout:
    return sum_layout(background.outer) if background.sums_windows else frame.SCORED


def _run_count(geometry: WoodburyGeometry) -> range:
    """Runs are counted to twice as many as fit, so that a full store differs from an empty one."""
    return range(2 * geometry.runs_in_flight)


class RunStore(wiring.Component):
    """One background's last `runs_in_flight` runs, in one RAM. Interleaved segments fill a run in any order.

    A local summation is stored as its sum, and divided by its visits on the way out.

    Members
    -------
    config : In(frame.config)
    result : In(layouts.result)
        At most one in two cycles.
    runs : Out
        Counts the whole runs, and wraps round.
    run, slot : In
        The pixel to read. They hold from `fetch` for as long as `score` is needed.
    fetch : In(1)
        A strobe.
    score : Out(frame.SCORED)
        From `results_latency` after `fetch` at the latest.
    """

    #: From the `result` that completes a run to `runs`.
    LATENCY = 2

    def __init__(self, geometry: WoodburyGeometry, background: Background) -> None:
        self._geometry, self._background = geometry, background
        super().__init__(
            {
                "config": In(frame.config(geometry)),
                "result": In(layouts.result(geometry, _entry(background))),
                "runs": Out(_run_count(geometry)),
                "run": In(_run_count(geometry)),
                "slot": In(layouts.command(geometry)["slot"].shape),
                "fetch": In(1),
                "score": Out(frame.SCORED),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        geometry, result = self._geometry, self.result
        entries = Ram(m, "entries", _entry(self._background), geometry.runs_in_flight << len(self.slot))
        write = register(m, result.valid, reset=True)
        entries.write(Cat(register(m, result.slot), self.runs[:-1]), register(m, result.entry), write)
        filled = Signal.like(self.slot)
        whole = 1 if geometry.by_pixel else register(m, filled + 1 == self.config.width)
        with m.If(write):
            m.d.sync += [filled.eq(Mux(whole, 0, filled + 1)), self.runs.eq(self.runs + whole)]

        entry = entries.read(Cat(self.slot, self.run[:-1]))
        if not self._background.sums_windows:
            m.d.comb += self.score.eq(entry)
            return m
        m.submodules.mean = mean = Mean(len(entry.visits), sum_fraction(self._background, geometry.build.words))
        status = register(m, entry.status.as_value() | (entry.visits == 0))  # in no window: warming up
        m.d.comb += [
            mean.start.eq(delay(m, self.fetch, Ram.LATENCY, reset=True)),
            mean.covariance.eq(self.config.covariance),
            mean.total.eq(Mux(entry.total < 0, 0, entry.total)),
            mean.visits.eq(entry.visits),
            self.score.value.eq(mean.value),
            self.score.status.eq(status),
        ]
        return m


class Results(wiring.Component):
    """Offers a run's pixels in order, once every background has finished that run. One RAM for each background.

    The offer is the RAMs' own output, so the next pixel is fetched only when the last has been taken.

    Members
    -------
    config : In(frame.config)
    background_N : In(layouts.result)
        For each background; `inputs` lists them. The schedule starts no run for which there is no room.
    scores : Out(frame.scores)
        Low for `results_latency` cycles after each beat.
    delivered : Out(1)
        A strobe, one cycle after a run's last beat is taken.
    """

    def __init__(self, geometry: WoodburyGeometry) -> None:
        self._geometry = geometry
        inputs = {
            f"background_{number}": In(layouts.result(geometry, _entry(background)))
            for number, background in enumerate(geometry.backgrounds)
        }
        scores = frame.scores(len(inputs))
        super().__init__({"config": In(frame.config(geometry)), **inputs, "scores": Out(scores), "delivered": Out(1)})
        self.inputs = [getattr(self, name) for name in inputs]

    def elaborate(self, platform: object) -> Module:
        m = Module()
        state = States(m, "idle", "fetching", "offering")
        geometry, latency = self._geometry, results_latency(self._geometry)
        run = Signal(_run_count(geometry))
        slot = Signal(range(geometry.longest_run))
        fetch = Signal()
        finished: list[Value] = []
        for number, background in enumerate(geometry.backgrounds):
            m.submodules[f"store_{number}"] = store = RunStore(geometry, background)
            wiring.connect(m, wiring.flipped(self.inputs[number]), store.result)
            m.d.comb += [store.config.eq(self.config), store.run.eq(run), store.slot.eq(slot), store.fetch.eq(fetch)]
            m.d.comb += self.scores.payload[number].eq(store.score)
            finished.append(store.runs != run)

        last_slot = 1 if geometry.by_pixel else register(m, slot + 1 == self.config.width)
        wait = Signal(range(latency - 1), reset_less=True)
        m.d.sync += [wait.eq(Mux(state["idle"], latency - 2, wait - 1)), self.delivered.eq(0)]
        m.d.comb += self.scores.valid.eq(state["offering"])
        with state.during("idle"), m.If(Cat(finished).all()):
            m.d.comb += fetch.eq(1)
            state.go("fetching")
        with state.during("fetching"), m.If(wait == 0):
            state.go("offering")
        with state.during("offering"), m.If(self.scores.ready):
            m.d.sync += slot.eq(slot + 1)
            with m.If(last_slot):
                m.d.sync += [slot.eq(0), run.eq(run + 1), self.delivered.eq(1)]
            state.go("idle")
        return m
