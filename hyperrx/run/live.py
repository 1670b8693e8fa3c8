"""`hyperrx.detect_lines`: a camera's lines in, and each line's scores and detections out."""

import os
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ..describe.errors import require
from ..describe.settings import Settings
from ..describe.targets import SPECTRUM
from ..files.spectra.target import pixel_of
from ..golden.objects import is_wanted
from ..golden.raster import Raster
from ..golden.scores import Status
from ..golden.warm_up import WarmUp
from ..intake import reduction
from ..intake.stream import Stream
from ..intake.targets import averaged, loading_peak
from ..intake.training import load_training, match_bands, trained_on
from ..options import resolver
from ..options.detector import make_settings
from ..options.table import Options
from ..options.targets import Request, requested_kinds, take_requests
from .fast.lines import require_streaming, score_lines
from .fast.objects import Joiner

#: Options that a line at a time cannot serve, with the remedy.
_REFUSED = {
    "pf": "give alarm_rate",
    "otsu": "give alarm_rate or threshold",
    "components": "give bands or band_list",
    "detections_only": "take the peaks from `detected`",
    "objects_only": "give objects=True",
}


class _Line(NamedTuple):
    #: Counted from 0.
    row: int
    #: One float64 for each column, with NaN at invalid pixels.
    scores: np.ndarray
    #: None without `threshold` or `alarm_rate`, unless the detector has thresholds of its own.
    detected: np.ndarray | None


class Line(_Line):
    """It unpacks as its three fields. The bank adds the attributes below."""

    #: For each column, and for each column and target: as in `Result`.
    classes: np.ndarray | None = None
    layers: np.ndarray | None = None
    #: Whether the bank had learnt too few pixels for this line's scores to be trusted.
    warming_up = False
    #: With `objects=True`: those that this line shows to have ended, as in `Result`.
    objects: np.ndarray | None = None


class Lines(Iterator[Line]):
    """One `Line` for each line of the source, in order. It reads the source only when it must."""

    def __init__(
        self,
        source: Iterable[Any],
        options: Options,
        stream: Stream,
        requests: list[Request],
        variable: str | None,
        objects: bool = False,
    ) -> None:
        self._options, self._stream, self._requests, self._variable = options, stream, requests, variable
        self._measure = resolver.resolve_measure(options, bool(requests))
        self._tuning = resolver.resolve_tuning(options)
        settings = make_settings(options | {"bands": 1}, 1, targets=requested_kinds(requests, options), streams=True)
        require_streaming(settings, self._tuning)
        #: Line n is given when line n + `behind` has been read. The first ones also wait for the tallest window.
        self.behind = settings.detector.reach.ahead + settings.detector.reach.tail
        #: The one that was given. Else None, until the first line that has a valid pixel sets it.
        self.loading: float | None = options.get("loading")
        #: Those of the targets, once a line with a valid pixel has come.
        self.names: tuple[str, ...] = ()
        self._training = load_training(options, stream.axes)
        #: What was assumed or done to the lines so far.
        self.notes = self._stream.notes
        #: With `objects=True`, once the source has ended: the objects that reach its last line.
        self.last_objects: np.ndarray | None = None
        self._lines = self._judge(self._stream.read(source))
        if objects:
            self._lines = self._joined(self._lines, settings)

    def _joined(self, lines: Iterator[Line], settings: Settings) -> Iterator[Line]:
        joiner = Joiner()
        for line in lines:
            assert line.detected is not None
            found = joiner(
                line.scores, line.detected, line.classes, line.warming_up * settings.has_bank * Status.WARMING_UP
            )
            line.objects = found[is_wanted(found, settings)]
            yield line
        found = joiner.finish()
        self.last_objects = found[is_wanted(found, settings)]

    def __next__(self) -> Line:
        return next(self._lines)

    def _settle(self, columns: int, bands: int) -> Settings:
        """The detector, once a line has shown the camera's size and brightness."""
        targets, found = self._stream.targets(self._requests, self._variable), self._stream.first_survey
        if self._training:
            match_bands(self._training, *self._stream.bands())
            found = self._training.survey
        peaks = (found.peak, loading_peak(targets, found)) if found else (0.0, 0.0)
        facts = resolver.CubeFacts(columns, bands, *peaks)
        kinds = [each.kind for each in targets]
        settings = resolver.resolve_settings(self._options, targets=kinds, streams=True, cube=facts)
        self.loading, self.names = settings.loading, tuple(each.name for each in targets)
        if not targets:
            return settings
        return settings.looking_for([averaged(each, settings.bank_alone().bands) for each in targets], self._measure)

    def _judge(self, blocks: Iterator[tuple[np.ndarray, np.ndarray]]) -> Iterator[Line]:
        judged = resolver.has_threshold(self._options)
        blank = 0  # lines before the first valid pixel; they need no detector
        while (first := next(blocks, None)) and not first[1].any():
            yield Line(blank, np.full(first[1].size, np.nan), np.zeros(first[1].size, bool) if judged else None)
            blank += 1
        if first is None:
            return
        block, valid = first
        settings = self._settle(*block.shape[1:])
        bands = settings.bank_alone().bands
        average = reduction.averaging(settings.input_bands, bands)
        training, young, is_young = trained_on(self._training, settings), WarmUp(settings.bank_alone()), True
        # Blank lines still count for the places of windows.
        before = ((block, np.zeros_like(valid)) for _ in range(blank))
        masked = chain(before, [first], blocks)  # the stream has checked them, so `Raster.of` need not
        rasters = (Raster(average(each)[0], mask[0], *mask.shape) for each, mask in masked)
        for row, (((scores,), detected), named) in enumerate(score_lines(rasters, settings, self._tuning, training)):
            above = scores > settings.threshold if judged else None
            line = Line(row, scores, above if detected is None else detected[0])
            if settings.targets:
                line.classes, line.layers = named.classes[0], named.layers[0]
                line.warming_up = is_young = is_young and bool(young(~np.isnan(named.scores)).any())
            if row >= blank:
                yield line


def detect_lines(
    lines: Iterable[Any],
    *,
    axes: Any = None,
    target: Any = None,
    target_variable: str | None = None,
    wavelengths: Any = None,
    objects: bool = False,
    **options: Any,
) -> Lines:
    """Score `lines`, each an array of columns × bands, in float64 and in constant memory."""
    is_path = isinstance(lines, str | os.PathLike)
    require(isinstance(lines, Iterable) and not is_path, "give lines as arrays of columns × bands: detect reads files")
    requests = take_requests(options := options | {"target": target})
    resolved = resolver.resolve_options(options)
    for name, remedy in _REFUSED.items():
        require(resolved.get(name, False) is False, f"{name} needs more than a line at a time: {remedy}")
    require(isinstance(objects, bool), "objects cannot name a file here: give True, and read each line's `objects`")
    require(
        not objects or resolver.has_threshold(resolved),
        "objects need a threshold: give threshold or alarm_rate",
    )
    require(resolved.get("no_data") != "auto", "no_data auto needs the whole image: give the value")
    require(
        not any(each.kind == SPECTRUM and pixel_of(each.source) for each in requests),
        "a stream has no pixel to take as the target: give a spectrum",
    )
    return Lines(lines, resolved, Stream(resolved, axes, wavelengths), requests, target_variable, objects)
