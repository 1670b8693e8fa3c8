"""The options that describe a detector, for the command line, the Python API and saved settings alike.

An option's keyword is its flag without the dashes. This module imports nothing heavy.
"""

import math
import operator
import os
import reprlib
from collections.abc import Callable, Mapping
from difflib import get_close_matches
from typing import Any, NamedTuple

from ..describe.errors import HyperrxError
from ..describe.kinds import DATAPATHS, KINDS
from ..describe.rules import FRONT_ENDS, FUSIONS, INTERLEAVES, MEASURES, STATISTICS
from ..describe.settings import BANDS_FOR_PROBES, Settings, Words
from ..describe.tuning import WEIGHTINGS, Tuning
from .sensors import SENSORS

Options = dict[str, Any]

MAX_BAND_INDEX = 1 << 20
#: Compiled code holds whole numbers in 64 bits.
MAX_WHOLE = 1 << 62


class Option(NamedTuple):
    #: Turns text or a Python value into the option's value. It raises ValueError or TypeError.
    parse: Callable[[Any], Any]
    #: What a good value looks like, in the help and in errors.
    form: str
    help: str
    #: Whether the value is a tuple, with one entry each time that the flag is given.
    repeats: bool = False


def whole(value: Any) -> int:
    if isinstance(value, bool):
        raise TypeError
    parsed = int(value) if isinstance(value, str) else operator.index(value)
    if abs(parsed) > MAX_WHOLE:
        raise ValueError
    return parsed


def count(value: Any) -> int:
    if whole(value) < 1:
        raise ValueError
    return whole(value)


def number(value: Any) -> float:
    if isinstance(value, bool) or math.isnan(float(value)):
        raise ValueError
    return float(value)


def switch(value: Any) -> bool:
    if not isinstance(value, bool):
        raise TypeError
    return value


def choice(choices: tuple[str, ...], help: str, *, repeats: bool = False) -> Option:
    return Option(lambda value: choices[choices.index(str(value).strip().lower())], "|".join(choices), help, repeats)


def window(value: Any) -> tuple[int, ...]:
    """(OUTER,) or (INNER, OUTER)."""
    parts = value.split(",") if isinstance(value, str) else value if isinstance(value, list | tuple) else [value]
    if len(parts) not in (1, 2):
        raise ValueError
    return tuple(map(whole, parts))


def bands(value: Any) -> int | str:
    return "all" if str(value).strip().lower() == "all" else count(value)


def no_data(value: Any) -> float | str:
    return "auto" if str(value).strip().lower() == "auto" else number(value)


def band_list(value: Any) -> tuple[int, ...]:
    """Indices, from a sequence or from text such as "3,10,20-29"."""
    if not isinstance(value, str):
        value = ",".join(str(whole(index)) for index in value)
    indices: list[int] = []
    for part in value.split(","):
        first, dash, last = part.partition("-")
        low, high = int(first), int(last if dash else first)
        if not low <= high < MAX_BAND_INDEX or len(indices) > MAX_BAND_INDEX:
            raise ValueError
        indices += range(low, high + 1)
    return tuple(indices)


def elements(value: Any) -> tuple[tuple[int, int], ...]:
    """(column, band) pairs, from a file or from a collection of them."""
    if isinstance(value, str | os.PathLike):
        from ..files.elements import read_elements

        return read_elements(text(value))
    pairs = {(whole(column), whole(band)) for column, band in value}
    if any(min(pair) < 0 for pair in pairs):
        raise ValueError
    return tuple(sorted(pairs))


def text(value: Any) -> str:
    """A name, or a path."""
    if not (name := os.fspath(value)) or "\0" in name:
        raise ValueError
    return name


def capture(value: Any) -> Any:
    """A file's name, or an array."""
    if isinstance(value, str | os.PathLike):
        return text(value)
    import numpy as np

    return np.asanyarray(value)


def finite(value: Any) -> float:
    if math.isinf(number(value)):
        raise ValueError
    return number(value)


DETECTOR_OPTIONS = {
    "detector": choice(tuple(KINDS), "repeat it to mix kinds (default: the fused default detector)", repeats=True),
    "window": Option(
        window, "[INNER,]OUTER", "odd sides, or a length for causal-array; repeat it for more backgrounds", repeats=True
    ),
    "fuse": choice(FUSIONS, "how the scores of several backgrounds are joined"),
    "statistics": choice(STATISTICS, "covariance is RX, and correlation R-RXD"),
    "measure": choice(MEASURES, "what to score (default: anomaly, or cem with --target)"),
    "albedo": Option(switch, "true|false", "divide the amount of each --absorption by the pixel's brightness"),
    "bands": Option(bands, "all|COUNT", "average adjacent bands down to COUNT (default with --detector: all)"),
    "loading": Option(
        number, "VARIANCE", "added to the diagonal, in the input's units squared (default: (peak/512)^2)"
    ),
    "loading_weight": Option(
        whole, "COUNT", "give a background COUNT loadings, not one a pixel; once for all, or for each", repeats=True
    ),
    "cut_windows": Option(whole, "SIDE", "windows of this side or more are cut at the top and bottom, not shifted"),
    "peak": Option(switch, "true|false", "multiply each score by the root of the largest in its 3 x 3"),
    "threshold": Option(number, "SCORE", "a score above this is a detection"),
    "large_threshold": Option(
        number, "STRENGTH", "--fuse sizes: a large object starts above this (default: 4, or a higher --threshold)"
    ),
    "grow_threshold": Option(number, "SPREADS", "--fuse sizes: a pixel above this joins an object (default: 1.5)"),
    "alarm_rate": Option(
        number, "SHARE", "follow the recent scores, so that this share are detections; --threshold is then a floor"
    ),
    "vote_threshold": Option(
        number, "SCORE", "a background votes above this; give it once for all, or once for each", repeats=True
    ),
    "memory": Option(
        whole,
        "PIXELS",
        f"causal and bank halve their past at this weight (default: {Settings.memory}; 0 never forgets)",
    ),
    "datapath": choice(tuple(DATAPATHS), "how the core scores local, crd and causal-matrix (default: woodbury)"),
}

#: How `causal` and the bank learn.
LEARNING_OPTIONS = {
    "learn_every": Option(count, "PIXELS", f"bank: learn one pixel in so many (default: {Settings.learn_every})"),
    "probes": Option(
        whole, "COUNT", f"bank: hold down false alarms (default: {Settings.probes}; 0 below {BANDS_FOR_PROBES} bands)"
    ),
    "name_objects": Option(
        switch, "true|false", "with --fuse sizes: a bank beside it names objects (implied by targets)"
    ),
    "name_threshold": Option(
        number, "SCORE", f"the bank's score that names a pixel (default: {Settings.name_threshold:g})"
    ),
    "train": Option(capture, "CUBE", "causal and bank: learn this cube first"),
    "hold": Option(switch, "true|false", "learn nothing after --train; with no cube, make a core that can"),
}

#: The fields of `Tuning`.
TUNING_OPTIONS = {
    "weighting": choice(WEIGHTINGS, f"crd and sdbp: how weights are penalised (default: {Tuning.weighting})"),
    "penalty": Option(number, "LAMBDA", f"strength of the distance weighting (default: {Tuning.penalty})"),
    "purity": Option(number, "SHARE", f"sdbp: the share of a window that is kept (default: {Tuning.purity})"),
    "cutoff": Option(number, "SHARE", f"sdbp: places the cut-off distance (default: {Tuning.cutoff})"),
    "kernel_width": Option(number, "C", f"kernel: the Gaussian's width (default: {Tuning.kernel_width})"),
    "votes": Option(whole, "COUNT", "vote with no thresholds: backgrounds that must agree (default: half)"),
}

#: Thresholds that are found from the whole score map. Each stands in for `threshold`.
THRESHOLD_OPTIONS = {
    "pf": Option(number, "RATE", "set the threshold for this false-alarm rate; with truth, Pd there is reported"),
    "otsu": Option(switch, "true|false", "set the threshold by Otsu's method"),
}
THRESHOLDS = ("threshold", *THRESHOLD_OPTIONS)

#: Which objects are reported.
OBJECT_OPTIONS = {
    "least_size": Option(count, "PIXELS", "leave out objects of fewer pixels"),
    "object_threshold": Option(number, "SCORE", "leave out objects with no score above this"),
    "heartbeat": Option(
        whole, "LINES", f"report among the objects after so many lines (default: {Settings.heartbeat}; 0 never)"
    ),
}

REFERENCE_OPTIONS = {
    "dark": Option(capture, "FILE", "a capture with no light: its mean line is subtracted"),
    "white": Option(capture, "FILE", "a capture of a white tile: samples become (x - dark) / (white - dark)"),
}

#: These act on a cube before a detector sees it.
INPUT_OPTIONS = {
    "no_data": Option(
        no_data, "VALUE|auto", "a stored fill value to mask; auto masks a border that repeats one spectrum"
    ),
    "band_list": Option(band_list, "A,B,C-D", "keep only these bands of the file, counted from 0"),
    "bad_elements": Option(elements, "FILE", "mend these detector elements; the verb bad-elements makes the list"),
    "saturation": Option(finite, "LEVEL", "a pixel with a sample of LEVEL or more is flagged, and not scored"),
    "components": Option(count, "COUNT", "project on this many principal components"),
    **REFERENCE_OPTIONS,
}

WORD_OPTIONS = {
    "sample_bits": Option(count, "BITS", f"word length of a sample (default: {Words.sample})"),
    "inverse_bits": Option(count, "BITS", f"word length of the inverse (default: {Words.inverse})"),
    "gain_bits": Option(count, "BITS", f"word length of the gain (default: {Words.gain})"),
}

BUILD_OPTIONS = {
    "lanes": Option(count, "COUNT", "parallel lanes: more are faster and larger, with the same scores"),
    "width": Option(count, "PIXELS", "the longest line"),
    "input_bands": Option(count, "COUNT", "bands that arrive, before averaging"),
    "detections_only": Option(switch, "true|false", "send a record for each detected peak, in place of every score"),
    "objects_only": Option(switch, "true|false", "send a record for each object, in place of every score"),
    "most_targets": Option(count, "COUNT", "bank: have room for so many targets (default: those that are given)"),
    "amounts": Option(switch, "true|false", "bank: send each target's amount after each score, as --layers needs"),
    "no_targets": Option(switch, "true|false", "leave out the hardware for CEM and ACE"),
}

CAMERA_OPTIONS = {
    "sensor": choice(tuple(SENSORS), "sets the width, input bands, interleave, sensor bits and line rate"),
    "interleave": choice(INTERLEAVES, "samples reach the core band-interleaved by pixel or by line (default: bip)"),
    "sensor_bits": Option(count, "BITS", "bits in the camera's samples, which the core shifts up to its word"),
    "front_end": choice(FRONT_ENDS, "camera shifts, selects, mends and screens samples, and keeps no source waiting"),
}

START_OPTIONS = {
    "preset": Option(text, "NAME", "start from a named setting"),
    "config": Option(text, "FILE", "start from settings that `compare` saved; other options override them"),
}

OPTIONS = (
    DETECTOR_OPTIONS
    | LEARNING_OPTIONS
    | TUNING_OPTIONS
    | THRESHOLD_OPTIONS
    | OBJECT_OPTIONS
    | INPUT_OPTIONS
    | WORD_OPTIONS
    | BUILD_OPTIONS
    | START_OPTIONS
) | CAMERA_OPTIONS


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def shown(value: Any) -> str:
    """A value for a message, however long or deep it is."""
    short = reprlib.Repr()
    short.maxstring = short.maxother = 80
    try:
        return short.repr(value)
    except ValueError:  # Python refuses to write thousands of digits
        return "so long a number"


def parse_option(name: str, value: Any) -> Any:
    if name not in OPTIONS:
        nearest = get_close_matches(name, OPTIONS, n=1)
        raise HyperrxError(f"unknown option {name!r}: " + (f"use {nearest[0]!r}" if nearest else "remove it"))
    option = OPTIONS[name]
    if hasattr(value, "tolist") and option.parse is not capture:
        value = value.tolist()
    several = isinstance(value, list | tuple)
    if name == "window" and several and value and all(hasattr(each, "__index__") for each in value):
        several = False  # (9, 21) is one window
    parsed = []
    for each in value if option.repeats and several else [value]:
        try:
            parsed.append(option.parse(each))
        except HyperrxError:
            raise
        except (ValueError, TypeError, OverflowError, RecursionError):
            wanted = "a whole number from 1 up" if option.parse is count else option.form
            raise HyperrxError(f"{flag(name)} cannot be {shown(each)}: give {wanted}") from None
    return tuple(parsed) if option.repeats else parsed[0]


def parse_options(given: Mapping[str, Any]) -> Options:
    """Checked values for the options that were given. None means not given."""
    return {name: parse_option(name, value) for name, value in given.items() if value is not None}
