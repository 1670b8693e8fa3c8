"""Every detector in the RTL against the model, and its cycles against `timing`."""

from dataclasses import replace

import numpy as np
import pytest
from support.small_cores import CAUSAL, SUMS, WINDOWS, noise

import hyperrx
from hyperrx.describe.rules import MEASURES, STATISTICS
from hyperrx.describe.settings import Background, Settings
from hyperrx.files import read_cube
from hyperrx.golden.scores import Status
from hyperrx.hdl.timing import cycles_per_pixel, frame_cycles
from hyperrx.hdl.woodbury.geometry import WoodburyGeometry
from hyperrx.hdl.woodbury.pivot import pivot_latency
from hyperrx.sim import simulate

#: Windows that slide and fold, over more than one batch of segments, with every lane at work.
SLIDING = Settings(
    (Background("local", 7, 5), Background("ls", 9), Background("causal-matrix", 7)),
    bands=2,
    lanes=3,
    max_width=80,
    fuse="vote",
    vote_thresholds=(2.0, 1.5, 2.5),
)


@pytest.mark.parametrize("statistics", STATISTICS)
@pytest.mark.parametrize(
    ("build", "measure", "shape"),
    [
        *((CAUSAL, measure, (40, 11)) for measure in MEASURES),
        *((WINDOWS, measure, (11, 11)) for measure in MEASURES),
        (SUMS, "anomaly", (8, 11)),
        (SLIDING, "anomaly", (11, 75)),
    ],
)
def test_scores_and_cycles_are_exact(build, measure, shape, statistics):
    samples = noise(build, *shape)
    settings = replace(build, statistics=statistics, measure=measure, target=(9000.0, 20000.0, 15000.0)[: build.bands])
    run = simulate(samples, settings)
    assert run.mismatches == 0 and len(np.unique(run.scores.values)) > 3
    assert run.cycles == frame_cycles(settings, *shape)


@pytest.mark.sweep
def test_a_pivot_that_takes_a_whole_number_of_passes():
    """The bands and lanes of the `ls` and `bs-ls` presets."""
    settings = Settings((Background("bs-ls", 3), Background("local", 5, 3)), 9, lanes=5, max_width=32, fuse="product")
    geometry = WoodburyGeometry(settings.build)
    assert pivot_latency(geometry) % geometry.period == 0
    assert simulate(noise(settings, 6, 20), settings).mismatches == 0


def test_folded_sums_around_no_data():
    """A hole wider than the window empties it, and with that changes the reference pixel in the middle of a sum."""
    valid = np.random.default_rng(0).random((11, 75)) > 0.2
    valid[:, 22:34] = False
    settings = replace(SLIDING, vote_thresholds=(np.inf, 1.8, np.inf))
    run = simulate(noise(settings, 11, 75), settings, valid, gaps=0.3, stalls=0.5)
    assert run.mismatches == 0 and 0.1 < run.scores.values[valid].mean() < 0.9


@pytest.mark.parametrize("statistics", STATISTICS)
@pytest.mark.parametrize("build", [CAUSAL, WINDOWS, SUMS, SLIDING], ids=["causal", "windows", "sums", "sliding"])
def test_faults_are_the_models_too(build, statistics):
    samples = np.random.default_rng(0).choice([0, 1, 65535], (10, 12, build.input_bands), p=[0.6, 0.3, 0.1])
    run = simulate(samples, replace(build, statistics=statistics, loading=1 / 256))
    assert run.mismatches == 0
    assert build is not SLIDING or (run.scores.status & (Status.SATURATED | Status.REFUSED)).any()


@pytest.mark.parametrize("statistics", STATISTICS)
def test_leaving_out_a_far_outlier_flags_its_own_score_alone(statistics):
    """The outlier is in the last column of the last window, so it is left out and never removed."""
    samples = np.random.default_rng(0).integers(100, 140, (8, 11, SUMS.input_bands))
    samples[-1, -1] = 65535
    run = simulate(samples, replace(SUMS, statistics=statistics, loading=128.0**2))
    assert run.mismatches == 0
    assert np.argwhere(run.scores.status & Status.SATURATED).tolist() == [[7, 10]]


@pytest.mark.parametrize("measure", ["anomaly", "ace"])
@pytest.mark.parametrize("build", [CAUSAL, WINDOWS, replace(CAUSAL, backgrounds=(Background("causal-array", 16),))])
def test_the_sustained_rate_is_the_limit_of_long_frames(build, measure):
    settings = replace(build, measure=measure, target=(1.0, 2.0, 3.0))
    added = frame_cycles(settings, 88, 8) - frame_cycles(settings, 32, 8)
    assert cycles_per_pixel(settings, 8) == pytest.approx(added / (56 * 8), rel=1e-9)


@pytest.mark.parametrize("statistics", STATISTICS)
def test_all_bands_of_a_real_scene(data, statistics):
    cube, _ = read_cube(data / "scenes" / "abu-beach-2.mat").read()
    result = hyperrx.simulate(cube[:3], detector="causal", bands="all", statistics=statistics, lanes=4)
    assert result.summary["mismatches"] == 0 and result.summary["error_max"] < 1e-3
