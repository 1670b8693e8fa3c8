"""The filter bank, bit for bit: which filters a line gets, and how their totals become a score, a class and amounts."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....describe.settings import Settings
from ....describe.targets import CLASS_BITS
from ...bank import filters as bits
from ...bank.filters import Role
from ...bank.sampling import LAG, sampled
from ...restarts import warm_up
from ...scores import Status
from ..arithmetic import Float, kernel, multiply, normalise, reciprocal_root, to_single
from ..state import Integers, Setup
from ..words import wrap
from .learning import Filter, Learner


class Generation(NamedTuple):
    """The filters of one line, a row each: the targets', the probes', and the brightness."""

    weights: Integers
    offsets: Integers
    shifts: Integers
    units: Integers
    status: int


@kernel
def _totals(pixels: NDArray[np.int32], weights: Integers, offsets: Integers, drop: int) -> Integers:
    totals, half = np.empty((len(pixels), len(offsets)), np.int64), (1 << drop) >> 1
    for pixel in range(len(pixels)):
        for number in range(len(offsets)):
            total = offsets[number]
            for band in range(pixels.shape[1]):
                total += weights[number, band] * pixels[pixel, band] + half >> drop
            totals[pixel, number] = wrap(total, bits.TOTAL_BITS)
    return totals


@kernel
def _singles(values: Integers, exponent: int) -> NDArray[np.float32]:
    singles = np.empty(len(values), np.float32)
    for index in range(len(values)):
        singles[index] = _single(values[index], exponent)
    return singles


@kernel
def _single(value: int, exponent: int) -> float:
    mantissa, exponent = normalise(value, exponent, 25)
    return to_single(math.ldexp(mantissa, exponent))


def _quotients(above: NDArray[np.float32], below: NDArray[np.float32]) -> NDArray[np.float32]:
    """From the top `QUOTIENT_BITS` of each."""
    (dividend, up), (divisor, down), size = np.frexp(abs(above)), np.frexp(below), bits.QUOTIENT_BITS
    dividend, divisor = (np.ldexp(each, size).astype(np.int64) for each in (dividend, divisor))
    quotient = ((dividend << size) + divisor // 2) // divisor
    return np.ldexp(np.where(above < 0, -quotient, quotient), up - down - size).astype(np.float32)


@kernel
def _amounts(totals: Integers, units: Integers, dimmed: NDArray[np.bool_]) -> NDArray[np.float32]:
    """Each target's total times its unit. Those that are `dimmed` are divided by the last total, the brightness."""
    amounts, one = np.empty((len(totals), len(dimmed)), np.float32), 1 << bits.FACTOR_BITS - 2
    for pixel in range(len(totals)):
        root = reciprocal_root(normalise(totals[pixel, -1], 0, bits.FACTOR_BITS), bits.FACTOR_BITS)
        reciprocal = multiply(root[0], root[0], bits.FACTOR_BITS - 1), 2 * root[1] + bits.FACTOR_BITS - 1
        for number in range(len(dimmed)):
            factor: Float = reciprocal if dimmed[number] else (one, 2 - bits.FACTOR_BITS)
            unit = multiply(units[number, 0], factor[0], bits.FACTOR_BITS - 1)
            exponent = units[number, 1] + factor[1] + bits.FACTOR_BITS
            amounts[pixel, number] = _single((totals[pixel, number] >> 1) * unit, exponent)
    return amounts


class Bank:
    """It keeps its background from one `frame` to the next."""

    def __init__(self, setup: Setup, settings: Settings) -> None:
        self._settings, self._slots, self._drop = settings, bits.slots(settings), bits.product_drop(settings.words)
        self._fixed = np.array([each.role == Role.FILTER for each in self._slots])
        self._probes = settings.probes * (not self._fixed.all())
        setup = setup._replace(bands=settings.bands + settings.probes, slides=False)  # it removes no pixel
        self.learner = Learner(setup, settings.bands, settings.memory, self._drop)
        self._newest = self._generation()

    def _generation(self) -> Generation:
        settings, learner, learns = self._settings, self.learner, not self._fixed.all()
        made: list[Filter | None] = [None] * (len(self._slots) + self._probes + 1)
        if learner.state.count:
            made[:-1], made[-1] = learner.filters(self._slots, settings.albedo)
        for number in np.flatnonzero(self._fixed):
            slot = self._slots[number]
            unit = 1 << 23, slot.exponent + bits.OUTPUT_UP - slot.shift - 23
            made[number] = Filter(np.array(slot.values), slot.offset, slot.shift, unit)
        blank = Filter(np.zeros(settings.bands, np.int64), 0, 0, (0, 0))
        weights, offsets, shifts, units, saturated = map(np.array, zip(*(each or blank for each in made), strict=True))
        status = learner.faults | Status.SATURATED * saturated[:-1].any()
        status |= Status.WARMING_UP * (learner.learnt <= warm_up(settings.bands))
        return Generation(weights, offsets, shifts, units, int(status) * learns)

    def _round(self, pixels: NDArray[np.int32], hold: bool) -> None:
        """Learn a line's sample, and make new filters. Only a background that learns starts again after a fault."""
        if self.learner.faults and not hold:
            self.learner.restart()
        for pixel in pixels[: 0 if hold or self._fixed.all() else None]:
            self.learner.learn(pixel)
        self._newest = self._generation()

    def _learnt_scores(self, sigmas: Integers, probes: Integers) -> NDArray[np.float32]:
        """The best σ-score over the spread. `noise` is as for `spread_constants`."""
        best, others = sigmas.max(axis=1), sigmas.shape[1] - 1
        if not self._probes:
            return _singles(best, -bits.SIGMA_FRACTION)
        least, mantissa, exponent = bits.spread_constants(self._probes, others)
        own, rest = abs(probes).sum(axis=1), abs(sigmas).sum(axis=1) - abs(best)
        noise = self._probes * own + np.minimum(self._probes * rest, bits.MOST_FROM_OTHERS * others * own)
        return _quotients(_singles(best * mantissa, exponent), _singles(np.maximum(noise, least), 0))

    def _line(self, pixels: NDArray[np.int32], filters: Generation) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each pixel's score with its class, its status, and its amounts."""
        totals, fixed = _totals(pixels, filters.weights, filters.offsets, self._drop), self._fixed
        exact = (totals << bits.OUTPUT_UP >> filters.shifts)[:, :-1]
        if filters.status & Status.WARMING_UP:
            exact[:, np.append(~fixed, [True] * self._probes).astype(bool)] = 0
        outputs = exact.clip(-(1 << bits.OUTPUT_BITS - 1), (1 << bits.OUTPUT_BITS - 1) - 1)
        status = filters.status | Status.SATURATED * (outputs != exact).any(axis=1)

        scores, classes = np.full(len(pixels), -np.inf, np.float32), np.zeros(len(pixels), np.uint32)
        for numbers in filter(len, (np.flatnonzero(~fixed), np.flatnonzero(fixed))):
            own, slot = outputs[:, numbers], self._slots[numbers[0]]
            if slot.role == Role.FILTER:
                best = _singles(own.max(axis=1), slot.exponent)
            else:
                best = self._learnt_scores(own, outputs[:, len(fixed) :])
            classes[best > scores] = numbers[own.argmax(axis=1)][best > scores]
            scores = np.maximum(scores, best)
        values = (scores.view(np.uint32) >> CLASS_BITS << CLASS_BITS | classes).view(np.float32)
        dimmed = np.array([self._settings.albedo and each.role == Role.ABSORPTION for each in self._slots])
        return values, status, _amounts(totals, filters.units, dimmed)

    def frame(self, pixels: NDArray[np.int32], valid: NDArray[np.bool_], hold: bool) -> list[np.ndarray]:
        """The maps of `_line`, for rows × columns × bands. A line's filters are those from `LAG` lines before."""
        generations, lines = deque([self._newest] * LAG), []
        for row, (line, mask) in enumerate(zip(pixels, valid, strict=True)):
            lines.append(self._line(line, generations.popleft()))
            columns = sampled(row, self._settings.learn_every)
            self._round(line[columns][mask[columns]], hold)
            generations.append(self._newest)
        return [np.array(each) for each in zip(*lines, strict=True)]
