"""Every fixed-point format of the core, derived from the three word lengths.

The core keeps δP, which starts as the identity. So G = δg and Q = δq, and an update is δP ∓= k kᵀ, k = G / √(δ ± Q).
"""

from typing import NamedTuple

from ..describe.backgrounds import Background
from ..describe.detector import Build
from ..describe.errors import require
from ..describe.settings import Settings, Words
from ..describe.sizes import LEAST_SUM, MOST_SUM
from ..describe.stages import INTERVAL_FRACTION

LOADING_FRACTION = 8
#: The gain shares one exponent, from 0 to this. Beyond it, more bits of the gain fall below the inverse's last bit.
MAX_GAIN_EXPONENT = 7
#: Bits that the reciprocal square root carries below those of its result.
ROOT_GUARD = 2
#: Fraction and total bits of one window's unsigned term in a local summation.
TERM_FRACTION = 26
TERM_BITS = 51
#: A sum of inverses, Σ n δP, is kept divided by 2 ** FOLD_BITS. A term from it spans many windows, so it needs more
#: integer bits.
FOLD_BITS = 14
FOLDED_FRACTION = 20
#: The exponent that the score unit's floating-point format gives to zero.
ZERO_EXPONENT = -1000
#: Bits of a pixel's distance in the guard, at most.
DISTANCE_BITS = 16

#: The alarm rate follows the scores of this generation and the last, each of so many pixels.
ALARM_GENERATION = 16384
#: It counts them by a single's top bits: the sign, the exponent and two more. So a *bin* is a quarter of an octave.
ALARM_BIN_BITS = 11
#: For each alarm that it owes, this many more of those scores may lie above the threshold.
ALARM_GAIN = 4
#: Pixels with no alarm over which the threshold falls by a bin: it falls by one pixel, in that register's format.
ALARM_FALL = 1 << 32 - ALARM_BIN_BITS - INTERVAL_FRACTION
#: The threshold that counts objects moves 2 ** this times as fast. Faster holds a low rate better, and picks worse.
OBJECT_PACE_BITS = 1

#: `--fuse sizes`: fraction bits of a logarithm, all the bits of an output, and the fraction bits of a strength.
LOG_FRACTION = 8
LOG_BITS = (MOST_SUM - LEAST_SUM - 1).bit_length() + LOG_FRACTION
STRENGTH_FRACTION = 12


class Formats(NamedTuple):
    """Widths count the sign. `*_fraction` is the number of bits after the point."""

    sample: int
    #: z: a sample less the reference pixel, or the constant c.
    vector: int
    #: δP, within ±4: its band entries stay within ±1, and the constant's entry needs the rest.
    inverse: int
    inverse_fraction: int
    #: Low bits rounded off each product of a wide word with z, and the width of 256 such products summed.
    product_drop: int
    total: int
    #: G = δP z is as wide as the inverse, after `projection_drop` more bits are rounded off the sum.
    projection_drop: int
    projection_fraction: int
    #: Q = zᵀG, and δ beside it.
    leverage_fraction: int
    #: k, within ±2 at exponent 0. It is also the mantissa of the score unit's floating point.
    gain: int
    #: ‖G‖²: low bits cut from G, low bits rounded off its square, and the fraction of the sum.
    energy_cut: int
    energy_drop: int
    energy_fraction: int


def formats(words: Words) -> Formats:
    inverse_fraction = words.inverse - 3
    projection_fraction = inverse_fraction - words.sample - 1
    # A short inverse keeps more of each product, so that δ always has its fraction bits.
    product_drop = max(0, min(words.sample - 4, projection_fraction - LOADING_FRACTION))
    total = words.inverse + words.sample + 8 - product_drop
    energy_cut = max(0, words.inverse - words.gain)
    energy_drop = max(0, 2 * (words.inverse - energy_cut) + 8 - total)
    return Formats(
        sample=words.sample,
        vector=words.sample + 2,
        inverse=words.inverse,
        inverse_fraction=inverse_fraction,
        product_drop=product_drop,
        total=total,
        projection_drop=words.sample + 1 - product_drop,
        projection_fraction=projection_fraction,
        leverage_fraction=projection_fraction - product_drop,
        gain=words.gain,
        energy_cut=energy_cut,
        energy_drop=energy_drop,
        energy_fraction=2 * (projection_fraction - energy_cut) - energy_drop,
    )


def constant_bits(background: Background, words: Words) -> int:
    """log₂ |c|, for the constant c that carries the mean under covariance. It is negative, which gains a bit.

    Its entry of δP is δ / (n c²) plus a term that grows with the reference pixel's distance from the background. A
    window leaves its reference behind, and needs a large c to bound that term. `causal` has a large n, and needs a
    small c to keep the first term above the rounding.
    """
    return words.sample - 4 if background.grows or background.is_bank else words.sample + 1


class GuardLimits(NamedTuple):
    """When a sliding inverse is flagged as saturated. docs/design/datapaths.md derives the limits.

    What is rounded off δP while a window holds strong contrast stays as an error in its matrix, and tells once that
    contrast has left. There are five signs of it. The first three *strain* the inverse in one update.

    outlier  1 ± q is far from 1. A removal with a tiny 1 − q takes away the last of a direction that was n / (1 − q)
             times as strong as what remains. At still higher ratios the error hides that, so the add is held too.
    step     The same removal, after the bulk of the window has changed. The contrast was in many pixels for many
             updates, so less is allowed.
    heavy    The same removal, after an add that took most of the inverse away, as a bright first pixel does under
             correlation. The gain's rounding was then a large share of what was left, so less is allowed.
    fade     The contrast left a little at a time. The farthest pixel since the restart is set against the present
             scatter of the distances, which gives the 1 − q that it would have had by leaving at once.
    shift    The window's mean has moved so far that the loading alone no longer bounds the error.
    """

    #: An add strains if 1 + q reaches 2 ** this.
    addition_bits: int
    #: The least 1 − q is 2 ** −these, and ¾ of that for a fade. A pixel that `bs-ls` leaves out counts as a removal.
    removal_bits: int
    step_bits: int
    fade_bits: int
    #: It is a step once the shift is worth 2 ** this of the farthest pixel: a quarter to a half of the window,
    #: or less for `causal-matrix` and `crd`.
    bulk_bits: int
    #: In the average band, the mean may shift by 5 × 2 ** this times the loading.
    shift_bits: int
    #: Low bits cut from a distance.
    distance_drop: int
    #: An add is heavy if 1 + q reaches 2 ** the first. From then on the least 1 − q is 2 ** −the second.
    heavy_bits: int
    after_heavy_bits: int


def guard_limits(background: Background, settings: Settings | Build) -> GuardLimits:
    """The limits for any background but `causal`, which removes nothing."""
    words, size_bits = settings.words, background.pixels.bit_length()
    # The error grows as the square of the ratio that is lost, so a bit of ratio takes two bits of the inverse.
    limit = max(2, (words.inverse - 12) // 2 - size_bits)
    # A long array, and the mean of many windows, bear a lone outlier better than one square does. A pixel that `bs-ls`
    # leaves out has its error divided by its own 1 − q, so that bears less.
    removal = max(
        2, limit - (4 if background.leaves_out else 0 if background.is_array or background.sums_windows else 3)
    )
    # Beyond 2 ** 14 pixels, shorter distances keep the square of their total within the model's 64 bits.
    distance_bits = DISTANCE_BITS - max(0, size_bits - 14)
    # Half a square holds few of a column's pixels, so an edge leaves it in a few removals and hardly moves its mean.
    half = background.is_half_square
    return GuardLimits(
        addition_bits=limit + 6,
        removal_bits=removal,
        step_bits=max(2, removal - (3 if half else 4)),
        fade_bits=max(2, limit - (2 if background.is_array else 3)),
        bulk_bits=max(0, size_bits - (4 if half else 3 if background.scores_residual else 2)),
        # A typical score is out by about 2 ** (6 − inverse) × (c × shift / loading)², with c = 2 ** (sample + 1).
        # This holds that near 0.1%, and leaves a factor of ten for a pixel that lies along the shift, and for chance.
        shift_bits=(words.inverse - 20) // 2 - (words.sample + 1),
        distance_drop=max(0, words.sample + (settings.bands - 1).bit_length() - distance_bits),
        heavy_bits=limit if half else limit + 6,
        after_heavy_bits=max(2, removal - 3) if half else removal,
    )


def folds(background: Background, words: Words) -> bool:
    """Whether `ls` sums its inverses and scores against the sum, which pays from a window of 9 and needs n to fit z."""
    return (
        background.sums_windows
        and not background.leaves_out
        and background.outer >= 9
        and background.pixels < 2 << words.sample
    )


def sum_fraction(background: Background, words: Words) -> int:
    """Fraction bits of a local summation's running sums."""
    return FOLDED_FRACTION if folds(background, words) else TERM_FRACTION


def sample_range(settings: Settings) -> tuple[int, int]:
    """The least and the greatest sample."""
    span = 1 << settings.words.sample
    return (-span // 2, span // 2 - 1) if settings.signed else (0, span - 1)


def sensor_range(settings: Settings) -> tuple[int, int]:
    """The least and the greatest sample as it arrives, before a camera front end shifts it up."""
    low, high = sample_range(settings)
    return low >> settings.shift, high >> settings.shift


def loading_limit(settings: Settings | Build) -> int:
    """The LOADING register must stay below this, so that δ stays below c²."""
    span = 1 << 2 * settings.words.sample
    return min(span, (span << LOADING_FRACTION) // max(background.loadings for background in settings.backgrounds))


def loading_word(settings: Settings) -> int:
    """The LOADING register's value."""
    word, most = round(settings.loading * (1 << LOADING_FRACTION)), loading_limit(settings)
    require(word > 0, "fixed point needs a loading above 0: raise --loading, or leave it at its default")
    require(word < most, f"the loading is {word / most:.3g} times the most that the core can hold: lower --loading")
    return word


def target_words(settings: Settings) -> list[int]:
    """The target as samples."""
    words = [round(value) for value in settings.target or (0,) * settings.bands]
    low, high = sample_range(settings)
    require(
        low <= min(words) and max(words) <= high,
        f"the target spans {min(words)} to {max(words)}, beyond the samples' {low} to {high}: give it the cube's units",
    )
    return words


def vote_thresholds(settings: Settings) -> tuple[float, ...]:
    """A stream cannot normalise by the whole image, so the core needs a threshold for each background."""
    require(bool(settings.vote_thresholds), "the core votes against fixed thresholds: give --vote-threshold")
    return settings.vote_thresholds
