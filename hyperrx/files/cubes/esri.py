"""ESRI headers of `.bil`, `.bip` and `.bsq` files: a keyword and a value on each line."""

import re

import numpy as np

from ...describe.errors import HyperrxError
from ..envi_header import Header
from ..georeference import Georeference
from ..text import read_lines
from .flat import INTERLEAVES, Layout

KINDS = {"unsignedint": "u", "signedint": "i", "float": "f", "floatingpoint": "f"}
ORDERS = {"i": "<", "intel": "<", "lsbfirst": "<", "m": ">", "motorola": ">", "msbfirst": ">"}


def esri_layout(header: Header, suffix: str, size: int, notes: list[str]) -> Layout:
    """`suffix` and `size` are the binary's."""
    rows, columns, bands = header.integer("nrows"), header.integer("ncols"), header.integer("nbands", 1)
    interleave = header.fields.get("layout", suffix[1:] if suffix[1:] in INTERLEAVES else "bil").lower()
    if interleave not in INTERLEAVES:
        raise HyperrxError(f"{header.path}: `layout` is {interleave[:40]!r}; give bsq, bil or bip")
    dtype, offset = _dtype(header, suffix, notes), header.integer("skipbytes", 0)
    row = columns * dtype.itemsize
    if "nbits" not in header.fields and size >= offset + 2 * rows * bands * row > offset:
        raise HyperrxError(f"{header.path} has no `nbits` line, and the binary is too long for 8; add one")

    def padding(key: str, least: int) -> int:
        stated = header.integer(key, least)
        if stated < least:
            notes.append(f"ignored the header's `{key}` of {stated}, which cannot hold {least} bytes of samples")
        return max(0, stated - least)

    if interleave == "bsq":
        return Layout((rows, columns, bands), dtype, interleave, offset, band_padding=padding("bandgapbytes", 0))
    after_row = padding("bandrowbytes", row) if interleave == "bil" else 0
    after_line = padding("totalrowbytes", bands * (row + after_row))
    return Layout((rows, columns, bands), dtype, interleave, offset, after_row, after_line)


def _dtype(header: Header, suffix: str, notes: list[str]) -> np.dtype:
    negative_fill = header.fields.get("nodata", header.fields.get("nodata value", "")).startswith("-")
    usual = "float" if suffix == ".flt" else "signedint" if negative_fill else "unsignedint"
    kind = re.sub(r"[\W_]", "", header.fields.get("pixeltype", usual).lower())
    bits = header.integer("nbits", 32 if KINDS.get(kind) == "f" else 8)
    if kind not in KINDS or bits not in ((32, 64) if KINDS[kind] == "f" else (8, 16, 32, 64)):
        raise HyperrxError(
            f"{header.path}: {kind[:40]} samples of {bits} bits are not read;"
            " `pixeltype` must be unsignedint, signedint or float, in whole words"
        )
    if "pixeltype" not in header.fields and bits > 16:
        notes.append(f"the header has no pixel type: took {usual}")
    if "byteorder" not in header.fields and bits > 8:
        notes.append("the header has no byte order: took little-endian")
    order = header.fields.get("byteorder", "i").lower()
    if order not in ORDERS:
        raise HyperrxError(f"{header.path}: `byteorder` is {order[:40]!r}; give I (little-endian) or M (big-endian)")
    return np.dtype(f"{ORDERS[order]}{KINDS[kind]}{bits // 8}")


def esri_georeference(header: Header) -> Georeference | None:
    """The grid is given by the centre of the first pixel or by the lower left corner, and the projection by `.prj`."""
    number = header.number
    width, height = (number(key) or number("cellsize") or 1 for key in ("xdim", "ydim"))
    rows = header.integer("nrows")
    # Each pair of keys, with the pixels from the image's upper left corner to the point that it places.
    for x_key, y_key, across, down in (
        ("ulxmap", "ulymap", 0.5, 0.5),
        ("xllcorner", "yllcorner", 0, rows),
        ("xllcenter", "yllcenter", 0.5, rows - 0.5),
    ):
        if (x := number(x_key)) is not None and (y := number(y_key)) is not None:
            projection = header.path.with_suffix(".prj")
            crs = " ".join(read_lines(projection)) if projection.is_file() else None
            return Georeference.from_grid((x - across * width, width, 0, y + down * height, 0, -height), crs)
    return None
