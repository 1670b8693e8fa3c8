"""The map grid of a cube in HDF5 or netCDF-4."""

import re
from typing import Any

import numpy as np

from ...georeference import Georeference
from ..tags import numbers
from .contents import Variable, attributes, coordinate, list_values, plain

PRISMA_CORNERS = [f"Product_{corner}corner_{axis}" for axis in ("easting", "northing") for corner in ("UL", "LR")]
LATITUDES = re.compile(r"(^|/)lat(itude)?s?(_\w+)?$", re.IGNORECASE)


def find_georeference(
    variable: Variable, order: list[int], found: dict[str, Any], root: dict[str, Any], notes: list[str]
) -> Georeference | None:
    """`order` has the stored axes of rows, columns and bands. A swath with a place for each pixel has no grid."""
    rows, columns = (variable.shape[axis] for axis in order[:2])
    placed = _cf(variable, order, found)
    if order[0] < order[1]:
        placed = placed or _neon(variable, found) or _prisma(root, rows, columns)
    if placed is None and any(LATITUDES.search(name) for name in found):
        notes.append("the file's latitudes and longitudes are no map grid: they are left out of score maps")
    return placed


def _cf(variable: Variable, order: list[int], found: dict[str, Any]) -> Georeference | None:
    """Evenly spaced coordinates or GDAL's `GeoTransform`, in the projection that `grid_mapping` names."""
    dataset = variable.members[0]
    name = str(attributes(dataset).get("grid_mapping", "")).rpartition("/")[2]
    mapping = next((attributes(item) for key, item in found.items() if key.rpartition("/")[2] == name), {})
    crs = mapping.get("crs_wkt") or mapping.get("spatial_ref")
    scales = [coordinate(dataset, variable.axes[axis]) for axis in order[:2]]
    if not crs and scales[0] is not None and LATITUDES.search(scales[0].name or ""):
        crs = 4326
    if not crs:
        return None
    down, across = (_spacing(scale) for scale in scales)
    if down and across:
        return Georeference.from_grid((across[0], across[1], 0, down[0], 0, down[1]), crs)
    stated = mapping.get("GeoTransform", "")
    grid = numbers(stated) if isinstance(stated, str) else np.ravel(stated)
    return Georeference.from_grid(grid, crs) if grid is not None and len(grid) == 6 else None


def _spacing(scale: Any) -> tuple[float, float] | None:
    """The outer edge of the first pixel, and the step, if the centres are evenly spaced."""
    centres = None if scale is None else list_values(scale)
    if centres is None or len(centres) < 2:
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
