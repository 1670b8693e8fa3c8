"""A Cholesky core equals the model, in the cycles planned, whatever its windows, bands and lanes.

Each case compiles a core. `HYPERRX_BUILDS=100 make sweep` tries more of them.
"""

import random
from dataclasses import replace

import numpy as np
import pytest
from support.small_cores import FACTORED, assert_exact, assert_exact_on_random_frames, noise
from support.sweeps import seeds, swept

from hyperrx.describe.settings import Background, Settings, Words
from hyperrx.hdl.timing import cycles_per_pixel, frame_cycles
from hyperrx.sim import Script, play

FIRST = ("crd", "causal-matrix", "local")


def draw_square(detector, draw):
    outer = draw.choice([3, 5, 7])
    return Background(detector, outer, 0 if detector == "causal-matrix" else draw.choice([0, *range(1, outer, 2)]))


def draw_build(seed, draw):
    backgrounds = [
        draw_square(FIRST[seed % 3], draw),
        *(draw_square(draw.choice(FIRST), draw) for _ in range(seed % 2)),
    ]
    backgrounds += draw.choice([[], [], [Background("causal")], [Background("causal-array", draw.randint(2, 12))]])
    draw.shuffle(backgrounds)
    bands = draw.randint(1, 7)
    build = Settings(
        tuple(backgrounds),
        bands=bands,
        input_bands=bands + draw.choice([0, draw.randint(1, 20)]),
        fuse=draw.choice(["max", "product"]),
        memory=128,
        words=Words(draw.randint(4, 16)),
        lanes=draw.choice([1, 2, 3, 5]),
        max_width=draw.randint(1, 16),
        with_targets=draw.random() < 0.7,
        tile=draw.choice([16, 18]),
        datapath="cholesky",
    )
    return replace(build, loading=min(build.loading, 4.0 ** (build.words.sample - 5)))  # one that short samples allow


def assert_planned(settings, *shapes):
    """Each frame starts from a reset, so that nothing of the last one is still running."""
    script = Script(settings)
    for rows, columns in shapes:
        script.reset().drain().configure(settings, columns).frame(noise(settings, rows, columns)).drain()
    recording = play(script)
    ends = recording.stamps[np.cumsum([rows * columns for rows, columns in shapes]) - 1]
    assert (ends - recording.starts + 1).tolist() == [frame_cycles(settings, *each) for each in shapes]
    for words, shape in zip(recording.frames(), shapes, strict=True):
        assert_exact(words, noise(settings, *shape), settings)
    return recording


@pytest.mark.parametrize("seed", seeds(2 * len(FIRST), quick=[0]))
def test_a_random_build_equals_the_model(seed):
    draw = random.Random(seed)
    build = draw_build(seed, draw)
    assert_exact_on_random_frames(build, 5, draw, seed)
    assert_planned(build, (10, build.max_width), (2, 1))


BESIDE = {
    "sharing a ring": (Background("local", 3, 1), Background("beside", 3, 5)),
    "alone": (Background("beside", 3, 1),),
    "inside a wider square": (Background("beside", 3, 3), Background("causal"), Background("local", 11, 5)),
    "two": (Background("beside", 5, 7), Background("causal-matrix", 5), Background("beside", 3, 13)),
}


@pytest.mark.parametrize("backgrounds", swept(BESIDE, quick=["sharing a ring"]))
def test_backgrounds_beside_the_pixel_equal_the_model(backgrounds):
    build = replace(FACTORED, backgrounds=backgrounds, max_width=30, cut_windows=3 * (len(backgrounds) == 2))
    assert_exact_on_random_frames(build, 8, random.Random(0), 0)
    assert_planned(build, (10, 30), (2, 1), (3, 6))


@pytest.mark.parametrize("measure", ["anomaly", "ace"])
def test_both_datapaths_keep_to_the_planned_rate(measure):
    settings = replace(FACTORED, measure=measure, target=(30000.0, 12000.0, 21000.0))
    stamps = assert_planned(settings, (40, 12), (30, 1), (3, 5)).stamps
    assert (stamps[12 * 30 - 1] - stamps[12 * 20 - 1]) / 120 == pytest.approx(cycles_per_pixel(settings, 12), rel=0.01)


@pytest.mark.sweep
def test_two_chains_and_a_woodbury_datapath_that_holds_them_back():
    backgrounds = Background("causal-matrix", 3), Background("causal-array", 9)
    assert_planned(Settings(backgrounds, 6, lanes=9, max_width=9, datapath="cholesky"), (9, 9))
