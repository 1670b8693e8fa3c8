"""The alarm rate, in float and in the model, on streams of scores that are hard for it. And the local peaks."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage
from support.small_cores import CAUSAL

from hyperrx.golden import alarms, exact
from hyperrx.golden.detections import local_peaks
from hyperrx.golden.scores import Status

SETTLING, JUDGED = 50_000, 40_000


def scenes(fades=False):
    """Each is far from the one before it, in level or in spread."""
    random, count = np.random.default_rng(0), SETTLING + JUDGED
    objects, votes = 1e-4 * random.chisquare(16, 10_000), 1.0 * (random.random(10_000) < 0.04)
    objects[3000:3120] *= random.uniform(5, 50, 120)
    votes[3000:3040], votes[6000:6080] = 3, 2
    return {
        "decades wide": 1e9 * np.exp(3 * random.normal(size=count)),
        "narrower than a bin": random.chisquare(200, count),
        "objects": np.resize(objects, count),
        "crowded below 1": random.beta(20, 1.5, count),
        **({"fading": random.chisquare(16, count) * 0.5 ** (np.arange(count) / 30_000)} if fades else {}),
        "negative": random.normal(-5, 0.3, count),
        "votes": np.resize(votes, count),
    }


LAGS = pytest.mark.xfail(strict=True, reason="the threshold falls too slowly for this fade: see docs/guides/camera.md")


@pytest.mark.parametrize(("rate", "fades"), [(0.001, False), (0.02, True), pytest.param(0.001, True, marks=LAGS)])
def test_each_scene_has_its_share_in_both_engines(rate, fades):
    settings = replace(CAUSAL, alarm_rate=rate, threshold=-np.inf)
    in_float, in_model = alarms.Alarms(settings), exact.Alarms(settings)
    for name, scores in scenes(fades).items():
        singles = scores.astype(np.float32)
        found = in_float(singles.astype(float), np.zeros(len(scores), bool))[SETTLING:]
        modelled = in_model(singles, np.zeros(len(scores), np.uint8)).detected[SETTLING:]
        assert rate / 2 < found.mean() < 2 * rate and rate / 2 < modelled.mean() < 2 * rate, name
        assert (found & modelled).sum() >= 0.9 * (found | modelled).sum(), name
        assert in_float.threshold == pytest.approx(in_model.threshold, rel=0.05), name
        if name in ("decades wide", "narrower than a bin", "objects"):  # the alarms are the strongest, not just any
            assert scores[SETTLING:][found].min() > np.quantile(scores, 1 - 20 * rate), name


def test_flagged_scores_teach_nothing_and_the_floor_holds():
    random, settings = np.random.default_rng(1), replace(CAUSAL, alarm_rate=0.05)
    clean = random.chisquare(8, 3000).astype(np.float32)
    scores, status = np.repeat(clean, 2), np.zeros(6000, np.uint8)
    scores[1::2], status[1::2] = 1e6, random.choice(list(Status), 3000)
    invalid = status == Status.INVALID
    engines = (
        lambda of, values, flags: exact.Alarms(of)(values, flags).detected,
        lambda of, values, flags: alarms.Alarms(of)(np.where(flags == Status.INVALID, np.nan, values), flags > 0),
    )
    for judge in engines:
        alone, mixed = judge(settings, clean, status[::2]), judge(settings, scores, status)
        assert alone.any() and np.array_equal(mixed[::2], alone)
        assert not mixed[invalid].any() and mixed[1001::2][~invalid[1001::2]].all()
        assert np.array_equal(judge(replace(settings, threshold=20), clean, status[::2]), alone & (clean > 20))
        assert not judge(settings, 0 * clean, status[::2]).any()


def test_the_scale_of_bins_is_that_of_the_singles():
    values = np.array([-3e38, -1.5, -1e-40, 0, 1e-40, 2e-38, 1, 1.25, 777.7, 3e38], np.float32)
    places = alarms.position(values.astype(float))
    assert np.array_equal(np.floor(places), (exact.alarms.keys(values) >> 21) - 1024 + (values == -1.5))
    assert [alarms.score_at(place) for place in places] == pytest.approx(values.tolist(), rel=1e-9, abs=0)


def test_local_peaks():
    scores = np.random.default_rng(2).normal(size=(20, 30))
    assert np.array_equal(local_peaks(scores), scores == ndimage.maximum_filter(scores, 3, mode="nearest"))
    plateau = np.array([[0, 2, 2, np.nan], [0, 2, 2, np.nan], [np.nan, np.nan, np.nan, np.nan], [-1, -2, -2, -1]])
    assert np.argwhere(local_peaks(plateau)).tolist() == [[0, 1], [3, 0], [3, 3]]
