"""Strengths and a bank's scores as one, bit for bit. It matches `hdl/output/naming.py`."""

import numpy as np
from numpy.typing import NDArray

from ....describe.targets import CLASS_BITS, UNNAMED
from ...bank.filters import WAITING_BITS
from ...scores import Scores, Status, split_classes


def with_names(scores: Scores, values: NDArray[np.float32], status: NDArray[np.uint8], threshold: np.float32) -> Scores:
    """`values` and `status` are the bank's. Its faults mark a pixel, and its warming up does not."""
    valid, dropped = scores.status & Status.INVALID == 0, 31 - WAITING_BITS
    kept = (values.view(np.uint32) >> dropped << dropped).view(np.float32)
    named = valid & (values > threshold) & (kept > 0)
    larger = np.where(named & (kept > scores.values), kept, scores.values).view(np.uint32)
    words = larger >> CLASS_BITS << CLASS_BITS | np.where(named, split_classes(values)[0], np.uint8(UNNAMED))
    faults = status & Status.UPSET | (status & (Status.SATURATED | Status.REFUSED) > 0) * Status.SATURATED
    status = (scores.status | faults * valid).astype(np.uint8)
    return Scores((words * valid).view(np.float32), status, scores.detected | named)
