"""The few small builds that the benches at the core's ports share, so that each is compiled once."""

from dataclasses import replace

import numpy as np

from hyperrx.golden import exact
from hyperrx.golden.settings import Background, Settings
from hyperrx.sim import Scoreboard

#: The smallest core that has every run-time mode.
CAUSAL = Settings((Background("causal"),), bands=3, input_bands=5, lanes=2, max_width=12, memory=128)
#: The other backgrounds that can score for a target.
WINDOWS = replace(
    CAUSAL, backgrounds=(Background("local", 5, 3), Background("causal-array", 7), Background("causal-matrix", 3))
)
#: Those that cannot.
SUMS = replace(CAUSAL, backgrounds=(Background("ls", 3), Background("bs-ls", 3), Background("crd", 3)), fuse="product")


def noise(settings, rows=7, columns=9, seed=0):
    """Correlated bands that use about half of the sample word."""
    random = np.random.default_rng(seed)
    span = 1 << settings.words.sample
    level = random.uniform(0.2, 0.6, (rows, columns, 1)) + random.uniform(0, 0.1, (rows, columns, settings.input_bands))
    return (level * span).astype(np.int64) - settings.signed * span // 2


def assert_exact(words, samples, settings, valid=None):
    """`words` are the model's scores for this frame, and no more."""
    scoreboard = Scoreboard()
    scoreboard.expect(exact.score(samples, settings, valid))
    for word in words:
        scoreboard.observe(word)
    scoreboard.check()
