"""Recognising wavelengths, and bringing them to nanometres."""

import re
from collections.abc import Sequence

import numpy as np

NAME = re.compile(r"wave|lambda|λ|wvl|nanomet|micro[nm]|(?<![a-z])(wls?|wv|wav|nm|[uµμ]m)(?![a-z])", re.IGNORECASE)
#: Those names that no material has, as `wavellite` and `sand <45 um` have the others.
SURE_NAME = re.compile(r"wave[ _]?(len|num)|lambda|λ|wvl|(?<![a-z])(wls?|wv|wav|waves?)(?![a-z])", re.IGNORECASE)
#: Lists that have a wavelength's name or unit, and are not the bands' centres.
NOT_CENTRES = re.compile(r"good|bad|fwhm|width|flag|mask|unit|bounds|bnds|uncert|resolution", re.IGNORECASE)
SHORTEST, LONGEST = 100, 50_000  # nanometres
#: A laboratory spectrum that runs into the far infrared starts below the first and ends below the second, in microns.
FAR_INFRARED = (30, 1000)
WAVENUMBER = re.compile(r"wave ?number|cm ?\^?\(?-1|1 ?/ ?cm")
MICRONS = re.compile(r"micro[nm]|(?<![a-z])[uµμ]m(?![a-z])")
NANOMETRES = re.compile(r"nano|(?<![a-z])nm(?![a-z])")
#: The units that cannot be told from the size of the numbers, each with its length in nanometres.
SCALES = {r"millimet\w+|mm": 1e6, r"centimet\w+|cm": 1e7, r"met(er|re)s?|m": 1e9, r"[aå]ngstr\w+|å": 0.1}
DECIMAL = r"\d+(?:\.\d*)?(?:e[+-]?\d+)?"
WITH_UNIT = re.compile(rf"({DECIMAL})[ _(\[]*(nm|nano|[uµμ]m|micro)", re.IGNORECASE)
#: A number with no unit in a band's name is a wavelength only within these nanometres. Band numbers lie below.
IN_A_NAME = (300, 15_000)


def nanometres(values: np.ndarray | None, units: str = "") -> np.ndarray | None:
    """None for band numbers and frequencies. An unused band, which files list as 0, negative or NaN, gets NaN."""
    if values is None:
        return None
    values, units = np.ravel(values).astype(float), units.strip().lower()
    used = np.isfinite(values) & (values > 0)
    known = values[used]
    if units in ("index", "ghz", "mhz") or is_index(values) or not used.any():
        return None
    if not used.all() and (len(known) < 2 or (1 <= known.min() < SHORTEST and _whole(known))):
        return None  # band numbers from 0, with gaps
    values = np.where(used, values, np.nan)
    return 1e7 / values if WAVENUMBER.search(units) else values * _scale(known, units)


def _whole(values: np.ndarray) -> bool:
    return bool(np.all(values == np.rint(values)))


def _scale(known: np.ndarray, units: str) -> float:
    """Microns and nanometres are told apart by size first, as files often omit or mistake the unit."""
    for unit, scale in SCALES.items():
        if re.fullmatch(rf"(.*[\W_])?({unit})\W*", units) and known.min() * scale < 1000 * FAR_INFRARED[1]:
            return scale
    if known.max() < SHORTEST or (known.min() < SHORTEST and MICRONS.search(units)):
        return 1000
    far = known.min() < FAR_INFRARED[0] and known.max() < FAR_INFRARED[1]
    return 1000 if far and not NANOMETRES.search(units) else 1


def in_names(names: Sequence[str]) -> np.ndarray | None:
    """From a name for each band, such as `Band 3 (450.0 Nanometers)`, `Band_450` or `0.45`."""
    stated = [WITH_UNIT.search(name) for name in names]
    if names and all(stated):
        return nanometres(np.array([float(each[1]) for each in stated if each]))
    numbers = [re.findall(DECIMAL, name) for name in names]
    if len(names) < 2 or not all(numbers):
        return None
    for place in (-1, 0):
        values = np.array([float(each[place]) for each in numbers])
        if _whole(values) and values.max() < IN_A_NAME[0]:
            continue
        if np.all(np.diff(values) == 1) and any(re.search("band|layer|channel|page", name, re.I) for name in names):
            continue
        centres = nanometres(values)
        if centres is not None and is_steady(known := centres[np.isfinite(centres)], share=0.75):
            if IN_A_NAME[0] <= known.min() and known.max() <= IN_A_NAME[1]:
                return centres
    return None


def is_name(heading: str) -> bool:
    return bool(NAME.search(heading)) and not NOT_CENTRES.search(heading.partition("(")[0])


def is_list(name: str, array: np.ndarray) -> bool:
    """Whether a variable is named and shaped like a list of wavelengths."""
    name = name.rpartition(".")[2]
    named = NAME.search(name) and not NOT_CENTRES.search(name)
    return array.dtype.kind in "uif" and array.squeeze().ndim == 1 and bool(named)


def is_index(values: np.ndarray) -> bool:
    """Whether the values count up from 0 or 1."""
    return len(values) > 1 and values[0] in (0, 1) and bool(np.all(np.diff(values) == 1))


def is_steady(values: np.ndarray, share: float = 0.9) -> bool:
    """Whether the values rise or fall throughout, but for the few steps back where two spectrometers overlap."""
    steps = np.diff(values)
    return len(steps) > 0 and bool(max(np.mean(steps > 0), np.mean(steps < 0)) >= share)


def is_plausible(values: np.ndarray) -> bool:
    """Whether unnamed values can be wavelengths of light."""
    given = values[np.isfinite(values)]
    known = given[given > 0]
    if len(known) < len(given) and (len(known) < max(4, 0.7 * len(given)) or known.min() < 0.2):
        return False  # a list may have a few unused bands, but this is a spectrum that reaches zero
    centres = nanometres(known) if is_steady(known) else None
    if centres is None or centres.min() < SHORTEST:
        return False
    far = len(known) > 20 and not _whole(known) and centres.min() < 1000 * FAR_INFRARED[0]
    return bool(centres.max() <= (1000 * FAR_INFRARED[1] if far else LONGEST))
