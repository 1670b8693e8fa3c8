"""When an inverse starts afresh. These numbers decide every rounding, so the model and the gateware share them."""

from ..describe.backgrounds import Background
from .formats import FOLD_BITS

#: A line is cut into batches of this many segments of equal length. Each segment restarts its window, so the segments
#: of a batch are independent and can take turns on the lanes.
SEGMENTS = 8
#: `causal` follows tᵀP t by recursion, and computes it afresh at every pixel up to this count and at each multiple.
TARGET_REFRESH = 64


def longest_segment(background: Background) -> int:
    """Positions that a window takes between restarts, at most.

    The fewer its pixels, the more each rounding weighs, and the less a restart costs. The smallest windows never slide.
    """
    if background.pixels < 20:
        return 1
    longest = min(4 * background.outer, background.pixels // 3)
    may_fold = background.sums_windows and not background.leaves_out
    return min(longest, (1 << FOLD_BITS) // background.pixels) if may_fold else longest


def warm_up(bands: int) -> int:
    """`causal` and the bank flag their scores until the background holds more pixels than this."""
    return 2 * bands
