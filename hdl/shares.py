"""Which datapath scores which of a core's backgrounds."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from ..describe.settings import Settings
from .cholesky.program import program
from .cholesky.sizing import position_cycles, sized
from .woodbury.timing import WoodburyTiming


class Share(NamedTuple):
    """What one datapath is built from, and the numbers that its backgrounds have in the core."""

    settings: Settings
    numbers: tuple[int, ...]


def _share(settings: Settings, factored: bool) -> Share | None:
    numbers = tuple(number for number, each in enumerate(settings.backgrounds) if settings.factors(each) == factored)
    if not numbers:
        return None
    backgrounds = tuple(settings.backgrounds[number] for number in numbers)
    datapath = settings.datapath if factored else "woodbury"
    return Share(replace(settings, backgrounds=backgrounds, datapath=datapath), numbers)


def _lanes_to_keep_up(settings: Settings, cycles: float) -> int:
    """The fewest Woodbury lanes that take no more than `cycles` a pixel in every mode, or else are as fast as any."""
    slowest = replace(settings, measure="ace", target=(0,) * settings.bands) if settings.scores_targets else settings

    def taken(lanes: int) -> float:
        return WoodburyTiming(replace(slowest, lanes=lanes), settings.max_width).cycles_per_pixel()

    enough = max(cycles, taken(settings.bands + 1))
    return next(lanes for lanes in range(1, settings.bands + 2) if taken(lanes) <= enough)


@lru_cache(256)
def shares(settings: Settings) -> tuple[Share | None, Share | None]:
    """For built `settings`: the Woodbury datapath's share, and the Cholesky datapath's. Either may be None.

    Where a core has both, `lanes` counts the Cholesky lanes, and the other datapath gets just enough to keep up.
    """
    woodbury, cholesky = _share(settings, False), _share(settings, True)
    if woodbury and cholesky:
        geometry = sized(cholesky.settings)
        solving = len(cholesky.numbers) * len(program(geometry).instructions) / geometry.lanes
        lanes = _lanes_to_keep_up(woodbury.settings, max(solving, position_cycles(geometry), settings.input_bands))
        woodbury = woodbury._replace(settings=replace(woodbury.settings, lanes=lanes))
    return woodbury, cholesky
