"""Speed and fit of a setting on a board, worked out with no synthesis."""

import math
import sys
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

from ..describe.conditioning import Conditioning
from ..describe.errors import HyperrxError, require
from ..describe.kinds import DATAPATHS
from ..describe.learning import MOST_LEARN_EVERY
from ..describe.presets import PRESETS
from ..describe.settings import Settings, Words
from ..hdl.datapaths import plans
from ..hdl.latency import latency_keys
from ..hdl.timing import cycles_per_pixel, frame_cycles, frame_gap
from .board import all_boards
from .parts import PARTS, Device, Part, find_device
from .resources import NAMES, Resources, estimate

#: More lanes are not advised for less gain than this.
WORTHWHILE = 1.02


class Pace(NamedTuple):
    """What advice must keep to. With no clock it is the board's typical one."""

    line_rate: float | None = None
    clock_mhz: float | None = None


ANY_PACE = Pace()


def plan(
    settings: Settings,
    board: Device | str,
    *,
    line_rate: float | None = None,
    clock_mhz: float | None = None,
    height: int | None = None,
) -> dict[str, Any]:
    """`settings` on a board or a part, with lines of `settings.max_width` pixels arriving `line_rate` times a second.

    Cycles are the RTL's own, in an endless frame or in one of `height` lines. Resources are estimates, and so is the
    clock unless one is given.
    """
    board = find_device(board)
    settings = for_board(settings, board)
    require_pace(line_rate, clock_mhz, height)
    clock, width = clock_mhz or board.typical_mhz, settings.max_width
    cycles = frame_cycles(settings, height, width) / (height * width) if height else _sustained(settings)
    pace = Pace(line_rate, clock_mhz)
    short = shortage(settings, board, pace=pace)
    notes = [short] if short else []
    lanes = advised_lanes(settings, board, line_rate=line_rate, clock_mhz=clock)
    result = {
        "board": board.name,
        "backgrounds": [str(background) for background in settings.backgrounds],
        "bands": settings.bands,
        "input_bands": settings.input_bands,
        "interleave": settings.interleave,
        "front_end": settings.front_end,
        "columns": width,
        "rows": height,
        "lanes": settings.lanes,
        "cycles_per_pixel": cycles,
        "clock_mhz": clock,
        "pixels_per_second": clock * 1e6 / cycles,
        "lines_per_second": clock * 1e6 / cycles / width,
        **needs(settings, board)._asdict(),
        "available": board.capacity._asdict(),
        "fits": not short,
        "advised_lanes": lanes,
    }
    if settings.has_camera and not short:
        result["frame_gap_cycles"] = frame_gap(settings, width)
    if not short:
        result |= latency_keys(settings, clock, line_rate)
    most = clock * 1e6 / _sustained(replace(settings, lanes=best_lanes(settings, board))) / width
    result["best_lines_per_second"] = most if short else max(most, clock * 1e6 / _sustained(settings) / width)
    if not lanes:
        notes.append(
            f"no number of lanes fits: with room, it would reach {float(f'{most:.3g}'):,g} lines a second at best"
        )
    if any(len(each.kind.datapaths) > 1 for each in settings.backgrounds):
        best = _best_cycles(settings, board)
        faster = min(best, key=lambda name: best[name][1], default=None)
        result |= {"datapath": settings.datapath, "faster_datapath": faster}
        if faster and faster != settings.datapath and (best[faster][1] * WORTHWHILE < cycles or short):
            notes.append(f"--datapath {faster} --lanes {best[faster][0]} takes {best[faster][1]:,.0f} cycles a pixel")
    if line_rate:
        keeps_up = clock * 1e6 / cycles >= line_rate * width
        result |= {"line_rate": line_rate, "keeps_up": keeps_up}
        if not short and not keeps_up:
            notes.append(_too_slow(settings, board, pace, result["best_lines_per_second"]))
    if isinstance(board, Part):
        notes.append(f"resources are estimates, with RAMs of 18 kbit. {assumed_clock(clock)}")
    else:
        doubt = "" if clock_mhz else ", and so is the clock"
        notes.append(f"resources are estimates{doubt}: build measures them")
    return result | {"notes": notes}


def require_pace(line_rate: float | None, clock_mhz: float | None, height: int | None = None) -> None:
    for name, value in (("--line-rate", line_rate), ("--clock", clock_mhz), ("--height", height)):
        require(value is None or 0 < value < math.inf, f"{name} cannot be {value}: give a number above 0")


def assumed_clock(mhz: float) -> str:
    return f"The clock of {mhz:g} MHz is your assumption (--clock): only the vendor's tools can time the core there"


def for_board(settings: Settings, board: Device) -> Settings:
    settings.require_gateware()
    return replace(settings, tile=board.tile, lanes=settings.build.lanes)


def needs(settings: Settings, board: Device) -> Resources:
    """The core, and a board's host link."""
    return Resources(*map(sum, zip(estimate(settings, board.fabric), board.link, strict=True)))


def fits(settings: Settings, board: Device) -> bool:
    return all(needed <= available for needed, available in zip(needs(settings, board), board.capacity, strict=True))


def advised_lanes(
    settings: Settings, board: Device, *, line_rate: float | None = None, clock_mhz: float | None = None
) -> int | None:
    """The fewest lanes that keep up with `line_rate`, or else are as fast as the board allows. None if none fit."""
    settings = for_board(settings, board)
    candidates: list[Settings] = []  # each faster than the one before
    for lanes in range(1, min(settings.most_lanes, board.capacity.multipliers // 2) + 1):
        each = replace(settings, lanes=lanes)
        if fits(each, board) and (not candidates or _pace(each) < _pace(candidates[-1])):
            candidates.append(each)
    allowed = (clock_mhz or board.typical_mhz) * 1e6 / (line_rate * settings.max_width) if line_rate else 0
    advised, least = None, math.inf
    for each in reversed(candidates):
        least = min(least, _sustained(each))
        if _sustained(each) > (allowed if least <= allowed else least * WORTHWHILE):
            break
        advised = each.lanes
    return advised


def best_lanes(
    settings: Settings, board: Device, *, line_rate: float | None = None, clock_mhz: float | None = None
) -> int:
    """`advised_lanes`. Where none fit, those for a board with the same multipliers and room for everything else."""
    roomy = replace(board, capacity=board.capacity._replace(rams=sys.maxsize, luts=sys.maxsize))
    found = (advised_lanes(settings, each, line_rate=line_rate, clock_mhz=clock_mhz) for each in (board, roomy))
    return next(filter(None, found), 1)


def _pace(settings: Settings) -> float:
    """It falls with the cycles a pixel."""
    return plans(settings.build)[0].pass_cycles or _sustained(settings)


def _best_cycles(settings: Settings, board: Device) -> dict[str, tuple[int, float]]:
    """For each datapath that can score these backgrounds and fit, its best lanes and their cycles a pixel."""
    found = {}
    for datapath in reversed(DATAPATHS):  # of two that tie, the first wins
        with suppress(HyperrxError):
            if lanes := advised_lanes(each := replace(settings, datapath=datapath), board):
                found[datapath] = lanes, _sustained(replace(each, lanes=lanes))
    return found


@lru_cache(256)
def _sustained(settings: Settings) -> float:
    return cycles_per_pixel(settings, settings.max_width)


def _keeps_up(settings: Settings, board: Device, pace: Pace) -> bool:
    clock = pace.clock_mhz or board.typical_mhz
    return not pace.line_rate or clock * 1e6 / _sustained(settings) >= pace.line_rate * settings.max_width


def _working_lanes(settings: Settings, board: Device, pace: Pace) -> int | None:
    """The advised lanes, if with them `settings` fit and keep up."""
    settings = for_board(settings, board)
    if not fits(replace(settings, lanes=1), board):
        return None
    lanes = advised_lanes(settings, board, **pace._asdict())
    return lanes if lanes and _keeps_up(replace(settings, lanes=lanes), board, pace) else None


def shortage(settings: Settings, board: Device, *, spare_luts: float = 0, pace: Pace = ANY_PACE) -> str | None:
    """What `board` lacks for `settings`, and what to lower. None if it fits, or would with a share of LUTs more."""
    needed = needs(settings, board)
    if needed.luts <= board.capacity.luts * (1 + spare_luts):
        needed = needed._replace(luts=0)
    amounts = zip(NAMES.values(), needed, board.capacity, strict=True)
    lacking = [f"about {count} {name} of {available}" for name, count, available in amounts if count > available]
    if not lacking:
        return None
    last_resort = "a smaller detector" if pace.line_rate else "fewer --lanes and --bands, and shorter words, together"
    remedies = " or ".join(_remedies(settings, board, pace)) or last_resort
    return f"too large for {board.name}, as it needs {' and '.join(lacking)}: use {remedies}"


def _most(values: Sequence[int], works: Callable[[int], object]) -> int | None:
    """The last of the rising `values` that `works`, where those below one that does all do."""
    count = bisect_left(values, True, key=lambda value: not works(value))
    return values[count - 1] if count else None


def _remedies(settings: Settings, board: Device, pace: Pace) -> Iterator[str]:
    """Single changes with which it fits and keeps up, each with the lanes that it then needs."""
    if lanes := _working_lanes(settings, board, pace):
        yield f"--lanes {lanes}"
        return
    # No advice drops what was asked for.
    for_targets = settings.measure != "anomaly" or settings.most_targets > 0
    least = settings.built() if settings.with_bank else replace(settings, measure="anomaly", target=None)
    least = replace(least, conditioning=Conditioning(), learn_every=settings.learn_every, layers=settings.layers)

    def lanes_for(**change: Any) -> int | None:
        return _working_lanes(replace(least, **change), board, pace)

    changes: dict[str, dict[str, Any]] = (
        {"--no-targets": {"with_targets": False}} if least.scores_targets and not for_targets else {}
    )
    if settings.with_bank and not least.only_filters:
        # Beyond one pixel a line, nothing more is saved.
        steps = range(1, (min(settings.max_width, MOST_LEARN_EVERY) // settings.learn_every).bit_length())
        rarer = [settings.learn_every << step for step in reversed(steps)]
        if every := _most(rarer, lambda value: lanes_for(learn_every=value, least_learn_every=value)):
            changes[f"--learn-every {every}"] = {"learn_every": every, "least_learn_every": every}
    widths = sorted({settings.max_width * step // 16 for step in range(1, 16)} - {0})
    if width := _most(widths, lambda value: lanes_for(max_width=value)):
        changes[f"--width {width}"] = {"max_width": width}
    if bands := _most(range(1, settings.bands), lambda value: lanes_for(bands=value)):
        changes[f"--bands {bands}"] = {"bands": bands}
    if not (width or bands or settings.with_bank):
        short = Words(12, 35, 18)
        words = f"--sample-bits {short.sample} --inverse-bits {short.inverse} --gain-bits {short.gain}"
        changes[words] = {"words": short}
    for words, change in changes.items():
        if lanes := lanes_for(**change):
            yield f"{words} --lanes {lanes}"
    camera = {name: getattr(settings, name) for name in ("input_bands", "max_width", "interleave")}
    flight = PRESETS["flight"]
    if pace.line_rate and settings.input_bands >= flight.bands and not for_targets:
        flight = for_board(replace(flight, **camera), board)
        if fits(flight, board) and _keeps_up(flight, board, pace):
            yield "--preset flight"
    kind = "part" if isinstance(board, Part) else "board"
    others: list[Device] = [*(PARTS if isinstance(board, Part) else all_boards()).values()]
    for other in sorted(others, key=lambda each: each.capacity):
        if other.capacity > board.capacity and _working_lanes(least, other, pace):
            yield f"a larger {kind}, such as {other.name}"
            return


def _too_slow(settings: Settings, board: Device, pace: Pace, most: float) -> str:
    """Advice for a core that fits and does not keep up. With any lanes it reaches `most` lines a second."""
    assert pace.line_rate
    if lanes := _working_lanes(settings, board, pace):
        return f"to keep up, use --lanes {lanes}"
    figure = f"{most:,.0f}" if most >= 1e4 else f"{most:.5g}"  # as in the table above the note
    reach = f"{board.name} reaches {figure} lines a second at most"
    needed_mhz = pace.line_rate * settings.max_width * settings.input_bands / 1e6
    if needed_mhz > (pace.clock_mhz or board.typical_mhz):
        return f"{reach}: a core takes one sample a cycle, so this camera needs a clock of {math.ceil(needed_mhz)} MHz"
    return f"{reach}: use {' or '.join(_remedies(settings, board, pace)) or 'fewer --bands and a smaller --window'}"
