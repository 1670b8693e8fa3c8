"""Small cubes saved as other programs save them, without hyperrx's own writers."""

import gzip
import warnings

import h5py
import numpy as np
import rasterio

from hyperrx.files import write_scores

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


def save_hdf5(path, arrays, attributes=(), **keywords):
    """`attributes` are by path. `keywords` go to the three-dimensional datasets."""
    with h5py.File(path, "w") as file:
        for name, array in arrays.items():
            file.create_dataset(name, data=array, **(keywords if np.ndim(array) == 3 else {}))
        for name, own in dict(attributes).items():
            file[name].attrs.update(own)
    return path


def name_dimensions(path, variable, scales):
    """As netCDF does it."""
    with h5py.File(path, "r+") as file:
        for axis, (name, values) in enumerate(scales.items()):
            scale = file.create_dataset(name, data=np.zeros(file[variable].shape[axis]) if values is None else values)
            scale.make_scale("This is a netCDF dimension but not a netCDF variable." if values is None else name)
            file[variable].dims[axis].attach_scale(scale)


def placed(cube, tmp_path):
    """The EPSG code and the grid of a score map of `cube`."""
    write_scores(tmp_path / "s.tif", np.zeros(cube.shape[:2]), like=cube)
    with open_tiff(tmp_path / "s.tif") as scores:
        return scores.crs.to_epsg(), scores.transform
