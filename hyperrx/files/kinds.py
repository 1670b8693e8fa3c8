"""Which format a file is in, from its content and its neighbours."""

import re
from pathlib import Path

from ..describe.errors import HyperrxError
from .cubes.hdf5 import netcdf3
from .envi_pair import find_header
from .messages import reading

SIGNATURES = {
    "mat73": rb"MATLAB 7\.3",
    "mat": rb"MATLAB|.{124}(\x00\x01IM|\x01\x00MI)",
    "hdf5": rb"\x89HDF\r\n|" + netcdf3.SIGNATURE,
    "npy": rb"\x93NUMPY",
    "npz": rb"PK\x03\x04",
    "tiff": rb"II[*+]\x00|MM\x00[*+]",
    "picture": rb"\x89PNG\r\n|BM.{4}\x00{4}.{4}[\x0c-\x7c]\x00{3}",
}
HDF5 = "netCDF or HDF5"
SUFFIXES = {
    **dict.fromkeys((".h5", ".hdf5", ".he5", ".nc", ".nc4"), HDF5),
    ".mat": "MATLAB v5 or v7.3",
    ".npy": "NumPy",
    ".npz": "NumPy",
    ".tif": "TIFF",
    ".tiff": "TIFF",
    ".png": "PNG",
    ".bmp": "BMP",
}
TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".asc", ".sig", ".sed", ".tab")
#: The kinds whose arrays `load_variables` gives.
ARRAY_KINDS = ("mat", "mat73", "npy", "npz", "hdf5")


def file_kind(path: Path) -> str:
    """A key of SIGNATURES, "envi", "vrt" or "other"."""
    start = first_bytes(path)
    suffix = path.suffix.lower()
    if suffix == ".hdr":
        return "envi"
    if suffix == ".vrt":
        return "vrt"
    if suffix not in (*SUFFIXES, *TEXT_SUFFIXES) and not re.match(SIGNATURES["hdf5"], start) and find_header(path):
        return "envi"
    for kind, signature in SIGNATURES.items():
        if re.match(signature, start, re.DOTALL):
            return "mat73" if kind == "hdf5" and suffix == ".mat" else kind
    if start.startswith(b"version https://git-lfs"):
        raise HyperrxError(f"{path} is a Git LFS pointer, not the data; fetch it with `git lfs pull`")
    if start.lstrip().lower().startswith((b"<!doctype html", b"<html")):
        raise HyperrxError(f"{path} is a web page, not the data; download the raw file")
    if start.startswith(b"\x0e\x03\x13\x01"):
        raise HyperrxError(f"{path} is HDF4, which is not read; convert it with `h4toh5` or `gdal_translate`")
    if SUFFIXES.get(suffix) == HDF5:
        import h5py

        if h5py.is_hdf5(path):  # the signature may follow a block of the writer's own
            return "hdf5"
    if suffix in SUFFIXES:
        raise HyperrxError(f"{path} is not a {SUFFIXES[suffix]} file, whatever its suffix says; save it again as one")
    return "other"


def first_bytes(path: Path) -> bytes:
    """Refuses what is missing, empty or no file."""
    with reading(path):
        if not path.exists():
            header = find_header(path)
            raise HyperrxError(f"{path} does not exist; " + (f"did you mean {header}?" if header else "check the path"))
        if not path.is_file():
            raise HyperrxError(f"{path} is a {'folder' if path.is_dir() else 'pipe or device'}; name a file")
        with path.open("rb") as file:
            start = file.read(128)
    if not start:
        raise HyperrxError(f"{path} is empty (0 bytes); copy or save it again")
    return start
