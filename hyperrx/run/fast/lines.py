"""Scoring a stream a line at a time, each line as soon as the lines that it needs have come."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ...describe.errors import require
from ...describe.settings import Settings
from ...describe.tuning import Tuning
from ...golden.bank.naming import named_classes
from ...golden.fusion import fuse
from ...golden.raster import Raster
from ...golden.targets import Named
from ...golden.windows import require_fit
from .bank import bank_lines
from .engine import line_maps, make_scorer
from .naming import averaged, band_means
from .tail import Scored, lines_through_tail
from .whole import NOTHING, Training, rasters


def require_streaming(settings: Settings, tuning: Tuning) -> None:
    """Refuse a detector that needs the whole image."""
    for each in settings.backgrounds:
        require(not each.is_whole, "global needs the whole image: use causal, or hyperrx.detect")
        require(
            not tuning.needs_span(each),
            f"{each.detector} scales by the whole image's range here: use local or a ridge crd, or hyperrx.detect",
        )
    require(
        settings.fuse != "vote" or bool(settings.vote_thresholds),
        "a vote on normalised scores needs the whole image: give vote_threshold, or use hyperrx.detect",
    )


def _fused(lines: Iterable[Raster], settings: Settings, tuning: Tuning, training: Training) -> Iterator[np.ndarray]:
    scorers = [
        make_scorer(background, settings, tuning, lambda: NOTHING, training) for background in settings.backgrounds
    ]
    looking_ahead = [each for each in settings.backgrounds if each.lines_ahead]
    reach = settings.detector.reach
    behind = reach.ahead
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
            held = deque(maxlen=reach.lines(line.columns) + 1 + behind)
        held.append(line)
        waiting += 1
        if waiting > behind and len(held) >= tallest:
            yield from scored(waiting - behind)
            waiting = behind
    if waiting:
        yield from scored(waiting)


def _named_lines(
    lines: Iterable[Raster], settings: Settings, tuning: Tuning, training: Training
) -> Iterator[tuple[Scored, Named]]:
    """The bank has each line first, and what it finds waits for the line's strengths."""
    held, for_naming, for_classes = deque[Raster](), deque[Named](), deque[Named]()

    def noted() -> Iterator[Raster]:
        for line in lines:
            held.append(line)
            yield line

    def means() -> Iterator[Raster]:
        source, bank = noted(), settings.bank_alone()
        for found in bank_lines(source, bank, rasters(training(), bank.bands)) if bank.targets else source:
            if isinstance(found, Named):
                for_naming.append(found)
                for_classes.append(found._replace(classes=named_classes(found, settings)))
            line = held.popleft()
            yield replace(line, pixels=band_means(line.pixels, settings.bands))

    fused = _fused(means(), settings.unnamed(), tuning, averaged(training, settings.bands))
    for each in lines_through_tail((Scored(line[None]) for line in fused), settings, iter(for_naming.popleft, None)):
        yield each, for_classes.popleft() if settings.targets else Named(each.scores)


def score_lines(
    lines: Iterable[Raster], settings: Settings, tuning: Tuning, training: Training = tuple
) -> Iterator[tuple[Scored, Named]]:
    """What becomes of each of `lines`, which are rasters of one row, after the tail and before it.

    It holds a fixed number of them. With `settings.name_objects`, the lines and the training have every band.
    """
    if settings.name_objects:
        return _named_lines(lines, settings, tuning, training)
    if settings.has_bank:
        found = bank_lines(lines, settings, rasters(training(), settings.bands))
    else:
        found = (Named(each[None]) for each in _fused(lines, settings, tuning, training))
    waiting = deque[Named]()  # `itertools.tee` would keep dozens

    def scored() -> Iterator[Scored]:
        for each in found:
            waiting.append(each)
            yield Scored(each.scores)

    return ((each, waiting.popleft()) for each in lines_through_tail(scored(), settings))
