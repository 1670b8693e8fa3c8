"""A look at a whole cube, in bounded memory, for its scale and for what is odd about it.

It takes one pass, and another only where a fill or noise may have set the scale, or a fill makes a border.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..describe.errors import require
from ..files.messages import listing
from .bright_bands import NOISY_PEAK_RATIO, PAIRS, bright_note, noisy_bands
from .fills import Edge

#: The brightest pixels that may be hot: this share of the image, and in a small image up to `FEW` of them.
HOT_SHARE, FEW = 0.005, 8
#: A pixel is hot when its largest magnitude is this many times that of every pixel outside that share.
HOT_RATIO = 8.0
#: Hot pixels are scaled down to this many times the peak. Beyond it, running sums in float64 would lose the rest.
HOTTEST = 1e4
#: The squares of samples, summed over an image, must stay well inside float64.
MAGNITUDES = (1e-60, 1e60)
#: With this many bands, a pixel that has one value in all of them is taken for a fill and not a spectrum.
FILL_BANDS = 5
#: Resampling leaves a constant band varying by this share of its value: a few steps of single precision.
JITTER = 5e-7

Pass = Callable[[], Iterable[tuple[np.ndarray, np.ndarray]]]


@dataclass(frozen=True)
class Survey:
    valid_pixels: int
    #: The range of each band.
    lows: np.ndarray
    highs: np.ndarray
    #: The largest magnitude of a valid sample, but for hot pixels, and dead or noisy bands.
    peak: float
    hot_pixels: int
    #: For each band, whether it is constant while others vary.
    dead: np.ndarray
    #: For each band, whether it is dead and beyond the peak.
    fill_bands: np.ndarray
    #: For each band, the first of which it is a copy, or else itself.
    originals: np.ndarray
    #: For each band, whether it holds noise far beyond the peak.
    noisy: np.ndarray
    notes: tuple[str, ...]
    #: Those of the notes that say which bands set the peak.
    band_notes: tuple[str, ...]

    @property
    def low(self) -> float:
        return float(self.lows.min())

    @property
    def high(self) -> float:
        return float(self.highs.max())


class _Brightness:
    """The largest magnitudes of the pixels. Fills, which may be many, are counted apart from the rest."""

    def __init__(self, pixels: int, floor: float = -np.inf) -> None:
        """A pixel whose least sample is `floor` counts as a fill too."""
        self._kept, self.floor = _spare(pixels) + 1, floor
        self.brightest, self.floored = np.empty(0), 0
        #: The pixels that have one value in every band, by that value.
        self.fills: Counter[float] = Counter()

    def add(self, pixels: np.ndarray) -> None:
        least, most = pixels.min(axis=1).astype(np.float64), pixels.max(axis=1).astype(np.float64)
        fill = (least == most) & (pixels.shape[1] >= FILL_BANDS)
        values, counts = np.unique(most[fill], return_counts=True)
        self.fills.update(dict(zip(values.tolist(), counts.tolist(), strict=True)))
        floored = ~fill & (least == self.floor) & (most <= -least)
        self.floored += int(floored.sum())
        magnitudes = np.maximum(most, -least)[~fill & ~floored]
        self.brightest = np.sort(np.append(self.brightest, magnitudes))[-self._kept :]

    def levels(self, count: int) -> tuple[float, int, float]:
        """The peak, the number of hot pixels, and the largest magnitude of all."""
        fills = self.fills + Counter({self.floor: self.floored})
        spare = _spare(count - fills.total())
        limit = (HOT_RATIO * self.brightest[-spare - 1] if len(self.brightest) else 0) or np.inf
        magnitudes = np.append(self.brightest, np.abs(list(fills)))
        hot = int((self.brightest > limit).sum()) + sum(pixels for value, pixels in fills.items() if abs(value) > limit)
        return float(magnitudes[magnitudes <= limit].max()), hot, float(magnitudes.max())


def require_magnitude(peak: float) -> None:
    require(
        peak == 0 or MAGNITUDES[0] < peak < MAGNITUDES[1],
        f"samples of order {peak:.0e} are beyond the arithmetic: check the file's type and byte order",
    )


def scaled_down(block: np.ndarray, limit: float) -> np.ndarray:
    """Each pixel that reaches beyond `limit` is scaled to it."""
    return block * (limit / np.abs(block, dtype=np.float64).max(axis=2, keepdims=True, initial=limit))


def survey(
    blocks: Pass,
    shape: tuple[int, int, int],
    no_data: Callable[[float], str] = "{:.9g}".format,
    numbers: Sequence[int] | None = None,
) -> Survey:
    """`blocks` starts a pass of (lines, valid) pairs over a cube of `shape`.

    `no_data` gives the value of --no-data that masks the pixels with a certain sample. `numbers` are those of the
    bands in the file, and None where they are not a sensor's.
    """
    rows, columns, bands = shape
    count, first, pairs = 0, np.empty((0, bands)), []
    lows, highs, sums = np.full(bands, np.inf), np.full(bands, -np.inf), np.zeros(bands)
    brightness, edge = _Brightness(rows * columns), Edge(rows, columns)
    for pixels in _pixels(blocks, edge):
        count += len(pixels)
        first = first if len(first) else pixels[:: len(pixels) // 64 + 1].copy()
        starts = np.arange(0, len(pixels) - 1, rows * columns // PAIRS | 1)
        pairs.append(pixels[starts[:, None] + (0, 1)].astype(np.float64))
        lows, highs = np.minimum(lows, pixels.min(axis=0)), np.maximum(highs, pixels.max(axis=0))
        with np.errstate(over="ignore", invalid="ignore"):
            sums += pixels.sum(axis=0, dtype=np.float64)
        brightness.add(pixels)
    require(count > 0, "no pixel is valid: every one holds NaN, an infinity or the no-data value in some band")
    with np.errstate(over="ignore"):
        spans = highs - lows
    dead = (spans <= np.minimum(JITTER * np.abs(lows), spans.max() / 100)) & (spans.max() > 0)

    def measured_again(floor: float = -np.inf, left_out: np.ndarray = dead) -> _Brightness:
        again = _Brightness(rows * columns, floor)
        for pixels in _pixels(blocks):
            again.add(pixels[:, ~left_out])
        return again

    if dead.any() and np.abs(lows[dead]).max() >= brightness.levels(count)[0]:
        brightness = measured_again()
    # A fill in only some bands, or one that gains have spread, shows as many pixels at the same, most negative, value.
    floor = float(lows[~dead].min())
    if len(brightness.brightest) > 1 and np.all(brightness.brightest == -floor):
        brightness = measured_again(floor)
    peak, hot, hottest = brightness.levels(count)
    noisy, loud = np.zeros(bands, bool), []
    if numbers is not None:
        extent = np.maximum(highs, -lows)
        found = noisy_bands(np.concatenate(pairs), np.minimum(extent, peak), ~dead)
        rest = measured_again(brightness.floor, dead | found).levels(count) if found.any() else (peak, hot, hottest)
        if 0 < NOISY_PEAK_RATIO * rest[0] < peak:
            noisy, (peak, hot, hottest) = found, rest
            loud.append(
                f"{noisy.sum()} bands ({listing(map(str, np.array(numbers)[noisy]))}) hold noise up to "
                f"{extent[noisy].max():.4g} where the rest stay within {peak:.4g}: they do not set the default loading "
                "or the scale, and are best left out with --band-list"
            )
        else:
            loud += bright_note(np.minimum(extent, peak)[~dead], np.array(numbers)[~dead])
    fill_bands = dead & (np.abs(lows) > peak)
    originals = _originals(lows, highs, sums, first)

    notes = _band_notes(dead | (lows == highs), originals) if count > 1 else []
    if count < rows * columns:
        notes.append(f"{rows * columns - count} pixels are no-data or not finite: they have no score and no weight")
    for pixels_found, what, option in _fills(blocks, brightness, edge.border, dead, peak, no_data):
        if max(1, HOT_SHARE * count) < pixels_found < count:
            notes.append(f"{pixels_found} pixels {what}: if they are no-data, give --no-data{option}")
    if hot:
        notes.append(
            f"{hot} hot pixels reach {hottest:.4g} where the rest stay within {peak:.4g}: "
            "they do not set the default loading or the scale"
        )
    return Survey(count, lows, highs, peak, hot, dead, fill_bands, originals, noisy, (*notes, *loud), tuple(loud))


def _pixels(blocks: Pass, edge: Edge | None = None) -> Iterator[np.ndarray]:
    """The valid pixels of each block that has any."""
    for block, valid in blocks():
        if edge:
            edge.add(block, valid)
        if valid.any():
            yield block.reshape(-1, block.shape[2]) if valid.all() else block[valid]


def _spare(pixels: int) -> int:
    """How many of `pixels` may be hot."""
    return max(int(HOT_SHARE * pixels), min(FEW, pixels // 10))


def _fills(
    blocks: Pass,
    brightness: _Brightness,
    border: np.ndarray | None,
    dead: np.ndarray,
    peak: float,
    no_data: Callable[[float], str],
) -> Iterator[tuple[int, str, str]]:
    """What looks like a fill: its pixels, its description, and the rest of the option that masks it."""
    for value, pixels in brightness.fills.most_common(1):
        yield pixels, f"are {value:g} in every band", f"={no_data(value)}"
    if border is not None and len(border) >= FILL_BANDS and len(set(border[~dead].tolist())) > 1:
        copies = sum(int(np.all(pixels == border, axis=1).sum()) for pixels in _pixels(blocks))
        yield copies, "repeat the one spectrum of a border", " auto"
    elif -brightness.floor > peak and brightness.floored:
        yield brightness.floored, f"are {brightness.floor:g} in some bands", f"={no_data(brightness.floor)}"


def _originals(lows: np.ndarray, highs: np.ndarray, sums: np.ndarray, some_pixels: np.ndarray) -> np.ndarray:
    """Bands count as duplicates when their range, their sum and their values at `some_pixels` all agree."""
    marks, firsts = np.vstack([lows, highs, sums, some_pixels]).T, dict[bytes, int]()
    return np.array(
        [
            firsts.setdefault(mark.tobytes(), band) if lows[band] < highs[band] else band
            for band, mark in enumerate(marks)
        ]
    )


def _band_notes(constant: np.ndarray, originals: np.ndarray) -> list[str]:
    kinds = {"constant": constant, "duplicates of others": originals != np.arange(len(originals))}
    return [
        f"{found.sum()} of the {len(found)} bands in use are {kind} ({listing(map(str, np.flatnonzero(found)))})"
        for kind, found in kinds.items()
        if found.any()
    ]
