"""Short forms of benchmarks/arithmetic/accuracy.py and benchmarks/arithmetic/drift.py."""

import numpy as np
import pytest
from support.fixed_point import LIMITS, accuracy, joined_scenes, scene_files, stream_errors
from support.sweeps import swept

from hyperrx.describe.rules import STATISTICS
from hyperrx.describe.settings import Background

CASES = [
    {"detector": "causal", "bands": "all"},
    {"detector": "causal", "bands": 16, "measure": "cem"},
    {"detector": "causal-array", "window": 441, "bands": 32},
    {"detector": "causal-matrix", "window": 7, "bands": 16},
    {"detector": "local", "window": (9, 21), "bands": 16},
    {"detector": "crd", "window": (3, 7), "bands": 16},
    {"detector": "ls", "window": 9, "bands": 9},
    {"detector": "bs-ls", "window": 5, "bands": 9},
]


@pytest.mark.parametrize("statistics", swept(STATISTICS, quick=["covariance"]))
@pytest.mark.parametrize("options", CASES, ids=lambda options: " ".join(map(str, options.values())))
def test_every_scene_is_within_the_limits(data, options, statistics):
    for path in scene_files(data):
        figures = accuracy(path, statistics=statistics, **options)
        assert all(figures[name] <= limit for name, limit in LIMITS.items()), (path.name, figures)
        assert figures["flagged"] == 0, path.name


@pytest.fixture(scope="module")
def stream(data):
    return joined_scenes(data, 400_000, 684, 6)


@pytest.mark.parametrize("statistics", STATISTICS)
@pytest.mark.parametrize(
    "background", [Background("causal"), Background("causal-array", 225), Background("local", 9, 3)], ids=str
)
def test_a_long_stream_does_not_drift(stream, background, statistics):
    errors, _ = stream_errors(stream, background, statistics)
    assert all(np.percentile(stretch, 99) <= LIMITS["error_p99"] for stretch in np.array_split(errors, 4))
    assert errors.max() <= LIMITS["error_max"]
