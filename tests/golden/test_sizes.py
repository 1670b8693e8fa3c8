"""Strengths and growth in the definition, the float engine and the model, and the rate that counts objects."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage
from support.sizes import LARGE, SCOUT, SPECKS, ground_with_objects

import hyperrx
from hyperrx import HyperrxError
from hyperrx.describe.settings import Background
from hyperrx.golden import definitions, exact, sizes
from hyperrx.golden.alarms import ObjectAlarms
from hyperrx.golden.exact import sizes as exact_sizes
from hyperrx.golden.scores import Scores
from hyperrx.run import fast
from hyperrx.run.fast import engine
from hyperrx.run.fast.tail import STRENGTH, TAIL, Scored

SETTINGS = replace(SCOUT, input_bands=SCOUT.bands)
CUBE = ground_with_objects(SETTINGS)
TOUCHING = np.ones((3, 3))


def in_each_engine(both, settings=SETTINGS):
    """The strengths and detections of two outputs, in the definition, the float engine and the model."""
    status = (np.isnan(both[..., 0]) * 8).astype(np.uint8)
    modelled = exact_sizes.strengths(np.nan_to_num((both + 24) * 256).astype(np.float32), status, settings)
    in_model = np.where(status, np.nan, modelled.values), modelled.detected
    return sizes.strengths(both, settings), TAIL[STRENGTH](settings)(Scored(both)), in_model


def test_a_case_worked_by_hand():
    """Outputs of 0 for long enough have a mean of 0 and a spread of 1. What follows moves them by a few per cent."""
    both = np.zeros((420, 24, 2))
    both[400, 20] = 10, 0  # a speck, whose neighbours get half of it
    both[410:415, 2:7, 1] = 3  # a square: 4 × 3 − 5
    both[415, 7, 1], both[409, 4, 1], both[413, 10, 1] = 2, 2, 2  # these may grow: after it, before it, and apart
    for values, detected in in_each_engine(both):
        assert values[400, 19:22] == pytest.approx([5, 10, 5], abs=0.02) and values[410, 4] == pytest.approx(7, abs=0.1)
        assert detected[399:402, 19:22].all() and detected[412:415, 2:7].all() and not detected[410, 3]
        assert detected[415, 7] and not detected[409, 4] and not detected[413, 10]
    both[400, 20, 1] = 5  # now they are its rim
    for _, detected in in_each_engine(both):
        assert detected[399:402, 19:22].sum() == 1


@pytest.mark.parametrize("shape", [(400, 24), (3, 9), (9, 4), (1, 1)])
def test_the_engines_agree_on_any_outputs(shape):
    random = np.random.default_rng(0)
    both = ndimage.uniform_filter(random.normal(5, 9, (*shape, 2)), (3, 3, 1)).round(0)
    both[random.random(shape) < 0.02] = np.nan
    settings = replace(SETTINGS, threshold=1.7, large_threshold=-7.1, grow_threshold=0.3)
    (values, detected), in_float, in_model = in_each_engine(both, settings)
    np.testing.assert_allclose(in_float[0], values, atol=1e-9)
    np.testing.assert_allclose(in_model[0], values, atol=0.01)
    assert np.array_equal(in_float[1], detected) and (in_model[1] != detected).mean() < 0.005


def test_the_engines_agree_on_a_cube(monkeypatch):
    valid = np.random.default_rng(0).random(CUBE.shape[:2]) > 0.01
    defined, judged = definitions.score(CUBE, SETTINGS, valid), fast.judge(CUBE, SETTINGS, valid)
    np.testing.assert_allclose(judged.scores, defined, atol=1e-6)
    monkeypatch.setattr(engine, "STRIP", 100)
    streamed = fast.judge_stream(lambda: zip(CUBE[:, None], valid[:, None], strict=True), SETTINGS)
    np.testing.assert_allclose(streamed.scores, defined, atol=1e-6)
    modelled = exact.score(CUBE, SETTINGS, valid)
    np.testing.assert_allclose(modelled.values[valid], defined[valid], atol=0.03)
    assert np.array_equal(streamed.detected, judged.detected) and np.array_equal(modelled.detected, judged.detected)


def test_each_object_is_one_and_whole():
    labels, _ = ndimage.label(exact.score(CUBE, SETTINGS).detected, TOUCHING)
    found = {labels[place] for place in (*SPECKS, (51, 11))}
    assert len(found - {0}) == 4 and ndimage.find_objects(labels)[labels[51, 11] - 1] == LARGE


@pytest.mark.parametrize("options", [{}, {"alarm_rate": 0.0002}], ids=str)
def test_lines_give_what_the_whole_cube_does(options):
    cube = np.tile(ground_with_objects(replace(SCOUT, input_bands=8)), (1, 3, 1))
    options = options | {"preset": "scout", "loading": 900}
    whole, lines = hyperrx.detect(cube, **options), list(hyperrx.detect_lines(cube, **options))
    np.testing.assert_allclose([line.scores for line in lines], whole.scores, atol=1e-6)
    assert np.array_equal([line.detected for line in lines], whole.detected) and len(whole.objects) >= 3


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"backgrounds": (Background("causal"),)}, "beside"),
        ({"backgrounds": (Background("crd", 3), Background("beside", 3))}, "units"),
        ({"peak": True}, "--peak"),
        ({"measure": "cem", "target": (1, 2, 3)}, "not targets"),
    ],
)
def test_what_cannot_be_merged_is_refused(changes, cause):
    with pytest.raises(HyperrxError, match=cause):
        replace(SETTINGS, **changes)


def kept_by_each_engine(values, detected, rate):
    settings, values = replace(SETTINGS, alarm_rate=rate), values.astype(np.float32)
    modelled = exact.new_alarms(settings).judge(Scores(values, np.zeros(values.shape, np.uint8), detected))
    return ObjectAlarms(settings)(values.astype(float), detected), modelled.detected


@pytest.mark.parametrize("rate", [0.0001, 0.001])
def test_scores_that_keep_falling_have_their_share_of_objects(rate):
    """They halve every 30,000 pixels, which outruns the rate that counts pixels."""
    scores = np.exp(np.random.default_rng(0).standard_t(8, (500, 400))) ** 2
    scores *= 2.0**10 * 0.5 ** (np.arange(scores.size).reshape(scores.shape) / 30_000)
    fading = exact_sizes.outputs([scores.astype(np.float32)] * len(SETTINGS.backgrounds), SETTINGS)
    merged = exact_sizes.strengths(fading, np.zeros(scores.shape, np.uint8), SETTINGS)
    for kept in kept_by_each_engine(merged.values, merged.detected, rate):
        assert 0.7 < ndimage.label(kept[125:], TOUCHING)[1] / kept[125:].size / rate < 1.4


def test_a_large_object_counts_once_and_keeps_its_later_lines():
    values = np.zeros((80, 100))
    values[5:65, 20:80], values[5, 20:80], values[70, 5] = 2, 9, 6.5
    for kept in kept_by_each_engine(values, values > 0, 0.0001):
        assert np.array_equal(kept, values > 0)
    values[5, 20:80] = 4  # too weak to start
    for kept in kept_by_each_engine(values, values > 0, 0.0001):
        assert kept.sum() == 1
