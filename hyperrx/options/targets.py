"""The targets that were asked for, before any is read. This module imports nothing heavy."""

import os
from collections.abc import Iterator, Mapping, Sequence, ValuesView
from dataclasses import dataclass, replace
from numbers import Number
from typing import Any

from ..describe.errors import require
from ..describe.targets import ABSORPTION, FILTER, SPECTRUM

#: The API's keywords, in the order in which their targets are counted.
TARGET_KEYWORDS = {"target": SPECTRUM, "targets": SPECTRUM, "absorption": ABSORPTION, "filter": FILTER}


@dataclass(frozen=True, eq=False)
class Request:
    """One `--target`, `--absorption` or `--filter`. A file may give several targets."""

    kind: str
    #: A path with or without names after it, an array, a pixel, or a filter's (weights, offset).
    source: Any
    #: Empty: the file gives it.
    name: str = ""


def take_requests(keywords: dict[str, Any]) -> list[Request]:
    """Remove the `TARGET_KEYWORDS` from `keywords`, and list what they ask for."""
    requests = []
    for keyword, kind in TARGET_KEYWORDS.items():
        if (given := keywords.pop(keyword, None)) is None:
            continue
        given = list(given) if isinstance(given, Iterator | ValuesView) else given
        is_several = isinstance(given, Mapping) or any(map(_is_path, given if isinstance(given, list | tuple) else ()))
        # An array with wavelengths beside its values must not pass for two targets.
        found = [Request(kind, given)] if keyword == "target" and not is_several else list(_listed(kind, given))
        require(bool(found), f"{keyword} is empty: give one or more, or leave it out")
        requests += found
    return requests


def _is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def _listed(kind: str, given: Any) -> Iterator[Request]:
    if isinstance(given, Mapping):
        for name, source in given.items():
            require(bool(str(name).strip()), "a target's name is blank: give text")
            yield replace(_request(kind, source), name=str(name))
    elif _is_one(kind, given):
        yield _request(kind, given)
    else:
        yield from (_request(kind, source) for source in given)


def _request(kind: str, source: Any) -> Request:
    return source if isinstance(source, Request) else Request(kind, source)


def _is_one(kind: str, given: Any) -> bool:
    if hasattr(given, "shape"):
        return sum(size > 1 for size in given.shape) < 2
    if not isinstance(given, list | tuple):
        return True
    is_pair = kind == FILTER and len(given) == 2 and isinstance(given[1], Number)
    return is_pair or (len(given) > 0 and all(isinstance(each, Number) for each in given))


def requested_kinds(requests: Sequence[Request], options: Mapping[str, Any]) -> list[str]:
    """The kind of each target, for a verb that has no cube. A file is read only where it may give several."""
    kinds, band_counts = [], {count for name in ("input_bands", "bands") if isinstance(count := options.get(name), int)}
    for each in requests:
        count = 1
        if _is_path(each.source) and (each.kind == FILTER or ":" in os.fspath(each.source)):
            from ..files.spectra.target import count_targets

            count = count_targets(each.kind, os.fspath(each.source), band_counts)
        kinds += [each.kind] * count
    return kinds
