"""Which axis of a bare array is rows, which columns and which bands."""

import math
import re
from collections.abc import Sequence

import numpy as np

from ...describe.errors import HyperrxError
from ..messages import dimensions

NAMES = ("rows", "columns", "bands")
BY_BAND_AXIS = ("bands,rows,columns", "rows,bands,columns", "rows,columns,bands")
INTERLEAVES = dict(zip(("bsq", "bil", "bip"), BY_BAND_AXIS, strict=True))
LETTERS = {"r": "rows", "y": "rows", "l": "rows", "c": "columns", "x": "columns", "s": "columns", "b": "bands"}
WORDS = {"row": "rows", "line": "rows", "col": "columns", "column": "columns", "sample": "columns", "band": "bands"}
SAMPLED = 48  # slices of each axis that are looked at
CLEARLY = 2.5


def arrange(array: np.ndarray, axes: str | Sequence[str]) -> np.ndarray:
    """Rows × columns × bands, given the stored order. Sizes, as in `bands,rows=80,columns=100`, unfold a flat array."""
    sizes = _parse(axes)
    order = list(sizes)
    if array.ndim == 2 and order[1] != "bands" and (sizes["rows"] or sizes["columns"]):
        pixels = array.shape[order[0] == "bands"]
        rows = sizes["rows"] or pixels // max(1, sizes["columns"])
        shape = {"rows": rows, "columns": sizes["columns"] or pixels // rows, "bands": array.size // pixels}
        if math.prod(shape.values()) == array.size:
            array = array.reshape([shape[name] for name in order])
    return array.transpose(stored_order(array.shape, axes))


def stored_order(shape: tuple[int, ...], axes: str | Sequence[str]) -> list[int]:
    """Which axes of an array of `shape` are the rows, the columns and the bands."""
    sizes = _parse(axes)
    if len(shape) != 3 or any(size not in (0, found) for size, found in zip(sizes.values(), shape, strict=True)):
        raise HyperrxError(
            f"--axes {axes} does not fit an array of {dimensions(shape)};"
            " a flat one needs its sizes, slowest axis first, as in bands,columns=100,rows=80"
        )
    return [list(sizes).index(name) for name in NAMES]


def _parse(axes: str | Sequence[str]) -> dict[str, int]:
    """Sizes by name in stored order, 0 where none is given."""
    axes = axes if isinstance(axes, str) else ",".join(map(str, axes))
    text = axes.lower().replace(" ", "")
    text = INTERLEAVES.get(text, text)
    parts = [re.fullmatch(r"([a-z]+)(?:=(\d{1,12}))?", part) for part in (text.split(",") if "," in text else text)]
    sizes = {LETTERS.get(part[1]) or WORDS.get(part[1].rstrip("s"), ""): int(part[2] or 0) for part in parts if part}
    if len(parts) != 3 or set(sizes) != set(NAMES):
        raise HyperrxError(f"--axes {axes} must name rows, columns and bands once each, as in bands,rows,columns")
    return sizes


def bands_last(subject: str, shape: tuple[int, ...], samples: np.ndarray) -> str:
    """The usual order, for an array that states none. Refused if its `samples` speak for another."""
    if (axis := likely_band_axis(samples)) != 2:
        raise HyperrxError(
            f"{subject} is {dimensions(shape)}, and its bands do not seem to come last; give"
            f" --axes {BY_BAND_AXIS[axis]} (likely), --axes {BY_BAND_AXIS[1 - axis]} or --axes {BY_BAND_AXIS[2]}"
        )
    return BY_BAND_AXIS[2]


def likely_band_axis(array: np.ndarray) -> int:
    """The last axis, unless the samples speak clearly for another.

    Bands are mixtures of a few materials' images, so a few components explain the slices along that axis far better
    than those along rows or columns. White noise hides this; then a square image with a mean spectrum still shows.
    """
    size = min(SAMPLED, *array.shape)
    if size < 6:
        return 0 if 1 < array.shape[0] < 6 and array.shape[1] == array.shape[2] >= SAMPLED else 2
    sample = array[np.ix_(*(np.linspace(0, length - 1, size).astype(int) for length in array.shape))].astype(float)
    sample[~(abs(sample) < 1e30)] = 0
    unexplained, profile = [], []
    for axis in range(3):
        slices = np.moveaxis(sample, axis, 0).reshape(size, -1)
        energy = np.linalg.eigvalsh(np.cov(slices))
        unexplained.append(energy[: -(size // 6)].sum() + 1e-9 * energy[-1])
        profile.append(slices.mean(axis=1).var())
    best = int(np.argmin(unexplained))
    if CLEARLY * unexplained[best] < unexplained[2]:
        return best
    square = array.shape[0] != array.shape[1] == array.shape[2]
    undecided = unexplained[0] < CLEARLY * unexplained[2]
    return 0 if square and undecided and profile[0] > 100 * max(profile[1:]) else 2
