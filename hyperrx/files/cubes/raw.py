"""Captures with no header, whose layout the user gives."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...describe.errors import HyperrxError
from ..limits import check_shape
from .cube import Cube
from .flat import INTERLEAVES, FlatFile, Layout

FORM = "ROWS,COLUMNS,BANDS,TYPE,INTERLEAVE, as in 956,684,120,uint16,bip"
#: A name with its bits, as `uint16`, or NumPy's code with its bytes, as `u2`. `>` before or `be` after is big-endian.
TYPE = re.compile(r"([<>]?)(u?int(?:8|16|32|64)|float(?:16|32|64)|[ui][1248]|f[248])[-_]?(le|be)?")


def raw_cube(path: Path, raw: str | Sequence[Any]) -> Cube:
    layout = _parse(raw)
    check_shape("--raw", layout.shape)
    file = FlatFile(path, layout)
    if file.size != layout.size:  # the size is the only check there is on the user's numbers
        rows, rest = divmod(file.size, layout.line_bytes)
        remedy = "check the sizes and the type" if rest or file.packed else f"{rows} such rows would fit"
        raise HyperrxError(f"{path} holds {file.size} bytes, but --raw describes {layout.size} ({layout}); {remedy}")
    return Cube(file.blocks, layout.shape, layout.dtype, format=f"raw {layout.interleave.upper()}", sources=[path])


def _parse(raw: str | Sequence[Any]) -> Layout:
    parts = [_word(part) for part in (raw if isinstance(raw, list | tuple) else str(raw).split(","))]
    if len(parts) != 5 or not all(re.fullmatch(r"[0-9]{1,12}", part) for part in parts[:3]):
        raise HyperrxError(f"--raw cannot be {raw!r}: give {FORM}")
    rows, columns, bands, name, interleave = parts
    if not (match := TYPE.fullmatch(name)):
        raise HyperrxError(f"--raw has no type {name!r}: give one such as uint8, uint16, int16be or float32")
    if interleave not in INTERLEAVES:
        raise HyperrxError(f"--raw has no interleave {interleave!r}: give bsq, bil or bip")
    dtype = np.dtype(match[2]).newbyteorder(">" if match[1] == ">" or match[3] == "be" else "<")
    return Layout((int(rows), int(columns), int(bands)), dtype, interleave)


def _word(part: Any) -> str:
    return np.dtype(part).str.lstrip("|") if isinstance(part, type | np.dtype) else str(part).strip().lower()
