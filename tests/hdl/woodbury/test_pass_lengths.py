"""A whole core at each length of pass that changes how its pipelines overlap.

What a block needs once a pass it keeps in one register for each period of its latency, and the reciprocal root has a
stage for each period. So the hardware changes wherever a latency spans another number of periods, and mistakes hide
where it ends within a cycle of a whole number. Short words make each core quicker to compile. HYPERRX_SWEEP=full tries
every period up to 100 at the default word lengths instead. `test_woodbury_blocks` sweeps single blocks at those.
"""

import os

import numpy as np
import pytest
from support.small_cores import noise
from support.sweeps import swept

from hyperrx.describe.settings import Background, Settings, Words
from hyperrx.hdl.arithmetic.reciprocal_root import root_latency
from hyperrx.hdl.timing import frame_cycles
from hyperrx.hdl.woodbury.engine import engine_latency
from hyperrx.hdl.woodbury.geometry import WoodburyGeometry
from hyperrx.hdl.woodbury.pivot import pivot_latency
from hyperrx.hdl.woodbury.summation import summation_latency
from hyperrx.sim import simulate

#: The causal, window and summation paths in one core. Their product is wrong if any of them is.
PATHS = (Background("causal"), Background("local", 3, 1), Background("bs-ls", 3))
FULL = os.environ.get("HYPERRX_SWEEP") == "full"
WORDS = Words() if FULL else Words(8, 24, 12)
ROWS, COLUMNS = 4, 9


def cheapest_builds():
    """For each period, the build with the fewest lanes."""
    builds = {}
    for lanes in range(1, 13):
        for bands in range(max(lanes - 1, 1), 40):
            settings = Settings(PATHS, bands, fuse="product", words=WORDS, lanes=lanes, max_width=COLUMNS, loading=64.0)
            builds.setdefault(WoodburyGeometry(settings.build).period, settings)
    return [builds[period] for period in sorted(builds) if period <= 100]


def relations(geometry):
    """How each latency stands to the period: the whole periods in it, and whether it ends at the edge of one."""
    period, pivot = geometry.period, pivot_latency(geometry)
    latencies = {
        "lanes": engine_latency(geometry) - geometry.pass_length - pivot,
        "pivot": pivot,
        "summation": summation_latency(geometry, 3),
    }
    edges = {period - 1: "a cycle short", 0: "exactly", 1: "a cycle over"}
    return {
        *((name, latency // period) for name, latency in latencies.items()),
        *((name, edges.get(latency % period)) for name, latency in latencies.items()),
        ("root stages", root_latency(WORDS.gain, period)),
        ("interleave", geometry.interleave),
    }


def sweep():
    """The build for each period that shows a relation which no shorter one has."""
    chosen, seen = {}, set()
    for settings in cheapest_builds():
        geometry = WoodburyGeometry(settings.build)
        if FULL or relations(geometry) - seen:
            chosen[geometry.period] = settings
            seen |= relations(geometry)
    return chosen


SWEEP = sweep()


def test_the_sweep_reaches_each_edge_of_each_latency():
    seen = set().union(*(relations(WoodburyGeometry(each.build)) for each in SWEEP.values()))
    for name in ("lanes", "pivot", "summation"):
        assert {(name, 0), (name, 1), (name, "a cycle short"), (name, "exactly"), (name, "a cycle over")} <= seen


@pytest.mark.parametrize("period", swept(list(SWEEP), quick=[min(SWEEP)]))
def test_scores_and_cycles_are_exact_at_a_period_of(period):
    settings = SWEEP[period]
    run = simulate(noise(settings, ROWS, COLUMNS), settings)
    assert run.mismatches == 0 and len(np.unique(run.scores.values)) > ROWS * COLUMNS // 2
    assert run.cycles == frame_cycles(settings, ROWS, COLUMNS)
