"""The schedules that follow the stream pixel by pixel."""

from ..restarts import TARGET_REFRESH
from .arithmetic import ZERO, kernel
from .frame import WARMING_UP, Frame
from .guard import check_window
from .scoring import probe_target, score_as_is, score_included
from .state import ADD, ANOMALY, REMOVE, Setup, State
from .woodbury import forget, load_pixel, run_idle_pass, run_pass, update


@kernel
def causal(state: State, setup: Setup, frame: Frame, memory: int, warm_up: int) -> None:
    """One growing background, which `state` may have kept from a frame before. It starts again after any fault."""
    target_leverage, begun = ZERO, False
    for index in range(len(frame.pixels)):
        if state.faults:
            state.count = 0
        if not frame.valid[index]:
            run_idle_pass(state, setup, False)
            continue
        if state.count == memory:
            forget(state, setup)
        count = state.count
        if setup.measure != ANOMALY and (count < TARGET_REFRESH or count % TARGET_REFRESH == 0 or not begun):
            target_leverage = probe_target(state, setup)
        begun = True
        root = update(state, setup, frame.pixels, index, ADD)
        if count or not setup.covariance:
            frame.values[index], target_leverage = score_included(state, setup, count + 1, root, target_leverage)
        frame.status[index] = state.faults | WARMING_UP * (count < warm_up)


@kernel
def held(state: State, setup: Setup, frame: Frame, warm_up: int) -> None:
    """The same background when it learns nothing. No pass then changes it, and a fault stays."""
    target_leverage, begun, count = ZERO, False, state.count
    for index in range(len(frame.pixels)):
        if not frame.valid[index]:
            run_idle_pass(state, setup, False)
            continue
        if setup.measure != ANOMALY and not begun:
            target_leverage, begun = probe_target(state, setup), True
        load_pixel(state, setup, frame.pixels, index)
        run_pass(state, setup, False)
        if count:
            frame.values[index] = score_as_is(state, setup, count, target_leverage)
        frame.status[index] = state.faults | WARMING_UP * (count < warm_up)


@kernel
def causal_array(sliding: State, growing: State, setup: Setup, frame: Frame, length: int) -> None:
    """The last `length` pixels. A second inverse grows beside the sliding one, and takes over when it is as long."""
    target_leverage = ZERO
    for index in range(len(frame.pixels)):
        if index % length == 0:
            sliding, growing = growing, sliding
            growing.count = 0
        if frame.valid[index]:
            count = sliding.count
            if setup.measure != ANOMALY:
                target_leverage = probe_target(sliding, setup)
            if index >= length and count:
                check_window(sliding, setup)
            update(sliding, setup, frame.pixels, index, ADD)
            if count:
                frame.values[index] = score_as_is(sliding, setup, count, target_leverage)
            frame.status[index] = sliding.faults | WARMING_UP * (index < length or count == 0)
            update(growing, setup, frame.pixels, index, ADD)
        if index >= length and frame.valid[index - length]:
            update(sliding, setup, frame.pixels, index - length, REMOVE)
