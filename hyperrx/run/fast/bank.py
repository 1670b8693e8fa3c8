"""The filter bank, a line at a time: one solve makes a line's filters, and one matrix product applies them."""

from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from ...describe.settings import Settings
from ...describe.targets import ABSORPTION, FILTER
from ...golden.bank.definition import SIGN_LOADING
from ...golden.bank.filters import LEAST_SPREAD, MOST_FROM_OTHERS, TO_SIGMA
from ...golden.bank.sampling import LAG, loading_weights, sampled, sign_words
from ...golden.raster import Raster
from ...golden.restarts import warm_up
from ...golden.statistics import ratio
from ...golden.targets import Named
from .threads import one_blas_thread

#: Beside a pixel that is far too bright, rounding could outweigh the loading. So it is at least this share of a band's
#: own scatter, which no ordinary scene notices.
LEAST_LOADING = 1e-15


class _Filters(NamedTuple):
    """A pixel's outputs are `weights` @ x + `offsets`: each target's amount, each probe's, and its brightness."""

    weights: np.ndarray
    offsets: np.ndarray
    #: The σ-score of one unit of each target, and the same for a probe.
    units: np.ndarray
    probe_unit: float


class _Bank:
    """The learnt pixels have their probes' signs as further bands."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._words, targets = settings, sign_words(), settings.targets
        self._values = np.pad([each.values for each in targets], ((0, 0), (0, settings.probes)))
        self._gas, self._fixed = (np.array([each.kind == kind for each in targets]) for kind in (ABSORPTION, FILTER))
        self._own_offsets = np.array([each.offset for each in targets])[self._fixed]
        size = settings.bands + settings.probes
        self._probes = np.eye(size)[settings.bands :]
        self._learnt = 0
        self._n, self._mean, self._scatter = 0, np.zeros(size), np.zeros((size, size))

    def learn(self, pixels: np.ndarray) -> None:
        settings, memory = self._settings, self._settings.memory
        self._learnt += len(pixels)
        while len(pixels) and not self._fixed.all():
            if self._n == memory > 0:
                self._n //= 2
                self._scatter /= 2
            part, pixels = np.split(pixels, [memory - self._n if memory else len(pixels)])
            words = np.fromiter(islice(self._words, len(part)), np.int64)
            # The scatter of two sets is that of each about its own mean, and that of the means, which is the last row.
            rows, n = np.empty((len(part) + 1, len(self._mean))), self._n + len(part)
            rows[:-1, : settings.bands] = part
            rows[:-1, settings.bands :] = 2 * (words[:, None] >> np.arange(settings.probes) & 1) - 1
            centre = rows[:-1].mean(axis=0) * settings.covariance
            rows[:-1] -= centre
            rows[-1] = (centre - self._mean) * np.sqrt(self._n * len(part) / n)
            self._scatter += rows.T @ rows
            self._n, self._mean = n, self._mean + (centre - self._mean) * (len(part) / n)

    def _solve(self, columns: np.ndarray) -> np.ndarray:
        """A⁻¹ times each column."""
        settings, variances = self._settings, self._scatter.diagonal().copy()
        weights = settings.backgrounds[0].loadings * loading_weights(self._n, settings.memory, settings.bands)
        loadings = np.append(settings.loading * weights, [SIGN_LOADING] * settings.probes)
        np.fill_diagonal(self._scatter, variances + np.maximum(loadings, LEAST_LOADING * variances))
        solved = np.linalg.solve(self._scatter.T, columns)  # unlike SciPy's, it lets other threads run
        np.fill_diagonal(self._scatter, variances)
        return solved

    def filters(self) -> _Filters:
        bands, mean, fixed = self._settings.bands, self._mean, np.flatnonzero(self._fixed)
        wanted = np.vstack([np.where(self._gas[:, None], mean * self._values, self._values - mean), self._probes]).T
        gains = self._solve(wanted) if self._n else 0 * wanted
        energies = np.abs(np.einsum("ij,ij->j", gains, wanted))
        scaled, ground = ratio(gains, energies).T, mean[:bands]
        weights, offsets = np.vstack([scaled[:, :bands], ratio(ground, ground @ ground)]), np.append(-scaled @ mean, 0)
        units = np.sqrt(self._n * energies[: len(self._fixed)]) * (self._learnt > warm_up(bands))
        weights[fixed], offsets[fixed], units[fixed] = self._values[fixed, :bands], self._own_offsets, 1
        return _Filters(weights, offsets[:, None], units[:, None], np.sqrt(self._n / bands))

    def after(self, sample: np.ndarray, filters: _Filters) -> _Filters:
        """What takes the place of `filters` once `sample` is learnt."""
        self.learn(sample)
        return self.filters() if len(sample) else filters

    def apply(self, filters: _Filters, pixels: np.ndarray) -> Named:
        """It reads nothing that `after` changes."""
        count, probes, learnt = len(self._fixed), self._settings.probes, ~self._fixed
        outputs = filters.weights @ pixels.T
        outputs += filters.offsets
        amounts = outputs[:count]
        scores = amounts * filters.units
        if probes and learnt.any():
            sigmas, others = scores[learnt], np.count_nonzero(learnt) - 1
            noise = filters.probe_unit * np.abs(outputs[count:-1]).mean(axis=0)
            rest = np.abs(sigmas).sum(axis=0) - np.abs(sigmas.max(axis=0))
            total = probes * noise + np.minimum(rest, MOST_FROM_OTHERS * others * noise)
            scores[learnt] = sigmas / np.maximum(total * (TO_SIGMA / (probes + others)), LEAST_SPREAD)
        if self._settings.albedo:
            amounts[self._gas] = ratio(amounts[self._gas], outputs[-1])
        return Named(scores.max(axis=0), scores.argmax(axis=0).astype(np.uint8), amounts.T)


def _lines(rasters: Iterable[Raster], every: int) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Each line's pixels, its mask, and a copy of those of them that are learnt."""
    for row, (pixels, valid) in enumerate(chain.from_iterable(each.lines() for each in rasters)):
        yield pixels, valid, pixels[sampled(row, every)][valid[sampled(row, every)]]


def bank_lines(rasters: Iterable[Raster], settings: Settings, training: Iterable[Raster] = ()) -> Iterator[Named]:
    """The maps of each line, as soon as it has come. It holds one line and one matrix.

    While a line is read and scored, a second thread learns the one before, and makes the filters for the next.
    """
    assert LAG == 2
    bank, lines, sample = _Bank(settings), _lines(rasters, settings.learn_every), np.zeros((0, settings.bands))
    with one_blas_thread():
        for *_, trained in _lines(training, settings.learn_every):
            bank.learn(trained)
        filters = bank.filters()
    with ThreadPoolExecutor(1) as learner:
        while True:
            with one_blas_thread():
                following = learner.submit(bank.after, sample[:0] if settings.hold else sample, filters)
                if (line := next(lines, None)) is None:
                    return
                pixels, valid, sample = line
                found = bank.apply(filters, pixels if valid.all() else pixels[valid]).placed(valid[None])
                filters = following.result()
            yield found
