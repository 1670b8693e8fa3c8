"""The schedules that follow the stream pixel by pixel. Each returns its context's scalars, for their peaks."""

from ..restarts import TARGET_REFRESH
from .arithmetic import ZERO, kernel
from .frame import WARMING_UP, Frame
from .scoring import probe_target, score_as_is, score_included
from .woodbury import ANOMALY, COUNT, FAULTS, SCALARS, Integers, Job, forget, new_context, run_idle_pass, update


@kernel
def causal(frame: Frame, job: Job, memory: int, warm_up: int) -> Integers:
    """One growing background. It starts again after any fault."""
    context = new_context(job, frame.target)
    target_leverage = ZERO
    for index in range(len(frame.pixels)):
        if context[SCALARS, FAULTS]:
            context[SCALARS, COUNT] = 0
        if not frame.valid[index]:
            run_idle_pass(context, job, False)
            continue
        if context[SCALARS, COUNT] == memory:
            forget(context, job)
        count = context[SCALARS, COUNT]
        if job.measure != ANOMALY and (count < TARGET_REFRESH or count % TARGET_REFRESH == 0):
            target_leverage = probe_target(context, job)
        root = update(context, job, frame.pixels, index, 1)
        if count or not job.covariance:
            frame.values[index], target_leverage = score_included(context, job, count + 1, root, target_leverage)
        frame.status[index] = context[SCALARS, FAULTS] | WARMING_UP * (count < warm_up)
    return context[SCALARS]


@kernel
def causal_array(frame: Frame, job: Job, length: int) -> Integers:
    """The last `length` pixels. A second inverse grows beside the sliding one, and takes over when it is as long."""
    sliding, growing = new_context(job, frame.target), new_context(job, frame.target)
    target_leverage = ZERO
    for index in range(len(frame.pixels)):
        if index % length == 0:
            sliding, growing = growing, sliding
            growing[SCALARS, COUNT] = 0
        if frame.valid[index]:
            count = sliding[SCALARS, COUNT]
            if job.measure != ANOMALY:
                target_leverage = probe_target(sliding, job)
            update(sliding, job, frame.pixels, index, 1)
            if count:
                frame.values[index] = score_as_is(sliding, job, count, target_leverage)
            frame.status[index] = sliding[SCALARS, FAULTS] | WARMING_UP * (index < length or count == 0)
            update(growing, job, frame.pixels, index, 1)
        if index >= length and frame.valid[index - length]:
            update(sliding, job, frame.pixels, index - length, -1)
    return sliding[SCALARS] | growing[SCALARS]
