"""Opening a cube in any of the formats."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from hyperrx.files.array_cube import array_cube
from hyperrx.files.cube import Cube
from hyperrx.files.envi import Raster, envi_cube
from hyperrx.files.geotiff import geotiff_cube
from hyperrx.files.kinds import ARRAY_KINDS, file_kind
from hyperrx.golden.errors import HyperrxError


def read_cube(
    path: str | PathLike[str],
    *,
    variable: str | None = None,
    axes: str | Sequence[str] | None = None,
) -> Cube:
    """Open ENVI, GeoTIFF, MATLAB or NumPy. The last two take `variable` and `axes` where they are ambiguous."""
    path = Path(path)
    kind = file_kind(path)
    if kind in ARRAY_KINDS:
        return array_cube(path, kind, variable, axes)
    if kind == "picture":
        raise HyperrxError(f"{path} is a picture, not a cube; a truth map goes to --truth")
    if kind not in ("envi", "tiff"):
        cause = "is plain HDF5 or netCDF" if kind == "hdf5" else f"has no ENVI header ({path.stem}.hdr) beside it"
        raise HyperrxError(f"{path} {cause}; a cube must be ENVI, GeoTIFF, .mat, .npy or .npz")
    if variable is not None or axes is not None:
        raise HyperrxError(f"{path} states its own layout; --variable and --axes are for .mat, .npy and .npz")
    if kind == "tiff":
        return geotiff_cube(path)
    raster = Raster(path)
    if raster.header.is_library or raster.shape[:2] == (1, 1):
        what = "a spectral library" if raster.header.is_library else "a single spectrum"
        raise HyperrxError(f"{path} is {what}, not a cube; give it to --target")
    return envi_cube(raster)
