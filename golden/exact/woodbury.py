"""One inverse and the pass over it: apply the last update, form G = δP z and Q = zᵀG, and prepare the next update."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..formats import LOADING_FRACTION, Formats
from ..scores import Status
from .arithmetic import ZERO, Float, gain_scale, kernel, magnitude, multiply, normalise, reciprocal_root, saturate

Integers = NDArray[np.int64]

SATURATED, REFUSED = int(Status.SATURATED), int(Status.REFUSED)
ANOMALY, CEM, ACE, RESIDUAL = range(4)

# A context is one integer array. Its first rows hold δP; these follow, counted from the end.
GAIN, VECTOR, PROJECTION, REFERENCE, TARGET, SCALARS = range(-6, 0)
# The SCALARS row. The peaks collect the bits that each stage has used.
COUNT, FAULTS, PENDING, EXPONENT, LEVERAGE, PEAK_INVERSE, PEAK_PROJECTION, PEAK_LEVERAGE = range(8)


class Job(NamedTuple):
    """What stays the same for one background over a frame."""

    form: Formats
    bands: int
    covariance: bool
    measure: int
    #: δ, with the loading's fraction bits.
    delta: int
    constant_bits: int
    strain_bits: tuple[int, int]


@kernel
def new_context(job: Job, target: Integers) -> Integers:
    size = job.bands + 1
    context = np.zeros((size - GAIN, max(size, PEAK_LEVERAGE + 1)), np.int64)
    for band in range(job.bands):
        context[TARGET, band] = target[band]
    return context


@kernel
def wide_delta(job: Job) -> int:
    """δ in the format of Q."""
    return job.delta << (job.form.leverage_fraction - LOADING_FRACTION)


@kernel
def constant(job: Job) -> int:
    """The last entry of z: c under covariance, 0 under correlation."""
    return -int(job.covariance) << job.constant_bits


@kernel
def _start(context: Integers, job: Job) -> None:
    """δP = diag(I, δ / c²): under covariance, the exact inverse of a background that holds only the reference pixel.

    Under correlation the constant takes no part, and its entry is 0 so that forgetting cannot make it grow.
    """
    for row in range(job.bands + 1):
        for column in range(job.bands + 1):
            context[row, column] = int(row == column) << job.form.inverse_fraction
    up = job.form.inverse_fraction - 2 * job.constant_bits - LOADING_FRACTION
    context[job.bands, job.bands] = job.covariance * (job.delta << up if up > 0 else job.delta >> -up)
    context[SCALARS, FAULTS] = context[SCALARS, PENDING] = 0


@kernel
def load_vector(context: Integers, job: Job, pixels: NDArray[np.int32], index: int) -> None:
    """z = [x − r; c] under covariance and [x; 0] under correlation. An empty background takes x as its reference r."""
    for band in range(job.bands):
        if context[SCALARS, COUNT] == 0:
            context[REFERENCE, band] = pixels[index, band] if job.covariance else 0
        context[VECTOR, band] = pixels[index, band] - context[REFERENCE, band]
    context[VECTOR, job.bands] = constant(job)


@kernel
def load_target(context: Integers, job: Job) -> None:
    """The target takes the place of a pixel."""
    for band in range(job.bands):
        context[VECTOR, band] = context[TARGET, band] - context[REFERENCE, band]
    context[VECTOR, job.bands] = constant(job)


@kernel
def settle(context: Integers, job: Job, double: bool) -> None:
    """Apply the pending update or, on request, double the inverse."""
    form, size = job.form, job.bands + 1
    if context[SCALARS, COUNT] == 0:
        _start(context, job)
    sign = context[SCALARS, PENDING]
    drop = 2 * (form.gain - 2 + context[SCALARS, EXPONENT]) - form.inverse_fraction
    peak = 0
    if sign or double:
        for row in range(size):
            row_gain = -sign * context[GAIN, row]
            for column in range(size):
                entry = (context[row, column] << int(double)) + multiply(row_gain, context[GAIN, column], drop)
                peak |= magnitude(entry)
                context[row, column] = saturate(entry, form.inverse)
    context[SCALARS, PENDING] = 0
    context[SCALARS, PEAK_INVERSE] |= peak
    if peak >> (form.inverse - 1):
        context[SCALARS, FAULTS] |= SATURATED


@kernel
def project(context: Integers, job: Job, matrix: Integers) -> int:
    """G and Q for the loaded vector. `matrix` is the context's own inverse, or a sum of inverses."""
    form, size = job.form, job.bands + 1
    leverage = peak = 0
    for row in range(size):
        total = 0
        for column in range(size):
            total += multiply(matrix[row, column], context[VECTOR, column], form.product_drop)
        total = (total + (1 << (form.projection_drop - 1))) >> form.projection_drop
        peak |= magnitude(total)
        context[PROJECTION, row] = saturate(total, form.inverse)
        leverage += multiply(context[PROJECTION, row], context[VECTOR, row], form.product_drop)
    if peak >> (form.inverse - 1):
        context[SCALARS, FAULTS] |= SATURATED
    context[SCALARS, PEAK_PROJECTION] |= peak
    context[SCALARS, PEAK_LEVERAGE] |= magnitude(leverage)
    context[SCALARS, LEVERAGE] = leverage
    return leverage


@kernel
def run_pass(context: Integers, job: Job, double: bool) -> int:
    settle(context, job, double)
    return project(context, job, context)


@kernel
def denominator_root(job: Job, denominator: int) -> Float:
    """1 / √D, for D in the format of Q."""
    return reciprocal_root(normalise(denominator, -job.form.leverage_fraction, job.form.gain), job.form.gain)


@kernel
def prepare_update(context: Integers, job: Job, sign: int, base: int) -> Float:
    """Leave k = G / √(base + sign Q) for the next pass to apply, and return that reciprocal root."""
    root = denominator_root(job, base + sign * context[SCALARS, LEVERAGE])
    if root[0] == 0:
        context[SCALARS, FAULTS] |= REFUSED
        return root
    peak = 0
    for row in range(job.bands + 1):
        peak |= magnitude(context[PROJECTION, row])
    exponent, drop = gain_scale(peak, root, job.form)
    if exponent < 0:
        context[SCALARS, FAULTS] |= SATURATED
        return root
    for row in range(job.bands + 1):
        context[GAIN, row] = multiply(context[PROJECTION, row], root[0], drop)
    context[SCALARS, PENDING], context[SCALARS, EXPONENT] = sign, exponent
    return root


@kernel
def strains(job: Job, leverage: int, sign: int) -> bool:
    """Whether 1 + sign q is beyond `formats.strain_bits`."""
    delta, (removal, addition) = wide_delta(job), job.strain_bits
    if sign < 0:
        return removal > 0 and delta - leverage < delta >> removal
    return addition > 0 and (delta + leverage) >> addition >= delta


@kernel
def update(context: Integers, job: Job, pixels: NDArray[np.int32], index: int, sign: int) -> Float:
    """Add (+1) or remove (−1) a pixel. The reference is in the start value already, and the last pixel just goes."""
    count = context[SCALARS, COUNT]
    load_vector(context, job, pixels, index)
    leverage, delta = run_pass(context, job, False), wide_delta(job)
    context[SCALARS, COUNT] = count + sign
    if count + sign == 0 or (count == 0 and job.covariance):
        return ZERO
    if strains(job, leverage, sign):
        context[SCALARS, FAULTS] |= SATURATED
    return prepare_update(context, job, sign, delta)


@kernel
def run_idle_pass(context: Integers, job: Job, double: bool) -> None:
    for row in range(job.bands + 1):
        context[VECTOR, row] = 0
    run_pass(context, job, double)


@kernel
def forget(context: Integers, job: Job) -> None:
    """Halve the weight of every pixel and keep δ: add δI once more, as one made-up pixel a band, then double δP."""
    weight = 1 << job.form.sample
    for band in range(job.bands):
        for row in range(job.bands + 1):
            context[VECTOR, row] = weight * int(row == band)
        run_pass(context, job, False)
        prepare_update(context, job, 1, weight * weight << job.form.leverage_fraction)
    run_idle_pass(context, job, False)
    run_idle_pass(context, job, True)
    context[SCALARS, COUNT] >>= 1
