"""The core's cycles, worked out from the blocks' stated latencies without simulating them.

The counts are those of the RTL for a frame with no invalid pixel and no fault, from a source with no gaps to a sink
with no stalls.
"""

from functools import lru_cache

from ..describe.detector import Build
from ..describe.settings import Settings
from .datapath import Follower, Traffic
from .datapaths import plans
from .geometry import Geometry
from .input.timing import Source, opening_cycles
from .output.tail import TAIL
from .scoring.fuser import fuser_cycles
from .sinks import Holding, Sink

#: More than the cycles from a frame's last score until the framer is idle.
CLOSING_CYCLES = 16


def _traffic(
    settings: Settings, width: int, outputs: int, *, under_way: bool = False, sink: Sink | None = None
) -> Traffic:
    """For a frame that passes through the first so many `outputs`. A stage takes its cycles, in use or not."""
    build = settings.build
    geometry, sink = Geometry(build), sink or Sink()
    for stage in reversed([stage for each in build.outputs[:outputs] for stage in each.tail]):
        sink = TAIL[stage].sink(sink, width, under_way)
    fuser = Holding(fuser_cycles(geometry, build.outputs[0].fuse) - 1, sink)
    return Traffic(Source(geometry, width), fuser, width, settings.measure, controls=settings.controls)


def _followers(build: Build, traffic: Traffic) -> list[Follower]:
    return [found for plan in plans(build) if (found := plan.follower(traffic))]


def _last_beat(build: Build, traffic: Traffic, rows: int) -> int:
    """The cycle in which a frame's last score or record leaves."""
    return traffic.sink.flush(plans(build)[0].last_score(traffic, rows, _followers(build, traffic)))


def frame_cycles(settings: Settings, rows: int, columns: int) -> int:
    """Cycles from a frame's first sample to its last score or record, both included. The last sample carries `end`."""
    build, outputs = settings.build, len(settings.detector.outputs)
    return _last_beat(build, _traffic(settings, columns, outputs), rows) + 1 if rows * columns else 0


@lru_cache(16)
def frame_gap(settings: Settings, width: int) -> int:
    """Cycles that must pass between a frame's last sample and the next one's first, for the core to have drained.

    It holds for frames of any height that end by HEIGHT or `end`, at any steady pace that the core keeps up with.
    """
    build, longest = settings.build, 0
    tallest = build.reach.side or 1
    # The backlog is largest in a frame that has just filled its windows, or else in one that has filled the store.
    for rows in (tallest, 2 * tallest + 2):
        traffic = _traffic(settings, width, len(build.outputs))._replace(watched=True)
        longest = max(longest, _last_beat(build, traffic, rows) - traffic.source.passed)
    return longest + longest_pause(settings, width) + opening_cycles(Geometry(build)) + CLOSING_CYCLES


def longest_pause(settings: Settings, width: int) -> int:
    """The most by which the events that a short frame lacks, such as forgetting, hold up the pixels behind them."""
    traffic = _traffic(settings, width, len(settings.build.outputs))
    return sum(plan.longest_pause(traffic) for plan in plans(settings.build))


def watch_frame(settings: Settings, source: Source, sink: Sink, rows: int, columns: int) -> int:
    """Follow each pixel of a frame from `source` to `sink`, which takes the output "scores". Returns the last cycle."""
    traffic = _traffic(settings, columns, 1, sink=sink)
    return _last_beat(settings.build, traffic._replace(source=source, watched=True), rows)


def cycles_per_pixel(settings: Settings, width: int) -> float:
    """The sustained cost of a pixel in an endless frame, with restarts, forgetting and refreshing included."""
    build = settings.build
    traffic = _traffic(settings, width, len(settings.detector.outputs), under_way=True)
    datapaths = [plan.cycles_per_pixel(traffic, _followers(build, traffic)) for plan in plans(build)]
    return max(*datapaths, traffic.source.cycles_per_pixel(), traffic.sink.period)
