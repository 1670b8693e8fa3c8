import numpy as np
import pytest
from support.cube_files import small_cube

from hyperrx.describe.errors import HyperrxError
from hyperrx.files import Cube
from hyperrx.files.cubes import cube as cube_module


def invalid(cube):
    return np.argwhere(~cube.read()[1]).tolist()


def test_pixels_that_are_not_finite_are_invalid_zeros_and_the_input_is_untouched():
    array = small_cube("f4")
    array[1, 2, 0], array[3, 4, 3] = np.nan, -np.inf
    before = array.copy()
    cube = Cube.from_array(array)
    assert invalid(cube) == [[1, 2], [3, 4]] and not cube.read()[0][1, 2].any()
    assert np.array_equal(array, before, equal_nan=True)


def test_a_band_with_no_data_is_dropped_but_one_that_starts_late_is_kept(monkeypatch):
    monkeypatch.setattr(cube_module, "BLOCK_SAMPLES", 20)
    array = small_cube("f8")
    array[..., 1] = array[:3, :, 2] = np.nan
    cube = Cube.from_array(array)
    assert list(cube.kept_bands) == [0, 2, 3] and "dropped 1 of 4" in cube.notes[0]
    assert len(invalid(cube)) == 15


def test_zero_is_no_data_only_in_every_band():
    array = small_cube()
    array[0, 0] = array[1, 1, 0] = 0
    assert invalid(Cube.from_array(array, nodata=0)) == [[0, 0]]
    assert invalid(Cube.from_array(array)) == []


@pytest.mark.parametrize(("stored", "declared"), [(np.finfo("f4").min, -3.40282e38), (-9999.9, -9999.9), (1e34, 1e34)])
def test_a_no_data_value_printed_in_decimal_matches_single_precision(stored, declared):
    array = small_cube("f4")
    array[2, 3] = stored
    assert invalid(Cube.from_array(array, nodata=declared)) == [[2, 3]]


def test_a_no_data_value_outside_the_type_matches_nothing():
    assert invalid(Cube.from_array(np.full((2, 2, 2), 241, "u1"), nodata=-9999)) == []


def test_masked_values_are_missing():
    array = np.ma.array(small_cube())
    array[4, 0, 1] = np.ma.masked
    assert invalid(Cube.from_array(array)) == [[4, 0]]


@pytest.mark.parametrize(("stored", "read"), [(">i2", "i2"), ("f2", "f4"), ("?", "u1")])
def test_blocks_are_contiguous_and_of_a_plain_type(stored, read):
    block, _ = next(Cube.from_array(np.asfortranarray(small_cube(stored))).blocks())
    assert block.dtype == np.dtype(read) and block.flags.c_contiguous


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.ones((3, 3)), "rows × columns × bands"),
        (np.ones((0, 3, 3)), "at least one row"),
        (np.ones((3, 3, 3), complex), "real numbers"),
        (np.full((3, 3, 3), np.nan), "no data at any pixel"),
    ],
)
def test_arrays_that_are_no_cubes(array, message):
    with pytest.raises(HyperrxError, match=message):
        Cube.from_array(array)
