"""The RTL equals the model, whatever the detector, bands, window, lanes and word lengths.

Each case compiles a core. HYPERRX_BUILDS=200 tries more of them.
"""

import os
import random
from dataclasses import replace

import numpy as np
import pytest
from small_cores import assert_exact, noise

from hyperrx.golden import exact
from hyperrx.golden.formats import LOADING_FRACTION
from hyperrx.golden.settings import DETECTORS, MEASURES, NEAREST_GATEWARE, STATISTICS, Background, Settings, Words
from hyperrx.hdl.payloads import frame_words
from hyperrx.sim import Script, play

IN_GATEWARE = [detector for detector in DETECTORS if detector not in NEAREST_GATEWARE]


def draw_build(detector, draw):
    outer = {"causal": 0, "causal-array": draw.randint(2, 30)}.get(detector, draw.choice([3, 5, 7]))
    inner = draw.choice([0, *range(1, outer, 2)]) if detector in ("local", "crd") else 0
    bands, sample = draw.randint(1, 7), draw.randint(4, 16)
    return Settings(
        (Background(detector, outer, inner),),
        bands=bands,
        input_bands=bands + draw.choice([0, draw.randint(1, 20)]),
        memory=128,
        words=Words(sample, draw.randint(max(24, sample + 12), 52), draw.randint(12, 35)),
        lanes=draw.randint(1, bands + 1),
        max_width=draw.randint(1, 24),
        with_targets=draw.random() < 0.7,
        tile=draw.choice([16, 18]),
    )


def draw_frame(build, draw):
    loading = max(2.0**-LOADING_FRACTION, 4.0**build.words.sample * 2 ** draw.uniform(-22, -8))
    mode = replace(build, statistics=draw.choice(STATISTICS), signed=draw.random() < 0.5, loading=loading)
    seed = draw.getrandbits(32)
    samples = noise(mode, draw.randint(1, 12), draw.choice([build.max_width, draw.randint(1, build.max_width)]), seed)
    measure = draw.choice(MEASURES) if build.scores_targets else "anomaly"
    target = tuple(exact.average(samples, mode)[-1, 0].tolist())
    valid = np.random.default_rng(seed).random(samples.shape[:2]) >= draw.choice([0, 0, 0.1, 0.7])
    return samples, replace(mode, measure=measure, target=target, threshold=draw.random()), valid


@pytest.mark.parametrize("seed", range(int(os.environ.get("HYPERRX_BUILDS", len(IN_GATEWARE)))))
def test_a_random_build_equals_the_model(seed):
    draw = random.Random(seed)
    build = draw_build(IN_GATEWARE[seed % len(IN_GATEWARE)], draw)
    frames = [draw_frame(build, draw) for _ in range(8)]
    script = Script(build)
    for samples, mode, valid in frames:
        script.configure(mode, samples.shape[1]).send(frame_words(samples, mode, valid))
    recording = play(script.drain(), gaps=draw.choice([0, 0.5, 0.95]), stalls=draw.choice([0, 0.5, 0.99]), seed=seed)
    for words, frame in zip(recording.frames(), frames, strict=True):
        assert_exact(words, *frame)
