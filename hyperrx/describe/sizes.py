"""`--fuse sizes`: one output for small objects and one for large, and how they become one strength.

`golden/sizes.py` has the formulas. `benchmarks/detection/scout.py` measures what they find.
"""

from .backgrounds import Background

#: Each output is a weighted sum of the scores' logarithms, in octaves. The weights are in these parts of one.
WEIGHT_PARTS = 4
#: A score counts as the first at least, and a sum lies between the other two.
LEAST_LOG, LEAST_SUM, MOST_SUM = -12, -24, 40
#: An output's mean and deviation follow about 2 ** this many pixels.
MEMORY_BITS = 13
#: A large object holds a square of this side. The square lies below the pixel that it speaks for, and is centred on it
#: along the line. So the object is known from its first lines on.
SQUARE = 5
#: The least of a square is seldom far above the mean. So its strength is `LARGE_GAIN` × the spreads − `LARGE_OFFSET`.
LARGE_GAIN, LARGE_OFFSET = 4, 5
#: A pixel whose large output is over so many octaves below a neighbour's is that one's blurred rim.
RIM = 4
#: The strength at which a small object starts, unless a threshold is given.
SMALL_THRESHOLD = 3.5


def weights(background: Background) -> tuple[int, int]:
    """Its weights in the small output and in the large."""
    if background.is_beside:
        return 1, WEIGHT_PARTS
    return WEIGHT_PARTS, 2 * WEIGHT_PARTS * (not background.is_centred)
