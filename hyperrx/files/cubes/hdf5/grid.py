"""The map grid of a cube in HDF5 or netCDF."""

import re
from typing import Any

import numpy as np

from ...georeference import Georeference
from ...wavelengths import is_index
from ..tags import numbers
from .contents import Variable, as_numbers, attributes, coordinate, inherited, last_name, list_values, plain

PRISMA_CORNERS = [f"Product_{corner}corner_{axis}" for axis in ("easting", "northing") for corner in ("UL", "LR")]
LATITUDES = re.compile(r"(^|/)lat(itude)?s?(_\w+)?$", re.IGNORECASE)
#: A look-up table says which pixel of a swath lies at each point of a map. The file's grid is the table's.
LOOK_UP_TABLE = re.compile(r"(^|/)(geolocation_lookup_table/|glt(_[xy])?$)", re.IGNORECASE)
#: The code of WGS 84 among HDF-EOS's ellipsoids.
WGS_84 = "12"


def find_georeference(
    variable: Variable, order: list[int], found: dict[str, Any], root: dict[str, Any], notes: list[str]
) -> Georeference | None:
    """`order` has the stored axes of rows, columns and bands. A swath with a place for each pixel has no grid."""
    rows, columns = (variable.shape[axis] for axis in order[:2])
    placed = _cf(variable, order, found)
    if order[0] < order[1]:
        placed = placed or _neon(variable, found) or _prisma(root, rows, columns)
        placed = placed or _hdf_eos(variable, found, rows, columns)
    if placed is None and any(map(LOOK_UP_TABLE.search, found)):
        notes.append("the cube is a swath, and the file's look-up table is not applied: score maps have no map grid")
    elif placed is None and variable.name.startswith("HDFEOS/GRIDS/"):
        notes.append("the file's StructMetadata.0 has no grid that fits the cube: score maps have no map grid")
    elif placed is None and any(map(LATITUDES.search, found)):
        notes.append("the file's latitudes and longitudes are no map grid: they are left out of score maps")
    return placed


def _cf(variable: Variable, order: list[int], found: dict[str, Any]) -> Georeference | None:
    """Evenly spaced coordinates or GDAL's `GeoTransform`, in the projection that `grid_mapping` names."""
    dataset = variable.members[0]
    name = str(attributes(dataset).get("grid_mapping", "")).rpartition("/")[2]
    mapping = next((attributes(item) for key, item in found.items() if key.rpartition("/")[2] == name), {})
    crs = mapping.get("crs_wkt") or mapping.get("spatial_ref")
    scales = [coordinate(dataset, variable.axes[axis]) for axis in order[:2]]
    if not crs and scales[0] is not None and LATITUDES.search(last_name(scales[0])):
        crs = 4326
    if not crs or not isinstance(crs, str | int):
        return None
    down, across = (_spacing(scale) for scale in scales)
    if down and across:
        return Georeference.from_grid((across[0], across[1], 0, down[0], 0, down[1]), crs)
    grid = None if any(map(LOOK_UP_TABLE.search, found)) else as_numbers(mapping.get("GeoTransform"))
    return Georeference.from_grid(grid, crs) if grid is not None and len(grid) == 6 else None


def _spacing(scale: Any) -> tuple[float, float] | None:
    """The outer edge of the first pixel, and the step, if the centres are evenly spaced."""
    centres = None if scale is None else list_values(scale)
    if centres is None or len(centres) < 2 or is_index(centres):
        return None
    step = (centres[-1] - centres[0]) / (len(centres) - 1)
    even = step and np.abs(centres - centres[0] - step * np.arange(len(centres))).max() < 0.25 * abs(step)
    return (centres[0] - step / 2, step) if even else None


def _neon(variable: Variable, found: dict[str, Any]) -> Georeference | None:
    """NEON keeps the fields of an ENVI header as texts."""
    folder = f"{variable.name.rpartition('/')[0]}/Metadata/Coordinate_System"
    names = {"map info": f"{folder}/Map_Info", "coordinate system string": f"{folder}/Coordinate_System_String"}
    texts = {key: plain(found[name][()]) for key, name in names.items() if name in found and found[name].size == 1}
    return Georeference.from_envi({key: re.sub(r"[{}\s]+", " ", str(text)).strip() for key, text in texts.items()})


def _prisma(root: dict[str, Any], rows: int, columns: int) -> Georeference | None:
    """Level 2D gives the centres of its corner pixels."""
    if not {"Epsg_Code", *PRISMA_CORNERS} <= set(root) or min(rows, columns) < 2:
        return None
    west, east, north, south = (float(root[name]) for name in PRISMA_CORNERS)
    width, height = (east - west) / (columns - 1), (north - south) / (rows - 1)
    grid = (west - width / 2, width, 0, north + height / 2, 0, -height)
    return Georeference.from_grid(grid, int(root["Epsg_Code"]))


def _hdf_eos(variable: Variable, found: dict[str, Any], rows: int, columns: int) -> Georeference | None:
    """HDF-EOS describes its grids in one text of KEY=VALUE lines, with the outer corners of each."""
    parts = (item for name, item in found.items() if re.fullmatch(r"HDFEOS INFORMATION/StructMetadata\.\d+", name))
    text = "".join(str(plain(item[()])) for item in parts)
    grids = (dict(re.findall(r'(\w+) *= *"?([^"\r\n]*[^"\s])', each)) for each in re.split(r"(?=GridName)", text))
    own = next((each for each in grids if variable.name.startswith(f"HDFEOS/GRIDS/{each.get('GridName')}/")), {})
    corners = numbers(",".join(own.get(key, "").strip("()") for key in ("UpperLeftPointMtrs", "LowerRightMtrs")))
    fits = (own.get("YDim"), own.get("XDim")) == (str(rows), str(columns))
    if not fits or corners is None or len(corners) != 4 or not own.get("GridOrigin", "UL").endswith("UL"):
        return None
    projection, zone, crs = own.get("Projection", ""), own.get("ZoneCode", ""), None
    if projection.endswith("GEO"):  # in degrees, minutes and seconds, packed as DDDMMMSSS.SS
        size, crs = abs(corners), 4326
        corners = np.sign(corners) * (size // 1e6 + size % 1e6 // 1e3 / 60 + size % 1e3 / 3600)
    elif projection.endswith("UTM") and re.fullmatch(r"-?\d\d?", zone) and own.get("SphereCode", WGS_84) == WGS_84:
        crs = (32600 if int(zone) > 0 else 32700) + abs(int(zone))
    codes = (as_numbers(each.get("epsg code")) for each in inherited(variable.members[0]))
    crs = next((int(code[0]) for code in codes if code is not None), crs)
    west, north, east, south = corners
    return Georeference.from_grid((west, (east - west) / columns, 0, north, 0, (south - north) / rows), crs)
