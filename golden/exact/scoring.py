"""Scores from the scalars of a pass, in the score unit's floating point."""

import math

from .arithmetic import ZERO, Float, kernel, multiply, multiply_add, normalise, reciprocal_root, to_single
from .woodbury import (
    ANOMALY,
    CEM,
    LEVERAGE,
    PROJECTION,
    REFERENCE,
    RESIDUAL,
    SCALARS,
    TARGET,
    Integers,
    Job,
    constant,
    load_target,
    run_pass,
    wide_delta,
)


@kernel
def _times(a: Float, b: Float, job: Job) -> Float:
    return multiply_add(a, b, ZERO, job.form.gain)


@kernel
def _wide(value: int, job: Job) -> Float:
    return normalise(value, -job.form.leverage_fraction, job.form.gain)


@kernel
def _whole(value: int, job: Job) -> Float:
    return normalise(value, 0, job.form.gain)


@kernel
def _single(number: Float) -> float:
    return to_single(math.ldexp(number[0], number[1]))


@kernel
def _cross(context: Integers, job: Job) -> Float:
    """T = tᵀG."""
    total = multiply(context[PROJECTION, job.bands], constant(job), job.form.product_drop)
    for band in range(job.bands):
        target = context[TARGET, band] - context[REFERENCE, band]
        total += multiply(context[PROJECTION, band], target, job.form.product_drop)
    return _wide(total, job)


@kernel
def _residual(context: Integers, job: Job) -> float:
    """‖G‖ over the bands."""
    total = 0
    for band in range(job.bands):
        entry = context[PROJECTION, band] >> job.form.energy_cut
        total += multiply(entry, entry, job.form.energy_drop)
    energy = normalise(total, -job.form.energy_fraction, job.form.gain)
    return _single(_times(energy, reciprocal_root(energy, job.form.gain), job))


@kernel
def _anomaly(job: Job, count: int, leverage: Float, root: Float) -> float:
    """n Q / D, less 1 under covariance."""
    scaled = _times(_whole(count, job), leverage, job)
    return _single(multiply_add(scaled, _times(root, root, job), _whole(-int(job.covariance), job), job.form.gain))


@kernel
def _match(job: Job, count: int, leverage: Float, cross: Float, target_leverage: Float) -> float:
    """CEM or ACE. Under covariance, n X − δ turns each product with the constant into one about the mean."""
    bits, weight = job.form.gain, _whole(count, job)
    offset = _times(_whole(-int(job.covariance), job), _wide(wide_delta(job), job), job)
    target_root = reciprocal_root(multiply_add(weight, target_leverage, offset, bits), bits)
    along = _times(multiply_add(weight, cross, offset, bits), target_root, job)
    if job.measure == CEM:
        return _single(_times(along, target_root, job))
    cosine = _times(along, reciprocal_root(multiply_add(weight, leverage, offset, bits), bits), job)
    return _single(_times(cosine, cosine, job))


@kernel
def probe_target(context: Integers, job: Job) -> Float:
    """U = tᵀ δP t, by a pass of its own."""
    load_target(context, job)
    return _wide(run_pass(context, job, False), job)


@kernel
def score_as_is(context: Integers, job: Job, count: int, target_leverage: Float) -> float:
    """The score of the last pass's pixel against the `count` pixels that the pass saw."""
    leverage = _wide(context[SCALARS, LEVERAGE], job)
    if job.measure == RESIDUAL:
        return _residual(context, job)
    if job.measure == ANOMALY:
        return _anomaly(job, count, leverage, reciprocal_root(_wide(wide_delta(job), job), job.form.gain))
    return _match(job, count, leverage, _cross(context, job), target_leverage)


@kernel
def score_included(context: Integers, job: Job, count: int, root: Float, target_leverage: Float) -> tuple[float, Float]:
    """The score of the pixel being added, as if it were in already, and U after it. `root` is 1 / √(δ + Q)."""
    leverage = _wide(context[SCALARS, LEVERAGE], job)
    if job.measure == ANOMALY:
        return _anomaly(job, count, leverage, root), target_leverage
    cross, reciprocal = _cross(context, job), _times(root, root, job)
    shrink = _times(_wide(wide_delta(job), job), reciprocal, job)
    fall = _times(_times(cross, _whole(-1, job), job), cross, job)
    target_leverage = multiply_add(fall, reciprocal, target_leverage, job.form.gain)
    score = _match(job, count, _times(leverage, shrink, job), _times(cross, shrink, job), target_leverage)
    return score, target_leverage
