"""The camera front end: the shift, the band list, mending, and the pixels that it takes out."""

import numpy as np
from numpy.typing import NDArray

from ...describe.conditioning import Conditioning
from ...describe.settings import Settings
from ..formats import sample_range


def _used(settings: Settings) -> list[int]:
    return list(settings.conditioning.band_list or range(settings.input_bands))


def _bad(settings: Settings) -> list[tuple[int, int]]:
    """The bad elements in the used bands, as (column, place among those bands). Each comes after its neighbours."""
    places = {band: place for place, band in enumerate(_used(settings))}
    return sorted((column, places[band]) for column, band in settings.conditioning.bad_elements if band in places)


def conditioned(samples: NDArray[np.integer], settings: Settings) -> NDArray[np.integer]:
    """The used bands of rows × columns × input bands, shifted up to the sample word and mended."""
    if settings.conditioning == Conditioning():
        return samples
    low, high = sample_range(settings)
    # From here on in offset binary. An invalid pixel may hold anything, and its neighbour sees what fits the word.
    words = ((samples[..., _used(settings)].astype(np.int32) << settings.shift) - low) & (high - low)
    for column, band in _bad(settings):
        before = words[:, column, band - 1] if band else 0
        beside = words[:, column - 1, band] if column else 0
        diagonal = words[:, column - 1, band - 1] if band and column else 0
        words[:, column, band] = np.clip(before + beside - diagonal, 0, high - low)
    return words + low


def every_band(samples: NDArray[np.integer], settings: Settings) -> NDArray[np.int32]:
    """The same among all input bands, with 0 in those that are not used."""
    whole = np.zeros(samples.shape, np.int32)
    whole[..., _used(settings)] = conditioned(samples, settings)
    return whole


def screened(
    samples: NDArray[np.integer], settings: Settings, valid: NDArray[np.bool_] | None = None
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """The pixels that are scored, and those that would be if they were not saturated."""
    valid = np.ones(samples.shape[:2], bool) if valid is None else np.array(valid, bool)
    saturated, level, bad = np.zeros_like(valid), settings.conditioning.saturation, _bad(settings)
    if (0, 0) in bad:  # it has no neighbour to be mended from
        valid[:, 0] = False
    if level is not None:
        reached = samples[..., _used(settings)] >= level
        for column, band in bad:
            reached[:, column, band] = False
        saturated = valid & reached.any(axis=2)
    return valid & ~saturated, saturated
