"""Where an image lies on the ground, and how much of that ENVI and GeoTIFF can each say."""

import math
import re
import tempfile
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from .envi_header import Header
from .gdal import open_raster

GRID_KEYS = ("map info", "coordinate system string", "projection info")
ENVI_KEYS = (*GRID_KEYS, "geo points", "rpc info")
ONE_PIXEL = "ENVI\nsamples = 1\nlines = 1\nbands = 1\ndata type = 1\ninterleave = bsq\n"
#: ENVI's `geo points` are latitudes and longitudes, and name no datum.
DEGREES = "EPSG:4326"
#: The order of ENVI's `rpc info`. Three more numbers follow: a tile's row and column, and a flag.
RPC_ORDER = (
    *(f"{axis}_{kind}" for kind in ("off", "scale") for axis in ("line", "samp", "lat", "long", "height")),
    *(f"{axis}_{part}_coeff" for axis in ("line", "samp") for part in ("num", "den")),
)


@dataclass(frozen=True)
class Georeference:
    """Held as the input gave it: ENVI header fields, or the keywords of `rasterio.open`."""

    fields: dict[str, str] = field(default_factory=dict)
    keywords: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def from_envi(cls, fields: dict[str, str]) -> "Georeference | None":
        found = {key: fields[key] for key in ENVI_KEYS if key in fields}
        return cls(fields=found) if found else None

    @classmethod
    def from_dataset(cls, dataset: Any) -> "Georeference | None":
        points, points_crs = dataset.gcps
        keywords = {
            "crs": dataset.crs or points_crs,
            "transform": None if dataset.transform.is_identity else dataset.transform,
            "gcps": points or None,
            "rpcs": dataset.rpcs,
        }
        found = {key: value for key, value in keywords.items() if value is not None}
        return cls(keywords=found) if found else None

    @classmethod
    def from_grid(cls, grid: Iterable[float], crs: str | int | None) -> "Georeference":
        """`grid` is GDAL's six numbers. `crs` is well-known text or an EPSG code, and is never taken for a link."""
        import rasterio

        keywords = {"transform": rasterio.Affine.from_gdal(*map(float, grid))}
        if isinstance(crs, str) and (code := re.fullmatch(r"\s*EPSG:(\d{1,9})\s*", crs, re.IGNORECASE)):
            crs = int(code[1])
        if crs:
            with suppress(rasterio.errors.CRSError), rasterio.Env():  # keeps GDAL's complaints off the terminal
                keywords["crs"] = rasterio.CRS.from_epsg(crs) if isinstance(crs, int) else rasterio.CRS.from_wkt(crs)
        return cls(keywords=keywords)

    def for_rasterio(self) -> tuple[dict[str, Any], list[str]]:
        """The keywords of a GeoTIFF, and notes on what it cannot hold."""
        from rasterio import CRS

        keywords, notes = dict(self.keywords or _as_gdal_reads(self.fields)), []
        for key, keyword in (("map info", "transform"), ("geo points", "gcps"), ("rpc info", "rpcs")):
            if key in self.fields and keyword not in keywords:
                notes.append(f"the header's `{key}` is left out of the GeoTIFF: write .hdr to keep it as it is")
        if "transform" in keywords and keywords.pop("gcps", None):
            notes.append("the control points are left out of the GeoTIFF, which holds the map grid in their place")
        if "transform" in keywords and "crs" not in keywords:
            notes.append("the input names no projection that can be read: the GeoTIFF has its grid alone")
        if "gcps" in keywords:
            if self.fields and all(abs(point.y) <= 90 and abs(point.x) <= 360 for point in keywords["gcps"]):
                keywords["crs"] = CRS.from_string(DEGREES)
            keywords.setdefault("crs", CRS())  # rasterio writes no points without one, though it may be empty
        return keywords, notes

    def for_envi(self, rows: int, columns: int) -> tuple[str, list[str]]:
        """Header lines, and notes on what they cannot hold."""
        fields, notes = (self.fields, []) if self.fields else _envi_fields(self.keywords, rows, columns)
        return _lines(fields), notes


def _lines(fields: dict[str, str]) -> str:
    return "".join(f"{key} = {{{fields[key]}}}\n" for key in ENVI_KEYS if key in fields)


def _as_gdal_reads(fields: dict[str, str]) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "pixel.hdr").write_text(ONE_PIXEL + _lines(fields), encoding="utf-8")
        Path(folder, "pixel").write_bytes(bytes(2))
        with open_raster(Path(folder, "pixel"), driver="ENVI") as dataset:
            translated = Georeference.from_dataset(dataset)
    return translated.keywords if translated else {}


def _envi_fields(keywords: dict[str, Any], rows: int, columns: int) -> tuple[dict[str, str], list[str]]:
    crs, grid, notes = keywords.get("crs"), keywords.get("transform"), []
    fields = _map_info(grid, crs) if grid else {}
    points = [(point.col, point.row, point.x, point.y) for point in keywords.get("gcps", ())]
    if grid and not fields:
        corners = [(column, row) for row in (0, rows) for column in (0, columns)]
        points = [(*corner, *np.reshape(grid[:6], (2, 3)) @ (*corner, 1)) for corner in corners]
        notes.append(
            "the map grid is left out, as ENVI has none for pixels that are sheared, or rotated and not square:"
            " write .tif to keep it"
        )
    if points and (in_degrees := _geo_points(points, crs)):
        fields["geo points"] = in_degrees
        if grid and notes:
            notes.append("the image's corners are written as control points, in degrees")
        elif crs and not crs.is_geographic:
            notes.append("the control points are written in degrees, as ENVI has them: write .tif to keep their units")
    elif "gcps" in keywords:
        notes.append("the control points are left out, as they cannot be put in degrees: write .tif to keep them")
    if "rpcs" in keywords:
        fields["rpc info"] = _listed(np.hstack([*(getattr(keywords["rpcs"], name) for name in RPC_ORDER), 0, 0, 0]))
    return fields, notes


def _map_info(grid: Any, crs: Any) -> dict[str, str]:
    """Nothing unless the grid comes back from the header as it went in.

    ENVI's grid is two pixel sizes and one angle. GDAL applies the sizes after the rotation, which shears any pixel that
    is not square, so such a header would not mean one thing to all readers.
    """
    width, height = math.hypot(grid.a, grid.d), math.hypot(grid.b, grid.e)
    if (grid.b or grid.d) and not math.isclose(width, height, rel_tol=1e-7):
        return {}
    with tempfile.TemporaryDirectory() as folder:
        size: dict[str, Any] = {"width": 2, "height": 1, "count": 1, "dtype": "uint8"}
        open_raster(Path(folder, "pixel"), "w", driver="ENVI", transform=grid, crs=crs, **size).close()
        written = Header(Path(folder, "pixel.hdr")).fields
    fields = {key: written[key] for key in GRID_KEYS if key in written}
    back = _as_gdal_reads(fields).get("transform")
    return fields if back and np.allclose(back[:6], grid[:6], rtol=1e-12, atol=1e-7 * width) else {}


def _geo_points(points: Sequence[tuple[float, ...]], crs: Any) -> str:
    """From (column, row, x, y) to ENVI's column and row counted from 1, latitude and longitude. Empty if it fails."""
    from rasterio.warp import transform

    if not crs or not (crs.is_geographic or crs.is_projected):
        return ""
    columns, rows, xs, ys = np.array(points, float).T
    try:
        longitudes, latitudes = transform(crs, DEGREES, xs, ys)
    except Exception:  # rasterio has no public class for PROJ's errors
        return ""
    table = np.column_stack([columns + 1, rows + 1, latitudes, longitudes])
    return _listed(table.ravel()) if np.isfinite(table).all() else ""


def _listed(values: np.ndarray) -> str:
    """Four to a line, as GDAL reads no very long line."""
    return ",".join(("\n " if place % 4 == 0 else " ") + repr(value) for place, value in enumerate(values.tolist()))
