"""The RTL equals the model, whatever the detector, bands, window, lanes and word lengths.

Each case compiles a core. `HYPERRX_BUILDS=200 make sweep` tries more of them.
"""

import random

import pytest
from support.small_cores import assert_exact_on_random_frames
from support.sweeps import seeds

from hyperrx.describe.kinds import KINDS
from hyperrx.describe.settings import Background, Settings, Words

IN_GATEWARE = [detector for detector in KINDS if "woodbury" in KINDS[detector].datapaths]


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


@pytest.mark.parametrize("seed", seeds(2 * len(IN_GATEWARE), quick=[3]))
def test_a_random_build_equals_the_model(seed):
    draw = random.Random(seed)
    build = draw_build(IN_GATEWARE[seed % len(IN_GATEWARE)], draw)
    assert_exact_on_random_frames(build, 8, draw, seed)
