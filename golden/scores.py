"""What the core, and its model, give for a frame."""

import enum
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..describe.targets import CLASS_BITS


class Status(enum.IntFlag):
    """The bits that go with every score. Zero means that the score can be trusted."""

    WARMING_UP = 1  #: the background is not full yet
    SATURATED = 2  #: a number met the end of its range since the background last restarted; with INVALID, a sample did
    REFUSED = 4  #: an update was left out because 1 − q was not positive
    INVALID = 8  #: the pixel was no-data, or was made up to complete a line; its score is 0
    UPSET = 16  #: a word of the inverse's RAM failed its parity check


STATUS_BITS = len(Status)


class Training(NamedTuple):
    """The frame that a core is given before the scored one, for `Settings.keep`: rows × columns × input bands."""

    samples: NDArray[np.integer]
    valid: NDArray[np.bool_] | None = None


@dataclass(frozen=True)
class Scores:
    """Three arrays of rows × columns. From a bank, the lowest `CLASS_BITS` of a value are its class."""

    values: NDArray[np.float32]
    status: NDArray[np.uint8]
    detected: NDArray[np.bool_]
    #: With `Settings.layers`: each target's amount, along a third axis.
    amounts: NDArray[np.float32] | None = None


def split_classes(values: NDArray[np.float32]) -> tuple[NDArray[np.uint8], NDArray[np.float32]]:
    """The classes in a bank's scores, and the scores without them."""
    scores, classes = np.divmod(np.ascontiguousarray(values).view(np.uint32), np.uint32(1 << CLASS_BITS))
    return classes.astype(np.uint8), (scores << CLASS_BITS).view(np.float32)
