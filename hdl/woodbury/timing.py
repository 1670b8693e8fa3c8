"""The Woodbury datapath's cycles: the passes that each background asks for, started by the dispatcher's rule."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from ...describe.backgrounds import Background
from ...golden.restarts import SEGMENTS, TARGET_REFRESH, longest_segment
from ..scoring.score_programs import score_cycles
from .dispatcher import Dispatcher
from .engine import engine_latency
from .geometry import WoodburyGeometry, lines_ahead
from .layouts import Kind
from .results import RunStore, results_latency
from .schedule.locator import locator_latency
from .schedule.schedule import Schedule
from .schedule.stream_schedule import StreamSchedule
from .schedule.sweeps import Sweep, sweeps
from .schedule.window_schedule import WindowSchedule
from .summation import summation_latency

#: From the last cycle of a pass to the `release` that it causes: the engine registers its start, and that strobe.
RELEASE_LAG = 2


class Pass(NamedTuple):
    context: int
    blocks: bool = False
    #: Cycles for which it holds the score unit.
    scorer: int = 0
    scored: bool = False


#: Some passes, and how many times they come in a row.
Stretch = tuple[tuple[Pass, ...], int]


class Timeline:
    """The dispatcher's rule: a pass waits for the lanes, its own inverse and, if it needs it, the score unit."""

    def __init__(self, geometry: WoodburyGeometry) -> None:
        self._period, self._loop = geometry.period, engine_latency(geometry) + Dispatcher.LATENCY
        #: When the next pass may start, and when the last scored one did.
        self.now = self.scored = 0
        self._free = [0] * (geometry.contexts + 1)  # each inverse, then the score unit

    def _waits(self) -> list[int]:
        return [max(free - self.now, 0) for free in self._free]

    def run(self, passes: tuple[Pass, ...], times: int) -> None:
        """Once the passes leave the same waits behind as they found, the remaining times are all alike."""
        for done in range(1, times + 1):
            began, waits = self.now, self._waits()
            for each in passes:
                start = max(self.now, self._free[each.context], self._free[-1] if each.scorer else 0)
                self.now = start + self._period
                if each.blocks:
                    self._free[each.context] = start + self._loop
                if each.scorer:
                    self._free[-1] = start + each.scorer
                if each.scored:
                    self.scored = start
            if self._waits() == waits:
                rest = (times - done) * (self.now - began)
                self.now += rest
                self.scored += rest * any(each.scored for each in passes)
                self._free = [self.now + wait for wait in waits]
                return


class Passes:
    """The passes that each background asks for."""

    def __init__(self, geometry: WoodburyGeometry, width: int, measure: str) -> None:
        self.geometry, self._width, self._measure = geometry, width, measure
        self._target = score_cycles(self.geometry, None, "cem") if measure != "anomaly" else 0

    def _sweep(self, sweep: Sweep, scorer: int, on_line: list[bool]) -> Iterator[Stretch]:
        turns, times = range(len(on_line)), sweep.rows * sweep.columns
        if sweep.kind != Kind.PROBE:
            yield tuple(Pass(turn, blocks=sweep.kind in (Kind.ADD, Kind.REMOVE)) for turn in turns), times
            return
        if self._target:
            yield tuple(Pass(turn, scorer=self._target) for turn in turns), times
        yield tuple(Pass(turn, False, scorer, on_line[turn]) for turn in turns), times

    def _square(self, background: Background, line: int) -> Iterator[Stretch]:
        shape, turns = sweeps(background, self.geometry.build.words), self.geometry.interleave
        scorer, first = score_cycles(self.geometry, background, self._measure), 0
        clipped = background.is_half_square and line < background.outer // 2
        longest = 1 if clipped else longest_segment(background)
        while first < self._width:
            length = min(longest, -((first - self._width) // SEGMENTS))
            for origin in range(first, min(first + SEGMENTS * length, self._width), turns * length):
                for position in range(length):
                    on_line = [origin + turn * length + position < self._width for turn in range(turns)]
                    moves = shape.slide if position else [shape.fill]
                    for sweep in (*moves, *shape.score, *(shape.flush if position == length - 1 else ())):
                        yield from self._sweep(sweep, scorer, on_line)
            first += SEGMENTS * length

    def extras(self, context: int, *, forgets: bool, refreshes: bool) -> Iterator[Stretch]:
        """What the dispatcher puts before a pixel of `causal`."""
        if forgets:
            yield (Pass(context, blocks=True),), self.geometry.build.bands
            yield (Pass(context),), 2
        if refreshes and self._target:
            yield (Pass(context, scorer=self._target),), 1

    def _stream(self, number: int, pixels: range) -> Iterator[Stretch]:
        background, context = self.geometry.backgrounds[number], self.geometry.first_contexts[number]
        scorer, memory = score_cycles(self.geometry, background, self._measure), self.geometry.build.memory
        if background.grows:
            for (forgets, refreshes), group in groupby(pixels, lambda index: _due(index, memory)):
                for times in [1 for _ in group] if forgets or refreshes else [len(list(group))]:
                    yield from self.extras(context, forgets=forgets, refreshes=refreshes)
                    yield (Pass(context, True, scorer, True),), times
            return
        for swapped, group in groupby(pixels, lambda index: index // background.outer % 2):
            sliding, growing = context + swapped, context + 1 - swapped
            target = (Pass(sliding, scorer=self._target),) if self._target else ()
            passes = (*target, Pass(sliding, True, scorer, True), Pass(growing, True), Pass(sliding, True))
            yield passes, len(list(group))

    def ordinary(self, number: int, later: int = 0) -> tuple[Pass, ...]:
        """A stream's passes for a pixel at which nothing else is due."""
        index = TARGET_REFRESH + 1 + later
        ((passes, _),) = self._stream(number, range(index, index + 1))
        return passes

    def of(self, number: int, pixels: range, lines_left: int) -> Iterator[Stretch]:
        background = self.geometry.backgrounds[number]
        if background.follows_stream:
            yield from self._stream(number, pixels)
        elif not background.sums_windows:
            yield from self._square(background, pixels.start // self._width)
        else:
            if min(lines_left, self._width) >= background.outer:
                yield from self._square(background, pixels.start // self._width)
            yield (Pass(0, scored=True),), self._width


def _due(index: int, memory: int) -> tuple[bool, bool]:
    """Whether `causal` forgets before pixel `index`, and whether it refreshes tᵀP t."""
    return index >= memory and index % (memory // 2) == 0, index < TARGET_REFRESH or index % TARGET_REFRESH == 0


def _score_latency(geometry: WoodburyGeometry, background: Background, measure: str) -> int:
    """From the start of a scored pass until `Results` can see its run whole."""
    if background.sums_windows:
        return engine_latency(geometry) + summation_latency(geometry, background.outer) + RunStore.LATENCY
    return engine_latency(geometry) + score_cycles(geometry, background, measure) - 1 + RunStore.LATENCY


def _settled(geometry: WoodburyGeometry, stretches: list[Stretch]) -> int:
    """The cycles that `stretches` take once they repeat."""
    timeline = Timeline(geometry)
    for _ in range(3):
        began = timeline.now
        for stretch in stretches:
            timeline.run(*stretch)
    return timeline.now - began


def _rare_cycles(passes: Passes, number: int, run: int) -> float:
    """What a stream's occasional events add to its average pixel: forgetting and refreshing, or swapping inverses."""
    geometry, background, pixel = passes.geometry, passes.geometry.backgrounds[number], passes.ordinary(number)
    if background.is_array:
        swapped = passes.ordinary(number, background.outer)
        change = _settled(geometry, [(pixel, 2), (swapped, 2)]) - _settled(geometry, [(pixel, 4)])
        # A swap at the start of a line hides behind the other backgrounds.
        seen = 1 if geometry.by_pixel else 1 - math.gcd(background.outer, run) / run
        return seen * change / 2 / background.outer
    context = geometry.first_contexts[number]
    plain, refreshing, forgetting = (
        _settled(geometry, [*passes.extras(context, forgets=level > 1, refreshes=level > 0), (pixel, 1)])
        for level in range(3)
    )
    return (refreshing - plain) / TARGET_REFRESH + (forgetting - refreshing) / (geometry.build.memory // 2)


class WoodburyTiming:
    """The datapath's cycles on lines of `width` pixels, if neither its source nor the fuser holds it up."""

    def __init__(self, geometry: WoodburyGeometry, width: int, measure: str) -> None:
        self._geometry, self._passes, self._measure = geometry, Passes(geometry, width, measure), measure
        #: Pixels in a run, which become ready together.
        self.run = 1 if geometry.by_pixel else width
        #: Cycles for which `scores.valid` is low after a beat is taken, when the next score is ready.
        self.gap = results_latency(geometry)
        #: The cycle in which the last run that `ready` gave is released.
        self.released = 0

    def ready(self, arrivals: Sequence[int], runs: int) -> Iterator[int]:
        """For each run of a frame, the first cycle in which `scores` could offer its first pixel.

        `arrivals` has the cycle in which each run's last sample enters the line buffer. None is looked at too early.
        """
        geometry, timeline = self._geometry, Timeline(self._geometry)
        first_part = StreamSchedule if geometry.backgrounds[0].follows_stream else WindowSchedule
        to_first_pass = Schedule.LATENCY + first_part.SETTLE + 1 + locator_latency(geometry) + Dispatcher.LATENCY
        latencies = [_score_latency(geometry, background, self._measure) for background in geometry.backgrounds]
        for index in range(runs):
            needed = index + max(lines_ahead(background, index) for background in geometry.backgrounds)
            arrived = arrivals[needed - 1] if needed <= runs else arrivals[runs - 1] + 1
            timeline.now = max(timeline.now, arrived + to_first_pass)
            whole = 0
            for number, latency in enumerate(latencies):
                for stretch in self._passes.of(number, range(index * self.run, (index + 1) * self.run), runs - index):
                    timeline.run(*stretch)
                whole = max(whole, timeline.scored + latency)
            self.released = timeline.now - geometry.period + geometry.pass_length + RELEASE_LAG
            yield whole + self.gap

    def forgetting_cycles(self) -> int:
        """The most by which one forgetting of each `causal` background holds up the pixels behind it."""
        geometry, passes = self._geometry, self._passes
        contexts = [geometry.first_contexts[number] for number, each in enumerate(geometry.backgrounds) if each.grows]
        return sum(_settled(geometry, [*passes.extras(each, forgets=True, refreshes=True)]) for each in contexts)

    def cycles_per_pixel(self) -> float:
        geometry, passes, run = self._geometry, self._passes, self.run
        stretches, rare = list[Stretch](), 0.0
        for number, background in enumerate(geometry.backgrounds):
            if background.follows_stream:
                stretches.append((passes.ordinary(number), run))
                rare += _rare_cycles(passes, number, run)
            else:
                stretches += passes.of(number, range(geometry.reach * run, (geometry.reach + 1) * run), geometry.reach)
        return _settled(geometry, stretches) / run + rare
