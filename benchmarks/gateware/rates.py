"""For routed.py: a setting's cycles a pixel from RTL simulation, and the CPU's rate on the same work."""

import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import spectral

from hyperrx.describe.rules import MEASURES
from hyperrx.describe.settings import Settings
from hyperrx.golden import exact
from hyperrx.hdl.bank.example import warm_rows, with_example_targets
from hyperrx.hdl.payloads import score_words
from hyperrx.run import fast
from hyperrx.sim import Script, play

from ..scenes import load

SHORT_MEMORY = 128


class Rate(NamedTuple):
    cycles: float
    #: The share of cycles in which the lanes work, where a short frame can show it.
    busy: float | None
    simulated: float


def ground(rows: int, columns: int, bands: int) -> np.ndarray:
    """A real scene, mirrored or cut to this shape."""
    cube, _ = load("abu-airport-1")
    missing = [(0, max(0, wanted - have)) for wanted, have in zip((rows, columns, bands), cube.shape, strict=True)]
    return np.abs(np.pad(cube, missing, "symmetric")[:rows, :columns, :bands]).astype(np.int64) * 8


def stamps(settings: Settings, rows: int, columns: int, measure: str = "anomaly") -> tuple[np.ndarray, int, float]:
    """The cycle of each score, the cycles in which the lanes worked, and simulated cycles a second."""
    samples = ground(rows, columns, settings.input_bands)
    if not settings.targets:
        settings = replace(settings, measure=measure, target=tuple(exact.average(samples[0, -1], settings).tolist()))
    run = play(Script(settings).configure(settings, columns).frame(samples).drain(), effort="fast")
    if not np.array_equal(run.words, score_words(exact.score(samples, settings)).ravel()):
        sys.exit(f"the RTL differs from the model for {settings}")
    return run.stamps - run.starts[0], run.working_cycles, run.cycles / run.seconds


def causal_rate(settings: Settings) -> Rate:
    """The slowest run-time mode. A core with a short memory forgets sooner, but at the same cost each time."""
    rates = []
    for measure in MEASURES:
        at, working, simulated = stamps(replace(settings, memory=SHORT_MEMORY), 1, SHORT_MEMORY + 1, measure)
        half = SHORT_MEMORY // 2
        ordinary = at[-2] - at[half - 1]
        forgetting = at[-1] - at[half] - ordinary
        cycles = ordinary / half + forgetting / (settings.memory // 2)
        rates.append(Rate(cycles, working / at[-1], simulated))
    return max(rates)


def bank_rate(settings: Settings) -> Rate:
    """With every slot in use and as much learnt as there is room for, over all the lines after the first."""
    width = settings.max_width
    rows = warm_rows(settings, width) + 3
    at, working, simulated = stamps(with_example_targets(settings, width), rows, width)
    return Rate((at[-1] - at[width - 1]) / ((rows - 1) * width), working / at[-1], simulated)


def rate(settings: Settings) -> Rate:
    first, width = settings.backgrounds[0], settings.max_width
    if settings.has_bank:
        return bank_rate(settings)
    if settings.datapath == "cholesky":  # two lines for which the source is sending, after those that waited at the top
        half = max(each.outer for each in settings.backgrounds if settings.datapath_of(each) == "cholesky") // 2
        named = with_example_targets(settings, width) if settings.name_objects else settings
        at, _, simulated = stamps(named, 2 * half + 6, width)
        at = np.roll(at, settings.detector.reach.tail * width * settings.finds_objects)  # strengths leave so late
        return Rate((at[(half + 5) * width - 1] - at[(half + 3) * width - 1]) / (2 * width), None, simulated)
    if len(settings.backgrounds) > 1:  # a line costs the same whether or not the frame fills the windows
        at, _, simulated = stamps(settings, 3, width)
        return Rate((at[-1] - at[-1 - width]) / width + forgetting_share(settings), None, simulated)
    if first.detector == "causal":
        return causal_rate(settings)
    if first.detector == "causal-array":
        at, _, simulated = stamps(settings, 2, first.outer)
        return Rate((at[-1] - at[-1 - first.outer]) / first.outer, None, simulated)
    at, working, simulated = stamps(settings, first.outer + (first.sums_windows), width)
    busy = None if first.sums_windows else working / at[-1]
    return Rate((at[2 * width - 1] - at[width - 1]) / width, busy, simulated)


def forgetting_share(settings: Settings) -> float:
    """What forgetting adds to a pixel when `causal` is one of several backgrounds."""
    causal = tuple(each for each in settings.backgrounds if each.detector == "causal")
    if not causal:
        return 0.0
    at, _, _ = stamps(replace(settings, memory=SHORT_MEMORY), 3, SHORT_MEMORY // 2)
    first, second, third = at[SHORT_MEMORY // 2 - 1 :: SHORT_MEMORY // 2]
    return ((third - second) - (second - first)) / (settings.memory // 2)


def pixels_a_second(detector: Callable[[np.ndarray], object], cube: np.ndarray) -> float:
    """The best of three runs."""
    times = []
    for _ in range(3):
        began = time.perf_counter()
        detector(cube)
        times.append(time.perf_counter() - began)
    return cube[..., 0].size / min(times)


def cpu_rates(settings: Settings) -> tuple[float, float | None]:
    """Our float engine and, where it has the detector, Spectral Python. Both are given the bands already averaged."""
    cube = exact.average(ground(60, 256, settings.input_bands), settings).astype(np.float64)
    ours = pixels_a_second(partial(fast.score, settings=replace(settings, input_bands=settings.bands)), cube)
    first, *others = settings.backgrounds
    if others or first.detector != "local":
        return ours, None
    spectral.settings.show_progress = False
    return ours, pixels_a_second(partial(spectral.rx, window=(first.inner, first.outer)), cube)
