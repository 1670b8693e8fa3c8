"""Which format a file is in, from its content and its neighbours."""

import re
from pathlib import Path

from hyperrx.files.envi_pair import find_header
from hyperrx.files.messages import reading
from hyperrx.golden.errors import HyperrxError

SIGNATURES = {
    "mat73": rb"MATLAB 7\.3",
    "mat": rb"MATLAB|.{124}(\x00\x01IM|\x01\x00MI)",
    "hdf5": rb"\x89HDF\r\n",
    "npy": rb"\x93NUMPY",
    "npz": rb"PK\x03\x04",
    "tiff": rb"II[*+]\x00|MM\x00[*+]",
    "picture": rb"\x89PNG\r\n|BM.{4}\x00{4}.{4}[\x0c-\x7c]\x00{3}",
}
SUFFIXES = {
    ".mat": "MATLAB v5 or v7.3",
    ".npy": "NumPy",
    ".npz": "NumPy",
    ".tif": "TIFF",
    ".tiff": "TIFF",
    ".png": "PNG",
    ".bmp": "BMP",
}
ARRAY_KINDS = ("mat", "mat73", "npy", "npz")


def file_kind(path: Path) -> str:
    """A key of SIGNATURES, "envi" or "other"."""
    start = _first_bytes(path)
    suffix = path.suffix.lower()
    if suffix == ".hdr":
        return "envi"
    if suffix not in (*SUFFIXES, ".csv", ".tsv", ".txt", ".h5") and find_header(path):
        return "envi"
    for kind, signature in SIGNATURES.items():
        if re.match(signature, start, re.DOTALL):
            return "mat73" if kind == "hdf5" and suffix == ".mat" else kind
    if start.startswith(b"version https://git-lfs"):
        raise HyperrxError(f"{path} is a Git LFS pointer, not the data; fetch it with `git lfs pull`")
    if start.lstrip().lower().startswith((b"<!doctype html", b"<html")):
        raise HyperrxError(f"{path} is a web page, not the data; download the raw file")
    if suffix in SUFFIXES:
        raise HyperrxError(f"{path} is not a {SUFFIXES[suffix]} file, whatever its suffix says; save it again as one")
    return "other"


def _first_bytes(path: Path) -> bytes:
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
