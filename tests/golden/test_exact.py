"""The bit-exact model against the float64 definitions, and its status bits."""

from dataclasses import replace

import numpy as np
import pytest
from support.small_cores import noise

from hyperrx.describe.errors import HyperrxError
from hyperrx.describe.rules import MEASURES, STATISTICS
from hyperrx.describe.settings import Background, Settings
from hyperrx.golden import definitions, exact
from hyperrx.golden.scores import Status

BACKGROUNDS = [
    Background("causal"),
    Background("causal-array", 30),
    Background("causal-matrix", 3),
    Background("causal-matrix", 7),
    Background("local", 5),
    Background("local", 9, 3),
    Background("crd", 5),
    Background("ls", 5),
    Background("ls", 9),
    Background("bs-ls", 5),
]
MODES = [(each, measure) for each in BACKGROUNDS for measure in MEASURES[: 3 if each.kind.takes_target else 1]]


@pytest.mark.parametrize("statistics", STATISTICS)
@pytest.mark.parametrize(("background", "measure"), MODES, ids=str)
def test_it_follows_the_definition_around_no_data(background, measure, statistics):
    settings = Settings((background,), 4, memory=128, statistics=statistics, signed=True)
    samples, valid = noise(settings, 12, 41), np.random.default_rng(1).random((12, 41)) > 0.1
    settings = replace(settings, measure=measure, target=tuple(samples[3, 3] + 900.0))
    scores, reference = exact.score(samples, settings, valid), definitions.score(samples.astype(float), settings, valid)
    assert scores.values[valid] == pytest.approx(reference[valid], rel=1e-4, abs=1e-4)
    assert (scores.status[valid] <= Status.WARMING_UP).all()
    assert (scores.status[~valid] == Status.INVALID).all() and not scores.values[~valid].any()


@pytest.mark.parametrize("fuse", ["max", "product", "vote"])
def test_fusion_and_the_detection_bit(fuse):
    backgrounds = Background("local", 7, 3), Background("causal"), Background("ls", 5)
    settings = Settings(
        backgrounds, 4, fuse=fuse, vote_thresholds=(5, 4, 3.5), threshold={"max": 5, "vote": 1}.get(fuse, 50)
    )
    samples = noise(settings, 12, 20)
    scores, reference = exact.score(samples, settings), definitions.score(samples.astype(float), settings)
    assert scores.values == pytest.approx(reference, rel=1e-4, abs=1e-4)
    assert (scores.detected == (reference > settings.threshold)).all() and 0 < scores.detected.mean() < 1


@pytest.mark.parametrize(
    ("background", "pixels"),
    [(Background("causal"), 8), (Background("causal-array", 30), 30), (Background("causal-matrix", 5), 40)],
    ids=str,
)
def test_the_first_pixels_are_warming_up(background, pixels):
    settings = Settings((background,), 4)
    status = exact.score(noise(settings, 6, 20), settings).status.ravel()
    assert status.tolist() == [Status.WARMING_UP] * pixels + [0] * (120 - pixels)


@pytest.mark.parametrize("statistics", STATISTICS)
def test_forgetting_keeps_dead_bands_loaded(statistics):
    settings = Settings((Background("causal"),), 4, memory=128, statistics=statistics)
    samples = noise(settings, 100, 60) * [1, 1, 0, 1]
    samples[..., 3], samples[-1, -1, 2] = samples[..., 0], 500
    scores = exact.score(samples, settings)
    assert scores.values.ravel()[8:] == pytest.approx(definitions.score(samples * 1.0, settings).ravel()[8:], rel=1e-3)
    assert not scores.status.ravel()[8:].any()


@pytest.mark.parametrize("statistics", STATISTICS)
def test_a_step_beyond_the_word_lengths_is_flagged_until_the_next_restart(statistics):
    settings = Settings((Background("local", 7, 3),), 8, statistics=statistics, loading=4.0)
    samples = np.random.default_rng(0).integers(100, 104, (7, 208, 8))
    samples[:, :15] += 60000
    scores, reference = exact.score(samples, settings), definitions.score(samples * 1.0, settings)
    flagged = scores.status != 0
    assert flagged[:, 18:26].all() and not flagged[:, 26:].any()
    assert scores.values[:, 26:] == pytest.approx(reference[:, 26:], rel=1e-3)
    assert np.abs(scores.values / reference - 1)[flagged].max() > 0.01


def test_headroom_names_the_bits_in_use():
    settings, headroom = Settings((Background("causal"),), 4), {}
    exact.score(noise(settings), settings, headroom=headroom)
    assert headroom["inverse"] == (50, 52)  # the diagonal starts at 1, in a word that reaches 4
    assert all(0 < used <= available for used, available in headroom.values())


@pytest.mark.parametrize(
    ("samples", "changes", "message"),
    [
        (np.zeros((3, 3, 4)), {}, "takes integers"),
        (np.full((3, 3, 4), -1), {}, "outside 0 to 65535"),
        (np.zeros((3, 3, 4), int), {"loading": 0.0}, "loading above 0"),
        (np.zeros((3, 3, 4), int), {"loading": 1e9}, "lower --loading"),
        (np.zeros((3, 3, 4), int), {"fuse": "vote"}, "--vote-threshold"),
        (np.zeros((3, 3, 4), int), {"backgrounds": (Background("global"),)}, "nearest detector that has is causal"),
    ],
)
def test_what_the_core_cannot_do_is_refused(samples, changes, message):
    with pytest.raises(HyperrxError, match=message):
        exact.score(samples, replace(Settings((Background("causal"),), 4), **changes))
