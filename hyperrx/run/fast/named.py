"""Several targets: a background turns each into a filter, and one matrix product applies them all."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ...describe.errors import require
from ...describe.kinds import Extent
from ...describe.settings import Settings
from ...describe.stages import Gives
from ...describe.targets import ABSORPTION, FILTER
from ...golden.raster import Raster
from ...golden.statistics import Moments, ratio
from ...golden.targets import Named
from .bank import bank_lines
from .tail import Scored, through_tail
from .threads import cut, one_blas_thread, spread
from .whole import PIECE, Blocks, Training, rasters, stream_moments, whitening


class Filters(NamedTuple):
    """What a background makes of the targets. A pixel's amounts are (x − μ) @ `weights` + `offsets`."""

    background: Moments
    #: W, where W Wᵀ = A⁻¹.
    whitener: np.ndarray
    #: Bands × targets.
    weights: np.ndarray
    offsets: np.ndarray
    #: The σ-score of one unit of each target.
    sigmas: np.ndarray
    #: The targets whose amounts are divided by the pixel's brightness.
    relative: np.ndarray

    @classmethod
    def of(cls, background: Moments, delta: float, settings: Settings) -> "Filters":
        values = np.array([each.values for each in settings.targets])
        gas, fixed = (np.array([each.kind == kind for each in settings.targets]) for kind in (ABSORPTION, FILTER))
        mean = background.origin + background.mean
        with one_blas_thread():
            whitener = whitening(background.scatter, delta)
            white = np.where(gas[:, None], mean * values, background.centre(values)) @ whitener
            energy = np.sum(white**2, axis=1)
            weights = np.where(fixed, values.T, ratio(whitener @ white.T, energy))
        offsets = np.where(fixed, values @ mean + [each.offset for each in settings.targets], 0)
        sigmas = np.where(fixed, 1, np.sqrt(background.n * energy))
        return cls(background, whitener, weights, offsets, sigmas, gas & settings.albedo)

    def apply(self, pixels: np.ndarray, measured: str) -> Named:
        """For a list of pixels. `measured` is `Settings.measured`."""
        centred = pixels - self.background.origin
        centred -= self.background.mean
        amounts = centred @ self.weights + self.offsets
        sigmas = amounts * self.sigmas
        if measured == "ace":
            white = centred @ self.whitener
            scores = ratio(np.abs(sigmas).max(axis=1) ** 2, self.background.n * np.einsum("ij,ij->i", white, white))
        else:
            scores = (amounts if measured == "cem" else sigmas).max(axis=1)
        if self.relative.any():
            mean = self.background.origin + self.background.mean
            amounts[:, self.relative] = ratio(amounts[:, self.relative] * (mean @ mean), (pixels @ mean)[:, None])
        return Named(scores, sigmas.argmax(axis=1).astype(np.uint8), amounts)

    def maps(self, raster: Raster, measured: str) -> Named:
        """For a raster, on all cores."""
        pixels = raster.pixels if raster.valid.all() else raster.pixels[raster.valid]
        pieces = cut(range(len(pixels)), PIECE) or [range(0)]
        parts = spread(lambda piece: self.apply(pixels[piece.start : piece.stop], measured), pieces)
        listed = Named._make(map(np.concatenate, zip(*parts, strict=True)))
        return listed.placed(raster.valid.reshape(raster.rows, raster.columns))


def _whole(open_lines: Callable[[], Blocks], settings: Settings, training: Training) -> Iterator[Named]:
    background, zeros = stream_moments(open_lines(), settings.covariance), np.zeros(settings.bands)
    if not background.n:  # then no pixel is scored either
        background = Moments(0, zeros, zeros, np.eye(settings.bands))
    filters = Filters.of(background, background.n * settings.loading, settings)
    return (filters.maps(Raster.of(lines, settings.bands, valid), settings.measured) for lines, valid in open_lines())


def _sampled(open_lines: Callable[[], Blocks], settings: Settings, training: Training) -> Iterator[Named]:
    return bank_lines(rasters(open_lines(), settings.bands), settings, rasters(training(), settings.bands))


#: For each extent that takes several targets: the maps of a stream, some lines at a time.
NAMERS: dict[Extent, Callable[[Callable[[], Blocks], Settings, Training], Iterator[Named]]] = {
    Extent.WHOLE: _whole,
    Extent.SAMPLED: _sampled,
}


def name_stream(open_lines: Callable[[], Blocks], settings: Settings, training: Training = tuple) -> Named:
    """The maps of `settings.targets`, for (lines, valid) blocks. Only the maps grow with the stream's length.

    `open_lines` starts the stream afresh. `global` calls it twice.
    """
    kept, last = [bytearray() for _ in Named._fields], None  # these grow in place, where a join would copy
    for last in NAMERS[settings.backgrounds[0].kind.extent](open_lines, settings, training):
        for whole, part in zip(kept, last, strict=True):
            whole.extend(part.tobytes())
    require(last is not None, "the stream holds no line: give a cube with pixels")
    pairs = zip(kept, last or (), strict=True)
    maps = Named._make(np.frombuffer(whole, part.dtype).reshape(-1, *part.shape[1:]) for whole, part in pairs)
    return maps._replace(scores=through_tail(Scored(maps.scores), settings, Gives.SCORES).scores)
