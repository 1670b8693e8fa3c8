"""Where each mission's HDF5 or netCDF-4 product keeps its cube. Wavelengths and fills are found by their names."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

Attributes = Mapping[str, Any]


class Part(NamedTuple):
    """One variable of a cube. A product with several spectrometers has one for each."""

    #: A regular expression for the variable's whole path.
    path: str
    #: The file's attribute that lists its wavelengths, where that has a name of its own.
    wavelengths: str = ""
    #: Its gain and offset, from the file's attributes.
    calibration: Callable[[Attributes], tuple[float, float]] | None = None


class Mission(NamedTuple):
    name: str
    axes: str
    parts: tuple[Part, ...]
    #: A group that must be there too, where the cube's path alone is too common.
    group: str = ""
    #: The fill, where no attribute states it.
    nodata: float | None = None
    #: The variable's attribute that holds the count for a reflectance of 1.
    reflectance_scale: str = ""


def _prisma(spectrometer: str) -> Part:
    def calibration(attributes: Attributes) -> tuple[float, float]:
        if f"L2Scale{spectrometer}Max" in attributes:
            low, high = (attributes.get(f"L2Scale{spectrometer}{end}", 0) for end in ("Min", "Max"))
            return (high - low) / 65535, low
        return 1 / attributes.get(f"ScaleFactor_{spectrometer}", 1), -attributes.get(f"Offset_{spectrometer}", 0)

    path = rf"HDFEOS/SWATHS/[^/]+/Data Fields/{spectrometer.upper()}_Cube"
    return Part(path, f"List_Cw_{spectrometer}", calibration)


MISSIONS = (
    Mission("EMIT", "rows,columns,bands", (Part("reflectance|radiance"),), group="sensor_band_parameters"),
    Mission("AVIRIS", "bands,rows,columns", (Part("reflectance/reflectance|radiance/radiance"),)),
    Mission("HYPSO", "rows,columns,bands", (Part("products/(Lt|rhot|dn)"),)),
    Mission(
        "NEON", "rows,columns,bands", (Part("[^/]+/Reflectance/Reflectance_Data"),), reflectance_scale="Scale_Factor"
    ),
    Mission("PRISMA", "rows,bands,columns", (_prisma("Vnir"), _prisma("Swir")), nodata=0),
)
#: Variables that a mission's pattern fits and that are read only when named: PRISMA's cubes before co-registration.
SECOND_CHOICE = r".*/PRS_L1_HRC/.*"
