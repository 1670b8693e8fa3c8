"""GDAL's virtual rasters: XML that picks, stacks, crops or tiles the bands of other files.

GDAL never sees the XML, as it would follow a URL there, or in a file that the XML names. The sources are opened as
any TIFF or ENVI file is, and are pasted together here. What needs more than pasting is refused.
"""

import os
import re
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from ...describe.errors import HyperrxError
from ..gdal import open_raster
from ..kinds import file_kind
from ..limits import check_shape
from ..messages import reading
from ..text import read_xml
from . import chunked
from .cube import Cube, holds
from .envi import Raster
from .geotiff import CACHE_BYTES
from .side_file import SideFile, gdal_description, read_product_file
from .tags import cube_keywords

TYPES = {"byte": "uint8"} | {
    name: name for name in "int8 uint16 int16 uint32 int32 uint64 int64 float32 float64".split()
}
SOURCES = ("SimpleSource", "ComplexSource")
#: The elements of a source that are followed. Any other would change its samples.
UNDERSTOOD = ("SourceFilename", "SourceBand", "SourceProperties", "SrcRect", "DstRect", "NODATA", "ScaleRatio",
              "ScaleOffset")  # fmt: skip
RECTANGLE = ("yOff", "xOff", "ySize", "xSize")
REMOTE = re.compile(r"[/\\]vsi|[/\\]{2}|.*://")
DEEPEST = 8  # VRTs within VRTs


class Image(NamedTuple):
    """A file that a VRT names. Sizes are rows, columns and bands."""

    shape: tuple[int, ...]
    #: The rows and columns that are unpacked together.
    tile: tuple[int, ...]
    dtype: np.dtype
    paths: list[Path]
    #: From a span of rows, one of columns and a list of bands.
    read: Callable[[slice, slice, list[int]], np.ndarray]


class Patch(NamedTuple):
    """A rectangle of one band of a file, and where it goes. Pairs are a row and a column."""

    file: Path
    band: int
    source: tuple[int, ...]
    place: tuple[int, ...]
    size: tuple[int, ...]
    #: Samples of this value leave what is under them. The others are multiplied by `ratio`, and `offset` is added.
    nodata: float | None
    ratio: float
    offset: float


class Virtual:
    """`images` has the files that are open already. It is shared with the VRTs within this one, `depth` deep."""

    def __init__(self, path: Path, images: dict[Path, Image], depth: int = 0) -> None:
        self.path, self.images, self._depth = path, images, depth
        self.root = root = read_xml(path)
        if root.tag != "VRTDataset":
            raise HyperrxError(f"{path} is not a VRT of a raster, whatever its suffix says; name the cube itself")
        self.bands = root.findall("VRTRasterBand")
        self._refuse(next(filter(None, (each.get("subClass") for each in (root, *self.bands))), ""))
        masked = root.find(".//MaskBand") is not None or root.find(".//ColorInterp[.='Alpha']") is not None
        self._refuse("a mask" * masked)
        self.shape = (int(root.get("rasterYSize", 0)), int(root.get("rasterXSize", 0)), len(self.bands))
        check_shape(path, self.shape)
        types = {band.get("dataType", "Byte").lower() for band in self.bands}
        self._refuse("complex samples, or bands of several types" * (len(types) > 1 or not types <= set(TYPES)))
        self.dtype = np.dtype(TYPES[types.pop()])
        self._blanks = np.array([float(band.findtext("NoDataValue", "0")) for band in self.bands])
        self.patches = [[self._patch(each) for each in band if each.tag.endswith("Source")] for band in self.bands]
        self.used = {patch.file: images[patch.file] for band in self.patches for patch in band}
        if not self.used:
            raise HyperrxError(f"{path} names no file to take its samples from; make it again")

    def _refuse(self, what: str) -> None:
        if what:
            raise HyperrxError(f"{self.path} is a VRT with {what[:80]}; make a GeoTIFF of it with `gdal_translate`")

    def _patch(self, source: Element) -> Patch:
        self._refuse(source.tag * (source.tag not in SOURCES))
        self._refuse(next((each.tag for each in source if each.tag not in UNDERSTOOD), ""))
        file = self._open(source.find("SourceFilename"))
        (rows, columns, bands), band = self.images[file].shape, source.findtext("SourceBand", "1").strip()
        if not (band.isdecimal() and 1 <= int(band) <= bands):
            raise HyperrxError(f"{self.path} asks for band {band[:20]!r} of {file}, which has {bands}; make it again")
        self._refuse("half a placement" * ((source.find("SrcRect") is None) != (source.find("DstRect") is None)))
        taken, put = (
            np.array([0, 0, rows, columns] if each is None else [each.attrib[key] for key in RECTANGLE], float)
            for each in (source.find("SrcRect"), source.find("DstRect"))
        )
        whole = np.allclose([taken, put], np.rint([taken, put]), rtol=0, atol=1e-3)
        self._refuse("resampling" * (not whole or not np.allclose(taken[2:], put[2:], rtol=0, atol=1e-3)))
        corner, place, size = (tuple(round(each) for each in pair) for pair in (taken[:2], put[:2], put[2:]))
        own = source if source.tag == "ComplexSource" else Element("")
        nodata = own.findtext("NODATA")
        scaling = float(own.findtext("ScaleRatio", "1")), float(own.findtext("ScaleOffset", "0"))
        return Patch(file, int(band) - 1, corner, place, size, None if nodata is None else float(nodata), *scaling)

    def _open(self, element: Element | None) -> Path:
        name = "" if element is None else (element.text or "").strip()
        beside = element is not None and element.get("relativeToVRT", element.get("relativetoVRT")) == "1"
        file = (self.path.parent / name if beside else Path(name)).absolute()
        if REMOTE.match(name) or str(file).startswith("/vsi"):
            raise HyperrxError(
                f"{self.path} names {name[:80]!r}, and only plain files on this machine are read; fetch or unpack it,"
                " or make a GeoTIFF of the VRT with `gdal_translate`"
            )
        if file not in self.images:
            self._refuse(f"the source {name!r}" * bool(re.match(r"\w\w+:", name) and not os.path.exists(file)))
            if not os.path.isfile(file):
                raise HyperrxError(f"{self.path} names {str(file)!r}, which is not there; put it back, or mend the VRT")
            kind = file_kind(file)
            self._refuse(f"a source that is not TIFF or ENVI, {file.name!r}" * (kind not in ("tiff", "envi", "vrt")))
            if kind == "vrt" and self._depth >= DEEPEST:
                raise HyperrxError(f"{file} names itself, or VRTs more than {DEEPEST} deep; make it again")
            with reading(file):
                inner = Virtual(file, self.images, self._depth + 1) if kind == "vrt" else None
                self.images[file] = inner.image() if inner else _tiff(file) if kind == "tiff" else _envi(file)
        return file

    def image(self) -> Image:
        tile = np.minimum(np.max([each.tile for each in self.used.values()], axis=0), self.shape[:2])
        paths = dict.fromkeys([self.path, *(path for each in self.used.values() for path in each.paths)])
        return Image(self.shape, tuple(tile.tolist()), self.dtype, list(paths), self._read)

    def _read(self, rows: slice, columns: slice, bands: list[int]) -> np.ndarray:
        low, high = np.array([[rows.start, columns.start], [rows.stop, columns.stop]])
        block = np.empty((*(high - low), len(bands)), self.dtype)
        block[...] = _converted(self._blanks[bands], self.dtype)
        # A band's later patches cover its earlier ones. Patches of one layer that differ only in band take one read.
        together = defaultdict(list)
        for plane, band in enumerate(bands):
            for layer, patch in enumerate(self.patches[band]):
                together[layer, patch.file, patch.source, patch.place, patch.size].append((plane, patch))
        for (_, file, source, place, size), planes in sorted(together.items(), key=lambda item: item[0]):
            image, shift = self.images[file], np.subtract(source, place)
            first = np.max([low, np.array(place), -shift], axis=0)
            last = np.min([high, np.add(place, size), image.shape[:2] - shift], axis=0)
            if np.all(first < last):
                with reading(file):
                    read = image.read(*_spans(first + shift, last + shift), [patch.band for _, patch in planes])
                for values, (plane, patch) in zip(read.transpose(2, 0, 1), planes, strict=True):
                    _paste(values, patch, block[*_spans(first - low, last - low), plane])
        return block


def _spans(first: np.ndarray, last: np.ndarray) -> tuple[slice, slice]:
    return slice(int(first[0]), int(last[0])), slice(int(first[1]), int(last[1]))


def _paste(values: np.ndarray, patch: Patch, onto: np.ndarray) -> None:
    shown = np.ones(values.shape, bool)
    if patch.nodata is not None:
        shown = ~(np.isnan(values) if np.isnan(patch.nodata) else holds(values, patch.nodata))
    if (patch.ratio, patch.offset) != (1, 0):
        values = values.astype(float) * patch.ratio + patch.offset
    np.copyto(onto, _converted(values, onto.dtype), where=shown)


def _converted(values: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """As GDAL does it: to an integer, halves round away from zero and the rest is clipped."""
    if dtype.kind != "f" and not np.can_cast(values.dtype, dtype):
        values = np.nan_to_num(values.astype(float))
        values = np.clip(np.trunc(values + np.copysign(0.5, values)), np.iinfo(dtype).min, np.iinfo(dtype).max)
    with np.errstate(over="ignore", invalid="ignore"):
        return values.astype(dtype, copy=False)


def _tiff(path: Path) -> Image:
    import rasterio

    def read(rows: slice, columns: slice, bands: list[int]) -> np.ndarray:
        window = ((rows.start, rows.stop), (columns.start, columns.stop))
        with rasterio.Env(GDAL_CACHEMAX=CACHE_BYTES), open_raster(path) as dataset:
            return dataset.read([band + 1 for band in bands], window=window).transpose(1, 2, 0)

    with open_raster(path) as dataset:
        if dataset.dtypes[0].startswith("complex"):
            raise HyperrxError(f"{path} holds complex values; a cube needs real numbers")
        shape = (*dataset.shape, dataset.count)
        return Image(shape, dataset.block_shapes[0], np.dtype(dataset.dtypes[0]), [path], read)


def _envi(path: Path) -> Image:
    raster = Raster(path)

    def read(rows: slice, columns: slice, bands: list[int]) -> np.ndarray:
        """By line, since every band of the file is read, however few are wanted."""
        return np.vstack([raster.file.lines(row, 1)[:, columns, bands] for row in range(rows.start, rows.stop)])

    paths = [raster.binary, raster.header.path]
    return Image(raster.shape, (1, raster.shape[1]), raster.file.layout.dtype, paths, read)


def vrt_cube(path: Path) -> Cube:
    with reading(path):
        virtual, notes = Virtual(path, {}), list[str]()
        image, own = virtual.image(), gdal_description(path, virtual.root, virtual.bands)
        product, patches = SideFile(), [patch for band in virtual.patches for patch in band]
        unchanged = all(len(band) == 1 and (band[0].ratio, band[0].offset) == (1, 0) for band in virtual.patches)
        if unchanged and len(virtual.used) == 1:
            [(file, source)] = virtual.used.items()
            product = read_product_file(file, source.shape[2], source.dtype, notes, [patch.band for patch in patches])

    def read(box: chunked.Box) -> np.ndarray:
        return image.read(box[0], box[1], list(range(image.shape[2])[box[2]]))

    gains, offsets = product.fill_in(own.calibration("gain", 1), own.calibration("offset", 0))
    return Cube(
        chunked.line_reader(path, [chunked.Piece(image.shape, (*image.tile, image.shape[2]), read)], image.dtype),
        image.shape,
        image.dtype,
        format="VRT",
        sources=[*image.paths, *product.paths],
        gains=gains,
        offsets=offsets,
        georeference=own.georeference,
        **cube_keywords([*own.tags, *product.tags], image.shape[2], notes),
    )
