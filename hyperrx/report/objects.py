"""A result's objects, as the records that a core would send for them."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..describe.settings import Settings
from ..golden.alarms import Alarms, ObjectAlarms
from ..golden.objects import find_objects, object_records
from ..golden.records import END, sealed
from ..golden.scores import Scores
from ..golden.targets import Named
from ..golden.warm_up import WarmUp

#: Gives a frame's records from its detections and, where the settings do not have it, the threshold that made them.
Joining = Callable[[NDArray[np.bool_], float | None], NDArray[np.void]]


def in_float(maps: Named, status: np.ndarray | None, settings: Settings) -> Joining:
    def join(detected: NDArray[np.bool_], threshold: float | None) -> NDArray[np.void]:
        thresholds = np.full(len(detected), settings.floor if threshold is None else threshold, float)
        if settings.alarm_rate:
            alarms, young = (ObjectAlarms if settings.finds_objects else Alarms)(settings), WarmUp(settings)
            for row, line in enumerate(maps.scores[:, None]):
                alarms(line, detected[row, None] if settings.finds_objects else young(~np.isnan(line)))
                thresholds[row] = alarms.threshold
        found = find_objects(maps.scores, detected, maps.classes if settings.targets else None, status)
        return object_records(found, thresholds, detected.shape[1], settings)

    return join


def in_fixed_point(
    values: NDArray[np.float32], status: NDArray[np.uint8], settings: Settings, score_scale: float
) -> Joining:
    """For a core's scores. `settings` are the core's, and `score_scale` is that of `Quantised`."""

    def join(detected: NDArray[np.bool_], threshold: float | None) -> NDArray[np.void]:
        from ..golden.exact.objects import frame_objects  # the model is slow to import

        used = settings if threshold is None else replace(settings, threshold=threshold * score_scale)
        return in_input_units(frame_objects(Scores(values, status, detected), used), score_scale)

    return join


def in_input_units(records: NDArray[np.void], score_scale: float) -> NDArray[np.void]:
    """A core's records, with their scores in the input's units."""
    if score_scale == 1:
        return records
    records, reports = sealed(records), records["flags"] & END != 0
    records["strength"][~reports] /= score_scale
    records["threshold"][reports] /= score_scale
    return sealed(records)


def object_counts(records: Any) -> dict[str, int]:
    """The JSON keys for one frame's records."""
    objects, end = int(np.count_nonzero(records["flags"] & END == 0)), records[-1]
    return {
        "objects": objects,
        "rejected": int(end["rejected"]),
        "dropped": int(end["dropped"]),
        "bytes": records.nbytes,
    }
