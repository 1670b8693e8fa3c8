"""What the `flight` preset is made of, in the RTL against the model: cut windows, loading weights and the peak term."""

from dataclasses import replace

import numpy as np
import pytest
from support.small_cores import CAUSAL, noise
from support.sweeps import swept

from hyperrx.describe.settings import Background
from hyperrx.hdl.timing import cycles_per_pixel, frame_cycles
from hyperrx.sim import simulate

#: One ring is cut and one shifts, and the first line waits for the one that shifts.
FACTORED = replace(
    CAUSAL,
    backgrounds=(Background("causal"), Background("local", 7, 3, 700), Background("local", 5, 1, 1)),
    fuse="product",
    datapath="cholesky",
    with_targets=False,
    cut_windows=7,
    peak=True,
    threshold=5.0,
    with_alarm_rate=True,
    with_records=True,
)
#: The peak term is its slowest block.
UPDATED = replace(CAUSAL, backgrounds=(Background("causal", loading_weight=3),), lanes=4, peak=True, threshold=5.0)
CORES = swept({"cholesky": FACTORED, "woodbury": UPDATED}, quick=["cholesky"])


@pytest.mark.parametrize("shape", [(12, 11), (4, 9), (9, 3), (1, 1)])
@pytest.mark.parametrize("settings", CORES)
def test_scores_and_cycles_are_exact(settings, shape):
    run = simulate(noise(settings, *shape), settings)
    assert run.mismatches == 0
    assert shape != (12, 11) or 0 < run.scores.detected.mean() < 1
    assert run.cycles == frame_cycles(settings, *shape)


@pytest.mark.parametrize("settings", CORES)
def test_no_data_gaps_and_stalls(settings):
    valid = np.random.default_rng(0).random((10, 11)) > 0.3
    assert simulate(noise(settings, 10, 11), settings, valid, gaps=0.3, stalls=0.9).mismatches == 0


@pytest.mark.parametrize("settings", [FACTORED, UPDATED], ids=["cholesky", "woodbury"])
def test_the_sustained_rate_is_the_limit_of_long_frames(settings):
    added = frame_cycles(settings, 88, 8) - frame_cycles(settings, 32, 8)
    assert cycles_per_pixel(settings, 8) == pytest.approx(added / (56 * 8), rel=1e-9)


def test_the_alarm_rate_and_the_records_follow_the_peak_term():
    settings = replace(FACTORED, alarm_rate=0.1, records=True)
    run = simulate(noise(settings, 60, 11), settings)
    assert run.mismatches == 0 and run.scores.detected.sum() > 3
    assert run.cycles == frame_cycles(settings, 60, 11)
