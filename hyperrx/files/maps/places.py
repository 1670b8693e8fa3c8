"""From rows and columns to places on the ground."""

from typing import Any

import numpy as np

from ..georeference import DEGREES, Georeference

#: Decimals of a degree: about a millimetre.
DECIMALS = 8


class Places:
    """Rows and columns count from the image's top left corner, so the first pixel's centre is at 0.5, 0.5."""

    def __init__(self, georeference: Georeference | None) -> None:
        keywords = georeference.for_rasterio()[0] if georeference else {}
        name = next((each for each in ("transform", "gcps", "rpcs") if each in keywords), None)
        #: What `rasterio.transform.xy` takes.
        self._model: Any = keywords.get(name or "")
        crs = keywords.get("crs")
        self._crs = DEGREES if name == "rpcs" else crs if crs and (crs.is_geographic or crs.is_projected) else None
        self._height = keywords["rpcs"].height_off if name == "rpcs" else 0.0
        #: Why there are no degrees, if there are none.
        self.doubt = "" if self._crs and name else "the cube names no projection that can be read"
        if name is None:
            self.doubt = "no map grid is known: give a cube or a header that has one"
        elif not np.isfinite(self._on_grid(np.zeros(1), np.zeros(1))).all():
            self._model, self.doubt = None, "the cube's control points do not place it"
        #: What `outlines` are in, and the keys of `coordinates`.
        self.kind = "pixels" if self._model is None else "the units of the cube's grid" if self.doubt else "degrees"
        self.keys = () if self._model is None else ("x", "y") if self.doubt else ("x", "y", "longitude", "latitude")

    def _on_grid(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        if self._model is None or not len(rows):
            return np.array([columns, rows], float)
        import rasterio

        try:
            with rasterio.Env():  # keeps GDAL's complaints off the terminal
                heights = np.full(len(rows), self._height)
                return np.array(rasterio.transform.xy(self._model, rows, columns, heights, offset="ul"), float)
        except Exception:  # rasterio has no public class for GDAL's errors
            return np.full((2, len(rows)), np.nan)

    def _in_degrees(self, points: np.ndarray) -> np.ndarray:
        if self.doubt or not points.size:
            return points
        from rasterio.warp import transform

        try:
            return np.round(transform(self._crs, DEGREES, *points), DECIMALS)
        except Exception:
            return np.full(points.shape, np.nan)

    def coordinates(self, rows: np.ndarray, columns: np.ndarray) -> dict[str, np.ndarray]:
        """x and y in the cube's own projection, and degrees on WGS 84, as far as each is known."""
        points = self._on_grid(rows, columns)
        return dict(zip(self.keys, (*np.round(points, DECIMALS), *self._in_degrees(points)), strict=False))

    def outlines(self, top: np.ndarray, left: np.ndarray, bottom: np.ndarray, right: np.ndarray) -> np.ndarray:
        """Boxes × 5 corners × 2. Each ring closes, and runs anticlockwise, as GeoJSON asks."""
        rows, columns = np.stack([top, bottom, bottom, top, top], 1), np.stack([left, left, right, right, left], 1)
        x, y = self._in_degrees(self._on_grid(rows.ravel() * 1.0, columns.ravel() * 1.0)).reshape(2, -1, 5)
        if not self.doubt:  # a box across the 180th meridian stays in one piece
            x = x - 360 * np.round((x - x[:, :1]) / 360)
        dx, dy = x - x[:, :1], y - y[:, :1]
        clockwise = (dx[:, :-1] * dy[:, 1:] - dx[:, 1:] * dy[:, :-1]).sum(axis=1) < 0
        rings = np.stack([x, y], 2)
        return np.where(clockwise[:, None, None], rings[:, ::-1], rings)
