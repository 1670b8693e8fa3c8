"""Awkward values and units, through both software engines."""

import numpy as np
import pytest
from support.command_line import counts

import hyperrx
from hyperrx.describe.settings import Background, Settings
from hyperrx.intake import scene
from hyperrx.intake.quantise import quantise
from hyperrx.run import accuracy
from hyperrx.run.job import prepare

CUBE, TRUTH = counts()
LOCAL = {"detector": "local", "window": (3, 9)}
ENGINES = pytest.mark.parametrize("engine", ["float", "fixed"])


def noted(result, words):
    return any(words in note for note in result.notes)


def plain_rx(pixels, loading):
    centred = pixels - pixels.mean(axis=0)
    inverse = np.linalg.pinv(centred.T @ centred / len(pixels) + loading * np.eye(pixels.shape[1]))
    return np.einsum("pi,ij,pj->p", centred, inverse, centred)


def test_float_scores_the_averaged_cube_with_the_default_loading():
    averaged = CUBE.reshape(-1, 4, 2).mean(axis=2)
    scores = hyperrx.detect(CUBE, detector="global", bands=4).scores
    np.testing.assert_allclose(scores.ravel(), plain_rx(averaged, (CUBE.max() / 512) ** 2), rtol=1e-8)


def test_integers_are_scaled_by_the_largest_power_of_two():
    np.testing.assert_array_equal(quantise(prepare(CUBE, **LOCAL)).samples, 16 * CUBE.astype(int))
    signed = quantise(prepare(CUBE.astype(np.int16) - 1900, **LOCAL))
    assert signed.settings.signed and 1 << 14 <= np.abs(signed.samples).max() < 1 << 15


@pytest.mark.parametrize("dtype", ["i2", "u2"])
def test_full_scale_integers_pass_unchanged(dtype):
    limits = np.iinfo(dtype)
    cube = np.random.default_rng(0).integers(limits.min, limits.max, CUBE.shape).astype(dtype)
    cube[0, 0, :2] = limits.min, limits.max
    np.testing.assert_array_equal(quantise(prepare(cube, **LOCAL)).samples, cube)


def test_integers_too_long_for_the_word_are_rounded_with_a_note():
    result = hyperrx.detect(CUBE, engine="fixed", sample_bits=10, **LOCAL)
    assert result.summary["scale"] == 0.25 and noted(result, "rounded off")


@pytest.mark.parametrize(
    ("unit", "dtype"),
    [(1, "f4"), (1e-4, "f4"), (1 / 4095, "f8"), (1e-9, "f4"), (37.5, "f8"), (1000, "i4"), (1e9, "f4")],
)
def test_counts_in_other_units_give_the_same_samples(unit, dtype):
    other = quantise(prepare((CUBE * float(unit)).astype(dtype), **LOCAL))
    np.testing.assert_array_equal(other.samples, quantise(prepare(CUBE, **LOCAL)).samples)


@ENGINES
def test_floats_fill_the_word_and_score_alike_in_any_unit(engine):
    cube = (CUBE + np.random.default_rng(1).random(CUBE.shape)) / 4096
    assert quantise(prepare(cube, **LOCAL)).samples.max() == 65535
    large, small = (hyperrx.detect(cube * unit, engine=engine, **LOCAL).scores for unit in (1, 1e-6))
    np.testing.assert_allclose(small, large, rtol=1e-6)


@pytest.mark.parametrize(
    "options",
    [
        {**LOCAL, "loading": 50e-8, "threshold": 40},
        {"detector": "crd", "window": (3, 9), "threshold": 0.002},
        {"detector": ["crd", "local"], "window": ["3,9", "3,7"], "fuse": "product", "threshold": 0.05},
        {"detector": ["crd", "local"], "window": ["3,9", "3,7"], "vote_threshold": [0.002, 40], "threshold": 1},
        {"target": CUBE[TRUTH][0] * 1.6e-4, "threshold": 0.01},
        {"target": CUBE[TRUTH][0] * -1e-4, "statistics": "correlation", "measure": "ace", "threshold": 0.2},
    ],
    ids=["local", "crd", "product", "vote", "bright target", "negative target"],
)
def test_settings_and_scores_are_in_the_inputs_units(options):
    floating, fixed = (hyperrx.detect(CUBE * 1e-4, engine=engine, **options) for engine in ("float", "fixed"))
    np.testing.assert_allclose(fixed.scores, floating.scores, rtol=1e-3, atol=1e-3 if "target" in options else 0)
    np.testing.assert_array_equal(fixed.detected, floating.detected)
    assert 0 < fixed.detected.sum() < fixed.detected.size


@ENGINES
def test_missing_pixels_have_no_score_and_no_weight(engine):
    cube = CUBE.astype(float)
    cube[0], cube[1, :, 2], cube[2, :12, 0], cube[2, 12:, 1] = -9999, np.nan, np.inf, -np.inf
    result = hyperrx.detect(cube, engine=engine, detector="causal", no_data=-9999)
    assert np.isnan(result.scores[:3]).all() and noted(result, "72 pixels are no-data")
    np.testing.assert_allclose(result.scores[3:], hyperrx.detect(CUBE[3:], engine=engine, detector="causal").scores)


def test_an_undeclared_fill_is_noted_and_does_not_set_the_loading():
    cube = CUBE * 1e-4
    cube[:5] = -9999
    result = hyperrx.detect(cube, detector="global")
    assert noted(result, "--no-data=-9999")
    assert result.summary["loading"] == pytest.approx((cube[5:].max() / 512) ** 2)


@ENGINES
@pytest.mark.parametrize("heat", [6e4, 1e7, -3e38])
def test_hot_pixels_leave_the_rest_alone(engine, heat):
    cube = CUBE.astype(np.float32)
    cube[0, :2, 3] = heat
    clean, hot = (hyperrx.detect(each, engine=engine, **LOCAL) for each in (CUBE, cube))
    assert noted(hot, "2 hot pixels") and hot.summary["loading"] == clean.summary["loading"]
    np.testing.assert_allclose(hot.scores[6:], clean.scores[6:], rtol=1e-3)
    assert hot.scores[0, :2].min() > np.percentile(hot.scores, 99)
    if engine == "fixed":
        assert hot.summary["clipped_samples"] == 2 and noted(hot, "clipped")


def test_constant_and_duplicated_bands_change_nothing_without_loading():
    cube = np.dstack([CUBE, CUBE[..., 1], np.full(TRUTH.shape, 7)])
    result = hyperrx.detect(cube, detector="global", loading=0)
    assert noted(result, "constant (9)") and noted(result, "duplicates of others (8)")
    np.testing.assert_allclose(result.scores.ravel(), plain_rx(CUBE.reshape(-1, 8), 0), rtol=1e-6)


@ENGINES
@pytest.mark.parametrize("level", [0, 0.25, 65535])
def test_a_flat_cube_scores_zero(engine, level):
    result = hyperrx.detect(np.full(CUBE.shape, level), engine=engine, **LOCAL)
    assert np.abs(result.scores).max() < 1e-4 and noted(result, "constant")


def test_fewer_pixels_than_bands():
    result = hyperrx.detect(CUBE[:2, :3], detector="global", loading=0)
    np.testing.assert_allclose(result.scores, 5, rtol=1e-6)  # n - 1, for pixels in general position
    assert noted(result, "6 pixels is too small for 8 bands")


@ENGINES
@pytest.mark.parametrize(
    ("cube", "message"),
    [(CUBE[:5], "smaller than the window"), (CUBE * np.nan, "no data"), (CUBE * 1e200, "order"), (CUBE[0], "rows")],
)
def test_unusable_cubes_name_the_cause(engine, cube, message):
    with pytest.raises(hyperrx.HyperrxError, match=message):
        hyperrx.detect(cube, engine=engine, **LOCAL)


def test_the_target_goes_through_the_cubes_band_reduction():
    for reduction in ({"band_list": "0,2-4"}, {"components": 4}, {"band_list": [1, 2, 5, 6, 7], "bands": 2}):
        result = hyperrx.detect(CUBE, detector="global", target=(10, 3), **reduction)
        assert result.scores[10, 3] == pytest.approx(1) and result.summary["bands"] == reduction.get("bands", 4)


def test_band_lists_and_components_give_the_scores_of_those_bands():
    def scores(cube, **options):
        return hyperrx.detect(cube, detector="global", loading=0, **options).scores

    np.testing.assert_allclose(scores(CUBE, band_list="0,2-4"), scores(CUBE[..., [0, 2, 3, 4]]))
    np.testing.assert_allclose(scores(CUBE, components=8), scores(CUBE), rtol=1e-7)


@pytest.mark.parametrize("options", [{"detector": "global"}, {"detector": "causal", "components": 3}, LOCAL])
def test_a_large_cube_streams_to_the_same_scores(monkeypatch, options):
    whole = hyperrx.detect(CUBE, **options)
    monkeypatch.setattr(scene, "LARGE", 0)
    monkeypatch.setattr("hyperrx.files.cubes.cube.BLOCK_SAMPLES", 500)
    monkeypatch.delattr(scene.Scene, "gather")
    np.testing.assert_allclose(hyperrx.detect(CUBE, **options).scores, whole.scores, rtol=1e-7)


def test_the_error_measure():
    anomaly = Settings((Background("causal"),), 1)
    cem = Settings((Background("causal"),), 1, measure="cem", target=(1,))
    reference, scores = np.array([0, 0.1, 200, np.nan]), np.array([1e-4, 0.11, 199, 0])
    np.testing.assert_allclose(accuracy.score_errors(scores, reference, anomaly), [1e-4, 0.1, 0.005, np.nan])
    np.testing.assert_allclose(accuracy.score_errors(scores, reference, cem), [1e-4, 0.01, 1, np.nan])
    assert accuracy.error_summary(np.array([np.nan, *range(101)])) == {
        "error_p50": 50,
        "error_p99": 99,
        "error_max": 100,
    }


def test_short_words_show_in_the_error():
    long, short = (hyperrx.detect(CUBE, engine="fixed", inverse_bits=bits, **LOCAL).summary for bits in (52, 34))
    assert long["error_max"] < 1e-4 < short["error_p99"]
