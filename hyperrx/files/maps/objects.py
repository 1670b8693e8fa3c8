"""Objects as a table, as CSV and as GeoJSON."""

import csv
import io
import json
import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...describe.errors import require
from ...describe.targets import NO_CLASS
from ...golden.records import CONTINUED, CUT
from ...golden.scores import STATUS_BITS
from ..atomic import atomic_path, check_output
from ..georeference import Georeference
from ..text import as_cell
from .places import Places

GEOJSON = (".geojson", ".json")
TABLES = (".csv", *GEOJSON)
#: Binary records under one of these would be taken for something that they are not.
MISLEADING = (".tsv", ".txt", ".xls", ".xlsx", ".png", ".tif", ".tiff", ".npy", ".mat", ".hdr", ".shp", ".kml", ".gpkg")
PLAIN_COLUMNS = ("frame", "row", "column", "top", "left", "bottom", "right", "pixels", "class")
COLUMNS = (*PLAIN_COLUMNS, "strength", "name", "cut", "continued", "status")
GEOJSON_VERSION = 1

PathName = str | os.PathLike[str]


def is_table(path: PathName) -> bool:
    return Path(path).suffix.lower() in TABLES


def check_objects_path(path: PathName, inputs: Sequence[Path] = ()) -> None:
    suffix = Path(path).suffix.lower()
    require(suffix not in MISLEADING, f"objects are not written as {suffix}: end {path} in .csv, .geojson or .bin")
    check_output(path, inputs)


def strongest_first(found: NDArray[np.void]) -> NDArray[np.void]:
    return found[np.argsort(-found["strength"], kind="stable")]


def class_name(kind: int, names: Sequence[str]) -> str:
    return names[kind] if kind != NO_CLASS and kind < len(names) else ""


def object_rows(
    found: NDArray[np.void], names: Sequence[str] = (), places: Places | None = None
) -> list[dict[str, Any]]:
    """With the keys `COLUMNS`, and then any coordinates of the strongest pixel's centre."""
    rows = []
    for *plain, strength, flags in found[[*PLAIN_COLUMNS, "strength", "flags"]].tolist():
        marks = int(bool(flags & CUT)), int(bool(flags & CONTINUED)), flags % (1 << STATUS_BITS)
        rows.append(
            dict(zip(COLUMNS, (*plain, float(f"{strength:.9g}"), class_name(plain[-1], names), *marks), strict=True))
        )
    for key, values in places.coordinates(found["row"] + 0.5, found["column"] + 0.5).items() if places else ():
        for row, value in zip(rows, values.tolist(), strict=True):
            row[key] = value
    return rows


def _csv(rows: list[dict[str, Any]], places: Places) -> str:
    table = csv.DictWriter(text := io.StringIO(), (*COLUMNS, *places.keys), lineterminator="\n")
    table.writeheader()
    table.writerows(row | {"name": as_cell(row["name"])} for row in rows)
    return text.getvalue()


def _geojson(rows: list[dict[str, Any]], found: NDArray[np.void], places: Places) -> str:
    """A polygon round the outer edges of each box."""
    outlines = places.outlines(found["top"], found["left"], found["bottom"] + 1, found["right"] + 1)
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Polygon", "coordinates": [outline.tolist()]} if np.isfinite(outline).all() else None,
            "properties": {
                key: value if isinstance(value, str) or math.isfinite(value) else None for key, value in row.items()
            },
        }
        for row, outline in zip(rows, outlines, strict=True)
    ]
    about = {"version": GEOJSON_VERSION, "coordinates": places.kind}
    return json.dumps({"type": "FeatureCollection", "hyperrx": about, "features": features}, ensure_ascii=False) + "\n"


def write_table(
    path: PathName,
    found: NDArray[np.void],
    names: Sequence[str] = (),
    georeference: Georeference | None = None,
    inputs: Sequence[Path] = (),
) -> list[str]:
    """Write CSV or GeoJSON, as the suffix says, with the strongest first. Returns notes on the coordinates."""
    require(is_table(path), f"{path} names no format for a table of objects: end it in .csv or .geojson")
    found, places, as_map = strongest_first(found), Places(georeference), Path(path).suffix.lower() in GEOJSON
    rows = object_rows(found, names, places)
    text = _geojson(rows, found, places) if as_map else _csv(rows, places)
    with atomic_path(path, inputs) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="\n")
    return [f"{path} is in {places.kind}, not in degrees, as {places.doubt}"] * bool(as_map and places.doubt)
