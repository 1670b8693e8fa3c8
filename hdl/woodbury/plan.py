"""The Woodbury datapath as the rest of the core sees it. `datapath.Plan` explains each member."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from typing import Any

from ...describe.detector import Build
from ..datapath import NEVER, Cost, Follower, Plan, Traffic, total_cost
from ..geometry import OVERRUN
from ..input.elements import is_plain
from ..input.line_buffer import Demand, LineBuffer, buffer_cost
from ..input.timing import Source
from ..score_queue import ScoreQueue
from .cost import woodbury_cost
from .datapath import WoodburyDatapath
from .geometry import WoodburyGeometry
from .timing import WoodburyTiming

#: From a pixel's release to the `space` that it makes.
SPACE_LATENCY = 3


class _Relayed(Follower):
    def __init__(self, timing: WoodburyTiming, demand: Demand) -> None:
        # `ready` looks at no arrival before it gives the pixel before that one, so they can be filled in as they come.
        self._timing, self._arrivals, self._releases = timing, list[int](), list[int]()
        self._ready = timing.ready(self._arrivals, 1 << 62)
        self._history, self._room = demand.history, demand.capacity - OVERRUN

    def space(self) -> int:
        freed = len(self._releases) - self._room
        return self._releases[freed - 1 + self._history] + SPACE_LATENCY if freed > 0 else NEVER

    def take(self, arrival: int) -> int:
        self._arrivals.append(arrival)
        ready = next(self._ready)
        self._releases.append(self._timing.released)
        return ready + ScoreQueue.LATENCY


class _Buffered:
    """When each run arrives in the line buffer, which holds the `source` back while it is full."""

    def __init__(self, demand: Demand, source: Source, run: int) -> None:
        self._history, self._room, self._source, self._run = demand.history, demand.capacity - OVERRUN, source, run
        self._sent: list[int] = []  # for each pixel
        self._arrivals: list[int] = []  # for each run
        #: The caller adds each run's, as soon as it is known.
        self.releases: list[int] = []

    def _wait(self, cycle: int) -> int:
        while (excess := bisect_right(self._sent, cycle - OVERRUN) - self._room) > 0:
            space = self.releases[(excess + self._history - 1) // self._run] + SPACE_LATENCY
            if space <= cycle:
                break
            cycle = space
        return cycle

    def __getitem__(self, index: int) -> int:
        while len(self._arrivals) <= index:
            for _ in range(self._run):
                arrival = self._source.send_pixel(self._wait)
                self._sent.append(self._source.sent)
            self._arrivals.append(arrival)
        return self._arrivals[index]


def _lanes_to_keep_up(build: Build, cycles: float) -> int:
    """The fewest lanes that take no more than `cycles` a pixel in every mode, or else are as fast as any."""

    def taken(lanes: int) -> float:
        geometry = WoodburyGeometry(replace(build, lanes=lanes))
        return WoodburyTiming(geometry, build.max_width, geometry.measures[-1]).cycles_per_pixel()

    enough = max(cycles, taken(build.bands + 1))
    return next(lanes for lanes in count(1) if taken(lanes) <= enough)


class WoodburyPlan(Plan):
    store_name = "line_buffer"

    def __init__(self, build: Build, before: Plan | None) -> None:
        lanes = _lanes_to_keep_up(build, before.relay_cycles) if before else build.lanes
        self._geometry = WoodburyGeometry(replace(build, lanes=lanes))
        self.queued, self.pass_cycles = before.relay_lead if before else 0, self._geometry.period
        # The store has up to three lines beyond the tallest window, and `Results` has two.
        self.lines_held = build.reach.side and build.reach.side + 5

    def _timing(self, traffic: Traffic) -> WoodburyTiming:
        return WoodburyTiming(self._geometry, traffic.width, traffic.measure)

    def blocks(self) -> tuple[LineBuffer, WoodburyDatapath]:
        return LineBuffer(self._geometry, self._geometry.demand), WoodburyDatapath(self._geometry)

    def cost(self) -> Cost:
        return total_cost([buffer_cost(self._geometry, self._geometry.demand), woodbury_cost(self._geometry)])

    def follower(self, traffic: Traffic) -> Follower | None:
        return _Relayed(self._timing(traffic), self._geometry.demand) if self.queued else None

    def last_score(self, traffic: Traffic, rows: int, followers: Sequence[Follower]) -> int:
        timing, source, build = self._timing(traffic), traffic.source, self._geometry.build
        runs, buffered = rows * traffic.width // timing.run, _Buffered(self._geometry.demand, source, timing.run)
        # Following every pixel into the line buffer is slow. A plain front end that is twice as fast as its datapath
        # refills the buffer long before that runs dry, so its waits do not show in the scores.
        outruns = not traffic.watched and is_plain(build) and timing.cycles_per_pixel() > 2 * build.input_bands
        arrivals: Any = [source.send(timing.run) for _ in range(runs)] if outruns else buffered
        taken = NEVER
        for ready in timing.ready(arrivals, runs):
            buffered.releases.append(timing.released)
            taken = traffic.sink.take_all(max(taken + 1 + timing.gap, ready), timing.run, 1 + timing.gap)
        return taken

    def cycles_per_pixel(self, traffic: Traffic, followers: Sequence[Follower]) -> float:
        timing = self._timing(traffic)
        return max(timing.cycles_per_pixel(), 0 if self.queued else traffic.sink.held + 1 + timing.gap)

    def longest_pause(self, traffic: Traffic) -> int:
        return self._timing(traffic._replace(measure="anomaly")).forgetting_cycles()
