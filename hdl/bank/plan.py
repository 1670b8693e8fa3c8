"""The bank as the rest of the core sees it. `datapath.Plan` explains each member."""

from collections import deque
from collections.abc import Iterator, Sequence
from functools import cache

from ...describe.detector import Build
from ...golden.sampling import LAG
from ..datapath import NEVER, Cost, Follower, Plan, Traffic, total_cost
from ..input.elements import SHORTEST_ROW
from ..input.timing import averaging_latency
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


class BankPlan(Plan):
    store_name = "intake"
    lines_held = 0

    def __init__(self, build: Build, before: Plan | None) -> None:
        self._geometry = geometry = BankGeometry(build)
        self.pass_cycles = geometry.engine.period if geometry.sizes.learns else 1
        #: From the cycle in which the framer passes a sample to its verdict.
        self._judging = averaging_latency(geometry) + Intake.LATENCY + 1 + cells_latency(geometry)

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

    def _measuring(self, traffic: Traffic) -> tuple[int, int]:
        """The cycles by which amounts put off a score, and the beats of them that follow it."""
        beats = len(traffic.controls.targets) or self._geometry.sizes.slots
        return (amounts_cycles(self._geometry, beats) - 1, beats) if traffic.controls.layers else (0, 0)

    def _lines(self, traffic: Traffic, rounds: _Rounds) -> Iterator[int]:
        """For each line of an endless frame, the cycle in which its last beat is taken."""
        geometry, build, width, source = self._geometry, self._geometry.build, traffic.width, traffic.source
        row, (measuring, beats) = width if build.by_line else build.input_bands, self._measuring(traffic)
        pause, scoring = max(SHORTEST_ROW - row, 0), self._judging + scorer_latency(geometry)
        # When the framer may go on: with each of the next lines, and with each of the next batches.
        filtered, unsent = deque([NEVER] * LAG), deque([NEVER] * LAG)
        room, taken, round_over = deque([NEVER] * geometry.batches), NEVER, NEVER
        for line in range(1 << 62):
            passed = max(source.passed + pause, filtered.popleft() - 1, unsent.popleft() - 1) - pause
            for _ in range(1 if build.by_line else width):
                before_last_band = (build.input_bands - 1) * (row + pause if build.by_line else 1)
                last_band = max(passed + pause + 1 + before_last_band, room.popleft())
                pixels = width if build.by_line else 1
                passed = source.pass_pixels(last_band, pixels)
                offered = max(passed + scoring + Results.LATENCY, taken + Results.GAP)
                taken = traffic.sink.take_all(offered + measuring, pixels, Results.GAP + measuring + beats) + beats
                room.append(taken + 3)
            if geometry.sizes.learns:
                learnt = len(range(line % traffic.controls.learn_every, width, traffic.controls.learn_every))
                begins = max(passed + self._judging + 1, round_over)
                round_over = begins + rounds.after(0 if traffic.controls.hold else learnt)
            filtered.append(round_over + 1)
            unsent.append(taken + 3 if geometry.has_brightness and not build.by_line else NEVER)
            yield taken

    def last_score(self, traffic: Traffic, rows: int, followers: Sequence[Follower]) -> int:
        lines = self._lines(traffic, _Rounds(self._geometry))
        return [next(lines) for _ in range(rows)][-1]

    def _longest_round(self, traffic: Traffic) -> int:
        """It is the one in which the background is halved."""
        geometry, pixels = self._geometry, -(-traffic.width // traffic.controls.learn_every)
        starts = {max(geometry.build.memory - each, 0) for each in (0, pixels // 2, pixels - 1)}
        return max(_Rounds(geometry, count).after(pixels) for count in starts) if geometry.sizes.learns else 0

    def cycles_per_pixel(self, traffic: Traffic, followers: Sequence[Follower]) -> float:
        """With the longest round after every line, so that a source at this pace is never held back."""
        build, width, (measuring, beats) = self._geometry.build, traffic.width, self._measuring(traffic)
        sending = max(traffic.sink.held + Results.GAP + measuring + beats, traffic.sink.period)
        # A batch's place is free again when it has been sent, and a line's filters two lines after it.
        reuse = self._judging + scorer_latency(self._geometry) + 3
        results = (
            sending + 1 + reuse / width if build.by_line else max(sending, (sending + reuse) / self._geometry.batches)
        )
        longest, line = self._longest_round(traffic), width * traffic.source.cycles_per_pixel()
        return max(results, longest / width, (line + self._judging + longest + 1) / LAG / width)

    def longest_pause(self, traffic: Traffic) -> int:
        return self._judging + self._longest_round(traffic)
