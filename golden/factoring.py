"""The number formats of the Cholesky datapath, and the error bound that follows from them (docs/design/datapaths.md).

Its one *word* is a fraction from −1 up to 1. A window's matrix is divided by a power of two that brings its diagonal
below 1, and then no entry of the factor can leave that range, whatever the pixels are.
"""

import math
from functools import cache

from ..describe.backgrounds import Background
from ..describe.detector import Build
from ..describe.settings import Settings
from .formats import LOADING_FRACTION

#: A word is three signed digits, each the size of a multiplier tile's operand.
DIGIT = 18
WORD = 3 * DIGIT
FRACTION = WORD - 1
#: Bits below a word's last that a sum of products keeps.
GUARD = 5
#: A reciprocal root is a word times 2 ** exponent. A lane can shift by this much at most.
MAX_ROOT_EXPONENT = 15
#: The root's first guess is interpolated in a table: bits of the index, of the step within it, and of an entry.
SEED_INDEX, SEED_STEP, SEED_FRACTION = 8, 12, 21
#: Fraction bits of the number whose root is taken. With a sign it is three tiles wide.
RADICAND_FRACTION = 51
#: A score is a product. Fraction bits of each of its factors, and of the product so far.
FACTOR_FRACTION, PRODUCT_FRACTION = 28, 33
#: The most bits by which a right-hand side is scaled down. Only a loading far below `least_delta` would need more.
MAX_HEADROOM = 20

#: Every score with no status bit is within this of exact arithmetic.
TOLERANCE = 1e-4
#: The most that one product is out, in units of a word's last bit: 1 for the digits left out, and 3 / 32 for GUARD.
PRODUCT_ERROR = 1.1
#: The most that a reciprocal root is out, relatively.
ROOT_ERROR = 2.0**-46


def constant_bits(settings: Settings | Build) -> int:
    """log₂ c, for the constant c that stands before each pixel's bands. Its sums give n and the mean."""
    return settings.words.sample - 1


def scale_bits(background: Background, settings: Settings | Build) -> int:
    """The matrix is divided by 2 ** this. Each of n squares is below 4 ** sample bits, and so is δ."""
    return 2 * settings.words.sample + background.pixels.bit_length()


def headroom_base(background: Background, settings: Settings | Build) -> int:
    """The headroom is half of (this less the bit length of δ's word), rounded down.

    A right-hand side z is scaled to lie within ±2 ** −headroom. Then ‖L⁻¹z‖² ≤ bands × 4 ** −headroom / δ is below 1.
    """
    return settings.bands.bit_length() + scale_bits(background, settings) + LOADING_FRACTION + 2


def back_scale_bits(bands: int) -> int:
    """`crd` scales y by 2 ** (this − headroom), which is 4 √δ at most, before it solves Lᵀw = y."""
    return bands.bit_length() // 2 + 2


def least_square_bits(bands: int) -> int:
    """A sum of squares below 2 ** −this may be out by over a tenth of `TOLERANCE`, and flags its score."""
    return math.floor(FRACTION + math.log2(TOLERANCE / 10 / (PRODUCT_ERROR * bands + 1)))


def error_bound(background: Background, settings: Settings, delta: int) -> float:
    """The most that a score is out, for δ with the loading's fraction bits, if `least_square_bits` does not flag it."""
    bands, last_bit = settings.bands, 2.0**-FRACTION
    loaded = delta * 2.0 ** -(scale_bits(background, settings) + LOADING_FRACTION)
    # A pivot may be as small as δ, less its own error. A lane cannot scale by the root of one that is smaller still.
    if loaded * (1 - TOLERANCE) <= 4.0**-MAX_ROOT_EXPONENT:
        return math.inf
    least_square = 2.0 ** -least_square_bits(bands)
    # L Lᵀ = A + E. An entry in column j takes j products, a rounding, and a product with a root that is rounded too.
    entries = [(PRODUCT_ERROR * (column + 2) + 1) * last_bit for column in range(bands + 1)]
    # Errors in the constant's column reach the bands through the mean μ, where ‖μ / c‖² ≤ 4 × bands.
    filled = background.pixels / (1 << background.pixels.bit_length())
    through_mean = 2 * bands * filled * ROOT_ERROR + (4 * bands + 4 * bands) * entries[0]
    factoring = (sum(entries) + 2 * ROOT_ERROR + through_mean) / loaded
    residual = math.hypot(*entries)  # of a triangular solve
    solving = 2 * residual / math.sqrt(loaded * least_square)
    squaring = (PRODUCT_ERROR * bands + 1) * last_bit / least_square
    multiplying = 2.0**-22  # seven factors, and the single
    if not background.scores_residual:
        return factoring + 2 * solving + 4 * squaring + multiplying  # ACE, which has the most of each
    # `crd` solves again with ‖y‖ = 1 / 8, unless the root of the first ‖y‖² was cut. Its scale's square is rounded too.
    leverage = loaded / (16 << bands.bit_length())
    length = min(1, math.sqrt(leverage) * 2 ** (MAX_ROOT_EXPONENT - 1)) / 8
    again = math.sqrt(bands) * residual / (length * loaded) + 2 * (PRODUCT_ERROR + 1) * last_bit / leverage
    return factoring + again + solving + squaring + multiplying


@cache
def _least_delta(background: Background, settings: Settings) -> int:
    low, high = 0, 1 << 2 * settings.words.sample + LOADING_FRACTION
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if error_bound(background, settings, middle) <= TOLERANCE else (middle, high)
    return high


def least_delta(background: Background, settings: Settings | Build) -> int:
    """The least δ, with the loading's fraction bits, whose bound is within `TOLERANCE`. Less flags every score."""
    return _least_delta(background, Settings((background,), settings.bands, words=settings.words))


def least_trusted_loading(settings: Settings) -> float:
    """The least loading, in samples squared, that no factored background flags."""
    words = [
        -(-least_delta(each, settings) // each.loadings)
        for each in settings.backgrounds
        if settings.datapath_of(each) == "cholesky"
    ]
    return max(words, default=0) / (1 << LOADING_FRACTION)
