"""Every fixed-point format of the core, derived from the three word lengths.

The core keeps δP, which starts as the identity. So G = δg and Q = δq, and an update is δP ∓= k kᵀ, k = G / √(δ ± Q).
"""

from typing import NamedTuple

from .settings import Background, Settings, Words, require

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
    return words.sample - 4 if background.detector == "causal" else words.sample + 1


def strain_bits(background: Background, words: Words) -> tuple[int, int]:
    """A sliding window is flagged as saturated by a removal with 1 − q below 2 ** −first, or an add with 1 + q of
    2 ** second or more. `causal` removes nothing, and has no such limits. A pixel that `bs-ls` leaves out is held to
    the removal's.

    The removal shows that the window has lost a direction n / (1 − q) times as strong as the loading. The rounding made
    meanwhile comes back magnified by the square of that ratio. At still higher ratios that error hides the removal's
    own sign, so those are caught on the way in.
    """
    if background.detector == "causal":
        return 0, 0
    limit = max(2, (words.inverse - 12) // 2 - background.pixels.bit_length())
    # It takes a margin of three bits to flag the 1% errors of benchmarks/drift.py. Two detectors need none there.
    margin = 0 if background.detector in ("causal-array", "ls") else 3
    return max(2, limit - margin), limit + 6


def folds(background: Background, words: Words) -> bool:
    """Whether `ls` sums its inverses and scores against the sum, which pays from a window of 9 and needs n to fit z."""
    return background.detector == "ls" and background.outer >= 9 and background.pixels < 2 << words.sample


def sum_fraction(background: Background, words: Words) -> int:
    """Fraction bits of a local summation's running sums."""
    return FOLDED_FRACTION if folds(background, words) else TERM_FRACTION


def sample_range(settings: Settings) -> tuple[int, int]:
    """The least and the greatest sample."""
    span = 1 << settings.words.sample
    return (-span // 2, span // 2 - 1) if settings.signed else (0, span - 1)


def loading_limit(settings: Settings) -> int:
    """The LOADING register must stay below this, so that δ stays below c²."""
    span = 1 << 2 * settings.words.sample
    return min(span, (span << LOADING_FRACTION) // max(background.pixels for background in settings.backgrounds))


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
