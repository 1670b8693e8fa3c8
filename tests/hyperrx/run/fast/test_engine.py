"""The fast paths against the definitions."""

import subprocess
import sys

import numpy as np
import pytest
from support.float_cases import BACKGROUNDS, holes, noise, settings_for

from hyperrx.describe.errors import HyperrxError
from hyperrx.describe.rules import STATISTICS
from hyperrx.describe.settings import Background
from hyperrx.describe.tuning import DEFAULT_TUNING, TWELVE_WINDOWS, Tuning
from hyperrx.golden import definitions
from hyperrx.run import fast
from hyperrx.run.fast import engine, growing, summation, windowed

every_background = pytest.mark.parametrize("background", BACKGROUNDS, ids=str)


def assert_equal_to_definition(cube, settings, valid=None, tuning=DEFAULT_TUNING):
    """To 1e-6 of each score. A score that is 0 but for rounding is held to 1e-9 of the scores' unit instead."""
    residual = settings.backgrounds[0].detector in ("crd", "sdbp")
    unit = (np.ptp(cube) or np.abs(cube).max()) if residual else 1
    expected = definitions.score(cube, settings, valid, tuning=tuning)
    found = fast.score(cube, settings, valid, tuning=tuning)
    assert np.isfinite(found if valid is None else found[valid]).all()
    np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-9 * unit)


@every_background
@pytest.mark.parametrize("statistics", STATISTICS)
@pytest.mark.parametrize("loading", [0, 3])
@pytest.mark.parametrize("bands", [1, 4, 50])
def test_every_detector(background, statistics, loading, bands):
    cube = noise(bands=bands)
    cube[2, 3] = cube[2, 4] = cube[3, 3]
    assert_equal_to_definition(
        cube, settings_for(cube, background, loading=loading, statistics=statistics), holes(cube)
    )


@pytest.mark.parametrize("background", [each for each in BACKGROUNDS if each.kind.takes_target], ids=str)
@pytest.mark.parametrize("measure", ["cem", "ace"])
@pytest.mark.parametrize("statistics", STATISTICS)
@pytest.mark.parametrize(("bands", "loading"), [(4, 0), (4, 3), (50, 0), (50, 3)])
def test_targets(background, measure, statistics, bands, loading):
    cube, target = noise(bands=bands), tuple(np.linspace(50, 150, bands))
    settings = settings_for(cube, background, loading=loading, statistics=statistics, measure=measure, target=target)
    assert_equal_to_definition(cube, settings, holes(cube))


@pytest.mark.parametrize("detector", ["crd", "sdbp"])
@pytest.mark.parametrize("bands", [4, 50])
def test_distance_weighting(detector, bands):
    cube = noise(bands=bands)
    cube[2, 3] = cube[2, 4]
    assert_equal_to_definition(
        cube, settings_for(cube, Background(detector, 5)), holes(cube), Tuning(weighting="distance")
    )


def hot(cube):
    cube[5, 2] *= 3000
    return cube


#: How to spoil a cube, and the factor by which that changes its units.
AWKWARD = {
    "offset": (lambda cube: cube + 1e11, 1),
    "tiny": (lambda cube: cube * 1e-30, 1e-30),
    "huge": (lambda cube: cube * 1e30, 1e30),
    "constant band": (lambda cube: np.dstack([cube, np.full(cube.shape[:2], 0.1)]), 1),
    "copied band": (lambda cube: cube[..., [0, 1, 2, 1, 3]], 1),
    "dependent band": (lambda cube: np.dstack([cube, cube[..., 0] - 2 * cube[..., 1]]), 1),
    "hot pixel": (hot, 1),
    "zeros": (np.zeros_like, 1),
    "flat": (lambda cube: np.full_like(cube, 0.3), 1),
    "integers": (lambda cube: np.asfortranarray(cube.astype(">u2")), 1),
}


@every_background
@pytest.mark.parametrize("loading", [0, 3])
@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_cubes(background, loading, case):
    spoil, unit = AWKWARD[case]
    cube = spoil(noise())
    assert_equal_to_definition(cube, settings_for(cube, background, loading=loading * unit**2))


@every_background
@pytest.mark.parametrize("case", ["offset", "tiny", "huge", "constant band"])
def test_units_offsets_and_constant_bands_change_no_score(background, case):
    spoil, unit = AWKWARD[case]
    cube = np.round(noise())
    cube[0, 0] = 0, 1, 2, 3  # so that the constant band lies within the cube's range
    spoilt = spoil(cube)
    found = fast.score(spoilt, settings_for(spoilt, background, loading=3 * unit**2))
    expected = fast.score(cube, settings_for(cube, background))
    np.testing.assert_allclose(found / (unit if background.detector in ("crd", "sdbp") else 1), expected, rtol=1e-6)


@every_background
@pytest.mark.parametrize("count", [0, 1, 2])
def test_hardly_any_valid_pixel(background, count):
    cube = noise()
    valid = np.isin(np.arange(99), [50, 51][:count]).reshape(9, 11)
    assert_equal_to_definition(cube, settings_for(cube, background), valid)


@every_background
@pytest.mark.parametrize("bands", [4, 50])
def test_ordinary_cubes_never_fall_back_on_the_definition(background, bands, monkeypatch):
    for module, name in ((windowed, "window_score"), (summation, "summation_terms"), (growing, "measure")):
        monkeypatch.setattr(module, name, lambda *_: pytest.fail("the slow route was taken"))
    cube = noise(bands=bands)
    assert np.isfinite(fast.score(cube, settings_for(cube, background))).all()


@pytest.mark.parametrize("background", [*BACKGROUNDS[:6], Background("causal-array", 700)], ids=str)
def test_restarts_forgetting_and_several_threads(background):
    cube = noise(16, 300, 3)
    cube[:, 100:200] *= 0.01
    assert_equal_to_definition(cube, settings_for(cube, background, loading=0.01, memory=128), holes(cube))


@pytest.mark.parametrize("detector", ["local", "kernel"])
@pytest.mark.parametrize("fuse", ["max", "vote"])
def test_twelve_windows(detector, fuse):
    cube = noise(15, 15, 6)
    backgrounds = (Background(detector, outer, inner) for inner, outer in TWELVE_WINDOWS)
    assert_equal_to_definition(cube, settings_for(cube, *backgrounds, fuse=fuse))


def streamed(cube, valid, settings, lines):
    def open_lines():
        buffer = np.empty((lines, *cube.shape[1:]))  # reused, as a reader may
        for start in range(0, len(cube), lines):
            block = buffer[: len(cube) - start]
            block[:] = cube[start : start + lines]
            yield block, valid[start : start + lines]

    return fast.score_stream(open_lines, settings)


@pytest.mark.parametrize("backgrounds", [*([each] for each in BACKGROUNDS), BACKGROUNDS], ids=lambda each: len(each))
@pytest.mark.parametrize("lines", [1, 7, 100])
@pytest.mark.parametrize("fuse", ["product", "vote"])
def test_a_stream_scores_as_the_whole_cube(backgrounds, lines, fuse, monkeypatch):
    monkeypatch.setattr(engine, "STRIP", 1)
    cube = noise(70, 8)
    valid, settings = holes(cube), settings_for(cube, *backgrounds, fuse=fuse, memory=128)
    valid[25:55] = False
    expected = fast.score(cube, settings, valid)
    np.testing.assert_allclose(streamed(cube, valid, settings, lines), expected, rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("background", BACKGROUNDS[1:7], ids=str)
def test_a_long_stream_ends_as_accurately_as_it_starts(background):
    cube = noise(2000, 50, 3)
    cube[500:1500] *= 1000
    settings = settings_for(cube, background, memory=128)
    found = streamed(cube, np.ones(cube.shape[:2], bool), settings, 300)
    tail = 176 if background.detector == "causal" else 12  # 176 lines keep the halvings in step
    np.testing.assert_allclose(found[-3:], definitions.score(cube[-tail:], settings)[-3:], rtol=1e-6)


def test_bad_streams_are_refused():
    cube = noise()
    settings = settings_for(cube, Background("local", 11))
    for blocks, message in (([], "no line"), ([cube], "smaller than the window"), ([cube, cube[:, :5]], "one length")):
        with pytest.raises(HyperrxError, match=message):
            fast.score_stream(lambda blocks=blocks: ((each, None) for each in blocks), settings)


def test_a_second_run_compiles_nothing():
    script = """
import numpy as np
from numba.core import event
from hyperrx.run import fast
from hyperrx.describe.settings import Background
from hyperrx.describe.settings import Settings
windowed = (Background(name, 5) for name in ("local", "ls", "bs-ls", "kernel", "sdbp"))
with event.install_recorder("numba:compile") as recorder:
    cube = np.random.default_rng(0).random((8, 8, 3))
    fast.score(cube, Settings((Background("global"), Background("causal"), *windowed), 3))
print(len(recorder.buffer))
"""
    runs = [subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True) for _ in "12"]
    assert runs[1].stdout.strip() == "0"
