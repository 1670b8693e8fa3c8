"""Opening a raster with rasterio, which is slow to import and so is imported late."""

import warnings
from pathlib import Path
from typing import Any


def open_raster(path: Path, mode: str = "r", *, driver: str = "GTiff", **keywords: Any) -> Any:
    """One named driver and an absolute path, so that GDAL never takes a file or its name for a link to elsewhere."""
    import rasterio

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        return rasterio.open(path.absolute(), mode, driver=driver, **keywords)
