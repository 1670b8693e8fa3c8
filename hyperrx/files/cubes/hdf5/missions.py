"""Where each mission's HDF5 or netCDF product keeps its cube. Wavelengths and fills are found by their names."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

Attributes = Mapping[str, Any]


class Part(NamedTuple):
    """One variable of a cube. A product with several spectrometers has one for each."""

    #: A regular expression for the variable's whole path.
    path: str
    #: The attribute or dataset that lists its wavelengths, where that has a name of its own.
    wavelengths: str = ""
    #: Its gain and offset, from the file's attributes.
    calibration: Callable[[Attributes], tuple[float, float]] | None = None
    #: The variable beside it that holds its fractions, where it holds only whole numbers.
    fractions: str = ""
    #: The variables beside it that may hold a flag for each sample or pixel, each with the values that mean "no
    #: measurement". Any other value but 0 only casts doubt, as saturation does.
    flags: Mapping[str, tuple[int, ...]] = {}


class Mission(NamedTuple):
    name: str
    axes: str
    parts: tuple[Part, ...]
    #: A group that must be there too, where the cube's path alone is too common.
    group: str = ""
    #: The fill, where no attribute states it.
    nodata: float | None = None
    #: The variable's attribute that holds the count for a reflectance of 1.
    reflectance_scale: str = "reflectance_scale_factor"
    #: A dataset that has the wavelengths when nothing else does.
    spare_wavelengths: str = ""


def _prisma(spectrometer: str) -> Part:
    def calibration(attributes: Attributes) -> tuple[float, float]:
        if f"L2Scale{spectrometer}Max" in attributes:
            low, high = (attributes.get(f"L2Scale{spectrometer}{end}", 0) for end in ("Min", "Max"))
            return (high - low) / 65535, low
        return 1 / attributes.get(f"ScaleFactor_{spectrometer}", 1), -attributes.get(f"Offset_{spectrometer}", 0)

    name = spectrometer.upper()
    # Level 1: 1 defective, 2 saturated, 3 less accurate, 4 not finite. Level 2: 1 invalid, 2 negative, 3 saturated.
    flags = {f"{name}_PIXEL_SAT_ERR_MATRIX": (1, 4), f"{name}_PIXEL_L2_ERR_MATRIX": (1,)}
    return Part(rf"HDFEOS/SWATHS/[^/]+/Data Fields/{name}_Cube", f"List_Cw_{spectrometer}", calibration, flags=flags)


def _pace(spectrometer: str) -> Part:
    path = f"observation_data/(rhot|Lt)_{spectrometer}"
    return Part(path, f"{spectrometer}_wavelength", flags={f"qual_{spectrometer}": ()})


BIP, BIL, BSQ = "rows,columns,bands", "rows,bands,columns", "bands,rows,columns"
TANAGER = "HDFEOS/(SWATHS|GRIDS)/HYP/Data Fields/(surface_reflectance|toa_radiance)"

#: The first row that fits a file is taken.
MISSIONS = (
    Mission("EMIT", BIP, (Part("reflectance|radiance"),), group="sensor_band_parameters"),
    Mission("AVIRIS", BSQ, (Part("reflectance/reflectance|radiance/radiance"),)),
    Mission("HYPSO", BIP, (Part("products/(Lt|rhot|dn)"),), spare_wavelengths="spec_coeffs"),
    Mission("HYPSO", BIP, (Part("products/[Rr]rs"),), spare_wavelengths="spec_coeffs"),
    Mission("NEON", BIP, (Part("[^/]+/Reflectance/Reflectance_Data"),), reflectance_scale="Scale_Factor"),
    Mission("NEON", BIP, (Part("[^/]+/Radiance/RadianceIntegerPart", fractions="RadianceDecimalPart"),)),
    Mission("PRISMA", BIL, (_prisma("Vnir"), _prisma("Swir")), nodata=0),
    Mission("PACE OCI", BSQ, (_pace("blue"), _pace("red"), _pace("SWIR"))),
    Mission("Tanager", BSQ, (Part(TANAGER, flags={"nodata_pixels": (1,)}),)),
)
#: A file of no known mission.
ANY = Mission("", "", ())
#: Variables that a mission's pattern fits and that are read only when named: PRISMA's cubes before co-registration.
SECOND_CHOICE = r".*/PRS_L1_HRC/.*"
