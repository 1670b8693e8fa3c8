"""Which of a file's spectra are meant by FILE, FILE:NAME, FILE:NAME,NAME or FILE:all, and what they are called."""

import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...describe.errors import HyperrxError
from ...describe.targets import FILTER, SPECTRUM
from ..messages import listing
from .filters import read_filters
from .reader import Spectrum, read_spectra

ALL = "all"
TARGET_NAME = re.compile(r"target|tgt", re.IGNORECASE)
SIDE_NAME = re.compile(
    r"fwhm|bbl|std|sigma|uncertain|^resolution|^(band|channel|index|id)$|bands$|^chan\W|good_|^(s\.?d\.?|err(or)?)$"
    r"|standard dev|channel number",
    re.IGNORECASE,
)
#: A field spectrometer's file has the reflectance, and the readings that it is the ratio of.
REFLECTANCE = re.compile(r"\W*(reflect|tgt\. ?/ ?ref)", re.IGNORECASE)
READING = re.compile(r"^(reference|target)$|\((ref|target|tgt)\.?\)|^-log", re.IGNORECASE)
#: A heading that says what was measured, and not of what.
QUANTITY = re.compile(
    r"\W*(refl|radian|value|absor|weight|coef|intens|tgt|unit|(k|r|t|w|y|data|array|spectrum|target)\b(?!\W*\d))",
    re.IGNORECASE,
)


def split(spec: str) -> tuple[Path, str]:
    """A colon may also be part of a path or of a spectrum's name: the longest part that is a file is the file."""
    for end in reversed([index for index, character in enumerate(spec + ":") if character == ":"]):
        if os.path.isfile(spec[:end]):
            return Path(spec[:end]), spec[end + 1 :]
    return Path(spec), ""


def _narrowed(spectra: list[Spectrum], *tests: Callable[[Spectrum], object]) -> list[Spectrum]:
    """Those that pass each test in turn, unless none would be left."""
    for likely in tests:
        spectra = [each for each in spectra if likely(each)] or spectra
    return spectra


@dataclass(frozen=True)
class Library:
    """A file's targets of one kind. `band_counts` are the lengths that would fit the cube, if there is one."""

    path: Path
    kind: str
    spectra: list[Spectrum]
    band_counts: set[int]

    @classmethod
    def read(cls, path: Path, kind: str, band_counts: set[int]) -> "Library":
        return cls(path, kind, read_filters(path) if kind == FILTER else read_spectra(path, band_counts), band_counts)

    def choose(self, names: str) -> list[Spectrum]:
        """With no `names`, every filter, or else the one spectrum that is likely."""
        is_all = names.strip().lower() == ALL and not any(each.name == names for each in self.spectra)
        if is_all or (not names and self.kind == FILTER):
            return self.everything
        return [self._one(name) for name in self._separate(names)] if names else [self._one("")]

    @property
    def everything(self) -> list[Spectrum]:
        """But for what stands beside the spectra, such as band widths, deviations and a spectrometer's readings."""
        spectra = self.spectra
        if self.kind == FILTER:
            return spectra
        if any(REFLECTANCE.match(each.name) for each in spectra):
            spectra = [each for each in spectra if not READING.search(each.name)]
        return _narrowed(spectra, _is_measured, self._fits)

    def name_of(self, spectrum: Spectrum) -> str:
        """Its own name. The file's stands in for none, or for a quantity's if the file holds nothing else."""
        if len(everything := self.everything) == 1 and everything[0] is spectrum:
            telling = (each for each in (spectrum.name, spectrum.variable) if each and not QUANTITY.match(each))
            return next(telling, self.path.stem)
        label = spectrum.label.removeprefix("array") if spectrum.variable == "array" else spectrum.label
        return spectrum.name or (self.path.stem + label if label[:1] in "[" else label)

    def _fits(self, spectrum: Spectrum) -> bool:
        return not self.band_counts or len(spectrum.values) in self.band_counts or spectrum.wavelengths is not None

    def _separate(self, names: str) -> Iterator[str]:
        """A name may hold commas too, so the longest run of parts that names something is one name."""
        parts = names.split(",")
        while parts:
            runs = (",".join(parts[:count]) for count in range(len(parts), 0, -1))
            spellings = ((run, name) for run in runs for name in (run, run.strip()) if name)
            fitting = ((run, name) for run, name in spellings if _called(self.spectra, name, in_part=run == names))
            run, name = next(fitting, (parts[0], parts[0].strip()))
            if not name.strip():
                raise HyperrxError(f"{self.path}:{names} has an empty name; put one between each pair of commas")
            yield name
            parts = parts[run.count(",") + 1 :]

    def _one(self, name: str) -> Spectrum:
        path, spectra = self.path, _called(self.spectra, name) if name else self.everything
        if not spectra:
            labels = (each.name or each.variable or each.label or "one with no name" for each in self.spectra)
            raise HyperrxError(f"{path} has no spectrum {name!r}; it holds {listing(dict.fromkeys(labels))}")
        spectra = _narrowed(
            spectra,
            _is_measured,
            lambda each: self.kind == SPECTRUM and len(np.unique(each.values)) > 2,
            self._fits,
            lambda each: not name and self.kind == SPECTRUM and TARGET_NAME.search(each.variable),
        )
        if len(spectra) == 1:
            return spectra[0]
        if not any(map(self._fits, spectra)):
            lengths, bands = listing(sorted({str(len(each.values)) for each in spectra})), min(self.band_counts)
            raise HyperrxError(f"{path} has no spectrum of {bands} bands, only lists of {lengths}; check the file")
        like, option = f" like {name!r}" if name else "", " with --target-variable, or" * (self.kind == SPECTRUM)
        raise HyperrxError(
            f"{path} has {len(spectra)} spectra{like}: {listing(each.label for each in spectra)};"
            f" pick one by name or number{option} as FILE:NAME, or several as FILE:NAME,NAME or FILE:{ALL}"
        )


def _is_measured(spectrum: Spectrum) -> bool:
    return not SIDE_NAME.search(spectrum.name or spectrum.variable)


def _called(spectra: list[Spectrum], name: str, *, in_part: bool = True) -> list[Spectrum]:
    """By whole name or number; failing that, by any part of a name, in any case."""
    for matches in (
        lambda each: name in (each.name, each.variable, each.label, f"{each.variable}[{each.number}]"),
        lambda each: name == str(each.number),
        lambda each: name.casefold() == each.name.casefold(),
        lambda each: name.casefold() in map(str.casefold, each.traits),
        lambda each: in_part and not name.isdigit() and name.casefold() in (each.name or each.variable).casefold(),
    ):
        if found := [each for each in spectra if matches(each)]:
            return found
    return []
