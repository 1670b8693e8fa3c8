"""No score is over 1% out without a flag: a short form of benchmarks/arithmetic/fades.py."""

import numpy as np
import pytest
from support.fades import BACKGROUNDS, BRIGHT, frame, judged, random_frames, step_and_fade

from hyperrx.describe.rules import STATISTICS
from hyperrx.describe.settings import Background, Settings


@pytest.mark.parametrize("loading", [1024.0, 64.0])
@pytest.mark.parametrize("background", [Background("local", 21, 9), Background("local", 11, 5)], ids=str)
def test_a_step_and_a_fade_of_nearly_the_full_scale(background, loading):
    random, wrong = np.random.default_rng(0), 0
    for statistics in STATISTICS:
        for length in (4, 12, 40):
            samples = frame(np.outer(step_and_fade(20, 45, length), [BRIGHT] * 16), 25, 5, random)
            errors, flagged = judged(samples, Settings((background,), 16, statistics=statistics, loading=loading))
            assert errors[~flagged].max() <= 0.01
            assert not flagged.reshape(25, -1)[:, -15:].any(), "the last segment has only flat ground"
            wrong += np.count_nonzero(errors > 0.01)
    assert wrong > 20


@pytest.mark.parametrize("background", BACKGROUNDS, ids=str)
def test_random_steps_and_fades(background):
    errors, flagged = map(np.concatenate, zip(*(judged(*each) for each in random_frames(background, 10)), strict=True))
    assert errors[~flagged].max() <= 0.01 < errors.max()
