"""Wavelengths, bad bands and no-data among a file's tags, under the names that different programs give them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from .. import wavelengths

#: By `plain_key`. A value is the text of one tag of the image, or a list with the text of each band's tag.
Tags = Mapping[str, str | list[str]]

_CENTRE = r"cent(er|re|ral)s?"
WAVELENGTHS = re.compile(
    rf"((band|channel|spectral|radiation|{_CENTRE}) ?)*"
    rf"(wave ?len(gth)?s?|waves?|wvls?|wls?|lambdas?|(band|channel) ?{_CENTRE})"
    rf"( ?({_CENTRE}|list|values))?( in)?( ?[(\[]?(nm|[uµμ]m|nanomet\w+|micro\w+)[)\]]?)?"
)
#: Lists with 0 for a bad band and 1 for a good one.
GOOD_BANDS = re.compile(r"bbl|bad ?bands? ?(list|multipliers?)|good ?(wavelengths?|bands?)")
NO_DATA = re.compile(r"data ignore value|no ?data( ?value)?|fill ?value|missing value")
BAND_NAMES = re.compile(r"band ?names?|band descriptions?")
#: Ranges of wavelengths that are no use, as NEON states those that water vapour absorbs.
BAD_RANGES = re.compile(r"band window \d+( nanometers)?")
ANCILLARY = re.compile(r"uncert|\b(unc|err(or)?s?|std(ev)?|sigma|variance|noise|snr|qual(ity)?|qa|flags?|masks?)\b")
FLAGS = {"true": "1", "false": "0"}


def plain_key(key: str) -> str:
    return " ".join(key.lower().replace("_", " ").split())


def is_ancillary(name: str) -> bool:
    """Whether a variable's name says that it only describes a cube, as its uncertainty or its flags do."""
    return bool(ANCILLARY.search(plain_key(re.sub(r".*[/.](?=\D)|(?<=[a-z])(?=[A-Z])", " ", name))))


def plain_tags(tags: Mapping[str, str]) -> dict[str, str]:
    return {plain_key(key): value for key, value in tags.items()}


def by_band(bands: Sequence[Mapping[str, str]]) -> dict[str, list[str]]:
    """Each band's own tags as lists, with "" where a band lacks one."""
    plain = [plain_tags(tags) for tags in bands]
    return {key: [tags.get(key, "") for tags in plain] for key in dict.fromkeys(key for tags in plain for key in tags)}


def _items(value: str | list[str], separators: str) -> list[str]:
    """The items of a list in any brackets."""
    if isinstance(value, list):
        return value
    value = value.strip()
    if value[:1] + value[-1:] in ("{}", "[]", "()", "<>", '""'):
        value = value[1:-1]
    if ";" in value and re.fullmatch(r"(\s*\d+(,\d+)?\s*(;|$))+", value):
        value = value.replace(",", ".")  # semicolons between numbers with decimal commas
    return [item for part in re.split(separators, value) if (item := part.strip().strip("'\""))]


def numbers(value: str | list[str], *, absent: float = np.nan) -> np.ndarray | None:
    """None unless every item is a number, with or without a wavelength's unit."""
    words = [
        re.sub(r"(?i)\s*(nm|[uµμ]m|nanomet\w+|micro\w+)$", "", FLAGS.get(item.lower(), item))
        for item in _items(value, r"(?i)[,;]|\s+(?![nuµμ]m|nanom|micro)")
    ]
    try:
        return np.array([float(word) if word else absent for word in words])
    except ValueError:
        return None


def _found(sources: Sequence[Tags], name: re.Pattern[str]) -> Iterator[tuple[Tags, str]]:
    for tags in sources:
        yield from ((tags, key) for key in sorted(tags, key=lambda key: key != "wavelength") if name.fullmatch(key))


def find_wavelengths(sources: Sequence[Tags], bands: int, notes: list[str]) -> np.ndarray | None:
    """A list that does not fit the bands is common after subsetting, and is no reason to refuse the samples."""
    doubt = ""
    for tags, key in _found(sources, WAVELENGTHS):
        values = numbers(tags[key])
        if values is None or len(values) != bands or "" in _items(tags[key], ","):
            doubt = doubt or f"are not {bands} numbers"
            continue
        stated = (each[name] for each in (tags, *sources) for name in each if re.fullmatch(r"wavel\w+ units?", name))
        units = key if wavelengths.MICRONS.search(key) else "".join(_items(next(stated, ""), ",")[:1])
        if (centres := wavelengths.nanometres(values, units)) is not None:
            return centres
        doubt = doubt or "are band numbers, zeros or frequencies"
    lists = [_items(tags[key], ",") for tags, key in _found(sources, BAND_NAMES)]
    lists += [[str(tags.get(f"band {band + 1}", "")) for band in range(bands)] for tags in sources]  # as GDAL has them
    for names in lists:
        if len(names) == bands and (centres := wavelengths.in_names(names)) is not None:
            notes.append("took the wavelengths from the bands' names")
            return centres
    if doubt:
        notes.append(f"ignored the file's wavelengths, which {doubt}")
    return None


def find_good_bands(sources: Sequence[Tags], bands: int, notes: list[str]) -> np.ndarray:
    """A band is bad if any list says so."""
    good = np.ones(bands, bool)
    for tags, key in _found(sources, GOOD_BANDS):
        flags = numbers(tags[key], absent=1)
        if flags is None or len(flags) != bands:
            notes.append(f"ignored the file's `{key}`, which is not {bands} numbers")
        else:
            good &= flags != 0
    return good


def _first(sources: Sequence[Tags], name: re.Pattern[str]) -> list[float]:
    """The distinct finite values of the first such tag that has any."""
    for tags, key in _found(sources, name):
        if (values := numbers(tags[key])) is not None and np.isfinite(values).any():
            return list(dict.fromkeys(values[np.isfinite(values)].tolist()))
    return []


def find_no_data(sources: Sequence[Tags]) -> list[float]:
    return _first(sources, NO_DATA)


def cube_keywords(sources: Sequence[Tags], bands: int, notes: list[str]) -> dict[str, Any]:
    """What `Cube` takes from tags. The earlier of `sources` are trusted more."""
    return {
        "wavelengths": find_wavelengths(sources, bands, notes),
        "good_bands": find_good_bands(sources, bands, notes),
        "nodata": find_no_data(sources),
        "reflectance_scale": next(iter(_first(sources, re.compile("reflectance scale factor"))), None),
        "notes": notes,
    }
