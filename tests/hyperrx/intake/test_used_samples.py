"""A band that is left out and a bad element decide nothing, in any engine or in a stream."""

import numpy as np
import pytest
from support.command_line import counts

import hyperrx
from hyperrx.files import Cube

OPTIONS = {"detector": "causal", "loading": 30.0}
FILLS = [np.nan, np.inf, -np.inf, -9999.0, 65535.0, 0.0]


def three_ways(cube, **options):
    lines = [line.scores for line in hyperrx.detect_lines(cube, **options)]
    return [hyperrx.detect(cube, engine=engine, **options).scores for engine in ("float", "fixed")] + [np.array(lines)]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("fill", FILLS)
def test_what_unused_samples_hold_changes_no_score(fill):
    sound = counts()[0].astype(float)
    sound[3, 4] = sound[7, 8:10] = fill  # true fills, one of them in a bad element's column
    spoilt = sound.copy()
    spoilt[:, 9, 2] = spoilt[::2, :, 5] = fill
    spoilt[7, 9, 2] = spoilt[3, 4, 5] = 1234
    options = OPTIONS | {"no_data": fill if np.isfinite(fill) else None, "band_list": "0-4,6,7"}
    options["bad_elements"] = [(9, 2)]
    found = three_ways(spoilt, **options)
    for scores, right in zip(found, three_ways(sound, **options), strict=True):
        np.testing.assert_array_equal(scores, right)
        assert np.argwhere(np.isnan(scores)).tolist() == [[3, 4], [7, 8], [7, 9]]
    np.testing.assert_allclose(found[2], found[0], rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("stated", [{"nodata": -9999}, {"valid_range": (0, 5000)}])
def test_the_files_own_no_data_follows_the_rule(stated):
    sound = counts()[0].astype(float)
    spoilt, options = sound.copy(), OPTIONS | {"band_list": "1-7", "bad_elements": [(9, 2)]}
    spoilt[:, 9, 2] = spoilt[::2, :, 0] = -9999
    found = hyperrx.detect(Cube.from_array(spoilt, **stated), **options)
    np.testing.assert_array_equal(found.scores, hyperrx.detect(sound, **options).scores)


def test_a_border_is_found_in_the_used_bands():
    cube = counts()[0]
    cube[:, :3, 1:] = 7
    assert np.isnan(hyperrx.detect(cube, **OPTIONS, band_list="1-7", no_data="auto").scores).sum() == 3 * len(cube)


def test_a_wholly_bad_column_shares_its_neighbours_verdict():
    cube = counts()[0].astype(float)
    cube[:, 5] = cube[6, 4] = np.nan
    for scores in three_ways(cube, **OPTIONS, bad_elements=[(5, band) for band in range(8)]):
        assert np.argwhere(np.isnan(scores)).tolist() == [[6, 4], [6, 5]]


def test_a_target_need_cover_only_the_used_bands(tmp_path):
    cube, centres = counts()[0], np.linspace(400, 1100, 8)
    spectrum = cube[10, 3].astype(float)
    np.savetxt(tmp_path / "short.csv", np.c_[centres, spectrum][:5], delimiter=",")
    right = hyperrx.detect(cube[..., :5], **OPTIONS, target=spectrum[:5]).scores
    found = hyperrx.detect(
        Cube.from_array(cube, wavelengths=centres), **OPTIONS, target=tmp_path / "short.csv", band_list="0-4"
    )
    np.testing.assert_allclose(found.scores, right)
    spectrum[5:] = np.nan
    np.testing.assert_allclose(three_ways(cube, **OPTIONS, target=spectrum, band_list="0-4")[2], right, atol=1e-9)


def test_a_pixel_is_mended_before_it_becomes_the_target():
    cube = counts()[0].astype(float)
    cube[:, 3, 2] = np.inf
    found = hyperrx.detect(cube, detector="global", target=(10, 3), bad_elements=[(3, 2)])
    assert found.scores[10, 3] == pytest.approx(1)


@pytest.mark.parametrize("fill", [np.nan, 65535.0])
def test_an_element_stuck_at_no_data_is_found(fill):
    cube = counts(40)[0].astype(float)
    cube[:, 9, 2] = fill
    assert hyperrx.bad_elements(cube, no_data=65535)[9, 2] == "stuck"


def test_the_shared_case(data):
    folder = data / "more-cases" / "band_list_no_data"
    found = hyperrx.detect(folder / "cube.hdr", detector="global", band_list="0-10,13-16,18-23")
    np.testing.assert_allclose(found.scores, np.load(folder / "right.npy"), rtol=1e-6)
