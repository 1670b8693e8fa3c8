"""The filter bank in plain float64: a matched filter for each target, from a sample of the earlier lines.

A matched filter alarms on any ground that it has not learnt, because all its outputs are then large. So the best
σ-score is divided by the pixel's *spread*, the usual size of an output that should be noise. Two kinds tell it:

probes   Each learnt pixel is given made-up bands of random signs. The filter for such a band can only answer noise, and
         its output's variance is the pixel's RX score over n.
others   The targets that did not win. They are free, but answer a real target too if they are like it. So they count
         for no more than `MOST_FROM_OTHERS` times what the probes say.

While the background warms up it has seen only some directions, and a σ-score could be thousands. So it is 0.
"""

import math

import numpy as np

from ...describe.settings import Settings
from ...describe.targets import ABSORPTION, FILTER
from ..raster import Raster
from ..restarts import warm_up
from ..statistics import ratio
from ..targets import Named
from .filters import LEAST_SPREAD, MOST_FROM_OTHERS, TO_SIGMA
from .sampling import LAG, loading_weights, sampled, sign_words

#: The made-up bands need a loading only until there are more pixels than probes.
SIGN_LOADING = 1e-6


class _Background:
    def __init__(self, settings: Settings) -> None:
        self.settings, self.words, size = settings, sign_words(), settings.bands + settings.probes
        self.n, self.mean, self.scatter = 0, np.zeros(size), np.zeros((size, size))
        #: Unlike `n`, it is never halved.
        self.learnt = 0

    def learn(self, line: np.ndarray, valid: np.ndarray, row: int) -> None:
        settings, columns = self.settings, sampled(row, self.settings.learn_every)
        for pixel, word in zip(line[columns][valid[columns]], self.words, strict=False):
            if self.n == settings.memory:
                self.n, self.scatter = self.n // 2, self.scatter / 2
            self.n, self.learnt = self.n + 1, self.learnt + 1
            step = np.append(pixel, [1 if word >> probe & 1 else -1 for probe in range(settings.probes)]) - self.mean
            share = 1 / self.n if settings.covariance else 0
            self.mean, self.scatter = self.mean + share * step, self.scatter + (1 - share) * np.outer(step, step)

    def matched(self, x: np.ndarray, t: np.ndarray) -> tuple[np.ndarray, float]:
        """The amount of `t` in `x`, both less the mean, and the σ-score of one unit."""
        settings = self.settings
        loadings = (
            settings.loading
            * settings.backgrounds[0].loadings
            * loading_weights(self.n, settings.memory, settings.bands)
        )
        gain = np.linalg.solve(self.scatter + np.diag([*loadings, *[SIGN_LOADING] * settings.probes]), t)
        return ratio(x @ gain, t @ gain * bool(self.n)), math.sqrt(self.n * abs(t @ gain))

    def name(self, pixel: np.ndarray) -> tuple[float, int, list[float]]:
        """One pixel's score, class and amounts."""
        settings, signs = self.settings, np.zeros(self.settings.probes)
        x, mean = np.append(pixel, signs) - self.mean, self.mean[: settings.bands]
        amounts, sigmas = [], {}
        for number, target in enumerate(settings.targets):
            if target.kind == FILTER:
                amounts.append(float(pixel @ target.values + target.offset))
                continue
            values = np.append(target.values, signs)
            amount, unit = self.matched(x, self.mean * values if target.kind == ABSORPTION else values - self.mean)
            sigmas[number] = float(amount * unit) if self.learnt > warm_up(settings.bands) else 0.0
            if settings.albedo and target.kind == ABSORPTION:
                amount = ratio(amount, ratio(pixel @ mean, mean @ mean))
            amounts.append(float(amount))

        spread = 1.0
        if settings.probes and sigmas:
            probes = [abs(self.matched(x, band)[0]) for band in np.eye(len(x))[settings.bands :]]
            noise = math.sqrt(self.n / settings.bands) * float(np.mean(probes))
            others = np.abs(sorted(sigmas.values())[:-1])
            total = len(probes) * noise + min(others.sum(), MOST_FROM_OTHERS * len(others) * noise)
            spread = max(TO_SIGMA * total / (len(probes) + len(others)), LEAST_SPREAD)
        scores = [sigmas[number] / spread if number in sigmas else each for number, each in enumerate(amounts)]
        return max(scores), int(np.argmax(scores)), amounts


def bank_named(raster: Raster, settings: Settings, training: Raster | None) -> Named:
    """Each valid pixel's targets. All of `training` is learnt first."""
    background, lines, found = _Background(settings), list(raster.lines()), list[tuple[float, int, list[float]]]()
    for row, line in enumerate(training.lines() if training else ()):
        background.learn(*line, row)
    for row, (pixels, valid) in enumerate(lines):
        if row >= LAG and not settings.hold:
            background.learn(*lines[row - LAG], row - LAG)
        found += map(background.name, pixels[valid])
    return Named._make(map(np.array, zip(*found, strict=True)))
