"""A few bands of noise must not set the loading, and bands that are merely bright must."""

import numpy as np
import pytest
from support.command_line import counts

import hyperrx


def with_noise(size, bands=(0, 7, 23), heavy=False):
    cube, truth = counts(30, 28, 24)
    random, cube = np.random.default_rng(1), cube / 5000
    noise = random.standard_cauchy if heavy else random.standard_normal
    cube[..., bands] += size * noise((30, 28, len(bands)))
    return cube, truth


@pytest.mark.parametrize(("size", "heavy"), [(1, False), (20, False), (0.5, True), (1e9, False)])
def test_noisy_bands_are_named_and_set_no_loading(size, heavy):
    cube, truth = with_noise(size, heavy=heavy)
    loading = (np.delete(cube, [0, 7, 23], axis=2).max() / 512) ** 2
    for engine in ("float", "fixed"):
        found = hyperrx.detect(cube, detector="causal", truth=truth, engine=engine)
        assert found.summary["loading"] == loading and found.auc > 0.99
        assert "3 bands (0, 7, 23) hold noise" in str(found.notes)
    assert "2 bands (7, 23) hold noise" in str(hyperrx.info(cube, band_list="3-23")["notes"])


def test_a_stream_takes_its_loading_from_the_other_bands_too():
    cube, _ = with_noise(20)
    stream = hyperrx.detect_lines(cube, detector="causal")
    next(stream)
    assert stream.loading == (np.delete(cube[0], [0, 7, 23], axis=1).max() / 512) ** 2 and "noise" in stream.notes[0]


def test_what_is_bright_and_not_noise_keeps_its_loading():
    cube = counts(30, 28, 24)[0].astype(float)
    bright, glint, ground = cube.copy(), cube.copy(), cube.copy()
    bright[..., 3] *= 20
    glint[4:7, 4:7, 3] *= 6
    ground[..., 3] += 30000 * np.sin(np.arange(28) / 4)
    components = (cube - cube.mean(axis=(0, 1))) * np.where(np.arange(24) == 3, 20, 1)
    for each in (bright, glint, ground, components):
        found = hyperrx.info(each)
        assert found["default_loading"] == (np.abs(each).max() / 512) ** 2
        assert "the default loading is set by 1 bands (3)" in str(found["notes"])


def test_the_shared_case(data):
    folder = data / "more-cases" / "dim_edge_bands"
    found = hyperrx.detect(folder / "cube.hdr", detector="global", truth=folder / "truth.npy")
    np.testing.assert_allclose(found.scores, np.load(folder / "right.npy"), rtol=1e-6)
    assert found.auc == 1
