import numpy as np
import pytest
from support.cube_files import open_tiff, save_tiff, small_cube

from hyperrx.describe.errors import HyperrxError
from hyperrx.files import read_cube
from hyperrx.files.cubes import cube as cube_module

CUBE = small_cube(shape=(40, 21, 5))


@pytest.mark.parametrize("interleave", ["pixel", "band"])
@pytest.mark.parametrize(
    "layout",
    [
        {"blockysize": 1},
        {"compress": "lzw", "predictor": 2, "endianness": "big"},
        {"tiled": True, "blockxsize": 16, "blockysize": 16, "compress": "deflate", "bigtiff": "yes"},
    ],
)
def test_every_layout_reads_alike_in_blocks(tmp_path, monkeypatch, interleave, layout):
    monkeypatch.setattr(cube_module, "BLOCK_SAMPLES", 21 * 5 * 6)
    cube = read_cube(save_tiff(tmp_path / "a.tif", CUBE, interleave=interleave, **layout))
    assert max(len(block) for block, _ in cube.blocks()) == 6
    assert np.array_equal(cube.read()[0], CUBE) and cube.georeference is None


def test_no_data_scales_and_wavelengths(tmp_path):
    stored = CUBE.copy()
    stored[0] = -32768
    path = save_tiff(tmp_path / "a.tif", stored, nodata=-32768)
    with open_tiff(path, "r+") as dataset:
        dataset.scales, dataset.offsets = [0.5] * 5, [2] * 5
        dataset.descriptions = [f"band {band} (0.{band + 4} Micrometers)" for band in range(5)]
    cube = read_cube(path)
    array, valid = cube.read()
    assert not valid[0].any() and valid[1:].all() and np.array_equal(array[1:], CUBE[1:] * 0.5 + 2)
    assert cube.wavelengths == pytest.approx([400, 500, 600, 700, 800])


def test_a_mask_marks_pixels_invalid(tmp_path):
    path = save_tiff(tmp_path / "a.tif", CUBE)
    mask = CUBE[..., 0] > 50
    with open_tiff(path, "r+") as dataset:
        dataset.write_mask(mask)
    array, valid = read_cube(path).read()
    assert np.array_equal(valid, mask) and np.array_equal(array[mask], CUBE[mask])


def test_a_true_alpha_band_is_a_mask_but_a_fourth_spectral_band_is_kept(tmp_path):
    stored = small_cube("u1")
    assert np.array_equal(read_cube(save_tiff(tmp_path / "a.tif", stored)).read()[0], stored)
    stored[..., 3] = np.where(stored[..., 3] > 50, 255, 0)
    array, valid = read_cube(save_tiff(tmp_path / "a.tif", stored)).read()
    assert array.shape[2] == 3 and np.array_equal(valid, stored[..., 3] > 0)


def test_a_sparse_file_that_claims_too_much_is_refused(tmp_path):
    size = {"width": 200_000, "height": 16, "count": 1, "dtype": "uint8"}
    open_tiff(tmp_path / "a.tif", "w", driver="GTiff", sparse_ok=True, **size).close()
    with pytest.raises(HyperrxError, match="columns, above the limit"):
        read_cube(tmp_path / "a.tif")
