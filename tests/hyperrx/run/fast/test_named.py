"""Several targets: the definition against Spectral Python and by hand, and the float engine against the definition."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
import spectral
from support.float_cases import holes, noise, settings_for

from hyperrx import HyperrxError
from hyperrx.describe.settings import Background
from hyperrx.describe.targets import NO_CLASS, Target
from hyperrx.golden import definitions
from hyperrx.options.units import in_samples
from hyperrx.run import fast

CUBE = noise(12, 11, 6)
SPECTRA = tuple(Target(name, "spectrum", each) for name, each in zip("abc", noise(1, 3, 6, seed=5)[0], strict=True))
GAS = Target("gas", "absorption", (0, -0.1, -0.4, 0, -0.2, 0))
FILTER = Target("fixed", "filter", (0.1, -0.1, 0, 0.05, 0, -0.05), 0.25)


def aimed(*targets, measure="cem", detector="global", **others):
    return settings_for(CUBE, Background(detector), measure=measure, targets=targets, **others)


def test_the_definition_is_spectral_pythons():
    statistics = spectral.calc_stats(CUBE)
    spectra = [*(np.array(each.values) for each in SPECTRA), statistics.mean * (1 + np.array(GAS.values))]
    amounts = np.dstack([spectral.matched_filter(CUBE, each, statistics) for each in spectra])
    sigmas = amounts / amounts.std(axis=(0, 1))
    found = definitions.named(CUBE, aimed(*SPECTRA, GAS, loading=0))
    assert found.layers == pytest.approx(amounts, abs=1e-10) and found.scores == pytest.approx(sigmas.max(axis=2))
    assert np.array_equal(found.classes, sigmas.argmax(axis=2)) and len(np.unique(found.classes)) == 4
    cosines = np.dstack([spectral.ace(CUBE, each, statistics) for each in spectra])
    assert definitions.score(CUBE, aimed(*SPECTRA, GAS, measure="ace", loading=0)) == pytest.approx(cosines.max(axis=2))


def test_albedo_divides_a_gas_alone_and_a_filter_is_its_own_sigma():
    plain, relative = (definitions.named(CUBE, aimed(SPECTRA[0], GAS, FILTER, albedo=each)) for each in (False, True))
    mean, output = CUBE.mean(axis=(0, 1)), CUBE @ FILTER.values + 0.25
    assert relative.layers[..., 1] == pytest.approx(plain.layers[..., 1] / (CUBE @ mean / (mean @ mean)))
    assert np.array_equal(relative.layers[..., ::2], plain.layers[..., ::2])
    assert np.array_equal(relative.scores, plain.scores) and plain.layers[..., 2] == pytest.approx(output)
    assert definitions.score(CUBE, aimed(FILTER)) == pytest.approx(output)


@pytest.mark.parametrize("measure", ["cem", "ace"])
@pytest.mark.parametrize("statistics", ["covariance", "correlation"])
def test_one_spectrum_keeps_its_score(measure, statistics):
    settings = aimed(SPECTRA[0], measure=measure, statistics=statistics)
    single = definitions.score(CUBE, replace(settings, targets=(), target=SPECTRA[0].values))
    assert definitions.score(CUBE, settings) == pytest.approx(single, abs=1e-12)
    assert fast.score(CUBE, settings) == pytest.approx(single, abs=1e-12)


@pytest.mark.parametrize(
    "settings",
    [
        aimed(*SPECTRA, GAS, FILTER, albedo=True),
        aimed(*SPECTRA, GAS, measure="ace", albedo=True),
        aimed(*SPECTRA, FILTER, statistics="correlation", peak=True),
        aimed(GAS, loading=0),
    ],
)
@pytest.mark.parametrize("singular", [False, True])
def test_the_engine_is_the_definition(settings, singular):
    cube, valid = CUBE[..., [0, 1, 2, 3, 4, 4]] if singular else CUBE, holes(CUBE)
    found = fast.name_stream(lambda: zip(cube[:, None], valid[:, None], strict=True), settings)
    for ours, defined in zip(found, definitions.named(cube, settings, valid), strict=True):
        assert ours.dtype == defined.dtype and ours == pytest.approx(defined, abs=1e-9, nan_ok=True)
    assert np.array_equal(found.classes == NO_CLASS, ~valid) and np.isnan(found.layers[~valid]).all()


def test_a_cube_with_no_valid_pixel_has_no_class():
    settings, valid = aimed(*SPECTRA), np.zeros(CUBE.shape[:2], bool)
    for found in (definitions.named(CUBE, settings, valid), fast.name_stream(lambda: [(CUBE, valid)], settings)):
        assert np.isnan(found.scores).all() and (found.classes == NO_CLASS).all() and found.layers.shape == (12, 11, 3)


def test_amounts_do_not_depend_on_the_units():
    settings = aimed(*SPECTRA, GAS, FILTER, albedo=True)
    scaled = definitions.named(64 * CUBE, in_samples(settings, 64))
    assert scaled.layers == pytest.approx(definitions.named(CUBE, settings).layers)


def test_only_the_maps_grow_with_the_stream():
    block = noise(20, 50, 64)
    settings = settings_for(block, Background("global")).looking_for(
        [Target(str(at), "spectrum", block[0, at]) for at in range(2)], "ace"
    )
    fast.name_stream(lambda: [(block, None)], settings)
    tracemalloc.start()
    found = fast.name_stream(lambda: ((block.copy(), None) for _ in range(60)), settings)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.2 * sum(each.nbytes for each in found) + 6 * block.nbytes


def test_targets_are_no_part_of_a_build():
    assert aimed(GAS, albedo=True).build == settings_for(CUBE, Background("global")).build


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: aimed(*SPECTRA, detector="causal"), "causal takes one target, not 3: use .*global"),
        (lambda: aimed(GAS, detector="causal"), "causal takes a spectrum, and no absorption"),
        (lambda: aimed(*(Target(str(at), "spectrum", [at] * 6) for at in range(256))), "up to 255 targets, not 256"),
        (lambda: aimed(*SPECTRA, replace(SPECTRA[1], name="d")), "'d' equals the spectrum 'b'"),
        (lambda: aimed(*SPECTRA, replace(GAS, name="a")), "two targets are named 'a'"),
        (lambda: aimed(GAS, statistics="correlation"), "use --statistics covariance"),
        (lambda: aimed(FILTER, measure="ace"), "a filter has no ACE"),
        (lambda: aimed(*SPECTRA, fuse="vote"), "no vote"),
        (lambda: aimed(replace(GAS, values=(1, 2))), "has 2 bands and the detector 6"),
        (lambda: replace(GAS, values=(0, 0)), "zero in every band"),
        (lambda: replace(FILTER, offset=np.nan), "not finite"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(HyperrxError, match=message):
        make()
