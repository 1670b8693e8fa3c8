"""The short list of a frame: one detection for each local peak."""

import numpy as np
from numpy.typing import NDArray

from ..describe.errors import require
from .objects import recorded_objects
from .records import END, OBJECT_RECORD, RECORD, VERSION
from .scores import STATUS_BITS, Scores, Status


def local_peaks(scores: np.ndarray) -> NDArray[np.bool_]:
    """The pixels that lead their 3 × 3. Of equal neighbours, the first in raster order leads. NaN is no score."""
    rows, columns = scores.shape
    padded = np.pad(scores, 1, constant_values=np.nan)
    neighbours = [padded[row : row + rows, column : column + columns] for row in range(3) for column in range(3)]
    beaten = [each >= scores for each in neighbours[:4]] + [each > scores for each in neighbours[5:]]
    return ~np.isnan(scores) & ~np.logical_or.reduce(beaten)


def peak_records(
    scores: np.ndarray, detected: NDArray[np.bool_], status: np.ndarray | None = None, frame: int = 0
) -> NDArray[np.void]:
    """A record for each detected peak of `scores`, which are NaN where invalid, and one that ends the frame."""
    require(scores.shape[1] <= 1 << 16, "a record holds 65536 columns at most: write the detections as CSV")
    peaks = detected & local_peaks(scores)
    records = np.zeros(np.count_nonzero(peaks) + 1, RECORD)
    records["version"], records["frame"] = VERSION, frame
    found = records[:-1]
    found["row"], found["column"] = np.nonzero(peaks)
    found["flags"] = 0 if status is None else status[peaks]
    with np.errstate(over="ignore"):  # a float64 score may be beyond a single
        found["score"] = scores[peaks]
    records["flags"][-1], records["row"][-1] = END, len(scores)
    return records


def frame_records(scores: Scores, frame: int = 0) -> NDArray[np.void]:
    """What a core sends for these scores, to a sink that keeps up."""
    values = np.where(scores.status & Status.INVALID, np.nan, scores.values)
    return peak_records(values, scores.detected, scores.status, frame)


def recorded_scores(records: NDArray[np.void], shape: tuple[int, ...]) -> Scores:
    """One frame's records as a map. A pixel that is no peak, or no object's strongest, is invalid."""
    scores = Scores(np.zeros(shape, np.float32), np.full(shape, Status.INVALID, np.uint8), np.zeros(shape, bool))
    of_objects = records.dtype == OBJECT_RECORD
    found = recorded_objects(records) if of_objects else records[records["flags"] != END]
    places = found["row"], found["column"]
    require(all(map(np.all, map(np.less, places, shape))), f"a record lies outside the frame of {shape} pixels")
    scores.values[places], scores.detected[places] = found["strength" if of_objects else "score"], True
    scores.status[places] = found["flags"] % (1 << STATUS_BITS)
    return scores
