"""GeoTIFF rasters, read a row of strips or tiles at a time."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ...describe.errors import HyperrxError
from ..envi_header import Header
from ..envi_pair import find_header
from ..gdal import band_tags, image_tags, open_raster
from ..georeference import Georeference
from ..limits import check_memory, check_shape
from ..messages import reading
from .cube import Cube
from .side_file import read_product_file
from .tags import Tags, by_band, cube_keywords
from .tiff_pages import pages_cube

CACHE_BYTES = 16 * 2**20  # GDAL's default is a share of the machine's memory, which a long file would fill


def geotiff_cube(path: Path, axes: str | Sequence[str] | None = None) -> Cube:
    with reading(path), open_raster(path) as dataset:
        check_shape(path, (dataset.height, dataset.width, dataset.count))
        if dataset.subdatasets and dataset.count == 1:
            return pages_cube(path, dataset.subdatasets, axes)
        if axes is not None:
            raise HyperrxError(f"{path} states its own layout; --axes is for arrays and for TIFF pages")
        if dataset.dtypes[0].startswith("complex"):
            raise HyperrxError(f"{path} holds complex values; a cube needs real numbers")
        bands = [index for index in dataset.indexes if not _is_mask(dataset, index)]
        flags = {flag.name for flag in dataset.mask_flag_enums[0]}
        masked = len(bands) < dataset.count if "alpha" in flags else "per_dataset" in flags
        dtype = np.result_type(dataset.dtypes[0], np.float32) if masked else np.dtype(dataset.dtypes[0])
        check_memory(path, dataset.block_shapes[0][0] * dataset.width * len(bands) * dtype.itemsize)
        notes = ["pixels outside the file's mask or alpha band are no-data"] if masked else []
        if dataset.subdatasets:
            notes.append(f"read the first of {len(dataset.subdatasets)} pages, which has bands of its own")
        headers = _own_header(path)
        tags: list[Tags] = [by_band([band_tags(dataset, index) for index in bands]), image_tags(dataset)]
        product = read_product_file(path, len(bands), np.dtype(dataset.dtypes[0]), notes)
        gains, offsets = product.fill_in(*np.array([dataset.scales, dataset.offsets])[:, np.array(bands) - 1])
        return Cube(
            lambda step: _blocks(path, bands, dtype, masked, step),
            (dataset.height, dataset.width, len(bands)),
            dtype,
            format="GeoTIFF",
            sources=[path, *map(Path, dataset.files[1:]), *(header.path for header in headers), *product.paths],
            gains=gains,
            offsets=offsets,
            georeference=Georeference.from_dataset(dataset),
            **cube_keywords([*tags, *(header.fields for header in headers), *product.tags], len(bands), notes),
        )


def _own_header(path: Path) -> list[Header]:
    """The header that ENVI writes beside a TIFF, if there is one. One of the same name may describe another file."""
    with suppress(HyperrxError):
        if (found := find_header(path)) and "tiff" in (header := Header(found)).fields.get("file type", "").lower():
            return [header]
    return []


def _is_mask(dataset: Any, index: int) -> bool:
    """GDAL labels the last of any four byte bands as alpha. A true one is nearly all transparent or opaque."""
    if index != dataset.count or dataset.colorinterp[-1].name != "alpha":
        return False
    overview = dataset.read(index, out_shape=(min(dataset.height, 64), min(dataset.width, 1024)))
    return bool(np.isin(overview, (0, 255, 65535)).mean() > 0.9)


def _blocks(path: Path, bands: list[int], dtype: np.dtype, masked: bool, step: int) -> Iterator[np.ndarray]:
    import rasterio

    with reading(path), open_raster(path) as dataset:
        tile_lines = dataset.block_shapes[0][0]
        lines = max(1, step // tile_lines) * tile_lines  # whole tiles, so that each is unpacked once
        for start in range(0, dataset.height, lines):
            window = ((start, min(start + lines, dataset.height)), (0, dataset.width))
            with rasterio.Env(GDAL_CACHEMAX=CACHE_BYTES):
                block = dataset.read(bands, window=window, out_dtype=dtype).transpose(1, 2, 0)
                if masked:
                    block[dataset.read_masks(1, window=window) == 0] = np.nan
            for first in range(0, len(block), step):
                yield block[first : first + step]
