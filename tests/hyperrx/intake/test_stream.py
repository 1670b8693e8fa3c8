"""Samples far beyond the rest, in a stream that cannot be surveyed first."""

import numpy as np
import pytest
from support.command_line import counts

import hyperrx

NETCDF_FILL = 9.969209968386869e36
WINDOWS = [{"detector": "causal-array", "window": 60}, {"detector": "causal-matrix", "window": 5}, {"window": "3,7"}]


def streamed(cube, **options):
    return np.array([line.scores for line in hyperrx.detect_lines(cube, **options)])


@pytest.mark.parametrize("huge", [1e12, NETCDF_FILL, -1e200, 1.7e308])
@pytest.mark.parametrize(
    "where", [(0, 0, 1), (5, 7, 1), (5, 7), (0,), (5,), (0, slice(12), 2), (5, slice(None), 2)], ids=str
)
def test_a_huge_sample_spoils_no_later_line(huge, where):
    cube = counts(30)[0].astype(float)
    spoilt = cube.copy()
    spoilt[where] = huge
    for options in WINDOWS:
        with pytest.warns(UserWarning, match=f"line {where[0]} ") as caught:
            found = streamed(spoilt, loading=30.0, **options)
        np.testing.assert_allclose(found[14:], streamed(cube, loading=30.0, **options)[14:], rtol=1e-2)
        assert len(caught) == 1


@pytest.mark.filterwarnings("ignore:line")
@pytest.mark.parametrize("where", [(0, 0, 1), (5, 7, 1), (5, 7), (..., 3)], ids=str)
def test_a_background_that_keeps_it_agrees_with_detect(where):
    cube = counts(30)[0].astype(float)
    cube[where] = NETCDF_FILL
    found, right = (
        streamed(cube, detector="causal", loading=30.0),
        hyperrx.detect(cube, detector="causal", loading=30.0),
    )
    np.testing.assert_allclose(found[6:], right.scores[6:], rtol=1e-2)
    stream = hyperrx.detect_lines(cube, detector="causal")
    next(stream)
    assert 10 < stream.loading < 50


def test_a_shutter_that_opens_is_no_fault():
    cube = counts(30)[0].astype(float)
    cube[0], cube[1:4] = 0, cube[1:4] * 1e-6
    options = {"window": "3,5", "loading": 30.0}
    with pytest.warns(UserWarning, match="line 4 reaches"):
        np.testing.assert_allclose(streamed(cube, **options)[11:], hyperrx.detect(cube, **options).scores[11:], 1e-7)


def test_an_empty_band_is_named():
    cube = counts()[0].astype(float)
    cube[..., 3] = np.nan
    with pytest.warns(UserWarning, match="no data in band 3"):
        assert np.isnan(streamed(cube, detector="causal")).all()


@pytest.mark.parametrize("ragged", [[[1, 2], [3]], [np.ones(2), np.ones(3)], [[1, None]], [[10**30, 1]]], ids=str)
def test_a_ragged_line_or_cube_is_refused(ragged):
    with pytest.raises(hyperrx.HyperrxError, match="line 1 is ragged, or not numbers"):
        streamed([np.ones((2, 2)), ragged], detector="causal")
    with pytest.raises(hyperrx.HyperrxError):
        hyperrx.detect([ragged])
