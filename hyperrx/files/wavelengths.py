"""Wavelengths, which are kept in nanometres."""

import re

import numpy as np

NAME = re.compile(
    r"wave|lambda|λ|wvl|nanomet|micron|micromet|(?<![a-z])(wls?|wv|wav|nm|[uµμ]m)(?![a-z])", re.IGNORECASE
)
SHORTEST_NANOMETRES = 100
SCALES = {"millimeters": 1e6, "mm": 1e6, "centimeters": 1e7, "cm": 1e7, "meters": 1e9, "m": 1e9, "angstroms": 0.1}


def nanometres(values: np.ndarray | None, units: str = "") -> np.ndarray | None:
    """None for band numbers and frequencies. Microns are told by size, as files often omit or mistake the unit."""
    if values is None or not np.all(np.isfinite(values) & (values > 0)):
        return None
    values, units = np.ravel(values).astype(float), units.strip().lower()
    if units in ("index", "ghz", "mhz") or np.array_equal(values, np.arange(1, len(values) + 1)):
        return None
    if units == "wavenumber":
        return 1e7 / values
    return values * SCALES.get(units, 1000 if values.max() < SHORTEST_NANOMETRES else 1)
