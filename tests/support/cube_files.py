"""Small cubes saved as other programs save them, without hyperrx's own writers."""

import gzip
import warnings

import h5py
import numpy as np
import rasterio

ENVI_TYPES = {"u1": 1, "i2": 2, "i4": 3, "f4": 4, "f8": 5, "u2": 12, "u4": 13, "i8": 14, "u8": 15}
STORED_AXES = {"bsq": (2, 0, 1), "bil": (0, 2, 1), "bip": (0, 1, 2)}


def small_cube(dtype="i2", shape=(7, 5, 4)):
    return np.random.default_rng(1).integers(1, 250, shape).astype(dtype)


def save_envi(binary, cube, interleave="bil", *, header=None, order=0, offset=0, packed=False, extra=""):
    """Returns the header's path."""
    rows, columns, bands = cube.shape
    code = cube.dtype.str[1:]
    stored = b"\xff" * offset + cube.transpose(STORED_AXES[interleave]).astype("<>"[order] + code).tobytes()
    binary.write_bytes(gzip.compress(stored, 1) if packed else stored)
    header = header or binary.with_suffix(".hdr")
    header.write_text(
        f"ENVI\nsamples = {columns}\nlines = {rows}\nbands = {bands}\nheader offset = {offset}\n"
        f"data type = {ENVI_TYPES[code]}\ninterleave = {interleave}\nbyte order = {order}\n"
        + ("file compression = 1\n" if packed else "")
        + extra,
        encoding="utf-8",
    )
    return header


def open_tiff(path, mode="r", **keywords):
    with warnings.catch_warnings(action="ignore"):
        return rasterio.open(path, mode, **keywords)


def save_tiff(path, cube, **keywords):
    rows, columns, bands = cube.shape
    with open_tiff(
        path, "w", driver="GTiff", height=rows, width=columns, count=bands, dtype=cube.dtype, **keywords
    ) as f:
        f.write(cube.transpose(2, 0, 1))
    return path


def save_mat73(path, variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in variables.items():
            file[name] = np.asarray(array).T
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    return path
