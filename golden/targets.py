"""Several targets against one background, in float64: how much of each a pixel holds, and which it is most like."""

from typing import Any, NamedTuple

import numpy as np

from ..describe.settings import Settings
from ..describe.targets import ABSORPTION, FILTER, NO_CLASS, Target
from .statistics import Moments, ratio, solve


class Named(NamedTuple):
    """Scores, with what was found. The arrays share their first axes: a list of pixels, or rows × columns."""

    scores: np.ndarray
    #: uint8: the place in `Settings.targets` of the one with the largest σ-score. None without targets.
    classes: Any = None
    #: The amount of each target, along a last axis. None likewise.
    layers: Any = None

    def placed(self, valid: np.ndarray) -> "Named":
        """A list of the `valid` pixels as maps of that shape, with NaN or `NO_CLASS` at the others."""
        if valid.all():
            return Named._make(each.reshape(*valid.shape, *each.shape[1:]) for each in self)
        maps = Named(
            np.full(valid.shape, np.nan),
            np.full(valid.shape, NO_CLASS, np.uint8),
            np.full((*valid.shape, self.layers.shape[-1]), np.nan),
        )
        maps.scores[valid], maps.classes[valid], maps.layers[valid] = self
        return maps


def amount_and_sigma(
    pixels: np.ndarray, target: Target, background: Moments, delta: float, albedo: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Each pixel's amount of `target`, and its σ-score. A filter knows no background, so its output is both."""
    values, mean = np.array(target.values), background.origin + background.mean
    if target.kind == FILTER:
        output = pixels @ values + target.offset
        return output, output
    t = mean * values if target.kind == ABSORPTION else background.centre(values)  # t − μ
    gain = solve(background.scatter, delta, t)  # A⁻¹t
    cross, energy = background.centre(pixels) @ gain, t @ gain
    amount = ratio(cross, energy)
    if albedo and target.kind == ABSORPTION:
        amount = ratio(amount, ratio(pixels @ mean, mean @ mean))
    return amount, ratio(np.sqrt(background.n) * cross, np.sqrt(abs(energy)))


def measure_targets(pixels: np.ndarray, background: Moments, delta: float, settings: Settings) -> Named:
    """A list of pixels against `settings.targets`, with A = δI + scatter."""
    pairs = [amount_and_sigma(pixels, each, background, delta, settings.albedo) for each in settings.targets]
    amounts, sigmas = np.transpose(pairs, (1, 2, 0))
    if settings.measured == "ace":
        x = background.centre(pixels)
        distance = background.n * np.sum(x * solve(background.scatter, delta, x), axis=1)  # the RX score
        scores = ratio(np.max(sigmas**2, axis=1), distance)
    else:
        scores = np.max(amounts if settings.measured == "cem" else sigmas, axis=1)
    return Named(scores, np.argmax(sigmas, axis=1).astype(np.uint8), amounts)
