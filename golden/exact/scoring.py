"""Scores from the scalars of a pass, in the score unit's floating point.

With z the pixel and t the target: Q = zᵀδP z is the `leverage`, T = tᵀδP z the `cross` term, and U = tᵀδP t the
`target_leverage`.
"""

import math

from .arithmetic import ZERO, Float, kernel, multiply, multiply_add, normalise, reciprocal_root, to_single
from .state import ANOMALY, CEM, RESIDUAL, Setup, State, wide_delta
from .woodbury import constant, load_target, run_pass


@kernel
def times(a: Float, b: Float, setup: Setup) -> Float:
    return multiply_add(a, b, ZERO, setup.form.gain)


@kernel
def wide(value: int, setup: Setup) -> Float:
    return normalise(value, -setup.form.leverage_fraction, setup.form.gain)


@kernel
def whole(value: int, setup: Setup) -> Float:
    return normalise(value, 0, setup.form.gain)


@kernel
def single(number: Float) -> float:
    return to_single(math.ldexp(number[0], number[1]))


@kernel
def _cross(state: State, setup: Setup) -> Float:
    """T = tᵀG."""
    total = multiply(state.projection[setup.bands], constant(setup), setup.form.product_drop)
    for band in range(setup.bands):
        target = state.target[band] - state.reference[band]
        total += multiply(state.projection[band], target, setup.form.product_drop)
    return wide(total, setup)


@kernel
def _residual(state: State, setup: Setup) -> float:
    """‖G‖ over the bands."""
    total = 0
    for band in range(setup.bands):
        entry = state.projection[band] >> setup.form.energy_cut
        total += multiply(entry, entry, setup.form.energy_drop)
    energy = normalise(total, -setup.form.energy_fraction, setup.form.gain)
    return single(times(energy, reciprocal_root(energy, setup.form.gain), setup))


@kernel
def _anomaly(setup: Setup, count: int, leverage: Float, root: Float) -> float:
    """n Q / D, less 1 under covariance."""
    scaled = times(whole(count, setup), leverage, setup)
    return single(multiply_add(scaled, times(root, root, setup), whole(-int(setup.covariance), setup), setup.form.gain))


@kernel
def _match(setup: Setup, count: int, leverage: Float, cross: Float, target_leverage: Float) -> float:
    """CEM or ACE. Under covariance z holds the constant, and n Q − δ, n T − δ and n U − δ are about the mean."""
    bits, weight = setup.form.gain, whole(count, setup)
    offset = times(whole(-int(setup.covariance), setup), wide(wide_delta(setup), setup), setup)
    target_root = reciprocal_root(multiply_add(weight, target_leverage, offset, bits), bits)
    along = times(multiply_add(weight, cross, offset, bits), target_root, setup)
    if setup.measure == CEM:
        return single(times(along, target_root, setup))
    cosine = times(along, reciprocal_root(multiply_add(weight, leverage, offset, bits), bits), setup)
    return single(times(cosine, cosine, setup))


@kernel
def probe_target(state: State, setup: Setup) -> Float:
    """U = tᵀ δP t, by a pass of its own."""
    load_target(state, setup)
    return wide(run_pass(state, setup, False), setup)


@kernel
def score_as_is(state: State, setup: Setup, count: int, target_leverage: Float) -> float:
    """The score of the last pass's pixel against the `count` pixels that the pass saw."""
    leverage = wide(state.leverage, setup)
    if setup.measure == RESIDUAL:
        return _residual(state, setup)
    if setup.measure == ANOMALY:
        return _anomaly(setup, count, leverage, reciprocal_root(wide(wide_delta(setup), setup), setup.form.gain))
    return _match(setup, count, leverage, _cross(state, setup), target_leverage)


@kernel
def score_included(state: State, setup: Setup, count: int, root: Float, target_leverage: Float) -> tuple[float, Float]:
    """The score of the pixel being added, as if it were in already, and U after it. `root` is 1 / √(δ + Q)."""
    leverage = wide(state.leverage, setup)
    if setup.measure == ANOMALY:
        return _anomaly(setup, count, leverage, root), target_leverage
    cross, reciprocal = _cross(state, setup), times(root, root, setup)
    shrink = times(wide(wide_delta(setup), setup), reciprocal, setup)
    fall = times(times(cross, whole(-1, setup), setup), cross, setup)
    target_leverage = multiply_add(fall, reciprocal, target_leverage, setup.form.gain)
    score = _match(setup, count, times(leverage, shrink, setup), times(cross, shrink, setup), target_leverage)
    return score, target_leverage
