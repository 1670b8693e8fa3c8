import numpy as np
import pytest
from scipy.stats import mannwhitneyu

from hyperrx import evaluation
from hyperrx.describe.errors import HyperrxError

SCORES = np.array([[1.0, 2, 2], [5, np.nan, 3]])
TRUTH = np.array([[0, 0, 1], [1, 1, 0]])


def test_roc_moves_ties_together_and_skips_nan():
    curve = evaluation.roc(SCORES, TRUTH)
    np.testing.assert_allclose(curve.false_alarm, [0, 0, 1 / 3, 2 / 3, 1])
    np.testing.assert_allclose(curve.detection, [0, 0.5, 0.5, 1, 1])
    np.testing.assert_array_equal(curve.thresholds, [np.inf, 5, 3, 2, 1])


def test_auc_is_the_mann_whitney_statistic():
    rng = np.random.default_rng(0)
    truth = rng.random((30, 30)) < 0.1
    scores = rng.integers(0, 6, truth.shape) + truth
    expected = mannwhitneyu(scores[truth], scores[~truth]).statistic / truth.sum() / (~truth).sum()
    assert evaluation.auc(scores, truth) == pytest.approx(expected)
    assert evaluation.auc(np.ones(truth.shape), truth) == 0.5


def test_false_alarm_area_integrates_pf_over_the_threshold():
    levels = np.linspace(1, 5, 4001)
    rates = (np.array([1, 2, 3])[:, None] > levels).mean(axis=0)
    assert evaluation.auc_false_alarm(SCORES, TRUTH) == pytest.approx(rates.mean(), abs=1e-3)


@pytest.mark.parametrize(("rate", "expected"), [(0, 0.5), (0.6, 0.5), (0.7, 1), (1, 1)])
def test_detection_rate(rate, expected):
    assert evaluation.detection_rate(SCORES, TRUTH, rate) == expected


@pytest.mark.parametrize(("rate", "count"), [(0, 0), (0.29, 29), (0.295, 29), (1, 100)])
def test_false_alarm_threshold_lets_through_that_share(rate, count):
    scores = np.arange(100.0).reshape(10, 10)
    assert evaluation.binary_map(scores, evaluation.false_alarm_threshold(scores, rate)).sum() == count


def test_false_alarm_threshold_counts_only_the_background():
    assert evaluation.false_alarm_threshold(SCORES, 0, TRUTH) == 3


def test_otsu_has_the_least_variance_within_its_classes():
    scores = np.random.default_rng(0).exponential(size=60).round(1)

    def within(level):
        return sum(part.var() * len(part) for part in (scores[scores <= level], scores[scores > level]))

    assert evaluation.otsu_threshold(scores) == min(np.unique(scores)[:-1], key=within)
    assert evaluation.otsu_threshold(np.full(4, 7.0)) == 7


def test_detections_are_listed_strongest_first():
    assert evaluation.detections_csv(SCORES, 2) == "row,column,score\n1,0,5\n1,2,3\n"


def test_decibels_stay_finite():
    np.testing.assert_allclose(evaluation.decibels(np.array([100, 0.1, 0, -3, np.nan])), [20, -10, -10, -10, np.nan])


def test_progressive_view_fills_in_raster_order():
    first, last = evaluation.progressive(SCORES, 2)
    np.testing.assert_array_equal(first, [[1, 2, 2], [np.nan] * 3])
    np.testing.assert_array_equal(last, SCORES)


@pytest.mark.parametrize(("truth", "message"), [(TRUTH.T, "this scene"), (TRUTH * 0, "no valid"), (TRUTH + 1, "every")])
def test_useless_truth_is_refused(truth, message):
    with pytest.raises(HyperrxError, match=message):
        evaluation.auc(SCORES, truth)
