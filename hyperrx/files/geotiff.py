"""GeoTIFF rasters, read a row of strips or tiles at a time."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from hyperrx.files.cube import Cube
from hyperrx.files.gdal import open_raster
from hyperrx.files.georeference import Georeference
from hyperrx.files.limits import check_memory, check_shape
from hyperrx.files.messages import reading
from hyperrx.files.wavelengths import nanometres
from hyperrx.golden.errors import HyperrxError

CACHE_BYTES = 16 * 2**20  # GDAL's default is a share of the machine's memory, which a long file would fill


def geotiff_cube(path: Path) -> Cube:
    with reading(path), open_raster(path) as dataset:
        check_shape(path, (dataset.height, dataset.width, dataset.count))
        if dataset.subdatasets and dataset.count == 1:
            raise HyperrxError(f"{path} has pages in place of bands; save it as one multi-band image")
        if dataset.dtypes[0].startswith("complex"):
            raise HyperrxError(f"{path} holds complex values; a cube needs real numbers")
        bands = [index for index in dataset.indexes if not _is_mask(dataset, index)]
        flags = {flag.name for flag in dataset.mask_flag_enums[0]}
        masked = len(bands) < dataset.count if "alpha" in flags else "per_dataset" in flags
        dtype = np.result_type(dataset.dtypes[0], np.float32) if masked else np.dtype(dataset.dtypes[0])
        check_memory(path, dataset.block_shapes[0][0] * dataset.width * len(bands) * dtype.itemsize)
        tags = [{key.lower(): value for key, value in dataset.tags(index).items()} for index in bands]
        return Cube(
            lambda step: _blocks(path, bands, dtype, masked, step),
            (dataset.height, dataset.width, len(bands)),
            dtype,
            format="GeoTIFF",
            sources=[path, *(Path(name) for name in dataset.files[1:])],
            notes=["pixels outside the file's mask or alpha band are no-data"] if masked else [],
            wavelengths=_wavelengths(dataset, bands, tags),
            good_bands=_numbers([tag.get("bbl", "1") for tag in tags]),
            nodata=dataset.nodata,
            gains=np.array(dataset.scales)[np.array(bands) - 1],
            offsets=np.array(dataset.offsets)[np.array(bands) - 1],
            georeference=Georeference.from_dataset(dataset),
        )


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


def _numbers(words: list[str]) -> np.ndarray | None:
    try:
        return np.array([float(word) for word in words])
    except ValueError:
        return None


def _wavelengths(dataset: Any, bands: list[int], tags: list[dict[str, str]]) -> np.ndarray | None:
    """From the tags that GDAL carries over from ENVI, from its IMAGERY domain, or from the bands' descriptions."""
    values = _numbers([tag.get("wavelength", "") for tag in tags])
    if values is not None:
        return nanometres(values, tags[0].get("wavelength_units", ""))
    values = _numbers([dataset.tags(index, ns="IMAGERY").get("CENTRAL_WAVELENGTH_UM", "") for index in bands])
    if values is None:
        descriptions = dataset.descriptions
        found = [re.search(r"([\d.]+) *(nm|nano|[uµ]m|micro)", descriptions[index - 1] or "", re.I) for index in bands]
        values = _numbers([match[1] if match else "" for match in found])
    return nanometres(values)
