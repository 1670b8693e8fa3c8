"""Cut windows, loading weights and the peak term: by hand, and in the definition, the float engine and the model."""

from dataclasses import replace

import numpy as np
import pytest

import hyperrx
from hyperrx.describe.errors import HyperrxError
from hyperrx.describe.presets import PRESETS
from hyperrx.describe.settings import Background, Settings
from hyperrx.golden import definitions, exact
from hyperrx.golden.exact import peak
from hyperrx.golden.fusion import with_peak
from hyperrx.golden.scores import Status
from hyperrx.golden.windows import members
from hyperrx.run import fast
from hyperrx.run.accuracy import reference_scores
from hyperrx.run.fast import engine

FLIGHT = replace(PRESETS["flight"], input_bands=8)


def scene(rows, columns=13):
    random = np.random.default_rng(0)
    samples = random.integers(9000, 30000, (rows, columns, 1)) + random.integers(0, 900, (rows, columns, 8))
    return samples, random.random((rows, columns)) > 0.1


def test_the_peak_term_by_hand():
    scores = np.array([[1, 2, np.nan, 4], [9, 0, 1, -1]])
    np.testing.assert_allclose(with_peak(scores), [[3, 6, np.nan, 8], [27, 0, 2, -2]])


def test_a_flag_spreads_to_the_valid_neighbours():
    status = np.array([[Status.UPSET, 0, 0, 0], [Status.INVALID, 0, 0, Status.INVALID]], np.uint8)
    _, flags = peak.with_peak(np.ones((2, 4), np.float32), status)
    assert flags.tolist() == [[Status.UPSET, Status.UPSET, 0, 0], [Status.INVALID, Status.UPSET, 0, Status.INVALID]]


def test_a_cut_window_loses_rows_and_still_shifts_along_the_line():
    assert members(Background("local", 3, 1), 4, 10, 0, cut=True).tolist() == [1, 2, 10, 11, 12]


def test_a_loading_weight_stands_for_the_windows_size():
    samples, valid = scene(6, 6)
    plain = Settings((Background("local", 5, 3),), 8, loading=1e4)
    weighted = replace(plain, backgrounds=(Background("local", 5, 3, 2),), loading=8e4)
    np.testing.assert_allclose(definitions.score(samples, weighted, valid), definitions.score(samples, plain, valid))


def test_the_float_engine_follows_the_definition_whole_and_in_strips(monkeypatch):
    samples, valid = scene(60, 11)
    expected = definitions.score(samples, FLIGHT, valid)
    np.testing.assert_allclose(fast.score(samples, FLIGHT, valid), expected, rtol=1e-7, atol=1e-12)
    monkeypatch.setattr(engine, "STRIP", 1)
    streamed = fast.score_stream(lambda: zip(samples[:, None], valid[:, None], strict=True), FLIGHT)
    np.testing.assert_allclose(streamed, expected, rtol=1e-7, atol=1e-12)


def test_the_model_follows_float():
    samples, valid = scene(16)
    scores = exact.score(samples, FLIGHT, valid)
    expected = reference_scores(samples, FLIGHT, valid)
    np.testing.assert_allclose(scores.values[valid], expected[valid], rtol=1e-3, atol=1e-9)
    assert not scores.status[4:][valid[4:]].any()  # a cut window is not flagged


@pytest.mark.parametrize("engine", ["float", "fixed"])
def test_flights_scores_are_free_of_the_inputs_units(engine):
    samples, _ = scene(12)
    counts, radiance = (hyperrx.detect(samples * unit, preset="flight", engine=engine) for unit in (1, 3.7e-5))
    np.testing.assert_allclose(radiance.scores, counts.scores, rtol=1e-6, atol=1e-12)


def test_a_residuals_peak_term_comes_back_in_the_inputs_units():
    options = {"detector": "crd", "window": (1, 5), "peak": True}
    exactly, fixed = (hyperrx.detect(scene(6, 6)[0] // 64, engine=each, **options) for each in ("float", "fixed"))
    np.testing.assert_allclose(fixed.scores, exactly.scores, rtol=1e-2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"detector": "local", "window": (3, 5), "cut_windows": 5}, "cannot cut local 3,5"),
        ({"preset": "flight", "loading_weight": (1, 2)}, "2 loading weights for 4 backgrounds"),
        ({"preset": "flight", "loading_weight": -1}, "loading weight -1"),
        ({"preset": "flight", "cut_windows": -1}, "--cut-windows -1"),
        ({"detector": "global", "loading_weight": 2}, "global takes no loading weight"),
    ],
)
def test_what_is_refused(options, message):
    with pytest.raises(HyperrxError, match=message):
        hyperrx.detect(scene(12)[0], engine="fixed", **options)


def test_flight_on_the_public_scenes_in_fixed_point(data):
    def measured(path):
        summary = hyperrx.detect(path, preset="flight", engine="fixed", pf=0.001).summary
        assert summary["error_max"] < 1e-3 and summary["status"]["saturated"] == 0
        return summary["auc"], summary["pd"]

    abu, hydice = (
        np.array([measured(each) for each in data.glob(f"scenes/{name}-*.mat")]) for name in ("abu", "hydice")
    )
    assert (len(abu), len(hydice)) == (8, 2)
    assert abu[:, 0].mean() >= 0.984 and abu[:, 1].mean() > 0.3 and hydice[:, 0].min() >= 0.985


def test_a_dim_scenes_default_loading_is_raised_until_it_can_be_trusted():
    dim = {"cube": scene(12)[0] // 64, "preset": "flight", "engine": "fixed", "sensor_bits": 12}
    raised, given = hyperrx.detect(**dim), hyperrx.detect(**dim, loading=0.5)
    assert raised.summary["status"]["saturated"] == 0 and "raised to that" in " ".join(raised.notes)
    assert given.summary["status"]["saturated"] == given.scores.size
