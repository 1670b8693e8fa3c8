"""What the blocks of the Cholesky datapath pass to each other."""

from amaranth import signed
from amaranth.lib import data

from ...golden.factoring import FACTOR_FRACTION, MAX_ROOT_EXPONENT, WORD
from ..parts.kinds import IntEnum
from .geometry import CholeskyGeometry

#: A `WORD` in signed digits, times 2 ** exponent.
SCALED = data.StructLayout({"digits": WORD, "exponent": range(MAX_ROOT_EXPONENT + 1)})
#: A factor of a score: a sum of products, or its negative reciprocal root. That sum was normalised by `shift` bits.
FACTOR = data.StructLayout({"mantissa": signed(FACTOR_FRACTION + 1), "shift": range(WORD)})


def masks(geometry: CholeskyGeometry) -> data.StructLayout:
    """Sets of the store's lines, with a bit for each. They hold while a line is scored."""
    lines = geometry.lines
    return data.StructLayout(
        {
            "own": lines,  # the line being scored
            "any": lines,  # those in any strip
            "strips": data.ArrayLayout(lines, len(geometry.strips)),
        }
    )


def column_sums(geometry: CholeskyGeometry) -> data.StructLayout:
    """For each strip and chain, one entry of a column's Σ z zᵀ."""
    return data.StructLayout(
        {
            f"strip_{index}": data.ArrayLayout(geometry.strip_bits(strip), geometry.chains)
            for index, strip in enumerate(geometry.strips)
        }
    )


def pixel(geometry: CholeskyGeometry) -> data.StructLayout:
    """The pixel under test, a band at a time."""
    return data.StructLayout(
        {
            "valid": 1,
            "last": 1,  # band
            "invalid": 1,  # the pixel is no-data, and its values are 0
            "value": signed(geometry.form.sample + 1),  # the source's own number, whether it is signed or not
        }
    )


def ring_address(geometry: CholeskyGeometry) -> range:
    return range(max(geometry.ring_pairs.values()) * len(geometry.entries))


def move(geometry: CholeskyGeometry) -> data.StructLayout:
    """What a box does with one bank of its ring, in one step."""
    return data.StructLayout(
        {
            "base": ring_address(geometry),  # where the column's sums begin
            "add": 1,  # to the window's sums
            "subtract": 1,
        }
    )


def order(geometry: CholeskyGeometry) -> data.StructLayout:
    """One step: a background moves, and may then be scored."""
    return data.StructLayout(
        {
            "background": range(len(geometry.backgrounds)),
            "restart": 1,  # its sums begin from 0
            "moves": data.ArrayLayout(data.ArrayLayout(move(geometry), 2), 2),  # for each box, and each bank
            "job": 1,  # it is scored; the fields below count only then
            "partial": 1,  # the frame leaves no room for the whole window
            "pixel": 1,  # alternates from one pixel under test to the next
            "lane": range(geometry.lanes),
            "half": 1,  # of the inbox
            "last": 1,  # of its batch
        }
    )


class Cargo(IntEnum, shape=3):
    """What one cycle of a step brings to a lane."""

    NOTHING = 0
    MATRIX = 1
    SIDE = 2  #: a right-hand side
    DELTA = 3
    FORWARD_SCALE = 4
    BACK_SCALE = 5


def beat(geometry: CholeskyGeometry) -> data.StructLayout:
    """One cycle of a step."""
    return data.StructLayout(
        {
            "cycle": range(geometry.step),
            "cargo": Cargo,
            "count": 1,  # chain 0 has entry (0, 0), which is n c²
            "mean": 1,  # chain 0 has entry (0, j), which is c × the sum of band j
            "last_mean": 1,
            "diagonal": geometry.chains,  # for each chain, whether its entry takes δ
            "band": range(geometry.build.bands),  # of a mean or a right-hand side
            "side": 1,  # which right-hand side, if one chain carries both
            "last": 1,  # of the step
        }
    )


def load(geometry: CholeskyGeometry) -> data.StructLayout:
    """Words on their way into a lane's inbox."""
    return data.StructLayout(
        {
            "lane": range(geometry.lanes),
            "address": range(2 * geometry.step),  # 2 × the cycle of the step + the half
            "words": data.ArrayLayout(WORD, geometry.chains),  # two's complement
        }
    )


def tag(geometry: CholeskyGeometry) -> data.StructLayout:
    """What the scorer must know of a job."""
    return data.StructLayout(
        {
            "background": range(len(geometry.backgrounds)),
            "shifts": data.ArrayLayout(range(WORD), 2),  # by which each right-hand side was scaled up
            "warming_up": 1,
            "saturated": 1,  # δ is below `least_delta`
            "invalid": 1,
            "upset": 1,
            "last": 1,  # of its batch
        }
    )
