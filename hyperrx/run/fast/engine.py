"""Scoring a whole cube, or a stream of lines in bounded memory."""

from array import array
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...describe.backgrounds import Background
from ...describe.errors import require
from ...describe.kinds import Extent
from ...describe.settings import Settings
from ...describe.stages import Gives
from ...describe.tuning import DEFAULT_TUNING, Tuning
from ...golden.fusion import fuse
from ...golden.raster import Raster
from ...golden.statistics import Moments
from ...golden.windows import require_fit
from .growing import Growing
from .named import name_stream
from .summation import summation_scores
from .tail import Scored, through_tail
from .whole import NOTHING, Blocks, Training, raster_moments, stream_moments, whole_scores
from .windowed import cut_scores, windowed_scores

#: Scores a range of a raster's pixels. Ranges come in order, and each holds a valid pixel.
Scorer = Callable[[Raster, range], np.ndarray]

#: Samples in a strip of a stream, unless its windows need more.
STRIP = 1 << 21


def make_scorer(
    background: Background, settings: Settings, tuning: Tuning, gather: Callable[[], Moments], training: Training
) -> Scorer:
    """`gather` gives the whole image's moments, if they are needed."""
    match background.kind.extent:
        case Extent.WHOLE:
            return lambda raster, wanted: whole_scores(raster, wanted, gather(), settings)
        case Extent.GROWING:
            return Growing(background, settings, training)
        case Extent.SUMMED:
            return partial(summation_scores, background=background, settings=settings)
    scores = cut_scores if background.is_cut(settings.cut_windows) else windowed_scores
    return partial(scores, background=background, settings=settings, tuning=tuning)


def line_maps(scorers: list[Scorer], raster: Raster, lines: range) -> list[np.ndarray]:
    """Each background's scores for some lines of a raster, with NaN at invalid pixels."""
    wanted = range(lines.start * raster.columns, lines.stop * raster.columns)
    valid = raster.valid[wanted.start : wanted.stop]
    scores = (scorer(raster, wanted) if valid.any() else 0.0 for scorer in scorers)
    return [np.where(valid, each, np.nan).reshape(-1, raster.columns) for each in scores]


def _merge_copied_bands(raster: Raster, settings: Settings) -> tuple[Raster, Settings]:
    """Replace k identical bands by one, times √k. Distances stay, and backgrounds are no longer singular for it."""
    rows = raster.pixels[raster.valid]
    if settings.target is not None:
        rows = np.vstack([rows, settings.target])
    copies: dict[bytes, list[int]] = {}
    for band in range(settings.bands):
        copies.setdefault(rows[:, band].tobytes(), []).append(band)
    if len(copies) == settings.bands:
        return raster, settings
    kept, scale = [bands[0] for bands in copies.values()], np.sqrt([len(bands) for bands in copies.values()])
    origin = rows[0, kept] * settings.covariance  # an offset would magnify the rounding of the product
    pixels = np.zeros((len(raster.pixels), len(kept)))
    pixels[raster.valid] = (raster.pixels[raster.valid][:, kept] - origin) * scale
    target = None if settings.target is None else tuple((rows[-1, kept] - origin) * scale)
    return replace(raster, pixels=pixels), replace(settings, bands=len(kept), target=target)


def judge(
    cube: np.ndarray,
    settings: Settings,
    valid: np.ndarray | None = None,
    *,
    tuning: Tuning = DEFAULT_TUNING,
    training: Training = tuple,
) -> Scored:
    """The fused scores of a rows × columns × `settings.bands` cube, with the detections if it `finds_objects`."""
    if settings.targets:
        return Scored(name_stream(lambda: [(np.asarray(cube), valid)], settings, training).scores)
    raster = Raster.of(cube, settings.bands, valid)
    for background in settings.backgrounds:
        require_fit(background, raster.rows, raster.columns)
    slow_if_singular = not all(each.is_whole for each in settings.backgrounds)
    if (
        not (settings.loading or settings.keep)
        and slow_if_singular
        and raster.valid.any()
        and not any(map(tuning.needs_span, settings.backgrounds))
    ):
        raster, settings = _merge_copied_bands(raster, settings)
    scorers = [
        make_scorer(background, settings, tuning, lambda: raster_moments(raster, settings.covariance), training)
        for background in settings.backgrounds
    ]
    fused = fuse(line_maps(scorers, raster, range(raster.rows)), settings, tuning)
    return through_tail(Scored(fused), settings, Gives.SCORES)


def score(cube: np.ndarray, settings: Settings, valid: np.ndarray | None = None, **others: Any) -> np.ndarray:
    """The score map of `judge`, with NaN at invalid pixels."""
    return judge(cube, settings, valid, **others).scores


def _span(blocks: Blocks, bands: int) -> float:
    """`Raster.span` of a stream."""
    low, high = np.inf, -np.inf
    for lines, valid in blocks:
        raster = Raster.of(lines, bands, valid)
        samples = raster.pixels[raster.valid]
        low, high = samples.min(initial=low), samples.max(initial=high)
    return float(high - low) if high > low else 1.0


def _strips(blocks: Blocks, settings: Settings, span: float) -> Iterator[tuple[Raster, range]]:
    """Overlapping strips of a stream, each with its lines that are new and have all their windows inside it."""
    held: list[Raster] = []
    rows = done = 0

    def joined() -> Raster:
        pixels, valid = np.concatenate([each.pixels for each in held]), np.concatenate([each.valid for each in held])
        return Raster(pixels, valid, rows, held[0].columns, span)

    for lines, valid in blocks:
        block = Raster.of(np.array(lines, np.float64), settings.bands, valid)  # a copy: a source may reuse its buffer
        held.append(block)
        rows, columns = rows + block.rows, held[0].columns
        require(block.columns == columns, f"lines of {columns} and of {block.columns} pixels: give lines of one length")
        margin = settings.detector.reach.lines(columns)
        if rows >= 4 * margin and rows * columns * settings.bands >= STRIP:
            strip = joined()
            held.clear()
            yield strip, range(done, rows - margin)
            kept = slice((rows - 2 * margin) * columns, None)
            rows, done = 2 * margin, margin
            held.append(Raster(strip.pixels[kept].copy(), strip.valid[kept], rows, columns))
    require(len(held) > 0, "the stream holds no line: give a cube with pixels")
    if rows > done:
        yield joined(), range(done, rows)


def judge_stream(
    open_lines: Callable[[], Blocks], settings: Settings, *, tuning: Tuning = DEFAULT_TUNING, training: Training = tuple
) -> Scored:
    """`judge` for a cube that arrives as (lines, valid) blocks. Only the score map grows with its length.

    `open_lines` starts the stream afresh. It is called once more for `global`, and for what needs the cube's range.
    """
    if settings.targets:
        return Scored(name_stream(open_lines, settings, training).scores)
    whole = any(each.is_whole for each in settings.backgrounds)
    moments = stream_moments(open_lines(), settings.covariance) if whole else NOTHING
    span = _span(open_lines(), settings.bands) if any(map(tuning.needs_span, settings.backgrounds)) else 0.0
    scorers = [
        make_scorer(background, settings, tuning, lambda: moments, training) for background in settings.backgrounds
    ]
    normalised = settings.fuse == "vote" and not settings.vote_thresholds  # by the whole of each map
    kept = [array("d") for _ in (scorers if normalised else [0])]  # these grow in place, where a join would copy
    for strip, lines in _strips(open_lines(), settings, span):
        for background in settings.backgrounds:
            require_fit(background, strip.rows, strip.columns)
        maps = line_maps(scorers, strip, lines)
        for scores, part in zip(kept, maps if normalised else [fuse(maps, settings, tuning)], strict=True):
            scores.frombytes(part.astype(np.float64).tobytes())
    maps = [np.frombuffer(scores).reshape(-1, *part.shape[1:]) for scores in kept]
    fused = fuse(maps, settings, tuning) if normalised else maps[0]
    return through_tail(Scored(fused), settings, Gives.SCORES)


def score_stream(open_lines: Callable[[], Blocks], settings: Settings, **others: Any) -> np.ndarray:
    """The score map of `judge_stream`."""
    return judge_stream(open_lines, settings, **others).scores
