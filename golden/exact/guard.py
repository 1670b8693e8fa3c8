"""The guard of a sliding inverse, which tells when its rounding errors may have grown to 1% of a score.

It follows one number for each pixel, its *distance* from the first pixel since the restart: the magnitudes of their
differences, summed over the bands. `formats.GuardLimits` has the rules. The guard changes no score.
"""

import numpy as np
from numpy.typing import NDArray

from ..formats import LOADING_FRACTION
from ..scores import Status
from .arithmetic import inlined, kernel
from .state import ADD, Setup, State, wide_delta

SATURATED = int(Status.SATURATED)


@inlined
def restart_guard(state: State) -> None:
    state.distances = state.squares = state.farthest = state.has_origin = state.shift = state.heavy = 0


@inlined
def follow_pixel(state: State, setup: Setup, pixels: NDArray[np.int32], index: int, sign: int) -> None:
    """Count a pixel in or out. The sums are exact, so a pixel that has left leaves no trace in them."""
    distance = 0
    for band in range(setup.bands):
        distance += abs(pixels[index, band] - state.first_pixel[band])
    distance >>= setup.guard.distance_drop
    state.distances += sign * distance
    state.squares += sign * distance * distance
    state.farthest = max(state.farthest, distance)


@kernel
def check_window(state: State, setup: Setup) -> None:
    """At a score, when the window is whole: flag it if it has shifted too far, or its contrast has faded."""
    limits, loading = setup.guard, setup.bands * setup.delta
    if not state.has_origin:
        state.origin, state.has_origin = state.distances, 1
    state.shift = max(state.shift, abs(state.distances - state.origin))
    up = limits.shift_bits - limits.distance_drop - LOADING_FRACTION
    shifted = state.shift > (5 * loading << up if up > 0 else 5 * loading >> -up)

    # scatter + loading < ¾ farthest² / 2 ** fade_bits, with scatter = squares − distances² / count, and no division.
    loading >>= 2 * limits.distance_drop + LOADING_FRACTION
    contrast = state.farthest * state.farthest >> limits.fade_bits
    margin = state.squares + loading - (contrast - (contrast >> 2))
    faded = margin < 0 or state.count * margin < state.distances * state.distances
    if shifted or faded:
        state.faults |= SATURATED


@inlined
def strains(state: State, setup: Setup, sign: int) -> bool:
    """Whether the last pass's pixel strains the inverse: its 1 + sign q is too far from 1."""
    delta, limits = wide_delta(setup), setup.guard
    if sign == ADD:
        state.heavy |= (delta + state.leverage) >> limits.heavy_bits >= delta
        return (delta + state.leverage) >> limits.addition_bits >= delta
    stepped = state.shift >> limits.bulk_bits > state.farthest
    bits = limits.step_bits if stepped else limits.after_heavy_bits if state.heavy else limits.removal_bits
    return delta - state.leverage < delta >> bits
