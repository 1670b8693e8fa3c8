"""Fewer bands: by averaging, from a list, or by principal components.

Each function returns a `Reduction`, which is applied alike to a cube, to a block of lines and to a target spectrum.
"""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ..describe.bands import band_edges
from ..describe.errors import require

#: Maps an array whose last axis is the input's bands to one with fewer bands.
Reduction = Callable[[np.ndarray], np.ndarray]


def _require_count(bands: int, input_bands: int) -> None:
    require(1 <= bands <= input_bands, f"cannot reduce {input_bands} bands to {bands}: give 1 to {input_bands}")


def averaging(input_bands: int, bands: int) -> Reduction:
    """The float64 means of adjacent bands, grouped as in the core."""
    _require_count(bands, input_bands)
    if bands == input_bands:
        return lambda values: np.asarray(values, np.float64)
    edges = band_edges(input_bands, bands)
    return lambda values: np.add.reduceat(values, edges[:-1], axis=-1, dtype=np.float64) / np.diff(edges)


def selection(input_bands: int, indices: Sequence[int]) -> Reduction:
    """The listed bands, counted from 0, in the order given. The samples keep their type."""
    require(len(indices) > 0, "the list of bands is empty: name at least one")
    for index in indices:
        require(0 <= index < input_bands, f"there is no band {index}: the bands are 0 to {input_bands - 1}")
    return lambda values: np.take(values, indices, axis=-1)


def principal_components(blocks: Iterable[tuple[np.ndarray, np.ndarray | None]], bands: int) -> Reduction:
    """Projection on the `bands` axes of most variance, found in one pass over (lines, valid) blocks.

    It is a pure rotation that removes no mean, so the loading and correlation statistics keep their meaning.
    """
    from ..run.fast.whole import stream_moments  # brings in Numba, which the other reductions do not need

    background = stream_moments(blocks, covariance=True)
    require(background.n > 0, "no valid pixel to find principal components from: check the cube's no-data value")
    _require_count(bands, len(background.mean))
    axes = np.linalg.eigh(background.scatter)[1][:, ::-1][:, :bands]
    axes = axes * np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(bands)])  # LAPACK's signs are arbitrary
    return lambda values: np.einsum("...i,ij->...j", values, axes, optimize=True)
