"""Scoring a stream a line at a time, each line as soon as the lines that it needs have come."""

from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

from ...describe.backgrounds import Background
from ...describe.errors import require
from ...describe.settings import Settings
from ...describe.tuning import Tuning
from ...golden.definitions import Raster
from ...golden.fusion import fuse, with_peak
from ...golden.windows import require_fit
from .engine import line_maps, make_scorer
from .whole import NOTHING


def _lines_ahead(background: Background) -> int:
    """A local summation's last window starts at the pixel, and can wrap into one more line."""
    return background.outer if background.sums_windows else background.outer // 2 * background.is_centred


def lines_behind(settings: Settings) -> int:
    """Line n is scored when line n + this has come."""
    return max(map(_lines_ahead, settings.backgrounds)) + settings.peak


def require_streaming(settings: Settings, tuning: Tuning) -> None:
    """Refuse a detector that needs the whole image."""
    for each in settings.backgrounds:
        require(each.detector != "global", "global needs the whole image: use causal, or hyperrx.detect")
        require(
            not tuning.needs_span(each),
            f"{each.detector} scales by the whole image's range here: use local or a ridge crd, or hyperrx.detect",
        )
    require(
        settings.fuse != "vote" or bool(settings.vote_thresholds),
        "a vote on normalised scores needs the whole image: give vote_threshold, or use hyperrx.detect",
    )


def _fused(lines: Iterable[Raster], settings: Settings, tuning: Tuning) -> Iterator[np.ndarray]:
    scorers = [make_scorer(background, settings, tuning, lambda: NOTHING) for background in settings.backgrounds]
    looking_ahead = [each for each in settings.backgrounds if _lines_ahead(each)]
    behind = max(map(_lines_ahead, settings.backgrounds))
    # A window at the top of the image is moved down, so the first lines wait for all of it.
    tallest = max((each.outer for each in looking_ahead), default=0)
    held = deque[Raster]()
    waiting = 0  # the last so many of `held` have no scores yet

    def scored(count: int) -> np.ndarray:
        pixels, valid = np.concatenate([each.pixels for each in held]), np.concatenate([each.valid for each in held])
        strip, first = Raster(pixels, valid, len(held), held[0].columns), len(held) - waiting
        for background in looking_ahead:
            require_fit(background, strip.rows, strip.columns)
        with np.errstate(over="ignore"):
            return fuse(line_maps(scorers, strip, range(first, first + count)), settings, tuning)

    for line in lines:
        if not held:
            above = max(
                -(-each.outer // line.columns) if each.is_array else each.outer for each in settings.backgrounds
            )
            held = deque(maxlen=above + 1 + behind)
        held.append(line)
        waiting += 1
        if waiting > behind and len(held) >= tallest:
            yield from scored(waiting - behind)
            waiting = behind
    if waiting:
        yield from scored(waiting)


def _peaked(lines: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    """`with_peak`, a line late."""
    held = deque[np.ndarray](maxlen=3)
    for line in lines:
        held.append(line)
        if len(held) > 1:
            yield with_peak(np.stack(held))[-2]
    if held:
        yield with_peak(np.stack(held))[-1]


def score_lines(lines: Iterable[Raster], settings: Settings, tuning: Tuning) -> Iterator[np.ndarray]:
    """The scores of each of `lines`, which are rasters of one row. It holds a fixed number of them."""
    fused = _fused(lines, settings, tuning)
    return _peaked(fused) if settings.peak else fused
