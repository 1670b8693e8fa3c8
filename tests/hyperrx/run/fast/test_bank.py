"""The filter bank: its definition against Spectral Python and by hand, and the float engine against the definition."""

import tracemalloc
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
import spectral
from support.float_cases import holes, noise, settings_for

from hyperrx import HyperrxError
from hyperrx.describe.settings import Background
from hyperrx.describe.targets import Target
from hyperrx.golden import definitions
from hyperrx.golden.bank.sampling import LAG, loading_weights, sampled, sign_words
from hyperrx.golden.raster import Raster
from hyperrx.golden.warm_up import WarmUp
from hyperrx.options.units import in_samples
from hyperrx.run import fast
from hyperrx.run.fast.bank import bank_lines

CUBE, GROUND = noise(22, 17, 6), noise(16, 25, 6, seed=9)
SPECTRA = tuple(Target(name, "spectrum", each) for name, each in zip("abc", noise(1, 3, 6, seed=5)[0], strict=True))
GAS = Target("gas", "absorption", (0, -0.1, -0.4, 0, -0.2, 0))
FILTER = Target("fixed", "filter", (0.1, -0.1, 0, 0.05, 0, -0.05), 0.25)


def bank(*targets, cube=CUBE, **others):
    return settings_for(cube, Background("bank"), measure="cem", targets=targets, **others)


def named(cube, settings, valid=None, training=None):
    return fast.name_stream(lambda: [(cube, valid)], settings, lambda: [] if training is None else [(training, None)])


def test_each_line_has_the_matched_filters_of_a_sample_two_lines_before():
    found = definitions.named(CUBE, bank(*SPECTRA, probes=0, learn_every=3, loading=1e-9))
    for row in (5, 21):
        learnt = np.vstack([CUBE[each, each % 3 :: 3] for each in range(row - 1)])
        statistics = spectral.calc_stats(learnt[None])
        filters = [spectral.MatchedFilter(statistics, np.array(each.values)) for each in SPECTRA]
        amounts = np.stack([each(CUBE[row]).ravel() for each in filters], axis=1)
        assert found.layers[row] == pytest.approx(amounts)
        assert found.scores[row] == pytest.approx((amounts / [each(learnt).std() for each in filters]).max(axis=1))
    assert not found.scores[:4].any() and not found.layers[:LAG].any() and found.layers[LAG].all()


@pytest.mark.parametrize(
    "settings",
    [
        bank(*SPECTRA, GAS, FILTER, albedo=True, learn_every=1, memory=128, loading=300.0),
        bank(SPECTRA[0], learn_every=2, probes=3, statistics="correlation", memory=0),
        bank(GAS, SPECTRA[1], learn_every=20, probes=0, peak=True),
        bank(FILTER),
        bank(*SPECTRA, learn_every=1, memory=128, keep=True),
        bank(GAS, FILTER, keep=True, hold=True),
    ],
    ids=["all kinds", "correlation", "sparse", "a filter alone", "trained", "held"],
)
def test_the_engine_equals_the_definition(settings):
    valid, training = holes(CUBE), GROUND if settings.keep else None
    wanted = definitions.named(CUBE, settings, valid, None if training is None else Raster.of(training, 6))
    found = named(CUBE, settings, valid, training)
    settled = ~WarmUp(settings)(valid)  # before that, the signs' slight loading leaves few digits
    for got, due in ((found.scores, wanted.scores), (found.layers, wanted.layers)):
        np.testing.assert_allclose(got[settled], due[settled], rtol=1e-7, atol=1e-9)
        np.testing.assert_allclose(got, due, rtol=1e-4, atol=1e-4)
    assert settled.any() and np.array_equal(found.classes[settled], wanted.classes[settled])


def test_scores_do_not_depend_on_the_units():
    settings = bank(*SPECTRA, GAS, FILTER, learn_every=1)
    plain, scaled = named(CUBE, settings), named(CUBE * 1e4, in_samples(settings, 1e4))
    np.testing.assert_allclose(scaled.scores[4:], plain.scores[4:], rtol=1e-7)
    np.testing.assert_allclose(scaled.layers[4:], plain.layers[4:], rtol=1e-6, atol=1e-9)


def test_probes_tell_a_target_from_ground_that_is_merely_strange():
    random = np.random.default_rng(0)
    ground, cube = random.normal(100, 1, (40, 50, 60)), random.normal(100, 1, (3, 300, 60))
    target = Target("dip", "spectrum", 100 - 10 * (np.arange(60) == 7))
    cube[1] = 100 + 10 * (cube[1] - 100)
    cube[2, :, 7] -= 10
    settings = bank(target, cube=cube, learn_every=1, keep=True, hold=True, loading=1e-3)
    plain, probed = (named(cube, replace(settings, probes=each), training=ground).scores for each in (0, 8))
    assert plain[1].std() == pytest.approx(10, rel=0.15) and plain[1].max() > plain[2].max()
    assert probed[:2].std(axis=1) == pytest.approx([1.1, 1.1], rel=0.15)  # Student's t, of about 8 degrees
    assert np.median(probed[2]) > np.quantile(probed[1], 0.999)


def test_the_sample_visits_every_column_and_the_signs_are_even():
    assert sorted(np.concatenate([np.arange(17)[sampled(row, 5)] for row in range(8, 13)])) == list(range(17))
    signs = 2 * (np.fromiter(islice(sign_words(), 10_000), np.int64)[:, None] >> np.arange(16) & 1) - 1
    assert abs(signs.mean(axis=0)).max() < 0.04 and abs(signs.T @ signs / len(signs) - np.eye(16)).max() < 0.04


def test_the_loading_is_doubled_by_the_time_that_it_is_halved():
    totals = [loading_weights(count, 128, 10).sum() for count in range(129)]
    assert set(totals[:65]) == {10} and totals[128] == 20 and set(np.diff(totals)) == {0, 1}


def test_scores_warm_up_until_twice_the_bands_are_learnt():
    valid, young = np.ones((9, 10), bool), WarmUp(bank(*SPECTRA, learn_every=2))
    valid[1] = False  # so 5, 5, 10 and 15 are learnt by lines 2 to 5
    assert np.vstack([young(valid[:3]), young(valid[3:])]).all(axis=1).tolist() == [True] * 5 + [False] * 4
    assert not WarmUp(bank(FILTER))(valid).any()


def test_a_pixel_far_too_bright_leaves_the_later_scores_finite():
    cube = np.repeat(CUBE, 2, axis=2)
    cube[3, 3] *= 1e9
    found = named(cube, bank(Target("a", "spectrum", np.arange(12) + 95), cube=cube, learn_every=1, loading=1e-6))
    assert np.isfinite(found.scores).all() and np.isfinite(found.layers).all()


def test_memory_does_not_grow_with_the_lines():
    def peak(lines):
        tracemalloc.start()
        for _ in bank_lines((Raster.of(wide[None, row % 4].copy(), 6) for row in range(lines)), bank(*SPECTRA)):
            pass
        return tracemalloc.get_traced_memory()[1], tracemalloc.stop()

    wide = noise(4, 2000, 6)
    peak(5)
    assert peak(600)[0] < 1.5 * peak(60)[0]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"measure": "ace"}, "drop --ace"),
        ({"loading": 0}, "above 0"),
        ({"probes": 17}, "0 to 16"),
        ({"hold": True}, "--train"),
    ],
)
def test_what_a_bank_cannot_do_is_refused(changes, words):
    with pytest.raises(HyperrxError, match=words):
        replace(bank(*SPECTRA), **changes)


@pytest.mark.parametrize("measure", ["anomaly", "ace"])
@pytest.mark.parametrize("hold", [False, True])
def test_causal_starts_from_its_training(measure, hold):
    background = Background("causal", loading_weight=50)
    settings = settings_for(
        CUBE, background, memory=256, measure=measure, target=SPECTRA[0].values, keep=True, hold=hold
    )
    found = fast.score(CUBE, settings, holes(CUBE), training=lambda: [(GROUND[:5], None), (GROUND[5:], None)])
    np.testing.assert_allclose(
        found, definitions.score(CUBE, settings, holes(CUBE), training=Raster.of(GROUND, 6)), rtol=1e-6, atol=1e-12
    )


def test_a_trained_causal_goes_on_and_a_held_one_is_the_trainings_global():
    ground, settings = GROUND[:, :17], settings_for(CUBE, Background("causal"), loading=0)
    joined = definitions.score(np.vstack([ground, CUBE]), settings)[len(ground) :]
    assert definitions.score(CUBE, replace(settings, keep=True), training=Raster.of(ground, 6)) == pytest.approx(joined)
    held = definitions.score(CUBE, replace(settings, keep=True, hold=True), training=Raster.of(ground, 6))
    count = ground[..., 0].size
    assert held == pytest.approx(spectral.rx(CUBE, spectral.calc_stats(ground)) * count / (count - 1))
