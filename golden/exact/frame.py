"""What each schedule reads and writes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..scores import Status

WARMING_UP = int(Status.WARMING_UP)


class Frame(NamedTuple):
    """An averaged frame in raster order, with one background's results beside it."""

    rows: int
    columns: int
    pixels: NDArray[np.int32]
    valid: NDArray[np.bool_]
    target: NDArray[np.int64]
    values: NDArray[np.float32]
    status: NDArray[np.uint8]
