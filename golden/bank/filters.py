"""The filter bank's number formats, and its targets as the integers that a core holds.

A *filter* is a weight for each band and an offset. Its *total* for a pixel is the offset plus each weight times its
sample, less `product_drop` bits. Each filter has its own scale, and a *shift* that turns its total into an *output*,
which compares between filters: (total << OUTPUT_UP) >> shift.
"""

import math
from enum import IntEnum
from typing import NamedTuple

from ...describe.errors import require
from ...describe.settings import Settings, Words
from ...describe.targets import ABSORPTION, FILTER, SPECTRUM, Target
from ..formats import sample_range

#: Bands that are dark or quiet get far larger weights than most. So a weight has four bits more than an ECP5's tile
#: takes, and a total, which fills a word of its block RAM, has room for 2 ** SUM_ROOM of the largest.
WEIGHT_BITS, TOTAL_BITS, SUM_ROOM = 22, 36, 4
#: An output is a σ-score with this many fraction bits. Those of the fixed filters share an exponent of their own.
OUTPUT_BITS, SIGMA_FRACTION, OUTPUT_UP = 30, 14, 10
#: The largest shift. Beyond the second, a learnt filter's weights would gain bits that no output shows.
MOST_SHIFT, MOST_LEARNT_SHIFT = 31, 23
#: Fraction bits of the background's mean.
MEAN_FRACTION = 12
#: Bits that are dropped from G × the mantissa of its scale, and bits below a weight that are carried to the next band.
SCALED_DROP, CARRY_BITS = 20, 12
#: The weights of the probes' own bands only go into an offset. They may have this many more bits than the others.
SIGN_WEIGHT_ROOM = 12
#: The bits of a σ-score and of its spread that are divided, and the mantissa of a factor that takes one tile.
QUOTIENT_BITS, FACTOR_BITS = 20, 18
#: A gas's k is scaled to this many bits, and the exponents of a target's header have so many.
ABSORPTION_BITS, EXPONENT_BITS = 18, 9

#: Beside a detector of objects, a score waits for its strength as so many top bits of a positive single.
WAITING_BITS = 22

MOST_FROM_OTHERS = 3
#: A pixel that is all but the mean has no spread, and must not make a score of its rounding.
LEAST_SPREAD = 0.25
#: A standard normal's mean magnitude is 1 over this.
TO_SIGMA = math.sqrt(math.pi / 2)


class Role(IntEnum):
    """What a slot of the bank holds."""

    EMPTY, SPECTRUM, ABSORPTION, FILTER = range(4)


class Slot(NamedTuple):
    """A target in a core's units.

    | role       | values                | exponent                      |
    |------------|-----------------------|-------------------------------|
    | SPECTRUM   | samples               | 0                             |
    | ABSORPTION | k × 2 ** exponent     |                               |
    | FILTER     | weights               | that of its output's last bit |
    """

    role: Role
    values: tuple[int, ...]
    exponent: int = 0
    #: Only for a FILTER.
    shift: int = 0
    offset: int = 0


def product_drop(words: Words) -> int:
    """Low bits rounded off a weight times a sample, so that no filter can overflow its total."""
    return max(0, words.sample + WEIGHT_BITS + SUM_ROOM - TOTAL_BITS)


def spread_constants(probes: int, others: int) -> tuple[int, int, int]:
    """For a *noise* that is `probes` × the sum of the magnitudes that make a spread, in the format of an output.

    Returns the least noise, and the mantissa and the exponent of the noise of a spread of 1.
    """
    unit = probes * (probes + others) / TO_SIGMA
    exponent = math.frexp(unit)[1] - (FACTOR_BITS - 1)
    return round(LEAST_SPREAD * unit * 2**SIGMA_FRACTION), round(unit / 2**exponent), exponent


def least_bank_loading(settings: Settings, peak: float) -> float:
    """In samples squared, for samples up to `peak`. The inverse's rounding error grows as peak² / loading.

    Below this a glint's score can be 0.01 σ out. Far below it the inverse overflows, and starts again.
    """
    learns = settings.build.bank and settings.build.bank.learns
    return max(4.0 ** (settings.words.sample - 13), (peak / 2048) ** 2) if learns else 0


def _headroom(largest: float, bits: int) -> int:
    """The most places by which `largest` can be shifted up, and still round into a signed word of `bits`."""
    return math.floor(math.log2(((1 << bits - 1) - 1) / largest))


def _checked(target: Target, exponent: int) -> int:
    require(abs(exponent) < 64, f"{target} is too large or too small for a core: give it in other units")
    return exponent


def slots(settings: Settings) -> list[Slot]:
    """`settings.targets` as a core holds them."""
    (low, high), drop, found = sample_range(settings), product_drop(settings.words), []
    # No pixel can give a fixed filter more than this. Half a total is left for the rounding.
    bounds = {
        each: sum(map(abs, each.values)) * max(-low, high) + abs(each.offset)
        for each in settings.targets
        if each.kind == FILTER
    }
    common = -_headroom(max(bounds.values(), default=1), OUTPUT_BITS - 1)
    for each in settings.targets:
        largest = max(map(abs, each.values))
        if each.kind == SPECTRUM:
            samples = tuple(map(round, each.values))
            require(
                low <= min(samples) and max(samples) <= high,
                f"{each} spans {min(samples)} to {max(samples)}, beyond the samples' {low} to {high}: "
                "give it the cube's units",
            )
            found.append(Slot(Role.SPECTRUM, samples))
        elif each.kind == ABSORPTION:
            up = _checked(each, _headroom(largest, ABSORPTION_BITS))
            found.append(Slot(Role.ABSORPTION, tuple(round(k * 2.0**up) for k in each.values), up))
        else:
            room = _headroom(bounds[each], TOTAL_BITS - 1 + drop)
            up = min(_headroom(largest, WEIGHT_BITS), room, MOST_SHIFT + drop - OUTPUT_UP - common)
            weights, shift = tuple(round(w * 2.0**up) for w in each.values), up - drop + OUTPUT_UP + common
            offset = round(each.offset * 2.0 ** (up - drop))
            found.append(Slot(Role.FILTER, weights, _checked(each, common), shift, offset))
    return found


def held_targets(settings: Settings) -> tuple[Target, ...]:
    """`settings.targets` with the spectra rounded to samples, as a core is given them."""
    return tuple(
        Target(each.name, SPECTRUM, slot.values) if slot.role == Role.SPECTRUM else each
        for each, slot in zip(settings.targets, slots(settings), strict=True)
    )
