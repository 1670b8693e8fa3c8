"""The bank's background in integers: Woodbury's inverse of the sampled pixels, their mean, and the filters of both.

A probe's signs are further bands of the background, so its filter is made as a target's is.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...bank import filters as bits
from ...bank.filters import Role, Slot
from ...bank.sampling import loading_weights, sign_words
from ...scores import Status
from ..arithmetic import (
    Float,
    kernel,
    magnitude,
    multiply,
    multiply_add,
    normalise,
    reciprocal_root,
    saturate,
    signed_length,
)
from ..scoring import single, times, whole, wide
from ..state import ADD, Integers, Setup, State, new_state, wide_delta
from ..woodbury import add_loading, constant, halve, run_pass, update
from ..words import wrap


class Filter(NamedTuple):
    weights: Integers
    offset: int
    shift: int
    #: Its amount is its total times this mantissa of 24 bits, and times 2 ** this exponent.
    unit: Float
    saturated: bool = False


def _parts(value: float) -> Float:
    """A single that is not negative, as its mantissa and the exponent of that one's last bit."""
    fraction, exponent = math.frexp(value)
    return (int(fraction * 2**24), exponent - 24) if value else (0, -150)


@kernel
def _scales(setup: Setup, count: int, leverage: int, role: int, factor: Float) -> tuple[float, float]:
    """What turns G into the weights of a σ-score, and what turns that into `factor` times an amount.

    For a probe, which has no role, `factor` is that of its square instead. Under covariance a spectrum's z holds the
    constant, and n Q − δ is about the mean.
    """
    n, q, delta = whole(count, setup), wide(leverage, setup), wide(wide_delta(setup), setup)
    offset = times(whole(-int(setup.covariance and role == Role.SPECTRUM), setup), delta, setup)
    energy = multiply_add(n, q, offset, setup.form.gain)
    factor = normalise(factor[0], factor[1], setup.form.gain)
    root = reciprocal_root(times(energy, delta if role else times(q, factor, setup), setup), setup.form.gain)
    return single(times(n, root, setup)), single(times(times(delta, factor, setup), root, setup))


@kernel
def _rounded(projection: Integers, mean: Integers, bands: int, mantissa: int, room: int, drop: int) -> tuple:
    """G × `mantissa` as weights, their offset, and the shift. `room` is the shift if no bit were dropped from those.

    Each weight's rounding error is carried to the next band. The errors then cancel on a smooth spectrum.
    """
    weights, peak = np.empty_like(mean), 0
    sizes = 0
    for band in range(len(mean)):
        weights[band] = multiply(projection[band], mantissa, bits.SCALED_DROP)
        peak |= magnitude(weights[band]) >> bits.SIGN_WEIGHT_ROOM * (band >= bands)
        sizes += magnitude(weights[band]) * (band < bands)
    down = max(signed_length(peak | sizes >> bits.SUM_ROOM) - bits.WEIGHT_BITS, room - bits.MOST_LEARNT_SHIFT)
    carry, offset, fine = 1 << bits.CARRY_BITS - 1, 0, down - bits.CARRY_BITS
    for band in range(len(mean)):
        total = carry + (weights[band] >> min(fine, 63) if fine > 0 else weights[band] << -fine)
        weights[band], carry = total >> bits.CARRY_BITS, total & (1 << bits.CARRY_BITS) - 1
        if band < bands:
            weights[band] = saturate(weights[band], bits.WEIGHT_BITS)
        offset -= multiply(weights[band], mean[band], bits.MEAN_FRACTION + drop)
    return weights[:bands], wrap(offset, bits.TOTAL_BITS), room - down


@kernel
def _project(state: State, setup: Setup, vector: Integers, with_constant: bool) -> int:
    for band in range(setup.bands):
        state.vector[band] = vector[band] - state.reference[band] * with_constant
    state.vector[setup.bands] = constant(setup) * with_constant
    return run_pass(state, setup, False)


class Learner:
    """`setup.bands` counts the probes' bands too. `drop` is the filters' `product_drop`."""

    def __init__(self, setup: Setup, bands: int, memory: int, drop: int) -> None:
        self._setup, self._bands, self._memory, self._drop = setup, bands, memory, drop
        self.state = new_state(np.zeros(0, np.int64))
        #: A sign is ± 2 ** this: about 16 √δ, so that δ does not matter to it, and its filter still has many bits.
        self._sign_bits = min(setup.delta.bit_length() + 1 >> 1, setup.form.sample - 1)
        self.restart()

    def restart(self) -> None:
        self.state.count = self.state.faults = self.learnt = self._loaded = 0
        self._words, self._sums = sign_words(), np.zeros(self._setup.bands, np.int64)

    def learn(self, pixel: NDArray[np.int32]) -> None:
        state, setup, word = self.state, self._setup, next(self._words)
        if state.count == self._memory:
            halve(state, setup)
            self._sums, self._loaded = self._sums >> 1, 0
        signs = (2 * (word >> np.arange(setup.bands - self._bands) & 1) - 1) << self._sign_bits
        extended = np.concatenate([pixel, signs], dtype=np.int32)
        update(state, setup, extended[None], 0, ADD)
        self._sums, self.learnt = self._sums + (extended.astype(np.int64) << bits.MEAN_FRACTION), self.learnt + 1
        due = int((loading_weights(int(state.count), self._memory, self._bands) - 1).sum())
        for band in range(self._loaded, due):
            add_loading(state, setup, band)
        self._loaded = due

    def _filter(self, projection: Integers, mean: Integers, scale: float) -> Filter:
        """The filter whose output is `scale` × Gᵀ(x − μ). Its `unit` is still to be given."""
        mantissa, exponent = _parts(scale)
        last_bit = exponent + bits.SCALED_DROP - self._setup.form.projection_fraction
        room = bits.OUTPUT_UP - bits.SIGMA_FRACTION - self._drop - last_bit
        weights, offset, shift = _rounded(projection, mean, self._bands, mantissa, room, self._drop)
        return Filter(weights, offset, max(shift, 0), (0, 0), shift < 0)

    def _matched(self, vector: Integers, mean: Integers, role: Role, factor: Float, up: int = 0) -> Filter:
        """The filter for `vector`, which is 2 ** `up` units of its target."""
        state, setup = self.state, self._setup
        leverage = _project(state, setup, vector, role == Role.SPECTRUM)
        scale, unit = _scales(setup, int(state.count), leverage, int(role), factor)
        made, (mantissa, exponent) = self._filter(np.array(state.projection), mean, scale), _parts(unit)
        return made._replace(unit=(mantissa, exponent + up + bits.OUTPUT_UP - bits.SIGMA_FRACTION - made.shift))

    def filters(self, slots: list[Slot], albedo: bool) -> tuple[list[Filter | None], Filter]:
        """Those of `slots`, with None for a fixed one, and then the probes'. And that of a pixel's brightness, xᵀμ."""
        setup, count, bands, sample = self._setup, int(self.state.count), self._bands, self._setup.form.sample
        mean, probes = (self._sums + count // 2) // count * setup.covariance, setup.bands - bands
        # The scale makes the brightness filter's weights as long as they can be.
        brightness = self._filter(np.where(np.arange(setup.bands) < bands, mean, 0), mean, 1.0)
        found: list[Filter | None] = []
        for slot in slots:
            vector, factor, up = np.pad(np.array(slot.values, np.int64), (0, probes)), (1, 0), 0
            if slot.role == Role.ABSORPTION:
                vector *= mean
                down = max(int(np.bitwise_or.reduce(vector ^ vector >> 63)).bit_length() - sample, 0)
                vector, up = (2 * vector >> down) + 1 >> 1, slot.exponent + bits.MEAN_FRACTION - down
                factor = (-brightness.offset, 0) if albedo else factor
            found.append(None if slot.role == Role.FILTER else self._matched(vector, mean, slot.role, factor, up))
        for band in np.eye(setup.bands, dtype=np.int64)[bands:]:
            found.append(self._matched(band << sample, mean, Role.EMPTY, (bands, 2 * (self._sign_bits - sample))))
        return found, brightness._replace(offset=0)

    @property
    def faults(self) -> Status:
        return Status(int(self.state.faults))
