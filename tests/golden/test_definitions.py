"""The definitions against independent oracles: Spectral Python, the papers' own forms, and hand-listed windows."""

import numpy as np
import pytest
import spectral
from support.float_cases import BACKGROUNDS, holes, noise, settings_for

from hyperrx.describe.errors import HyperrxError
from hyperrx.describe.settings import Background
from hyperrx.describe.tuning import Tuning
from hyperrx.golden import statistics, windows
from hyperrx.golden.definitions import score


def rx(pixel, pixels, delta, weights=None):
    weights = np.ones(len(pixels)) if weights is None else weights
    matrix = np.cov(pixels.T, aweights=weights, bias=True) + delta / weights.sum() * np.eye(len(pixel))
    offset = pixel - np.average(pixels, axis=0, weights=weights)
    return offset @ np.linalg.inv(matrix) @ offset


@pytest.mark.parametrize(("inner", "outer"), [(1, 5), (3, 7), (5, 9)])
def test_local_equals_spectral_python_at_every_pixel(inner, outer):
    cube, n = noise(12, 14), outer**2 - inner**2
    ours = score(cube, settings_for(cube, Background("local", outer, inner), loading=0))
    np.testing.assert_allclose(ours, spectral.rx(cube, window=(inner, outer)) * n / (n - 1), rtol=1e-6)


@pytest.mark.parametrize(("measure", "oracle"), [("cem", spectral.matched_filter), ("ace", spectral.ace)])
def test_target_scores_equal_spectral_python(measure, oracle):
    cube, target = noise(), np.array([90.0, 140, 100, 60])
    ours = score(cube, settings_for(cube, Background("global"), loading=0, measure=measure, target=tuple(target)))
    np.testing.assert_allclose(ours, oracle(cube, target), atol=1e-9)


@pytest.mark.parametrize(
    ("background", "pixel", "expected"),
    [
        (Background("causal-array", 3), 6, [3, 4, 5]),
        (Background("causal-array", 3), 1, [0]),
        (Background("causal-matrix", 3), 7, [1, 2, 3, 6]),
        (Background("causal-matrix", 3), 5, [0, 1]),
        (Background("local", 3), 0, [0, 1, 2, 5, 6, 7, 10, 11, 12]),
        (Background("local", 3, 1), 19, [7, 8, 9, 12, 13, 14, 17, 18]),
        (Background("beside", 3, 1), 1, [0, 2, 3, 4, 5, 7, 8, 9]),
        (Background("beside", 3, 5), 9, [0, 1, 5, 6, 10, 11]),
    ],
)
def test_window_members(background, pixel, expected):
    assert windows.members(background, 4, 5, pixel).tolist() == expected


def test_causal_halves_earlier_weights():
    cube = noise(10, 20)
    pixels, weights = cube.reshape(200, 4), np.repeat([0.25, 0.5, 1.0], [128, 64, 8])
    ours = score(cube, settings_for(cube, Background("causal"), memory=128)).ravel()
    assert ours[127] == pytest.approx(rx(pixels[127], pixels[:128], 3.0))
    assert ours[199] == pytest.approx(rx(pixels[199], pixels, 3.0, weights))


@pytest.mark.parametrize("detector", ["ls", "bs-ls"])
def test_local_summation_wraps_and_averages(detector):
    cube = noise(4, 4, 2)
    pixels = cube.reshape(16, 2)
    held = [start + np.array([0, 1, 2, 4, 5, 6, 8, 9, 10]) for start in (1, 2, 3, 5)]  # those that hold pixel 7
    held = [each[each != 7] if detector == "bs-ls" else each for each in held]
    expected = np.mean([rx(pixels[7], pixels[each], 3.0 * len(each)) for each in held])
    assert score(cube, settings_for(cube, Background(detector, 3)))[1, 3] == pytest.approx(expected)


def test_collaborative_residuals_follow_the_paper():
    y, *rows = noise(1, 7, 10)[0]
    x = np.array(rows).T
    ridge = np.linalg.solve(x.T @ x + 5 * np.eye(6), x.T @ y)
    found = statistics.ridge_residual(y, statistics.moments(x.T, covariance=False), 5)
    assert found == pytest.approx(np.linalg.norm(y - x @ ridge))
    gamma = np.diag(np.linalg.norm(x.T - y, axis=1))
    weighted = np.linalg.solve(x.T @ x + 1 + 0.3 * gamma @ gamma, x.T @ y + 1)
    assert statistics.weighted_residual(y, x.T, 0.3, 1.0) == pytest.approx(np.linalg.norm(y - x @ weighted))


def test_purification_finds_a_target_that_its_neighbour_hides():
    cube = noise(9, 9, 30)
    cube[4, 4] = cube[4, 5] = np.linspace(0, 400, 30)
    crd, sdbp, unpurified = (
        score(cube, settings_for(cube, Background(name, 5), statistics="correlation"), tuning=Tuning(purity=purity))
        for name, purity in (("crd", 0.8), ("sdbp", 0.8), ("sdbp", 1))
    )
    assert crd[4, 4] < np.median(crd)
    assert sdbp[4, 4] > 10 * np.median(sdbp)
    np.testing.assert_allclose(unpurified, crd)


def test_a_wide_kernel_is_plain_rx_and_a_narrow_one_is_not():
    cube = noise()
    plain = score(cube, settings_for(cube, Background("local", 5, 1)))
    wide, narrow = (
        score(cube, settings_for(cube, Background("kernel", 5)), tuning=Tuning(kernel_width=width))
        for width in (1e9, 1)
    )
    np.testing.assert_allclose(wide, plain, rtol=1e-5)
    assert np.median(narrow / plain) > 1.5


def test_a_singular_background_uses_the_pseudo_inverse():
    cube = noise(3, 3, 20)
    pixels = cube.reshape(9, 20)
    offset = pixels[0] - pixels[1:].mean(axis=0)
    expected = offset @ np.linalg.pinv(np.cov(pixels[1:].T, bias=True), rtol=1e-10) @ offset
    assert score(cube, settings_for(cube, Background("local", 3, 1), loading=0))[0, 0] == pytest.approx(expected)


@pytest.mark.parametrize("background", BACKGROUNDS, ids=str)
def test_invalid_pixels_are_nan_and_change_nothing(background):
    cube = noise()
    valid, settings = holes(cube), settings_for(cube, background)
    scores = score(cube, settings, valid)
    np.testing.assert_array_equal(np.isnan(scores), ~valid)
    np.testing.assert_array_equal(score(np.where(valid[..., None], cube, np.inf), settings), scores)


def test_bad_shapes_are_refused():
    cube = noise()
    with pytest.raises(HyperrxError, match="smaller than the window"):
        score(cube, settings_for(cube, Background("local", 11)))
    with pytest.raises(HyperrxError, match="4 bands"):
        score(cube[..., :3], settings_for(cube, Background("global")))
    with pytest.raises(HyperrxError, match="mask"):
        score(cube, settings_for(cube, Background("global")), holes(cube).T)
