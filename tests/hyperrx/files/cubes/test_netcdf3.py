"""Files from SciPy's writer, which shares nothing with our reader."""

import struct

import numpy as np
import pytest
from scipy.io import netcdf_file
from support.cube_files import small_cube

from hyperrx.describe.errors import HyperrxError
from hyperrx.files import read_cube, read_target, read_truth

CUBE = small_cube(shape=(9, 7, 5))
CENTRES = [450.0, 550, 650, 900, 1200]


def save(path, variables, *, version=1, unlimited=None):
    """`variables` has each one's dimensions, values and attributes."""
    sizes = {
        axis: size for axes, array, _ in variables.values() for axis, size in zip(axes, np.shape(array), strict=True)
    }
    with netcdf_file(path, "w", version=version) as file:
        file.title = "odd"
        for axis in sorted(sizes, key=lambda axis: axis != unlimited):
            file.createDimension(axis, None if axis == unlimited else sizes[axis])
        for name, (axes, array, attributes) in variables.items():
            variable = file.createVariable(name, np.asarray(array).dtype, axes)
            variable[:] = array
            for key, value in attributes.items():
                setattr(variable, key, value)
    return path


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("unlimited", [None, "y"])
@pytest.mark.parametrize("beside", [False, True])
@pytest.mark.parametrize("dtype", ["i2", "f4"])
def test_fixed_variables_and_records_of_one_or_several(tmp_path, version, unlimited, beside, dtype):
    truth = CUBE[..., 0] > 200
    variables = {"map": (("y", "x"), truth.astype("i1"), {})} if beside else {}
    variables["scan"] = (("y", "band", "x"), CUBE.astype(dtype).transpose(0, 2, 1), {})
    variables |= {"band": (("band",), CENTRES, {"units": "nm"}), "target": (("band",), CUBE[0, 0], {})}
    path = save(tmp_path / "a.nc", variables, version=version, unlimited=unlimited)
    cube = read_cube(path)
    assert cube.format == "netCDF-3" and np.array_equal(cube.read()[0], CUBE) and list(cube.wavelengths) == CENTRES
    assert np.array_equal(read_target(path, cube), CUBE[0, 0])
    assert not beside or np.array_equal(read_truth(path, cube.shape), truth)


def test_fills_scales_and_unsigned_samples(tmp_path):
    stored = CUBE.astype("u2") + 40000
    stored[0, 1, 2] = 65535
    own = {"_Unsigned": "true", "_FillValue": np.int16(-1), "scale_factor": np.float32(0.5)}
    array, valid = read_cube(save(tmp_path / "a.cdf", {"x": (("a", "b", "band"), stored.view("i2"), own)})).read()
    assert np.flatnonzero(~valid).tolist() == [1] and np.array_equal(array[valid], stored[valid] / 2)


def test_the_64_bit_version(tmp_path):
    """SciPy cannot write it, so this is packed by the specification."""

    def name(text):
        return struct.pack(">Q4s", len(text), text)

    dimensions = b"".join(name(text) + struct.pack(">Q", size) for text, size in ((b"y", 9), (b"x", 7), (b"band", 5)))
    header = b"CDF\x05" + struct.pack(">QIQ", 0, 10, 3) + dimensions + struct.pack(">IQIQ", 0, 0, 11, 1)
    header += name(b"dn") + struct.pack(">4QIQIQ", 3, 0, 1, 2, 0, 0, 8, 632)
    (tmp_path / "a.nc").write_bytes(header + struct.pack(">Q", len(header) + 8) + CUBE.astype(">u2").tobytes())
    array = read_cube(tmp_path / "a.nc").read()[0]
    assert array.dtype == np.uint16 and np.array_equal(array, CUBE)


@pytest.mark.parametrize("unlimited", [None, "y"])
def test_a_file_cut_anywhere_is_refused(tmp_path, unlimited):
    path = save(tmp_path / "a.nc", {"scan": (("y", "x", "band"), CUBE.astype("f4"), {})}, unlimited=unlimited)
    whole = path.read_bytes()
    for size in (*range(4, 160, 7), len(whole) - 1):
        path.write_bytes(whole[:size])
        with pytest.raises(HyperrxError, match="damaged or cut short"):
            read_cube(path)
