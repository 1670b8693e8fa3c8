"""`hyperrx.detect_lines`: a camera's lines in, and each line's scores and detections out."""

import os
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

from ..describe.errors import require
from ..describe.settings import Settings
from ..describe.targets import SPECTRUM
from ..files.spectra.target import pixel_of
from ..golden.definitions import Raster
from ..intake import reduction
from ..intake.stream import Stream
from ..intake.targets import averaged, loading_peak
from ..options import resolver
from ..options.detector import make_settings
from ..options.table import Options
from ..options.targets import Request, requested_kinds, take_requests
from .fast.lines import require_streaming, score_lines

#: Options that a line at a time cannot serve, with the remedy.
_REFUSED = {
    "pf": "give alarm_rate",
    "otsu": "give alarm_rate or threshold",
    "components": "give bands or band_list",
    "detections_only": "take the peaks from `detected`",
}


class Line(NamedTuple):
    #: Counted from 0.
    row: int
    #: One float64 for each column, with NaN at invalid pixels.
    scores: np.ndarray
    #: None without `threshold` or `alarm_rate`.
    detected: np.ndarray | None


class Lines(Iterator[Line]):
    """One `Line` for each line of the source, in order. It reads the source only when it must."""

    def __init__(
        self, source: Iterable[Any], options: Options, stream: Stream, requests: list[Request], variable: str | None
    ) -> None:
        self._options, self._stream, self._requests, self._variable = options, stream, requests, variable
        self._measure = resolver.resolve_measure(options, bool(requests))
        self._tuning = resolver.resolve_tuning(options)
        settings = make_settings(options | {"bands": 1}, 1, targets=requested_kinds(requests), streams=True)
        require_streaming(settings, self._tuning)
        #: Line n is given when line n + `behind` has been read. The first ones also wait for the tallest window.
        self.behind = settings.detector.reach.ahead + settings.detector.reach.tail
        #: The one that was given. Else None, until the first line that has a valid pixel sets it.
        self.loading: float | None = options.get("loading")
        #: What was assumed or done to the lines so far.
        self.notes = self._stream.notes
        self._lines = self._judge(self._stream.read(source))

    def __next__(self) -> Line:
        return next(self._lines)

    def _settle(self, columns: int, bands: int) -> Settings:
        """The detector, once a line has shown the camera's size and brightness."""
        targets, found = self._stream.targets(self._requests, self._variable), self._stream.first_survey
        facts = resolver.CubeFacts(columns, bands, loading_peak(targets, found) if found else 0.0)
        settings = resolver.resolve_settings(self._options, targets=[each.kind for each in targets], cube=facts)
        self.loading = settings.loading
        if not targets:
            return settings
        return settings.looking_for([averaged(each, settings.bands) for each in targets], self._measure)

    def _judge(self, blocks: Iterator[tuple[np.ndarray, np.ndarray]]) -> Iterator[Line]:
        judged = bool(self._options.get("alarm_rate")) or "threshold" in self._options
        blank = 0  # lines before the first valid pixel; they need no detector
        while (first := next(blocks, None)) and not first[1].any():
            yield Line(blank, np.full(first[1].size, np.nan), np.zeros(first[1].size, bool) if judged else None)
            blank += 1
        if first is None:
            return
        block, valid = first
        settings = self._settle(*block.shape[1:])
        average = reduction.averaging(settings.input_bands, settings.bands)
        # Blank lines still count for the places of windows.
        before = ((block, np.zeros_like(valid)) for _ in range(blank))
        rasters = (Raster.of(average(each), settings.bands, mask) for each, mask in chain(before, [first], blocks))
        for row, ((scores,), detected) in islice(enumerate(score_lines(rasters, settings, self._tuning)), blank, None):
            above = scores > settings.threshold if judged else None
            yield Line(row, scores, above if detected is None else detected[0])


def detect_lines(
    lines: Iterable[Any],
    *,
    axes: Any = None,
    target: Any = None,
    target_variable: str | None = None,
    wavelengths: Any = None,
    **options: Any,
) -> Lines:
    """Score `lines`, each an array of columns × bands, in float64 and in constant memory."""
    is_path = isinstance(lines, str | os.PathLike)
    require(isinstance(lines, Iterable) and not is_path, "give lines as arrays of columns × bands: detect reads files")
    requests = take_requests(options := options | {"target": target})
    resolved = resolver.resolve_options(options)
    for name, remedy in _REFUSED.items():
        require(resolved.get(name, False) is False, f"{name} needs more than a line at a time: {remedy}")
    require(resolved.get("no_data") != "auto", "no_data auto needs the whole image: give the value")
    require(
        not any(each.kind == SPECTRUM and pixel_of(each.source) for each in requests),
        "a stream has no pixel to take as the target: give a spectrum",
    )
    return Lines(lines, resolved, Stream(resolved, axes, wavelengths), requests, target_variable)
