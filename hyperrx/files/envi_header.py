"""The text of an ENVI or ESRI header."""

import re
from pathlib import Path

import numpy as np

from ..describe.errors import HyperrxError
from .cubes.tags import BAND_NAMES, GOOD_BANDS, WAVELENGTHS, plain_key
from .text import read_lines

DATA_TYPES = {1: "u1", 2: "i2", 3: "i4", 4: "f4", 5: "f8", 12: "u2", 13: "u4", 14: "i8", 15: "u8"}
OPENING = re.compile(r"[\w ]+= *\{")
LAYOUT_KEYS = ("samples", "lines", "bands", "data type", "interleave", "byte order", "header offset",
               "nrows", "ncols", "nbands", "nbits", "layout", "byteorder", "pixeltype", "skipbytes")  # fmt: skip


def _is_list(key: str) -> bool:
    return any(name.fullmatch(key) for name in (WAVELENGTHS, GOOD_BANDS, BAND_NAMES))


class Header:
    """Fields by lower-case key, with braces removed."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.fields: dict[str, str] = {}
        lines = [line.strip().replace("\xa0", " ") for line in read_lines(path)]  # GDAL misreads a no-break space
        lines = [line for line in lines if line and not line.startswith((";", "#"))]
        starts_as_envi = bool(lines) and lines[0].upper().startswith("ENVI")
        self.is_esri = not starts_as_envi and any(line.upper().startswith(("NROWS", "NCOLS")) for line in lines)
        if self.is_esri:
            self._read_esri(lines)
        elif starts_as_envi:
            self._read_envi(lines[1:])
        else:
            raise HyperrxError(f"{path} is not an ENVI header, which starts with ENVI, nor an ESRI one, with NROWS")

    def _read_esri(self, lines: list[str]) -> None:
        key = ""
        for line in lines:
            if line[0].isdigit():  # cameras list their wavelengths below the keyword, one on each line
                self.fields[key] = f"{self.fields.get(key, '')} {line}".strip()
                continue
            word, *value = re.split(r"[\s=]+", line, maxsplit=1)
            key = plain_key(word)
            self._add(key, "".join(value if _is_list(key) else "".join(value).split()[:1]))  # the rest is comment

    def _read_envi(self, lines: list[str]) -> None:
        remaining, key, value = iter(lines), "", ""
        for line in remaining:
            if line.startswith("{"):  # the value of the key on the line above
                line = f"{key} = {line}"
            if "=" not in line:
                if _is_list(key) and not value.startswith("{"):  # a list in other brackets or none runs on
                    self.fields[key] = f"{self.fields.get(key, '')}\n{line}".strip()
                continue
            key, value = (part.strip() for part in line.split("=", 1))
            key = plain_key(key)
            parts = [value]
            while value.startswith("{") and "}" not in parts[-1]:
                following = next(remaining, None)
                if following is None or (key != "description" and OPENING.match(following)):
                    raise HyperrxError(f"{self.path}: `{key}` ends inside the braces; it is cut short or lacks a }}")
                parts.append(following)
            self._add(key, "\n".join(parts))

    def _add(self, key: str, value: str) -> None:
        value = (value[1 : value.rindex("}")] if value.startswith("{") else value.partition(";")[0]).strip()
        if key in LAYOUT_KEYS and self.fields.get(key, value).lower() != value.lower():
            raise HyperrxError(f"{self.path} gives `{key}` twice, as {self.fields[key]!r} and {value!r}; remove one")
        if value:
            self.fields[key] = value

    def integer(self, key: str, default: int | None = None) -> int:
        if key not in self.fields:
            if default is None:
                raise HyperrxError(f"{self.path} has no `{key}` line; add one")
            return default
        if not (match := re.fullmatch(r"\+?(\d{1,30})(\.0*)?", self.fields[key])):
            raise HyperrxError(f"{self.path}: `{key}` is {self.fields[key][:40]!r}; it must be a whole number")
        return int(match[1])

    def words(self, key: str) -> list[str]:
        return [" ".join(word.split()) for word in self.fields[key].split(",")] if key in self.fields else []

    def numbers(self, key: str, count: int) -> np.ndarray | None:
        """A list of exactly `count` numbers, or None if the key is absent."""
        if key not in self.fields:
            return None
        try:
            values = np.array([float(word) for word in re.findall(r"[^\s,()\[\]]+", self.fields[key])])
        except ValueError as error:
            raise HyperrxError(f"{self.path}: `{key}` must hold only numbers ({str(error)[:80]})") from error
        if len(values) != count:
            raise HyperrxError(f"{self.path}: `{key}` has {len(values)} values, not {count}; correct or remove it")
        return values

    def number(self, key: str) -> float | None:
        values = self.numbers(key, 1)
        return None if values is None else float(values[0])

    @property
    def dtype(self) -> np.dtype:
        code, order = self.integer("data type"), self.integer("byte order", 0)
        if code not in DATA_TYPES:
            cause = "is complex" if code in (6, 9) else "is unknown"
            raise HyperrxError(f"{self.path}: data type {code} {cause}; use one of {', '.join(map(str, DATA_TYPES))}")
        if order > 1:
            raise HyperrxError(f"{self.path}: byte order is {order}; it must be 0 (little-endian) or 1 (big-endian)")
        return np.dtype("<>"[order] + DATA_TYPES[code])

    @property
    def is_library(self) -> bool:
        return "spectral library" in self.fields.get("file type", "").lower()
