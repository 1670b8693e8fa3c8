import numpy as np
import pytest

from hyperrx.describe.errors import HyperrxError
from hyperrx.describe.settings import Background, Settings
from hyperrx.describe.tuning import TWELVE_WINDOWS, Tuning
from hyperrx.golden.fusion import fuse

MAPS = [np.array([1.0, 5, 3, np.nan]), np.array([40.0, 0, 10, np.nan]), np.array([2.0, 2, 4, np.nan])]


def fused(how, votes=0, thresholds=()):
    return fuse(
        MAPS, Settings((Background("causal"),) * 3, 1, fuse=how, vote_thresholds=thresholds), Tuning(votes=votes)
    )


def test_max_product_and_fixed_vote():
    np.testing.assert_array_equal(fused("max"), [40, 5, 10, np.nan])
    np.testing.assert_array_equal(fused("product"), [80, 0, 120, np.nan])
    np.testing.assert_array_equal(fused("vote", thresholds=(3, 5, 3)), [1, 1, 2, np.nan])


@pytest.mark.parametrize(("votes", "needed"), [(0, 2), (1, 1), (3, 3)])
def test_normalised_vote_is_the_count_of_the_paper_at_every_threshold(votes, needed):
    normalised = np.array([[0, 1, 0.5], [1, 0, 0.25], [0, 0, 1]])
    for level in (0, 0.2, 0.3, 0.7):
        np.testing.assert_array_equal(fused("vote", votes)[:3] > level, (normalised > level).sum(axis=0) >= needed)


def test_more_votes_than_windows_are_refused():
    with pytest.raises(HyperrxError, match="3 at most"):
        fused("vote", 4)


def test_the_twelve_windows():
    assert len(set(TWELVE_WINDOWS)) == 12
    assert {(3, 5), (3, 9), (7, 9), (9, 15)} < set(TWELVE_WINDOWS)


@pytest.mark.parametrize(
    "bad", [{"weighting": "x"}, {"kernel_width": 0}, {"penalty": np.nan}, {"purity": 1.1}, {"cutoff": 0}, {"votes": -1}]
)
def test_bad_tuning_is_refused(bad):
    with pytest.raises(HyperrxError):
        Tuning(**bad)
