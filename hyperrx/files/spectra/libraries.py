"""What the text files of spectral libraries and field spectrometers say about their columns, and what they imply."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from .. import wavelengths
from .text_table import Table, read_table

#: Formats whose columns have no headings: a pattern for the text around the table, and the columns' names.
UNHEADED = (
    (r"Spectra Vista|^\s*data\s*=\s*$", ("wavelength", "reference", "target", "reflectance (%)")),
    (r"GER SIGNATUR", ("wavelength", "target", "reference", "reflectance (%)")),
    (r"USGS Digital Spectral Library|splib0[456]", ("wavelength", "reflectance", "std")),
    (r"\A\s*\d+\W*$", ("wavelength", "reflectance", "std")),  # RELAB starts with the number of rows
)
_PER_CENT = r"(?:%|per ?cent(?:age)?|(?<![a-z])pct(?![a-z]))"
_QUANTITY = r"(?:refl\w*|transm\w*|emissiv\w*|albedo)"
#: In a heading. After a number it is part of a name, as in `calcite 50%`.
PER_CENT_HEADING = re.compile(rf"(?<![\d])(?<!\d[ _]){_PER_CENT}", re.IGNORECASE)
#: In any other line: `Y Units: Reflectance (percent)`, `values are in %`, `percent reflectance`.
PER_CENT_STATEMENT = re.compile(
    rf"(?:units?|{_QUANTITY}|values?)(?:[^\w\n]|are|is|in|as|given|factor)*{_PER_CENT}"
    rf"|(?<=[^\d\s])[ \t]*{_PER_CENT}[ \t]*{_QUANTITY}|^per ?cent {_QUANTITY}",
    re.IGNORECASE | re.MULTILINE,
)
X_UNITS = re.compile(r"^\W*(?:x[ _-]?(?:axis[ _])?|wavelength[ _])units?\W*[:=,;\t](.*)", re.IGNORECASE | re.MULTILINE)
Y_UNITS = re.compile(r"^\W*y[ _-]?(?:axis[ _])?units?\W*[:=,;\t](.*)", re.IGNORECASE | re.MULTILINE)
X_HEADING = re.compile(r"wave ?(?:number|length) ?[(\[][^)\]]*[)\]]|wave ?number", re.IGNORECASE)
#: The title of a spectrum in version 7 of the USGS library, which ends in the spectrometer and the kind of measurement.
USGS_TITLE = re.compile(r"^\W*(?:splib07|s07)\w*\s+Record=\s*\d+:(.*)", re.IGNORECASE | re.MULTILINE)


def with_stated_columns(table: Table) -> Table:
    """With the names that the format gives the columns, and with the stated unit in that of the wavelengths."""
    names, headings = list(table.column_names), table.headings
    for pattern, known in UNHEADED:
        headed = any(re.search(r"[^\W\d]{2}", name) for name in names[1:]) and wavelengths.NAME.search(names[0])
        if len(known) == len(names) and not headed and re.search(pattern, table.remarks, re.MULTILINE):
            names, headings = list(known), []
    if len(names) > 1 and not any(wavelengths.NAME.search(name) for name in names[1:]):
        if stated := X_UNITS.search(table.remarks):
            names[0] = f"wavelength ({stated[1].strip()})"
        elif not wavelengths.NAME.search(names[0]) and (heading := X_HEADING.search(table.remarks)):
            names[0] = heading[0]
    return replace(table, column_names=names, headings=headings)


def in_per_cent(name: str, table: Table) -> bool:
    """Whether the spectrum of that name is stated to be. Headings that differ on it overrule the text above them."""
    if table.divided:
        return False
    if any(PER_CENT_HEADING.search(each) for each in (name, *table.column_names)):
        return bool(PER_CENT_HEADING.search(name))
    if stated := Y_UNITS.search(table.remarks):
        return bool(PER_CENT_HEADING.search(stated[1]))
    return bool(PER_CENT_STATEMENT.search(table.remarks))


def usgs_wavelengths(path: Path, table: Table) -> tuple[Path, np.ndarray | None] | None:
    """Version 7 of the USGS library keeps each spectrometer's wavelengths in one file, above the chapters' folders."""
    title = USGS_TITLE.search(table.remarks)
    if not title or table.numbers.shape[1] != 1 or "wavelengths" in title[1].lower():
        return None
    library = re.split(r"[\s_]Record", title[0].strip(), flags=re.IGNORECASE)[0].lower()
    spectrometer = "".join(title[1].upper().split()[-2:-1])[:3]
    for folder in path.absolute().parents[:2]:
        files = sorted(each for each in folder.glob("*[Ww]avelength*.txt") if each.is_file())
        fitting = {each: found for each in files if (found := read_table(each).numbers).shape == table.numbers.shape}
        for likely in (library, f"wavelengths_{spectrometer.lower()}"):
            fitting = {each: found for each, found in fitting.items() if likely in each.name.lower()} or fitting
        if len(fitting) == 1:
            [(file, found)] = fitting.items()
            return file, wavelengths.nanometres(found, "microns")
    return None
