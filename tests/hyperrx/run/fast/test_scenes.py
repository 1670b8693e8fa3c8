"""The float engine on the public scenes."""

from functools import cache

import numpy as np
import pytest
import spectral
from scipy.io import loadmat
from support.float_cases import BACKGROUNDS, settings_for

from hyperrx.describe import default
from hyperrx.describe.settings import Background
from hyperrx.evaluation import auc
from hyperrx.golden import definitions
from hyperrx.intake.reduction import averaging
from hyperrx.run import fast

GLOBAL_RX = {
    "abu-airport-1": 0.8221,
    "abu-airport-2": 0.8404,
    "abu-airport-4": 0.9526,
    "abu-beach-2": 0.9106,
    "abu-beach-3": 0.9998,
    "abu-urban-1": 0.9907,
    "abu-urban-2": 0.9946,
    "abu-urban-4": 0.9887,
    "hydice-urban": 0.9857,
    "hydice-15-panels": 0.9904,
    "sandiego-134": 0.9403,
}


@pytest.fixture(scope="module")
def scene(data):
    return cache(lambda name: loadmat(data / "scenes" / f"{name}.mat"))


@pytest.mark.parametrize("engine", [fast, definitions], ids=["fast", "definition"])
@pytest.mark.parametrize("name", GLOBAL_RX)
def test_global_rx(scene, name, engine):
    cube = scene(name)["data"]
    scores = engine.score(cube, settings_for(cube, Background("global"), loading=0))
    assert auc(scores, scene(name)["map"]) == pytest.approx(GLOBAL_RX[name], abs=5e-5)


def test_cem_on_muufl(scene):
    muufl = scene("muufl-tgt-det-demo")
    cube, target = muufl["hsi_sub"], tuple(muufl["tgt_spectra"].ravel())
    settings = settings_for(
        cube, Background("global"), loading=0, statistics="correlation", measure="cem", target=target
    )
    assert auc(fast.score(cube, settings), muufl["gtImg_sub"]) == pytest.approx(0.8296, abs=5e-5)


def test_local_equals_spectral_python_at_every_pixel(scene):
    cube = averaging(205, 16)(scene("abu-airport-1")["data"])
    ours = fast.score(cube, settings_for(cube, Background("local", 21, 9), loading=0))
    np.testing.assert_allclose(ours, spectral.rx(cube, window=(9, 21)) * 360 / 359, rtol=1e-6)


@pytest.mark.parametrize("background", BACKGROUNDS, ids=str)
@pytest.mark.parametrize(("bands", "loaded"), [(16, True), (193, True), (193, False)])
def test_fast_equals_the_definition_on_a_shore(scene, background, bands, loaded):
    whole = scene("abu-beach-2")["data"]
    side = 6 if background.detector == "bs-ls" else 10
    cube = averaging(193, bands)(whole[45 : 45 + side, 45 : 45 + side])
    settings = settings_for(cube, background, loading=loaded * default.default_loading(whole.max()))
    np.testing.assert_allclose(fast.score(cube, settings), definitions.score(cube, settings), rtol=1e-6, atol=1e-6)


def test_the_default_meets_its_aims(scene):
    found = {}
    for name in GLOBAL_RX:
        whole = scene(name)["data"]
        cube, loading = averaging(whole.shape[2], default.BANDS)(whole), default.default_loading(np.abs(whole).max())
        settings = settings_for(
            cube, *default.BACKGROUNDS, loading=loading, fuse=default.FUSE, statistics=default.STATISTICS
        )
        found[name] = auc(fast.score(cube, settings), scene(name)["map"])
    settings.require_gateware()
    assert np.mean([value for name, value in found.items() if name.startswith("abu")]) >= 0.980
    assert min(found["hydice-urban"], found["hydice-15-panels"]) > 0.99
