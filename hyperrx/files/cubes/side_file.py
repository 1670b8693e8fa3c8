"""GDAL's `.aux.xml`, in which GIS programs keep what a raster's own header has no place for."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from ..georeference import Georeference
from ..text import read_lines
from .tags import Tags, by_band, numbers, plain_tags

#: The elements of a band, and the tags that they stand for.
BAND_ELEMENTS = {"NoDataValue": "nodata", "Description": "band names", "Scale": "gain", "Offset": "offset"}


@dataclass(frozen=True)
class SideFile:
    paths: list[Path] = field(default_factory=list)
    #: The bands' tags, then the image's.
    tags: list[Tags] = field(default_factory=list)
    georeference: Georeference | None = None

    def calibration(self, key: str, absent: float) -> np.ndarray | None:
        """Each band's "gain" or "offset"."""
        return numbers(self.tags[0][key], absent=absent) if self.tags and key in self.tags[0] else None


def read_side_file(binary: Path, bands: int, notes: list[str]) -> SideFile:
    path = binary.with_name(f"{binary.name}.aux.xml")
    if not path.is_file():
        return SideFile()
    try:
        root = ElementTree.fromstring(re.sub(r"<\?xml.*?\?>", "", "\n".join(read_lines(path)), count=1))
    except ElementTree.ParseError as error:
        notes.append(f"ignored {path.name}, which is damaged ({error}): it may name no-data or bad bands")
        return SideFile([path])
    elements = {element.get("band", "").strip(): element for element in root.findall("PAMRasterBand")}
    if not set(elements) <= {str(band + 1) for band in range(bands)}:
        notes.append(f"ignored {path.name}, which describes other bands than these {bands}")
        return SideFile([path])
    each = [_band_tags(elements.get(str(band + 1), ElementTree.Element(""))) for band in range(bands)]
    grid = numbers(root.findtext("GeoTransform", ""))
    placed = None if grid is None or len(grid) != 6 else Georeference.from_grid(grid, root.findtext("SRS"))
    return SideFile([path], [by_band(each), plain_tags(_metadata(root))], placed)


def _metadata(element: ElementTree.Element) -> dict[str, str]:
    """The items of every domain."""
    return {item.get("key", ""): (item.text or "").strip() for item in element.findall("Metadata/MDI")}


def _band_tags(element: ElementTree.Element) -> dict[str, str]:
    tags = {key: value for key, value in _metadata(element).items() if key.lower() not in ("gain", "offset")}
    return tags | {key: text.strip() for name, key in BAND_ELEMENTS.items() if (text := element.findtext(name))}
