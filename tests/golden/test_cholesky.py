"""The Cholesky model keeps the promises of its bound, against exact arithmetic and against the definitions."""

import math
import random
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from support.fixed_point import accuracy
from support.hard_inputs import hard_frames
from support.small_cores import noise

from hyperrx import HyperrxError
from hyperrx.describe.rules import STATISTICS
from hyperrx.describe.settings import Background, Settings, Words
from hyperrx.golden import definitions, exact, factoring
from hyperrx.golden.exact import words
from hyperrx.golden.factoring import FRACTION, GUARD, TOLERANCE
from hyperrx.golden.formats import loading_limit, sample_range
from hyperrx.golden.scores import Status
from hyperrx.run import fast
from hyperrx.run.accuracy import score_errors

LOCAL, CRD, MATRIX = Background("local", 7, 3), Background("crd", 5), Background("causal-matrix", 5)
MODES = [(LOCAL, "anomaly"), (LOCAL, "cem"), (LOCAL, "ace"), (CRD, "anomaly"), (MATRIX, "anomaly"), (MATRIX, "ace")]
#: A word's range, less the sliver that its signed digits give up.
LIMIT = (1 << FRACTION) - (1 << 36)


def factored(background, bands, measure="anomaly", **more):
    target = tuple(np.linspace(20_000, 50_000, bands).round().tolist())
    return Settings((background,), bands, measure=measure, target=target, datapath="cholesky", **more)


def errors(samples, settings, valid=None):
    scores = exact.score(samples, settings, valid)
    return score_errors(scores.values, definitions.score(samples, settings, valid), settings), scores.status


def test_a_product_is_within_its_stated_error():
    draw = random.Random(0)
    worst = 0
    for _ in range(20_000):
        a, b = (
            draw.choice([draw.randrange(-LIMIT, LIMIT), (draw.randrange(99) << 36) - (1 << 35) - (1 << 17)])
            for _ in "ab"
        )
        worst = max(worst, abs(Fraction(words.product(a, b), 1 << GUARD) - Fraction(a * b, 1 << FRACTION)))
    assert 0.9 < worst <= factoring.PRODUCT_ERROR


def test_a_root_is_within_its_stated_error():
    draw, worst = random.Random(1), 0
    edges = [(256 + step << 44) + offset for step in range(256) for offset in (0, 1 << 43, (1 << 44) - 1)]
    for mantissa in edges + [draw.randrange(1 << 52, 1 << 53) for _ in range(20_000)]:
        for shift in (0, 1):
            root = words.negative_root(draw.choice([mantissa, ~mantissa]), shift)
            assert -1 << FRACTION <= root < 0
            worst = max(worst, abs(Fraction(4 * root * root * mantissa, 1 << 3 * FRACTION + shift) - 1) / 2)
    assert factoring.ROOT_ERROR / 8 < worst <= factoring.ROOT_ERROR


@pytest.mark.parametrize(("background", "measure"), MODES, ids=str)
@pytest.mark.parametrize("statistics", STATISTICS)
def test_steps_fades_and_outliers_are_within_the_tolerance_and_unflagged(background, measure, statistics):
    settings = factored(background, 16, measure, statistics=statistics, loading=4096.0)
    for name, frame in hard_frames(7, 20, 16):
        error, status = errors(frame, settings)
        assert error.max() <= TOLERANCE and not (status & ~np.uint8(Status.WARMING_UP)).any(), name


@pytest.mark.parametrize(("background", "measure"), MODES[::3], ids=str)
def test_the_least_trusted_loading_is_where_every_score_becomes_flagged(background, measure):
    least = factoring.least_trusted_loading(settings := factored(background, 16, measure))
    trusted = 0
    for name, frame in hard_frames(7, 20, 16):
        error, status = errors(frame, replace(settings, loading=least))
        trusted += np.count_nonzero(status == 0)
        assert error[status == 0].max(initial=0) <= TOLERANCE, name
        assert (exact.score(frame, replace(settings, loading=least - 1 / 256)).status & Status.SATURATED).all()
    assert trusted > 1000


def test_one_band_is_flagged_until_a_lane_can_scale_by_its_root():
    """The window is flat, so its only pivot is δ, and the middle pixel's score is 1 / loading."""
    frame = np.full((7, 7, 1), 65535)
    frame[3, 3] = 65534
    settings = factored(Background("local", 5, 3), 1, loading=8.0)
    assert (exact.score(frame, settings).status & Status.SATURATED).all()
    least = factoring.least_trusted_loading(settings)
    scores = exact.score(frame, replace(settings, loading=least))
    assert least < 8.01 and scores.status[3, 3] == 0 and scores.values[3, 3] == pytest.approx(1 / least, TOLERANCE)


def edge_case(seed):
    """Any window, word and few or many bands, at either end of the trusted loadings, on nearly flat ground."""
    draw = random.Random(seed)
    detector, outer = draw.choice(["local", "crd", "causal-matrix"]), draw.choice([3, 5, 7, 9])
    inner = 0 if detector == "causal-matrix" else draw.choice([0, *range(1, outer, 2)])
    background = Background(detector, outer, inner, draw.choice([0, 0, 1, 100]))
    bands, words = draw.choice([1, 1, 1, 2, 2, 3, 4, 5, 8, 17]), Words(draw.choice([16, 16, 16, 14, 12, 8]))
    measure = "anomaly" if detector == "crd" else draw.choice(["anomaly", "anomaly", "cem", "ace"])
    settings = factored(background, bands, measure, statistics=draw.choice(STATISTICS), words=words)
    settings = replace(settings, signed=draw.random() < 0.3)
    (low, high), least = sample_range(settings), factoring.least_trusted_loading(settings)
    most = (loading_limit(settings) - 1) / 256
    loading = min(most, draw.choice([least, least, least + 1 / 256, least * draw.randint(2, 4), most]))
    generator, shape = np.random.default_rng(seed), (outer + 1, outer + 2, bands)
    ground = np.where(generator.random((*shape[:2], 1)) < draw.choice([0, 0, 0.03, 0.5]), low, high)
    ripple = generator.integers(-2, 3, shape) * (generator.random(shape) < draw.choice([0.02, 0.1, 1]))
    frame = (draw.choice([ground, low + high - ground, ground // 2]) + ripple).clip(low, high)
    return frame, replace(settings, loading=loading, target=tuple(generator.integers(low, high, bands).tolist()))


def test_the_bound_holds_at_its_edge():
    trusted = 0
    for seed in range(150):
        frame, settings = edge_case(seed)
        error, status = errors(frame, settings)
        if settings.measure == "cem":  # its bound grows with ‖y‖ / ‖u‖, which is CEM over the root of ACE
            cem, ace = (definitions.score(frame, replace(settings, measure=each)) for each in ("cem", "ace"))
            error /= np.maximum(1, np.abs(cem) / np.sqrt(np.maximum(ace, 1e-30)))
        unflagged = status & Status.SATURATED == 0
        assert error[unflagged].max(initial=0) <= TOLERANCE, (seed, settings)
        trusted += unflagged.mean() > 0.9
    assert trusted > 0.8 * seed


def test_the_float_engine_gives_no_ace_to_a_pixel_that_is_its_windows_mean():
    """0 / 0 is 0 by definition. Rounding must not make a direction of it, or the core would seem to be far out."""
    _, frame = next(hard_frames(11, 40, 16))
    settings = factored(Background("local", 11, 5), 16, "ace")
    defined = definitions.score(frame, settings)
    assert (defined == 0).sum() > 100 and np.allclose(fast.score(frame.astype(float), settings), defined, atol=1e-6)


def test_the_default_loading_is_trusted_up_to_32_bands():
    """Signed samples may fill only a quarter of the word's span, and their default loading is then 1,024."""
    for bands in range(1, 33):
        for background in (LOCAL, CRD, MATRIX, Background("crd", 63, 1), Background("local", 3)):
            settings = factored(background, bands)
            assert factoring.least_trusted_loading(settings) <= 1024
            # A sum of squares is at least δ / (16 × bands, rounded up) over the largest entry of the diagonal.
            least_square = 4096 / 2**32 / (16 << bands.bit_length())
            assert math.log2(least_square) >= -factoring.least_square_bits(bands)


@pytest.mark.parametrize(("background", "measure"), [*MODES, (Background("local", 5), "anomaly")], ids=str)
@pytest.mark.parametrize("sample_bits", [16, 9])
def test_borders_and_no_data_follow_the_definitions_and_woodbury(background, measure, sample_bits):
    settings = factored(background, 3, measure, signed=True, words=Words(sample_bits), loading=4.0 ** (sample_bits - 8))
    samples = noise(settings, 9, 11)
    settings = replace(settings, target=tuple(samples[4, 4].tolist()))
    valid = np.random.default_rng(0).random((9, 11)) > 0.3
    valid[:7, :7] &= np.eye(7, dtype=bool)[3] & np.eye(7, dtype=bool)[:, 3:4]  # one pixel with no neighbour
    error, status = errors(samples, settings, valid)
    assert np.nanmax(error) < 1e-6
    assert np.array_equal(status, exact.score(samples, replace(settings, datapath="woodbury"), valid).status)


@pytest.mark.parametrize("scene", ["abu-beach-2.mat", "hydice-urban.mat"])
def test_the_default_detectors_windows_on_real_ground(data, scene):
    """Its fifth background, `causal`, is Woodbury's on either datapath, and has that one's limits."""
    squares = {"detector": ["local"] * 3 + ["crd"], "window": [(5, 7), (11, 15), (21, 25), (1, 5)], "fuse": "product"}
    figures = accuracy(data / "scenes" / scene, **squares, bands=16, datapath="cholesky")
    assert figures["error_max"] <= TOLERANCE and not figures["flagged"]


@pytest.mark.parametrize(
    ("background", "bands", "remedy"),
    [(Background("ls", 5), 4, "--datapath woodbury"), (Background("causal"), 4, "add one"), (LOCAL, 65, "--bands")],
)
def test_what_it_cannot_score_is_refused(background, bands, remedy):
    with pytest.raises(HyperrxError, match=remedy):
        factored(background, bands).require_gateware()
