"""What the filter bank learns, and when. It depends on nothing but a pixel's place, so every engine agrees."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

#: Line n is scored against what was learnt up to line n − this. A core learns a line while the next one arrives.
LAG = 2
#: The probes' signs come from Marsaglia's 32-bit xorshift generator, which in gateware is a few exclusive ors.
SEED, SHIFTS = 0x9E3779B9, (13, 17, 5)


def sampled(row: int, every: int) -> slice:
    """The columns of a line that are learnt, if they are valid. They move on by one a line, and so visit all."""
    return slice(row % every, None, every)


def sign_words() -> Iterator[int]:
    """A word for each pixel that is learnt. Bit j is its sign for probe j."""
    word, (first, second, third) = SEED, SHIFTS
    while True:
        word ^= word << first & 0xFFFFFFFF
        word ^= word >> second
        word ^= word << third & 0xFFFFFFFF
        yield word


def loading_weights(count: int, memory: int, bands: int) -> NDArray[np.int64]:
    """How many times the loading each band has, in a background of `count` pixels.

    Halving the background halves its loading too. To put that right at once would stop a core for a pass a band. So
    the bands get a second loading one by one, as the count goes from half of `memory` to all of it.
    """
    doubled = (2 * count - memory) * bands // memory if memory else 0
    return 1 + (np.arange(bands) < doubled)
