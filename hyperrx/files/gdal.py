"""Opening a raster with rasterio, which is slow to import and so is imported late."""

import warnings
from pathlib import Path
from typing import Any

from .cubes.tags import plain_tags

#: Metadata domains that describe the storage or the camera model, and never the bands.
OTHER_DOMAINS = ("IMAGE_STRUCTURE", "SUBDATASETS", "DERIVED_SUBDATASETS", "RPC")


def open_raster(path: Path, mode: str = "r", *, driver: str = "GTiff", page: int = 0, **keywords: Any) -> Any:
    """One named driver and an absolute path, so that GDAL never takes a file or its name for a link to elsewhere.

    The pages of a TIFF count from 1.
    """
    import rasterio

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        name = f"GTIFF_DIR:{page}:{path.absolute()}" if page else path.absolute()
        return rasterio.open(name, mode, driver=driver, **keywords)


def image_tags(dataset: Any, index: int = 0) -> dict[str, str]:
    """The tags of the image, or of band `index`, from every metadata domain. Those of the default domain win."""
    domains = [name for name in dataset.tag_namespaces(index) if name not in OTHER_DOMAINS and ":" not in name]
    tags: dict[str, str] = {}
    for domain in (*domains, None):
        tags |= plain_tags(dataset.tags(index, ns=domain))
    return tags


def band_tags(dataset: Any, index: int) -> dict[str, str]:
    """With the band's description and no-data value among them."""
    own = {"band names": dataset.descriptions[index - 1], "nodata": dataset.nodatavals[index - 1]}
    return image_tags(dataset, index) | {key: str(value) for key, value in own.items() if value is not None}
