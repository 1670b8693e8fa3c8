"""A binary with a header beside it: ENVI's, or ESRI's."""

from pathlib import Path

from ...describe.errors import HyperrxError
from ..envi_header import Header
from ..envi_pair import find_binaries, find_header
from ..georeference import Georeference
from ..limits import check_shape
from ..messages import listing, reading
from .cube import Cube
from .esri import esri_georeference, esri_layout
from .flat import INTERLEAVES, FlatFile, Layout
from .side_file import read_product_file, read_side_file
from .tags import cube_keywords


class Raster:
    """A header and the binary that it describes, opened by the name of either."""

    def __init__(self, path: Path) -> None:
        named_header = path.suffix.lower() == ".hdr"
        self.header = header = Header(path if named_header else find_header(path) or path)
        self.notes: list[str] = []
        layout = None if header.is_esri else _envi_layout(header, self.notes)
        with reading(path):
            self.binary = _only_binary(path) if named_header else path
            layout = layout or esri_layout(header, self.binary.suffix.lower(), self.binary.stat().st_size, self.notes)
        check_shape(header.path, layout.shape)
        self.shape = layout.shape
        self.file = file = FlatFile(self.binary, layout, compressed=bool(header.integer("file compression", 0)))
        if file.size < layout.size:
            raise HyperrxError(
                f"{self.binary} {'unpacks to' if file.packed else 'holds'} {file.size} bytes, but its header needs"
                f" {layout.size} ({layout}); copy it again, or correct the header"
            )
        if file.size > layout.size:
            self.notes.append(f"read only the {layout.size} bytes that the header describes; the binary is longer")


def _envi_layout(header: Header, notes: list[str]) -> Layout:
    shape = (header.integer("lines"), header.integer("samples"), header.integer("bands"))
    check_shape(header.path, shape)
    dtype = header.dtype
    interleave = header.fields.get("interleave", "bsq" if shape[2] == 1 else "").lower()
    if interleave not in INTERLEAVES:
        raise HyperrxError(f"{header.path}: `interleave` is {interleave or 'missing'}; give bsq, bil or bip")
    for key in ("major frame offsets", "minor frame offsets"):
        if set(header.words(key)) - {"0"}:
            raise HyperrxError(f"{header.path}: `{key}` are not read; convert with `gdal_translate -of ENVI`")
    if "byte order" not in header.fields and dtype.itemsize > 1:
        notes.append("the header has no byte order: took little-endian")
    return Layout(shape, dtype, interleave, header.integer("header offset", 0))


def _only_binary(header: Path) -> Path:
    found = find_binaries(header)
    if not found:
        raise HyperrxError(f"{header} has no binary beside it, such as {header.stem}.img; add it, or name the binary")
    if len(found) > 1:
        raise HyperrxError(f"{header} could describe {listing(each.name for each in found)}; name the binary")
    return found[0]


def envi_cube(raster: Raster) -> Cube:
    header, layout, bands = raster.header, raster.file.layout, raster.shape[2]
    # A side file's tag that does not fit is passed over with a note, but the header's own must be right.
    header.numbers("bbl", bands), header.number("data ignore value"), header.number("reflectance scale factor")
    side = read_side_file(raster.binary, bands, raster.notes)
    gains, offsets = header.numbers("data gain values", bands), header.numbers("data offset values", bands)
    if gains is None and offsets is None:
        gains, offsets = side.calibration("gain", 1), side.calibration("offset", 0)
    product = read_product_file(raster.binary, bands, layout.dtype, raster.notes)
    gains, offsets = product.fill_in(gains, offsets)
    placed = esri_georeference(header) if header.is_esri else Georeference.from_envi(header.fields)
    return Cube(
        raster.file.blocks,
        layout.shape,
        layout.dtype,
        format=f"{'ESRI' if header.is_esri else 'ENVI'} {layout.interleave.upper()}",
        sources=[raster.binary, header.path, *side.paths, *product.paths],
        gains=gains,
        offsets=offsets,
        georeference=placed or side.georeference,
        **cube_keywords([header.fields, *side.tags, *product.tags], bands, raster.notes),
    )
