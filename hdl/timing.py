"""The core's cycles, worked out from the blocks' stated latencies without simulating them.

The counts are those of the RTL for a frame with no invalid pixel and no fault, from a source with no gaps to a sink
with no stalls.
"""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

from ..describe.settings import Settings
from .cholesky import timing as cholesky
from .cholesky.sizing import sized
from .datapath import Timing
from .geometry import OVERRUN, Geometry
from .input.elements import is_plain
from .input.timing import Source, opening_cycles
from .output.alarm_rate import AlarmRate
from .output.shortlist import closing_cycles
from .score_queue import ScoreQueue
from .scoring.fuser import fuser_cycles
from .scoring.peak import PeakTiming
from .shares import shares
from .woodbury.geometry import WoodburyGeometry
from .woodbury.timing import WoodburyTiming

#: From a pixel's release to the `space` that it makes.
SPACE_LATENCY = 3
#: Pixels after which a core with a Cholesky datapath has filled its queues, and repeats itself every second line.
SETTLING_PIXELS = 256
#: More than the cycles from a frame's last score until the framer is idle.
CLOSING_CYCLES = 16


class _Relayed:
    """The `cholesky.timing.Follower` that a Woodbury datapath is, with its buffer and its queue."""

    def __init__(self, settings: Settings, width: int, pixels: int) -> None:
        # `ready` looks at no arrival before it gives the pixel before that one, so they can be filled in as they come.
        self._timing, self._arrivals = WoodburyTiming(settings, width), [0] * pixels
        self._ready = self._timing.ready(self._arrivals)
        demand = WoodburyGeometry(settings.built()).demand
        self._history, self._room = demand.history, demand.capacity - OVERRUN
        self._releases: list[int] = []

    def space(self) -> int:
        freed = len(self._releases) - self._room
        return self._releases[freed - 1 + self._history] + SPACE_LATENCY if freed > 0 else cholesky.NEVER

    def take(self, arrival: int) -> int:
        self._arrivals[len(self._releases)] = arrival
        ready = next(self._ready)
        self._releases.append(self._timing.released)
        return ready + ScoreQueue.LATENCY


class _Buffered(Sequence[int]):
    """When each run arrives in a Woodbury datapath's line buffer, which holds the `source` back while it is full."""

    def __init__(self, settings: Settings, source: Source, run: int, runs: int) -> None:
        demand = WoodburyGeometry(settings.built()).demand
        self._history, self._room = demand.history, demand.capacity - OVERRUN
        self._source, self._run, self._runs = source, run, runs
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

    def __len__(self) -> int:
        return self._runs

    def __getitem__(self, index: Any) -> Any:
        while len(self._arrivals) <= index:
            for _ in range(self._run):
                arrival = self._source.send_pixel(self._wait)
                self._sent.append(self._source.sent)
            self._arrivals.append(arrival)
        return self._arrivals[index]


def _held(settings: Settings) -> int:
    """Cycles for which the alarm rate holds each score in the block before it."""
    return AlarmRate.CYCLES * settings.built().with_alarm_rate


def _fusing(settings: Settings) -> int:
    """The fuser's cycles for a pixel."""
    return fuser_cycles(Geometry(settings.built())) + (0 if settings.peak else _held(settings))


def _peak(settings: Settings, width: int, *, under_way: bool = False) -> PeakTiming | None:
    return PeakTiming(width, _held(settings), under_way=under_way) if settings.peak else None


def _factored_lines(
    settings: Settings, source: Source, rows: int, columns: int, peak: PeakTiming | None, *, under_way: bool = False
) -> list[int]:
    """The cycle in which each line's last score leaves the fuser of a core that has a Cholesky datapath."""
    updated, factored = shares(settings.built())
    assert factored
    follower = None
    if updated:
        own = replace(updated.settings, measure=settings.measure, target=settings.target)
        follower = _Relayed(own, columns, rows * columns)
    timeline = cholesky.Timeline(
        sized(factored.settings), columns, _fusing(settings), follower, peak.take if peak else int
    )
    return cholesky.frame(timeline, rows, lambda space: source.send(columns, space), under_way=under_way)


def _last_updated(
    settings: Settings, source: Source, rows: int, columns: int, peak: PeakTiming | None, held_back: bool
) -> int:
    """The cycle in which the frame's last score leaves the fuser of a core that has only the Woodbury datapath."""
    datapath, fusing = WoodburyTiming(settings, columns), _fusing(settings)
    runs = rows * columns // datapath.run
    buffered = _Buffered(settings, source, datapath.run, runs)
    offered = 0  # when the fuser could begin on the next run
    for ready in datapath.ready(buffered if held_back else [source.send(datapath.run) for _ in range(runs)]):
        buffered.releases.append(datapath.released)
        offered = max(offered, ready)
        if peak:
            for _ in range(datapath.run):
                offered = peak.take(offered + fusing - 1) + 1 + datapath.gap
        else:
            offered += datapath.run * (fusing + datapath.gap)
    return offered - datapath.gap - 1


def _last_beat(settings: Settings, source: Source, rows: int, columns: int, *, held_back: bool = True) -> int:
    """The cycle in which a frame's last score or record leaves. Unless `held_back`, Woodbury's source never waits."""
    peak = _peak(settings, columns)
    if settings.datapath == "cholesky":
        fused = _factored_lines(settings, source, rows, columns, peak)[-1]
    else:
        fused = _last_updated(settings, source, rows, columns, peak, held_back)
    return (peak.flush() if peak else fused) + closing_cycles(columns) * settings.records


def frame_cycles(settings: Settings, rows: int, columns: int) -> int:
    """Cycles from a frame's first sample to its last score or record, both included. The last sample carries `end`."""
    if not rows * columns:
        return 0
    source = Source(Geometry(settings.built()), columns)
    # Following every pixel into the line buffer is slow. A plain front end that is twice as fast as its datapath
    # refills the buffer long before that runs dry, so its waits do not show.
    outruns = is_plain(settings) and settings.datapath == "woodbury"
    outruns = outruns and WoodburyTiming(settings, columns).cycles_per_pixel() > 2 * settings.input_bands
    return _last_beat(settings, source, rows, columns, held_back=not outruns) + 1


@lru_cache(16)
def frame_gap(settings: Settings, width: int) -> int:
    """Cycles that must pass between a frame's last sample and the next one's first, for the core to have drained.

    It holds for frames of any height that end by HEIGHT or `end`, at any steady pace that the core keeps up with.
    """
    geometry, (updated, _) = Geometry(settings.built()), shares(settings.built())
    tallest = max((each.outer for each in settings.backgrounds if not each.follows_stream), default=1)
    slowest, longest = replace(settings, records=geometry.settings.with_records), 0
    # The backlog is largest in a frame that has just filled its windows, or else in one that has filled the store.
    for rows in {tallest, 2 * tallest + 2}:
        source = Source(geometry, width)
        longest = max(longest, _last_beat(slowest, source, rows, width) - source.passed)
    forgetting = WoodburyTiming(updated.settings, width).forgetting_cycles() if updated else 0
    return longest + forgetting + opening_cycles(geometry) + CLOSING_CYCLES


def cycles_per_pixel(settings: Settings, width: int) -> float:
    """The sustained cost of a pixel in an endless frame, with restarts, forgetting and refreshing included."""
    peak = _peak(settings, width, under_way=True)
    source = Source(Geometry(settings.built()), width)
    if settings.datapath == "cholesky":
        settling = 2 + SETTLING_PIXELS // width
        lines = _factored_lines(settings, source, settling + 3, width, peak, under_way=True)
        windows = max((lines[-1] - lines[-3]) / (2 * width), source.cycles_per_pixel())
        updated, _ = shares(settings.built())
        own = updated and replace(updated.settings, measure=settings.measure, target=settings.target)
        return max(windows, WoodburyTiming(own, width).cycles_per_pixel()) if own else windows
    datapath: Timing = WoodburyTiming(settings, width)
    fusing = _fusing(settings) + datapath.gap
    return max(datapath.cycles_per_pixel(), source.cycles_per_pixel(), fusing, peak.period if peak else 0)
