"""Recognising wavelengths, and bringing them to nanometres."""

import re

import numpy as np

NAME = re.compile(r"wave|lambda|λ|wvl|nanomet|micro[nm]|(?<![a-z])(wls?|wv|wav|nm|[uµμ]m)(?![a-z])", re.IGNORECASE)
SHORTEST, LONGEST = 100, 50_000  # nanometres
SCALES = {"millimeters": 1e6, "mm": 1e6, "centimeters": 1e7, "cm": 1e7, "meters": 1e9, "m": 1e9, "angstroms": 0.1}


def nanometres(values: np.ndarray | None, units: str = "") -> np.ndarray | None:
    """None for band numbers and frequencies. Microns are told by size, as files often omit or mistake the unit."""
    if values is None or not np.all(np.isfinite(values) & (values > 0)):
        return None
    values, units = np.ravel(values).astype(float), units.strip().lower()
    if units in ("index", "ghz", "mhz") or is_index(values):
        return None
    if "wavenumber" in units:
        return 1e7 / values
    return values * SCALES.get(units, 1000 if values.max() < SHORTEST else 1)


def is_list(name: str, array: np.ndarray) -> bool:
    """Whether a variable is named and shaped like a list of wavelengths."""
    return array.dtype.kind in "uif" and array.squeeze().ndim == 1 and bool(NAME.search(name.rpartition(".")[2]))


def is_index(values: np.ndarray) -> bool:
    """Whether the values count up from 0 or 1."""
    return len(values) > 1 and values[0] in (0, 1) and bool(np.all(np.diff(values) == 1))


def is_steady(values: np.ndarray) -> bool:
    """Whether the values rise or fall throughout, but for the few steps back where two spectrometers overlap."""
    steps = np.diff(values)
    return len(steps) > 0 and bool(max(np.mean(steps > 0), np.mean(steps < 0)) >= 0.9)


def is_plausible(values: np.ndarray) -> bool:
    """Whether unnamed values can be wavelengths of light."""
    known = values[np.isfinite(values)]
    centres = nanometres(known) if is_steady(known) else None
    return centres is not None and centres.min() >= SHORTEST and centres.max() <= LONGEST
