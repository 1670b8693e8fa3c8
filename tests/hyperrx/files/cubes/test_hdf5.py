import tracemalloc

import h5py
import numpy as np
import pytest
from rasterio import CRS, Affine
from support.cube_files import name_dimensions, placed, save_hdf5, small_cube

from hyperrx.describe.errors import HyperrxError
from hyperrx.files import read_cube, read_target, read_truth
from hyperrx.files.cubes import chunked
from hyperrx.files.cubes import cube as cube_module

CUBE = small_cube(shape=(9, 7, 6))
CENTRES = np.array([450.0, 550, 650, 900, 1200, 2000])
GRID = Affine(30, 0, 5e5, 0, -30, 4e6)


@pytest.mark.parametrize(
    ("mission", "arrays", "attributes"),
    [
        ("EMIT", {"radiance": CUBE, "sensor_band_parameters/wavelengths": CENTRES, "other": CUBE + 1}, {}),
        ("AVIRIS", {"reflectance/reflectance": CUBE.transpose(2, 0, 1), "reflectance/wavelength": CENTRES}, {}),
        ("HYPSO", {"products/rhot": CUBE, "other": CUBE + 1}, {"products/rhot": {"wavelengths": CENTRES}}),
        ("HYPSO", {f"products/Lt_{centre:.0f}": CUBE[..., band] for band, centre in enumerate(CENTRES)}, {}),
        ("NEON", {"A/Reflectance/Reflectance_Data": CUBE, "A/Reflectance/Metadata/S/Wavelength": CENTRES}, {}),
        ("", {"a/b": CUBE.transpose(0, 2, 1), "a/fwhm_nm": CENTRES + 1, "c/wl": CENTRES / 1000}, {}),
        ("", {"data": CUBE[None], "quicklook": CUBE[..., :3]}, {"/": {"Band_Centers": str(CENTRES.tolist())}}),
    ],
)
def test_layouts(tmp_path, mission, arrays, attributes):
    cube = read_cube(save_hdf5(tmp_path / "a.nc", arrays, attributes))
    assert cube.format == f"{mission} HDF5".strip() and np.array_equal(cube.read()[0], CUBE)
    assert cube.wavelengths == pytest.approx(CENTRES)


def test_emit_has_bad_bands_a_fill_and_no_grid(tmp_path):
    stored = CUBE.astype("f4")
    stored[0] = -9999
    lists = {"wavelengths": CENTRES, "good_wavelengths": [1, 0, 1, 1, 1, 1]}
    arrays = {"reflectance": stored, "location/lat": CUBE[..., 0]}
    arrays |= {f"sensor_band_parameters/{name}": values for name, values in lists.items()}
    cube = read_cube(save_hdf5(tmp_path / "a.nc", arrays, {"reflectance": {"_FillValue": [np.float32(-9999)]}}))
    assert list(cube.kept_bands) == [0, 2, 3, 4, 5] and list(cube.read()[1][:, 0]) == [False] + [True] * 8
    assert cube.georeference is None and any("no map grid" in note for note in cube.notes)


@pytest.mark.parametrize(
    ("level", "attributes", "gains", "offsets"),
    [
        ("L2D", {"L2ScaleVnirMin": 1, "L2ScaleVnirMax": 65536, "L2ScaleSwirMax": 131070}, (1, 2), (1, 0)),
        ("L1", {"ScaleFactor_Vnir": 100, "Offset_Vnir": 2, "ScaleFactor_Swir": 50}, (0.01, 0.02), (-2, 0)),
    ],
)
def test_prisma_joins_its_spectrometers_in_rising_order(tmp_path, level, attributes, gains, offsets):
    stored = CUBE.astype("u2")
    stored[0] = 0
    falling, unused = stored.transpose(0, 2, 1)[:, ::-1], np.zeros((9, 1, 7), "u2")
    arrays = {}
    for swath, extra in (("L1_HRC", 1), (f"{level}_HCO", 0)):
        fields = f"HDFEOS/SWATHS/PRS_{swath}/Data Fields"
        arrays[f"{fields}/VNIR_Cube"] = np.hstack([unused, falling[:, 2:]]) + extra
        arrays[f"{fields}/SWIR_Cube"] = np.hstack([falling[:, :2], unused]) + extra
    corners = {"ULcorner_easting": 15, "LRcorner_easting": 195, "ULcorner_northing": -15, "LRcorner_northing": -255}
    root = {f"Product_{name}": (5e5 if "east" in name else 4e6) + metres for name, metres in corners.items()}
    root |= {"List_Cw_Vnir": [0, *CENTRES[3::-1]], "List_Cw_Swir": [2000, 1200, 0], "Epsg_Code": 32611}
    path = save_hdf5(tmp_path / "a.he5", arrays, {"/": root | attributes})
    cube = read_cube(path)
    array, valid = cube.read()
    assert list(cube.wavelengths) == list(CENTRES) and not valid[0].any() and valid[1:].all()
    np.testing.assert_allclose(array[1:], CUBE[1:] * np.repeat(gains, (4, 2)) + np.repeat(offsets, (4, 2)))
    assert list(read_cube(path, variable="SWIR_Cube").wavelengths) == [2000, 1200]
    assert placed(cube, tmp_path) == (32611, GRID)


def test_neon_has_a_reflectance_scale_and_a_map(tmp_path):
    name, info = (
        "A/Reflectance/Reflectance_Data",
        b"UTM, 1.0, 1.0, 500000, 4000000, 30, 30, 11, North, WGS-84, units=Meters, 0",
    )
    arrays = {name: CUBE * 30, "A/Reflectance/Metadata/Coordinate_System/Map_Info": info}
    cube = read_cube(save_hdf5(tmp_path / "a.h5", arrays, {name: {"Scale_Factor": 1e4, "Data_Ignore_Value": -9999.0}}))
    np.savetxt(tmp_path / "t.txt", CENTRES / 4000)
    assert read_target(tmp_path / "t.txt", cube) == pytest.approx(CENTRES * 2.5) and cube.nodata == [-9999]
    assert placed(cube, tmp_path) == (32611, GRID)


def test_cf_fills_scales_and_ranges(tmp_path):
    stored = CUBE.astype("u2") + 40000
    stored[0, :3, 1] = 65535, 7, 60000
    own = {"_Unsigned": "true", "_FillValue": np.int16(-1), "missing_value": np.int16(7), "valid_max": np.int16(-9000)}
    own |= {"scale_factor": [0.5], "add_offset": np.arange(6.0)}
    array, valid = read_cube(save_hdf5(tmp_path / "a.nc", {"x": stored.view("i2")}, {"x": own})).read()
    assert np.flatnonzero(~valid).tolist() == [0, 1, 2]
    np.testing.assert_array_equal(array[valid], (stored * 0.5 + np.arange(6))[valid])


def test_named_dimensions_give_the_axes_the_wavelengths_and_the_grid(tmp_path):
    attributes = {"x3": {"grid_mapping": "crs"}, "crs": {"crs_wkt": CRS.from_epsg(32611).to_wkt()}}
    path = save_hdf5(tmp_path / "a.nc", {"x3": CUBE.transpose(1, 2, 0), "crs": 0}, attributes)
    name_dimensions(path, "x3", {"x": 500015 + 30 * np.arange(7), "band": CENTRES, "y": 3999985 - 30 * np.arange(9)})
    cube = read_cube(path)
    assert np.array_equal(cube.read()[0], CUBE) and list(cube.wavelengths) == list(CENTRES)
    assert placed(cube, tmp_path) == (32611, GRID)

    path = save_hdf5(tmp_path / "b.nc", {"x3": CUBE.transpose(2, 0, 1)})
    name_dimensions(path, "x3", {"wavelength": None, "downtrack": None, "crosstrack": None})
    assert np.array_equal(read_cube(path).read()[0], CUBE) and read_cube(path).wavelengths is None


def test_variables_are_listed_and_picked_by_path(tmp_path):
    truth = CUBE[..., 0] > 200
    arrays = {"a/x": CUBE + 1, "b/x": CUBE.transpose(2, 0, 1), "b/map": truth, "b/target": CUBE[0, 0]}
    path = save_hdf5(tmp_path / "a.h5", arrays)
    for keywords, message in (
        ({}, r"more than one cube: a/x \(9×7×6\), b/x .* --variable"),
        ({"variable": "x"}, "more than one cube"),
        ({"variable": "b/map"}, "no three-dimensional variable 'b/map'; it holds a/x"),
    ):
        with pytest.raises(HyperrxError, match=message):
            read_cube(path, **keywords)
    cube = read_cube(path, variable="/b/x", axes="bsq")
    assert np.array_equal(cube.read()[0], CUBE) and np.array_equal(read_truth(path, (9, 7)), truth)
    assert np.array_equal(read_target(path, cube), CUBE[0, 0])


def test_bands_that_come_first_unannounced_are_doubted(tmp_path):
    random = np.random.default_rng(0)
    stored = np.einsum("bk,krc->brc", random.random((30, 2)), random.random((2, 40, 50)))
    with pytest.raises(HyperrxError, match=r"--axes bands,rows,columns \(likely\)"):
        read_cube(save_hdf5(tmp_path / "a.h5", {"x": stored}))


@pytest.mark.parametrize("chunks", [None, (1, 400, 50), (7, 33, 9), (40, 400, 1), (40, 2, 50)])
def test_any_chunks_stream_in_little_memory(tmp_path, monkeypatch, chunks):
    whole = small_cube("f4", (400, 50, 40))
    packing = {"chunks": chunks, "compression": "lzf"} if chunks else {}
    path = save_hdf5(tmp_path / "a.nc", {"radiance/radiance": whole.transpose(2, 0, 1)}, **packing)
    for module, name in ((chunked, "HELD_BYTES"), (chunked, "TILE_BYTES")):
        monkeypatch.setattr(module, name, 200_000)
    monkeypatch.setattr(cube_module, "BLOCK_SAMPLES", 20_000)
    tracemalloc.start()
    row = 0
    for block, _ in read_cube(path).blocks():
        assert np.array_equal(block, whole[row : row + len(block)])
        row += len(block)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert row == 400 and peak < whole.nbytes / 3


def test_limits_other_files_and_damage(tmp_path):
    path = tmp_path / "a.h5"
    with h5py.File(path, "w") as file:
        file.create_dataset("radiance/radiance", (8, 9, 200_000), "u2", chunks=(1, 1, 10))
    with pytest.raises(HyperrxError, match="columns, above the limit"):
        read_cube(path)
    with h5py.File(path, "w") as file:
        file["x"] = h5py.ExternalLink(save_hdf5(tmp_path / "b.h5", {"x": CUBE}), "x")
        file.create_dataset("y", CUBE.shape, "u1", external=[(tmp_path / "b.h5", 0, CUBE.size)])
    with pytest.raises(HyperrxError, match="has no cube"):
        read_cube(path)
    whole = (tmp_path / "b.h5").read_bytes()
    for size in (9, 200, len(whole) - 30):
        path.write_bytes(whole[:size])
        with pytest.raises(HyperrxError, match=r"a\.h5 is damaged"):
            read_cube(path).read()
