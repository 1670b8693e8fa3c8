"""XML beside a raster, with what its header lacks: GDAL's `.aux.xml`, and EnMAP's or DESIS's metadata."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from ..georeference import Georeference
from ..text import read_xml
from .tags import Tags, by_band, numbers, plain_tags

#: The elements of a band, and the tags that they stand for.
BAND_ELEMENTS = {"NoDataValue": "nodata", "Description": "band names", "Scale": "gain", "Offset": "offset"}
#: The name of an EnMAP or DESIS image: the product, and at EnMAP's level 1B the spectrometer.
PRODUCT_IMAGE = re.compile(r"(.+)-SPECTRAL_IMAGE(?:_(VNIR|SWIR))?(?:_COG)?(?:\.\w+)?", re.IGNORECASE)
#: The same for a band of their metadata, in lower case as the two missions differ in that.
PRODUCT_ELEMENTS = {"wavelengthcenterofband": "wavelength", "gainofband": "gain", "offsetofband": "offset"}


@dataclass(frozen=True)
class SideFile:
    paths: list[Path] = field(default_factory=list)
    #: The bands' tags, then the image's.
    tags: list[Tags] = field(default_factory=list)
    georeference: Georeference | None = None

    def calibration(self, key: str, absent: float) -> np.ndarray | None:
        """Each band's "gain" or "offset"."""
        return numbers(self.tags[0][key], absent=absent) if self.tags and key in self.tags[0] else None

    def fill_in(self, gains: np.ndarray | None, offsets: np.ndarray | None) -> tuple[np.ndarray | None, ...]:
        """A raster's own gains and offsets if it has any, and else these."""
        if (gains is not None and np.any(gains != 1)) or (offsets is not None and np.any(offsets)):
            return gains, offsets
        return self.calibration("gain", 1), self.calibration("offset", 0)


def read_side_file(binary: Path, bands: int, notes: list[str]) -> SideFile:
    path = binary.with_name(f"{binary.name}.aux.xml")
    if not path.is_file():
        return SideFile()
    try:
        root = read_xml(path)
    except ElementTree.ParseError as error:
        notes.append(f"ignored {path.name}, which is damaged ({error}): it may name no-data or bad bands")
        return SideFile([path])
    elements = {element.get("band", "").strip(): element for element in root.findall("PAMRasterBand")}
    if not set(elements) <= {str(band + 1) for band in range(bands)}:
        notes.append(f"ignored {path.name}, which describes other bands than these {bands}")
        return SideFile([path])
    return gdal_description(path, root, [elements.get(str(band + 1), ElementTree.Element("")) for band in range(bands)])


def gdal_description(path: Path, root: ElementTree.Element, bands: list[ElementTree.Element]) -> SideFile:
    """From the elements that an `.aux.xml` and a VRT have in common."""
    grid = numbers(root.findtext("GeoTransform", ""))
    placed = None if grid is None or len(grid) != 6 else Georeference.from_grid(grid, root.findtext("SRS"))
    return SideFile([path], [by_band(list(map(_band_tags, bands))), plain_tags(_metadata(root))], placed)


def _metadata(element: ElementTree.Element) -> dict[str, str]:
    """The items of every domain."""
    return {item.get("key", ""): (item.text or "").strip() for item in element.findall("Metadata/MDI")}


def _band_tags(element: ElementTree.Element) -> dict[str, str]:
    tags = {key: value for key, value in _metadata(element).items() if key.lower() not in ("gain", "offset")}
    return tags | {key: text.strip() for name, key in BAND_ELEMENTS.items() if (text := element.findtext(name))}


def read_product_file(
    image: Path, bands: int, dtype: np.dtype, notes: list[str], picked: list[int] | None = None
) -> SideFile:
    """The METADATA.XML of an EnMAP or DESIS image of so many `bands`, for those `picked` or for all."""
    if not (named := PRODUCT_IMAGE.fullmatch(image.name)):
        return SideFile()
    wanted, spectrometer = f"{named[1]}-METADATA.XML", (named[2] or "").upper()
    path = next((each for each in sorted(image.parent.iterdir()) if each.name.lower() == wanted.lower()), None)
    if path is None:
        notes.append(f"{wanted}, which has the product's wavelengths and gains, is not beside the image")
        return SideFile()
    try:
        root = read_xml(path)
        listed = [_product_band(each) for each in root.findall(".//bandCharacterisation/*") if len(each)]
        listed.sort(key=lambda band: int(band.pop("number")))
    except (ElementTree.ParseError, ValueError) as error:
        notes.append(f"ignored the wavelengths and gains in {path.name}, which is damaged ({str(error)[:80]})")
        return SideFile([path])
    if spectrometer and root.findtext(f".//numberOf{spectrometer}Bands", str(bands)).strip() == str(bands):
        listed = listed[:bands] if spectrometer == "VNIR" else listed[-bands:]
    if len(listed) != bands:
        notes.append(f"ignored the wavelengths and gains in {path.name}, which has {len(listed)} bands, not {bands}")
        return SideFile([path])
    tags = by_band(listed if picked is None else [listed[band] for band in picked])
    notes.append(f"read the bands' description in {path.name}")
    if dtype.kind == "f":
        tags = {"wavelength": tags["wavelength"]}
        notes.append(f"left out the gains in {path.name}: they are for whole numbers, and the image holds floats")
    return SideFile([path], [tags, {"nodata": root.findtext(".//specific/backgroundValue", "")}])


def _product_band(element: ElementTree.Element) -> dict[str, str]:
    own = {child.tag.lower(): (child.text or "").strip() for child in element}
    tags = {key: repr(float(own[name])) for name, key in PRODUCT_ELEMENTS.items() if name in own}
    return {"wavelength": "", "number": element.get("number") or own.get("bandnumber", "0")} | tags
