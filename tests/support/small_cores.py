"""The few small builds that the benches at the core's ports share, so that each is compiled once."""

from dataclasses import replace

import numpy as np

from hyperrx.describe.rules import MEASURES, STATISTICS
from hyperrx.describe.settings import Background, Settings
from hyperrx.golden import exact
from hyperrx.golden.formats import LOADING_FRACTION
from hyperrx.hdl.payloads import frame_words, score_words
from hyperrx.sim import Scoreboard, Script, play

#: The smallest core that has every run-time mode.
CAUSAL = Settings((Background("causal"),), bands=3, input_bands=5, lanes=2, max_width=12, memory=128)
#: The other backgrounds that can score for a target.
WINDOWS = replace(
    CAUSAL, backgrounds=(Background("local", 5, 3), Background("causal-array", 7), Background("causal-matrix", 3))
)
#: Those that cannot.
SUMS = replace(CAUSAL, backgrounds=(Background("ls", 3), Background("bs-ls", 3), Background("crd", 3)), fuse="product")
#: Both datapaths, with every run-time mode.
FACTORED = replace(
    CAUSAL,
    backgrounds=(Background("local", 5, 3), Background("causal"), Background("causal-matrix", 3)),
    fuse="product",
    lanes=3,
    datapath="cholesky",
)


def noise(settings, rows=7, columns=9, seed=0):
    """Correlated bands that use about half of the sample word."""
    random = np.random.default_rng(seed)
    span = 1 << settings.words.sample
    level = random.uniform(0.2, 0.6, (rows, columns, 1)) + random.uniform(0, 0.1, (rows, columns, settings.input_bands))
    return (level * span).astype(np.int64) - settings.signed * span // 2


def draw_frame(build, draw):
    loading = max(2.0**-LOADING_FRACTION, 4.0**build.words.sample * 2 ** draw.uniform(-22, -8))
    mode = replace(build, statistics=draw.choice(STATISTICS), signed=draw.random() < 0.5, loading=loading)
    seed = draw.getrandbits(32)
    samples = noise(mode, draw.randint(1, 12), draw.choice([build.max_width, draw.randint(1, build.max_width)]), seed)
    measure = draw.choice(MEASURES) if build.scores_targets else "anomaly"
    target = tuple(exact.average(samples, mode)[-1, 0].tolist())
    valid = np.random.default_rng(seed).random(samples.shape[:2]) >= draw.choice([0, 0, 0.1, 0.7])
    return samples, replace(mode, measure=measure, target=target, threshold=draw.random()), valid


def assert_exact(words, samples, settings, valid=None):
    """`words` are the model's scores for this frame, and no more."""
    scoreboard = Scoreboard()
    scoreboard.expect(exact.score(samples, settings, valid))
    for word in words:
        scoreboard.observe(word)
    scoreboard.check()


def assert_exact_on_random_frames(build, count, draw, seed):
    """`count` frames in random modes, back to back, with gaps and stalls."""
    frames = [draw_frame(build, draw) for _ in range(count)]
    script = Script(build)
    for samples, mode, valid in frames:
        script.configure(mode, samples.shape[1]).send(frame_words(samples, mode, valid))
    recording = play(script.drain(), gaps=draw.choice([0, 0.5, 0.95]), stalls=draw.choice([0, 0.5, 0.99]), seed=seed)
    for words, frame in zip(recording.frames(), frames, strict=True):
        assert_exact(words, *frame)


def assert_board_scores(link, samples, settings, valid=None):
    scores = link.score(samples, settings, valid)
    np.testing.assert_array_equal(score_words(scores), score_words(exact.score(samples, settings, valid)))
    return scores
