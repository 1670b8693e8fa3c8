"""The model's code for each of the `STAGES`."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...describe.settings import Settings
from ...describe.stages import ALARM_RATE, NAMING, OBJECT_RATE, OBJECTS, PEAK, SHORTLIST, STRENGTH, Gives, Stage
from ..detections import frame_records
from ..objects import Counts
from ..scores import Scores, Status
from .alarms import AlarmState, new_alarms
from .bank.naming import with_names
from .objects import frame_objects
from .peak import with_peak
from .sizes import strengths


def as_single(threshold: float) -> np.float32:
    with np.errstate(over="ignore"):
        return np.float32(threshold)


def _judged(settings: Settings, values: NDArray[np.float32], status: NDArray[np.uint8]) -> Scores:
    return Scores(values, status, (status & Status.INVALID == 0) & (values > as_single(settings.threshold)))


def _at_rate(scores: Scores, settings: Settings, alarms: AlarmState | None) -> Scores:
    return (alarms or new_alarms(settings)).judge(scores)


#: Each takes a frame's scores, the settings, and the alarm rate's state if earlier frames have left one.
#: One that gives packets also takes the frame's number, and `NAMING` the bank's values and status.
TAIL: dict[Stage, Callable[..., Any]] = {
    PEAK: lambda scores, settings, _: _judged(settings, *with_peak(scores.values, scores.status)),
    STRENGTH: lambda scores, settings, _: strengths(scores.values, scores.status, settings),
    NAMING: lambda scores, settings, _, values, status: with_names(
        scores, values, status, as_single(settings.name_threshold)
    ),
    ALARM_RATE: _at_rate,
    OBJECT_RATE: _at_rate,
    SHORTLIST: lambda scores, settings, alarms, frame: frame_records(scores, frame),
    OBJECTS: lambda scores, settings, alarms, frame: frame_objects(scores, settings, alarms, Counts(frame)),
}


def through_tail(
    values: NDArray[np.float32],
    status: NDArray[np.uint8],
    settings: Settings,
    alarms: AlarmState | None,
    bank: Sequence[Any] = (),
) -> Scores:
    """The output "scores", from a frame's fused ones. Two outputs a pixel are judged only once they are merged."""
    scores = (
        Scores(values, status, np.zeros(status.shape, bool))
        if settings.finds_objects
        else _judged(settings, values, status)
    )
    for stage in settings.detector.outputs[0].tail:
        scores = TAIL[stage](scores, settings, alarms, *(bank if stage is NAMING else ()))
    return scores


def packets(scores: Scores, settings: Settings, frame: int = 0) -> NDArray[np.void]:
    """The records that a core sends in place of `scores`, where `settings` ask for any.

    Any frames before this one have left as scores.
    """
    (stage,) = settings.detector.stages(Gives.PACKETS)
    return TAIL[stage](scores, settings, None, frame)
