"""The bank as the rest of the core sees it. `datapath.Plan` explains each member."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from ...describe.detector import Build
from ...golden.bank.sampling import LAG
from ..datapath import NEVER, Cost, Follower, Plan, Traffic, total_cost
from ..input.elements import SHORTEST_ROW
from ..input.timing import averaging_latency
from ..sinks import Sink
from ..woodbury.cost import engine_cost
from .amounts import amounts_cost, amounts_cycles
from .cells import cells_cost, cells_latency
from .datapath import BankDatapath
from .geometry import BankGeometry
from .intake import Intake, intake_cost
from .layouts import Task
from .learner import round_cycles
from .loader import loader_cost
from .maker import maker_cost
from .results import Results, results_cost
from .scorer import scorer_cost, scorer_latency
from .table import table_cost

#: `Rounds` and `Learner`.
CONTROL_LUTS = 700
#: From the take of a batch's last beat to the `space` that it makes.
FREED = 3


class _Rounds:
    """The cycles of each line's round, in a frame that starts with an empty background."""

    def __init__(self, geometry: BankGeometry, count: int = 0) -> None:
        self._geometry, self._count = geometry, count
        self._cycles = cache(lambda tasks: round_cycles(geometry, list(tasks)))

    def _loaded(self) -> int:
        build = self._geometry.build
        return max(0, (2 * self._count - build.memory) * build.bands // build.memory)

    def after(self, pixels: int) -> int:
        geometry, tasks = self._geometry, list[Task]()
        for _ in range(min(pixels, geometry.capacity)):
            if self._count == geometry.build.memory:
                tasks, self._count = [*tasks, Task.SETTLE, Task.HALVE], self._count // 2
            before, self._count = self._loaded(), self._count + 1
            tasks += [Task.ADD, *[Task.LOAD] * (self._loaded() - before)]
        filters = Task.MEAN, *[Task.TARGET] * geometry.sizes.slots, *[Task.PROBE] * geometry.sizes.probes
        return self._cycles((*tasks, *filters * bool(self._count)))


def _judging(geometry: BankGeometry) -> int:
    """From the cycle in which the framer passes a sample to its verdict."""
    return averaging_latency(geometry) + Intake.LATENCY + 1 + cells_latency(geometry)


def _measuring(geometry: BankGeometry, traffic: Traffic) -> tuple[int, int]:
    """The cycles by which amounts put off a score, and the beats of them that follow it."""
    beats = len(traffic.controls.targets) or geometry.sizes.slots
    return (amounts_cycles(geometry, beats) - 1, beats) if traffic.controls.layers else (0, 0)


class _Timeline:
    """Scores line after line."""

    def __init__(self, geometry: BankGeometry, traffic: Traffic) -> None:
        self._geometry, self._traffic, self._rounds, self._row = geometry, traffic, _Rounds(geometry), 0
        self.pause = max(SHORTEST_ROW - (traffic.width if geometry.build.by_line else geometry.build.input_bands), 0)
        # When the framer may go on: with each of the next lines, and with each of the next batches.
        self._lines, self._batches = deque([NEVER] * LAG), deque([NEVER] * geometry.batches)
        #: When the last beat so far was taken, and when the last round was over.
        self.taken = self._learnt = NEVER

    def line(self, earliest: int) -> int:
        """The cycle in which the framer passes the last sample of a line that could begin in `earliest`."""
        geometry, traffic, build = self._geometry, self._traffic, self._geometry.build
        (measuring, beats), pixels = _measuring(geometry, traffic), traffic.width if build.by_line else 1
        before_last_band = (build.input_bands - 1) * (pixels + self.pause if build.by_line else 1)
        scoring, start = _judging(geometry) + scorer_latency(geometry), max(earliest, self._lines.popleft())
        for _ in range(traffic.width // pixels):
            passed = traffic.source.pass_pixels(max(start + before_last_band, self._batches.popleft()), pixels)
            offered = max(passed + scoring + Results.LATENCY, self.taken + Results.GAP) + measuring
            self.taken = traffic.sink.take_all(offered, pixels, Results.GAP + measuring + beats) + beats
            self._batches.append(self.taken + FREED)
            start = passed + self.pause + 1
        if geometry.sizes.learns:
            every = traffic.controls.learn_every
            learnt = 0 if traffic.controls.hold else len(range(self._row % every, traffic.width, every))
            self._learnt = max(passed + _judging(geometry) + 1, self._learnt) + self._rounds.after(learnt)
        sent = self.taken + FREED if geometry.has_brightness and not build.by_line else NEVER
        self._lines.append(max(self._learnt + 1, sent))
        self._row += 1
        return passed


def _lanes_to_keep_up(build: Build, cycles: float) -> int:
    """The fewest lanes whose busiest round takes no more than `cycles` a pixel, or else as many as it can use."""
    sizes = (BankGeometry(replace(build, lanes=lanes)) for lanes in range(1, build.bands + 1))
    quick = (each for each in sizes if _Rounds(each).after(each.capacity) <= cycles * build.max_width)
    return next((each.build.lanes for each in quick), build.bands)


class BankPlan(Plan):
    store_name = "intake"
    lines_held = 0

    def __init__(self, build: Build, before: Plan | None) -> None:
        self._beside = before is not None
        lanes = _lanes_to_keep_up(build, before.relay_cycles) if before else build.lanes
        self._geometry = geometry = BankGeometry(replace(build, lanes=lanes))
        self.pass_cycles, self._judging = geometry.engine.period if geometry.sizes.learns else 1, _judging(geometry)

    def blocks(self) -> tuple[Intake, BankDatapath]:
        return Intake(self._geometry), BankDatapath(self._geometry)

    def cost(self) -> Cost:
        geometry = self._geometry
        costs = [each(geometry) for each in (intake_cost, table_cost, cells_cost, scorer_cost, results_cost)]
        if geometry.sizes.learns:
            costs += [
                loader_cost(geometry),
                engine_cost(geometry.engine),
                maker_cost(geometry),
                Cost(luts=CONTROL_LUTS),
            ]
        return total_cost([*costs, *[amounts_cost(geometry)] * geometry.sizes.layers])

    def follower(self, traffic: Traffic) -> None:
        """It follows nothing. But beside another datapath it holds their common source back."""
        if self._beside:
            traffic.source.tap = _Timeline(self._geometry, traffic._replace(sink=Sink())).line

    def last_score(self, traffic: Traffic, rows: int, followers: Sequence[Follower]) -> int:
        timeline = _Timeline(self._geometry, traffic)
        for _ in range(rows):
            timeline.line(traffic.source.passed + timeline.pause + 1)
        return timeline.taken

    def _longest_round(self, traffic: Traffic) -> int:
        """It is the one in which the background is halved."""
        geometry, pixels = self._geometry, -(-traffic.width // traffic.controls.learn_every)
        starts = {max(geometry.build.memory - each, 0) for each in (0, pixels // 2, pixels - 1)}
        return max(_Rounds(geometry, count).after(pixels) for count in starts) if geometry.sizes.learns else 0

    def cycles_per_pixel(self, traffic: Traffic, followers: Sequence[Follower]) -> float:
        """With the longest round after every line, so that a source at this pace is never held back."""
        build, width, (measuring, beats) = self._geometry.build, traffic.width, _measuring(self._geometry, traffic)
        sink = Sink() if self._beside else traffic.sink
        sending = max(sink.held + Results.GAP + measuring + beats, sink.period)
        # A batch's place is free again when it has been sent, and a line's filters two lines after it.
        reuse = self._judging + scorer_latency(self._geometry) + FREED
        results = (
            sending + 1 + reuse / width if build.by_line else max(sending, (sending + reuse) / self._geometry.batches)
        )
        longest, line = self._longest_round(traffic), width * traffic.source.cycles_per_pixel()
        return max(results, longest / width, (line + self._judging + longest + 1) / LAG / width)

    def longest_pause(self, traffic: Traffic) -> int:
        return self._judging + self._longest_round(traffic)
