"""The cycles of a core with a Cholesky datapath, from its blocks' stated latencies.

Its store, its lanes and its scorer each hold the others back, so a frame is followed step by step.
"""

from collections import deque
from collections.abc import Sequence

from ..datapath import NEVER, Follower, Traffic
from .column_sums import column_latency
from .geometry import TRAVEL, CholeskyGeometry
from .line_tracker import lines_needed, tracker_latency
from .loader import loader_latency
from .program import program
from .scorer import Scorer, scorer_cycles
from .sequencer import Sequencer, column_wait
from .solver import Solver, solver_latency


class Timeline:
    """Scores line after line."""

    def __init__(self, geometry: CholeskyGeometry, traffic: Traffic, followers: Sequence[Follower]) -> None:
        self.geometry, self._width, self._sink, self._followers = geometry, traffic.width, traffic.sink, followers
        self._program, self._solving = len(program(geometry).instructions), solver_latency(geometry)
        self._loading, self._scoring = loader_latency(geometry), scorer_cycles(geometry)
        #: When the last line's `done` reached the tracker, and the cycle in which the last score left the core.
        self.done = self.delivered = NEVER
        # When each of these last started.
        self._step = self._read = self._batch = self._score = NEVER
        # When each half was last freed, the older first.
        self._inboxes, self._outboxes = deque([NEVER] * 2), deque([NEVER] * 2)
        self._followed: deque[int] = deque()

    def _run_batch(self, numbers: list[int]) -> None:
        """The jobs of these backgrounds have just been started."""
        waited = max(self._step + self._loading, self._outboxes.popleft()) + Solver.LATENCY
        self._batch = max(waited, self._batch + self._program)
        self._inboxes.append(self._batch + self._program + TRAVEL)
        for number in numbers:
            solved = self._batch + self._solving + Scorer.SOLVED
            self._score = max(solved, self._score + self._scoring + Scorer.NEXT, self.delivered + Scorer.TAKEN)
            if number == len(self.geometry.backgrounds) - 1:
                followed = self._followed.popleft() if self._followers else NEVER
                self.delivered = self._sink.take(max(self._score + self._scoring, followed))
        self._outboxes.append(self._score + self._scoring)

    def line(self, arrived: int) -> None:
        """Score a line. The last line that it needs, or the frame's end, came at `arrived`."""
        geometry, followers = self.geometry, self._followers
        lead, widest, step, wait = geometry.lead, geometry.widest, geometry.step, column_wait(geometry)
        relaying = geometry.size * geometry.fold + column_latency(geometry) + 1
        earliest, jobs = max(arrived, self.done) + tracker_latency(geometry) + TRAVEL + Sequencer.FIRST, list[int]()
        for position in range(lead + self._width):
            earliest = max(earliest, self._read + wait)
            for number in range(len(geometry.backgrounds)):
                self._step = max(earliest, self._step + step)
                if position >= lead and not jobs:
                    self._step = max(self._step, self._inboxes.popleft() + Sequencer.FREED)
                if number == widest:
                    if followers and lead - 1 <= position < lead + self._width - 1:
                        self._step = max(self._step, *(each.space() + Sequencer.SPACE for each in followers))
                        self._followed.append(max(each.take(self._step + relaying) for each in followers))
                    self._read = self._step
                jobs += [number] * (position >= lead)
                if len(jobs) == geometry.lanes:
                    self._run_batch(jobs)
                    jobs = []
        if jobs:
            self._run_batch(jobs)
        self.done = self._step + 1 + TRAVEL


def frame(
    geometry: CholeskyGeometry, traffic: Traffic, rows: int, followers: Sequence[Follower], *, under_way: bool = False
) -> list[int]:
    """The cycle in which each line's last score leaves.

    In a frame that is `under_way`, the store already has all but one of the lines that the first line needs.
    """
    timeline, arrivals = Timeline(geometry, traffic, followers), list[int]()
    releases, delivered = [NEVER] * (2 if under_way else geometry.lines), []
    for line in range(rows):
        needed = line + 1 if under_way else lines_needed(geometry, line)
        while len(arrivals) < min(needed, rows):
            arrivals.append(traffic.source.send(traffic.width, releases[len(arrivals)] + 1))
        timeline.line(arrivals[-1] + (needed > rows))
        releases += [timeline.done + 1] * (under_way or line >= geometry.half)
        delivered.append(timeline.delivered)
    return delivered
