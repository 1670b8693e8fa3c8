"""Fill values that the file does not declare: finding a border of them, and acting on `--no-data`."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from ..files.cubes.cube import Cube, holds
from ..files.cubes.used import Used

#: A spectrum is a border's when this share of the pixels on the image's edge repeat their neighbour's, and at least
#: `LEAST_REPEATS` do.
EDGE_SHARE, LEAST_REPEATS = 0.01, 4
#: Spectra that are kept in the running for that.
CANDIDATES = 64


class Edge:
    """Finds, from the blocks of one pass, the spectrum that repeats along the image's four sides."""

    def __init__(self, rows: int, columns: int) -> None:
        self._rows_left, self._length = rows, 2 * (rows + columns)
        self._repeats: Counter[bytes] = Counter()
        self._line_above: tuple[np.ndarray, np.ndarray] | None = None
        self._dtype = np.dtype(float)

    def add(self, block: np.ndarray, valid: np.ndarray) -> None:
        self._rows_left -= len(block)
        self._dtype = block.dtype.newbyteorder("=")
        ends, ends_valid = block[:, [0, -1]], valid[:, [0, -1]]
        if self._line_above:
            ends, ends_valid = np.vstack([self._line_above[0], ends]), np.vstack([self._line_above[1], ends_valid])
        sides = [(ends[:, side], ends_valid[:, side]) for side in (0, 1)]
        sides += [(block[0], valid[0])] * (self._line_above is None) + [(block[-1], valid[-1])] * (not self._rows_left)
        for pixels, known in sides:
            repeated = (pixels[1:] == pixels[:-1]).all(axis=1) & known[1:] & known[:-1]
            self._repeats.update(pixel.tobytes() for pixel in pixels[1:][repeated].astype(self._dtype))
        self._repeats = Counter(dict(self._repeats.most_common(CANDIDATES)))
        self._line_above = ends[-1:], ends_valid[-1:]

    @property
    def border(self) -> np.ndarray | None:
        for spectrum, repeats in self._repeats.most_common(1):
            if repeats >= max(LEAST_REPEATS, EDGE_SHARE * self._length):
                return np.frombuffer(spectrum, self._dtype)
        return None


def apply_no_data(cube: Cube, no_data: float | str) -> None:
    """Mask `cube`, and add what was done to its notes."""
    if isinstance(no_data, str):
        _mask_border(cube)
    elif no_data not in cube.nodata and np.isfinite(no_data):
        _mask_value(cube, no_data)


def _mask_border(cube: Cube) -> None:
    edge, in_use = Edge(*cube.shape[:2]), cube.used.samples.any(axis=0)
    for block, valid in cube.stored_blocks():
        edge.add(np.where(in_use, block, 0), valid)
    border = edge.border
    if border is None or not any(cube.used.any(block != border)[valid].any() for block, valid in cube.stored_blocks()):
        cube.notes.append("--no-data auto matches nothing: no border repeats one spectrum")
        return
    cube.mask(lambda block: cube.used.all(block == border))
    low, high = border[in_use].min(), border[in_use].max()
    spectrum = f"{low:g}" if low == high else f"{low:g} to {high:g}"
    cube.notes.append(f"pixels with the spectrum that the border repeats ({spectrum}) are no-data")


@dataclass
class _Census:
    """Where a value is, among the used samples of the valid pixels."""

    #: For each band, the samples that hold it, and those that do not.
    in_band: np.ndarray
    others: np.ndarray
    pixels: int = 0
    #: Pixels that hold it in every band.
    filled: int = 0
    #: The range of all other samples.
    low: float = np.inf
    high: float = -np.inf

    @classmethod
    def take(cls, cube: Cube, value: float, calibrated: bool) -> "_Census":
        census, used = cls(np.zeros(cube.shape[2], int), np.zeros(cube.shape[2], int)), cube.used
        for block, valid in cube.blocks() if calibrated else cube.stored_blocks():
            found, counted = holds(block, value), valid[..., None] & used.samples
            census.in_band += (found & counted).sum(axis=(0, 1))
            census.others += (~found & counted).sum(axis=(0, 1))
            census.pixels += int(valid.sum())
            census.filled += int(used.all(found)[valid].sum())
            if len(others := block[~found & counted]):
                census.low, census.high = min(census.low, float(others.min())), max(census.high, float(others.max()))
        return census


def lies_apart(value: float, low: float, high: float) -> bool:
    """Whether one band that holds `value` makes a pixel a fill, when all other samples are from `low` to `high`.

    A measurement may reach a fill such as 0 or 255 in one band. It cannot reach one far outside all the others.
    """
    reach = (high - low) / 2
    return bool(value) and not low - reach <= value <= high + reach


def _mask_value(cube: Cube, value: float) -> None:
    option, census = f"--no-data={value:.9g}", _Census.take(cube, value, calibrated=False)
    # A value that only the calibrated samples have can mean nothing else.
    after_gains = cube.calibrated and not census.in_band.any()
    if after_gains:
        census = _Census.take(cube, value, calibrated=True)
    if not census.in_band.any():
        hint = "; it is compared with the stored values, before the gains" if cube.calibrated else ""
        cube.notes.append(f"{option} matches nothing{hint}")
        return
    if after_gains:
        cube.notes.append(f"{option} matches no stored value: took it as one after the gains")
    empty = (census.in_band > 0) & (census.others == 0) & bool(value) & (census.filled < census.pixels)
    cube.drop(empty, f"that are {value:g} at every pixel")
    apart = lies_apart(value, census.low, census.high)
    judge = Used.any if apart else Used.all
    cube.mask(lambda block: judge(cube.used, holds(cube.calibrate(block) if after_gains else block, value)))
    if not (apart or census.filled or empty.any()):
        cube.notes.append(f"{option} matches no pixel: some have it in some bands, but none in all")
