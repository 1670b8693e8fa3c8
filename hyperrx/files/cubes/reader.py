"""Opening a cube in any of the formats."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from ...describe.errors import HyperrxError
from ..kinds import ARRAY_KINDS, file_kind, first_bytes
from .array_cube import array_cube
from .cube import Cube
from .envi import Raster, envi_cube
from .geotiff import geotiff_cube
from .hdf5.reader import hdf5_cube
from .raw import raw_cube
from .vrt import vrt_cube


def read_cube(
    path: str | PathLike[str],
    *,
    variable: str | None = None,
    axes: str | Sequence[str] | None = None,
    raw: str | Sequence[Any] | None = None,
) -> Cube:
    """`variable` and `axes` settle what a file of arrays leaves open. `raw` is the layout of a file with no header."""
    path = Path(path)
    if raw is not None:
        if variable is not None or axes is not None:
            raise HyperrxError("--raw gives the whole layout; drop --variable and --axes")
        first_bytes(path)
        return raw_cube(path, raw)
    kind = file_kind(path)
    if kind == "hdf5":
        return hdf5_cube(path, variable, axes)
    if kind in ARRAY_KINDS:
        return array_cube(path, kind, variable, axes)
    if kind == "picture":
        raise HyperrxError(f"{path} is a picture, not a cube; a truth map goes to --truth")
    if path.name.upper().endswith("-METADATA.XML"):
        raise HyperrxError(f"{path} only describes a product; name the SPECTRAL_IMAGE file beside it")
    if kind not in ("envi", "tiff", "vrt"):
        raise HyperrxError(
            f"{path} has no ENVI header ({path.stem}.hdr) beside it, and is not TIFF, VRT, netCDF, HDF5, .mat, .npy"
            " or .npz; for bare samples give --raw ROWS,COLUMNS,BANDS,TYPE,INTERLEAVE"
        )
    if variable is not None or (axes is not None and kind != "tiff"):
        raise HyperrxError(f"{path} states its own layout; --variable and --axes are for HDF5, .mat, .npy and .npz")
    if kind == "tiff":
        return geotiff_cube(path, axes)
    if kind == "vrt":
        return vrt_cube(path)
    raster = Raster(path)
    if raster.header.is_library or raster.shape[:2] == (1, 1):
        what = "a spectral library" if raster.header.is_library else "a single spectrum"
        raise HyperrxError(f"{path} is {what}, not a cube; give it to --target")
    return envi_cube(raster)
