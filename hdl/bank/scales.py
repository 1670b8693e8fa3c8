"""The scale of a learnt filter, as programs for the score unit. They match `_scales` of `exact.bank.learning`."""

from functools import cache

from ..geometry import Geometry
from ..parts.kinds import IntEnum
from ..scoring.score_programs import Program, Source


class Scale(IntEnum, shape=2):
    """With E = n Q − δ for a spectrum under covariance, and n Q otherwise. The request brings a factor F."""

    TARGET = 0  #: n / √(δ E), which turns G into the weights of a σ-score
    PROBE = 1  #: n / √(Q F E), the same for a probe
    UNIT = 2  #: δ F / √(δ E), which is F times the amount of one σ


@cache
def scale_programs(geometry: Geometry, layers: bool) -> list[list[Program]]:
    """A row for each `Scale` that is needed."""
    rows = []
    for scale in list(Scale)[: 2 + layers]:
        p = Program(geometry)
        count, leverage, delta = (p.load(each) for each in (Source.COUNT, Source.LEVERAGE, Source.DELTA))
        energy = p.multiply_add(count, leverage, p.times(p.load(Source.MEAN), delta))
        weight = p.times(leverage, p.load(Source.PASS_ROOT)) if scale == Scale.PROBE else delta
        root = p.reciprocal_root(p.times(energy, weight))
        p.times(p.times(delta, p.load(Source.PASS_ROOT)) if scale == Scale.UNIT else count, root)
        rows.append([p])
    return rows
