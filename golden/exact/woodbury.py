"""Woodbury's identity on one inverse, in integers.

A background is the matrix A = δI + Σ z zᵀ over its pixels, and the state holds δP, where P is the inverse of A. To add
a pixel (sign +1) or remove one (sign −1):

    G = δP z                the projection
    Q = zᵀG                 the leverage: δ times the papers' q = zᵀP z
    D = δ + sign Q          the denominator
    k = G / √D              the gain
    δP −= sign k kᵀ

A *pass* is one sweep over the entries of δP. It applies the update that the pass before left pending, and forms G and Q
for a new z. So an update takes effect one pass late, as in the gateware, which reads each entry only once a pass.
"""

import numpy as np
from numpy.typing import NDArray

from ..formats import LOADING_FRACTION
from ..scores import Status
from .arithmetic import (
    ZERO,
    Float,
    gain_scale,
    inlined,
    kernel,
    magnitude,
    multiply,
    normalise,
    reciprocal_root,
    saturate,
)
from .guard import follow_pixel, restart_guard, strains
from .state import ADD, Integers, Setup, State, wide_delta

SATURATED, REFUSED = int(Status.SATURATED), int(Status.REFUSED)


@inlined
def constant(setup: Setup) -> int:
    """The last entry of z: c under covariance, where it carries the mean, and 0 under correlation."""
    return -int(setup.covariance) << setup.constant_bits


@inlined
def load_pixel(state: State, setup: Setup, pixels: NDArray[np.int32], index: int) -> None:
    """z = [x − r; c] under covariance and [x; 0] under correlation. An empty background takes x as its reference r."""
    for band in range(setup.bands):
        if state.count == 0:
            state.first_pixel[band] = pixels[index, band]
            state.reference[band] = pixels[index, band] if setup.covariance else 0
        state.vector[band] = pixels[index, band] - state.reference[band]
    state.vector[setup.bands] = constant(setup)


@kernel
def load_target(state: State, setup: Setup) -> None:
    """The target takes the place of a pixel."""
    for band in range(setup.bands):
        state.vector[band] = state.target[band] - state.reference[band]
    state.vector[setup.bands] = constant(setup)


@kernel
def _restart(state: State, setup: Setup) -> None:
    """δP = diag(I, δ / c²): under covariance, the exact inverse of a background that holds only the reference pixel.

    Under correlation the constant takes no part, and its entry is 0 so that forgetting cannot make it grow.
    """
    for row in range(setup.bands + 1):
        for column in range(setup.bands + 1):
            state.inverse[row, column] = int(row == column) << setup.form.inverse_fraction
    up = setup.form.inverse_fraction - 2 * setup.constant_bits - LOADING_FRACTION
    state.inverse[setup.bands, setup.bands] = setup.covariance * (setup.delta << up if up > 0 else setup.delta >> -up)
    state.faults = state.pending_sign = 0
    restart_guard(state)


@inlined
def apply_pending(state: State, setup: Setup, double: bool) -> None:
    """The first half of a pass: restart an empty background, apply the pending update, and on request double δP."""
    form, size = setup.form, setup.bands + 1
    if state.count == 0:
        _restart(state, setup)
    drop = 2 * (form.gain - 2 + state.gain_exponent) - form.inverse_fraction
    peak = 0
    if state.pending_sign or double:
        for row in range(size):
            row_gain = -state.pending_sign * state.gain[row]
            for column in range(size):
                entry = (state.inverse[row, column] << int(double)) + multiply(row_gain, state.gain[column], drop)
                peak |= magnitude(entry)
                state.inverse[row, column] = saturate(entry, form.inverse)
    state.pending_sign = 0
    state.inverse_peak |= peak
    if peak >> (form.inverse - 1):
        state.faults |= SATURATED


@inlined
def project(state: State, setup: Setup, matrix: Integers) -> int:
    """The second half of a pass: G and Q for the loaded z. `matrix` is the state's inverse, or a sum of inverses."""
    form, size = setup.form, setup.bands + 1
    leverage = peak = 0
    for row in range(size):
        total = 0
        for column in range(size):
            total += multiply(matrix[row, column], state.vector[column], form.product_drop)
        total = (total + (1 << (form.projection_drop - 1))) >> form.projection_drop
        peak |= magnitude(total)
        state.projection[row] = saturate(total, form.inverse)
        leverage += multiply(state.projection[row], state.vector[row], form.product_drop)
    if peak >> (form.inverse - 1):
        state.faults |= SATURATED
    state.projection_peak |= peak
    state.leverage_peak |= magnitude(leverage)
    state.leverage = leverage
    return leverage


@inlined
def _pass(state: State, setup: Setup, double: bool) -> int:
    apply_pending(state, setup, double)
    return project(state, setup, state.inverse)


@kernel
def run_pass(state: State, setup: Setup, double: bool) -> int:
    """One whole pass over the loaded z. Returns Q."""
    return _pass(state, setup, double)


@kernel
def run_idle_pass(state: State, setup: Setup, double: bool) -> None:
    """A pass with z = 0, which only applies what is pending."""
    for row in range(setup.bands + 1):
        state.vector[row] = 0
    run_pass(state, setup, double)


@inlined
def denominator_root(setup: Setup, denominator: int) -> Float:
    """1 / √D, for D in the format of Q. It is zero unless D is positive."""
    form = setup.form
    return reciprocal_root(normalise(denominator, -form.leverage_fraction, form.gain), form.gain)


@inlined
def prepare_update(state: State, setup: Setup, sign: int, base: int) -> Float:
    """Leave k = G / √D pending, with D = base + sign Q, and return 1 / √D. For a real pixel, `base` is δ."""
    root = denominator_root(setup, base + sign * state.leverage)
    if root[0] == 0:
        state.faults |= REFUSED
        return root
    peak = 0
    for row in range(setup.bands + 1):
        peak |= magnitude(state.projection[row])
    exponent, drop = gain_scale(peak, root, setup.form)
    if exponent < 0:
        state.faults |= SATURATED
        return root
    for row in range(setup.bands + 1):
        state.gain[row] = multiply(state.projection[row], root[0], drop)
    state.pending_sign, state.gain_exponent = sign, exponent
    return root


@kernel
def update(state: State, setup: Setup, pixels: NDArray[np.int32], index: int, sign: int) -> Float:
    """`ADD` or `REMOVE` a pixel, and return 1 / √D.

    Two cases need no update, and return zero. Under covariance the first pixel is the reference, which a restarted
    inverse holds already. And once the last pixel has gone, the next pass restarts.
    """
    is_reference = state.count == 0 and setup.covariance
    load_pixel(state, setup, pixels, index)
    _pass(state, setup, False)
    follow_pixel(state, setup, pixels, index, sign)
    state.count += sign
    if is_reference or state.count == 0:
        return ZERO
    if setup.slides and strains(state, setup, sign):
        state.faults |= SATURATED
    return prepare_update(state, setup, sign, wide_delta(setup))


@kernel
def add_loading(state: State, setup: Setup, band: int) -> None:
    """Add δ once more to one band, as a made-up pixel that is √δ along that band.

    √δ is no integer, so z is a power of two instead, and its square takes δ's place in the denominator, which gives the
    same update.
    """
    length = 1 << setup.form.sample
    for row in range(setup.bands + 1):
        state.vector[row] = length * int(row == band)
    run_pass(state, setup, False)
    prepare_update(state, setup, ADD, length * length << setup.form.leverage_fraction)


@kernel
def halve(state: State, setup: Setup) -> None:
    """Apply what is pending, and then double δP, which halves all of A."""
    run_idle_pass(state, setup, False)
    run_idle_pass(state, setup, True)
    state.count >>= 1


@kernel
def forget(state: State, setup: Setup) -> None:
    """Halve the weight of every pixel, and keep δ."""
    for band in range(setup.bands):
        add_loading(state, setup, band)
    halve(state, setup)
