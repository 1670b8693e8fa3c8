"""Where an image lies on the ground. GDAL translates between ENVI's way of saying so and GeoTIFF's."""

import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hyperrx.files.envi_header import Header
from hyperrx.files.gdal import open_raster

ENVI_KEYS = ("map info", "coordinate system string", "projection info", "geo points", "rpc info")
ONE_PIXEL = "ENVI\nsamples = 1\nlines = 1\nbands = 1\ndata type = 1\ninterleave = bsq\n"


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

    def for_rasterio(self) -> dict[str, Any]:
        if not self.fields:
            return self.keywords
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "pixel.hdr").write_text(ONE_PIXEL + self.for_envi(), encoding="utf-8")
            Path(folder, "pixel").write_bytes(bytes(2))
            with open_raster(Path(folder, "pixel"), driver="ENVI") as dataset:
                translated = self.from_dataset(dataset)
        return translated.keywords if translated else {}

    def for_envi(self) -> str:
        """Header lines."""
        fields = self.fields
        if not fields:
            with tempfile.TemporaryDirectory() as folder:
                size = {"width": 2, "height": 1, "count": 1, "dtype": "uint8"}
                with open_raster(Path(folder, "pixel"), "w", driver="ENVI", **size, **self.keywords):
                    pass
                fields = Header(Path(folder, "pixel.hdr")).fields
        return "".join(f"{key} = {{{fields[key]}}}\n" for key in ENVI_KEYS if key in fields)
