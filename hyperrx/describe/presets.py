"""Named settings."""

from dataclasses import replace

from . import default
from .backgrounds import Background
from .settings import Settings, Words

_CAUSAL = (Background("causal"),)
#: The camera of the HYPSO-1 satellite.
_BANDS, _WIDTH = 120, 684

PRESETS = {
    # For an ECP5-85F.
    "hypso": Settings(_CAUSAL, _BANDS, lanes=12, max_width=_WIDTH),
    "aviris": Settings(_CAUSAL, 224, lanes=11, max_width=_WIDTH),
    "array": Settings((Background("causal-array", 441),), _BANDS, lanes=11, max_width=_WIDTH),
    "local": Settings((Background("local", 21, 9),), 16, _BANDS, lanes=17),
    "window": Settings((Background("local", 21, 9),), 16, _BANDS, lanes=12, max_width=320, datapath="cholesky"),
    "ls": Settings((Background("ls", 13),), 9, lanes=5, max_width=_WIDTH),
    "bs-ls": Settings((Background("bs-ls", 13),), 9, lanes=5, max_width=_WIDTH),
    "default": Settings(
        default.BACKGROUNDS,
        default.BANDS,
        _BANDS,
        fuse=default.FUSE,
        statistics=default.STATISTICS,
        lanes=default.BANDS + 1,
    ),
    # `benchmarks/detection/flight.py` measures this one. Its wide ring has so much loading that it sees only strong
    # contrast, and its small rings so little that they see a faint change of spectrum.
    "flight": Settings(
        (*_CAUSAL, Background("local", 11, 9, 8192), Background("local", 5, 3, 1), Background("local", 5, 1, 1)),
        8,
        224,
        fuse="product",
        lanes=8,
        max_width=1024,
        with_targets=False,
        datapath="cholesky",
        cut_windows=11,
        peak=True,
        with_alarm_rate=True,
        with_records=True,
        interleave="bil",
        front_end="camera",
    ),
    # `benchmarks/detection/scout.py` measures this one. The squares beside a pixel are as tall as the wide ring, and so
    # share its sums.
    "scout": Settings(
        (*_CAUSAL, Background("local", 11, 9, 8192), Background("local", 5, 3, 1), Background("beside", 11, 51, 16384)),
        8,
        224,
        fuse="sizes",
        lanes=8,
        max_width=1024,
        with_targets=False,
        datapath="cholesky",
        cut_windows=11,
        with_alarm_rate=True,
        with_objects=True,
        interleave="bil",
        front_end="camera",
    ),
    # Each line costs a pass for every filter. So lines of 1,024 leave time to learn one pixel in 32, and those of 640,
    # from an FX17, one in 64.
    "materials": Settings(
        (Background("bank"),),
        224,
        lanes=8,
        max_width=1024,
        with_alarm_rate=True,
        interleave="bil",
        front_end="camera",
        learn_every=64,
        least_learn_every=32,
        most_targets=16,
    ),
    # For an ECP5-25F, and for an iCE40UP5K.
    "small": Settings(_CAUSAL, 16),
    "tiny": Settings(
        _CAUSAL, 8, memory=512, loading=64.0, words=Words(8, 24, 12), max_width=128, with_targets=False, tile=16
    ),
}
#: `scout` and a bank, for HYPSO's camera. That is slow enough for one lane of each.
PRESETS["dual"] = replace(
    PRESETS["scout"],
    input_bands=_BANDS,
    max_width=_WIDTH,
    interleave="bip",
    lanes=1,
    name_objects=True,
    most_targets=8,
    learn_every=16,
)
