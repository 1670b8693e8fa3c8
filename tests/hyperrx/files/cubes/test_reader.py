import struct
import zlib

import numpy as np
import pytest
import scipy.io
from support.cube_files import open_tiff, save_envi, save_mat73, save_tiff, small_cube
from support.data import data_folder

from hyperrx.describe.errors import HyperrxError
from hyperrx.files import own_truth, read_cube, read_target, read_truth

CUBE = small_cube(shape=(20, 15, 12))
SAVERS = {
    "a.npy": lambda path: np.save(path, np.asfortranarray(CUBE.astype(">i2"))),
    "a.npz": lambda path: np.savez_compressed(path, CUBE),
    "v5.mat": lambda path: scipy.io.savemat(path, {"x": CUBE}),
    "v7.mat": lambda path: scipy.io.savemat(path, {"x": CUBE}, do_compression=True),
    "v73.mat": lambda path: save_mat73(path, {"x": CUBE}),
    "a.tif": lambda path: save_tiff(path, CUBE),
    "a.img": lambda path: save_envi(path, CUBE),
}


@pytest.mark.parametrize("name", SAVERS)
def test_the_same_array_however_saved_and_an_error_wherever_cut(tmp_path, capfd, name):
    path = tmp_path / name
    SAVERS[name](path)
    array, valid = read_cube(path).read()
    assert array.dtype == CUBE.dtype and np.array_equal(array, CUBE) and valid.all()
    whole = path.read_bytes()
    for size in (0, 3, 9, 100, 130, 200, len(whole) // 2, len(whole) - 30):
        path.write_bytes(whole[:size])
        with pytest.raises(HyperrxError, match=name):
            read_cube(path).read()
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("packed", [False, True])
def test_an_unknown_element_type_in_a_mat_file_is_an_error_not_a_crash(tmp_path, packed):
    path = tmp_path / "a.mat"
    scipy.io.savemat(path, {"x": CUBE})
    start, body = path.read_bytes()[:128], bytearray(path.read_bytes()[128:])
    body[body.index(CUBE.tobytes("F")) - 8] = 99
    if packed:
        body = struct.pack("<II", 15, len(zlib.compress(body))) + zlib.compress(body)
    path.write_bytes(start + body)
    with pytest.raises(HyperrxError, match="damaged"):
        read_cube(path)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.mat", b"version https://git-lfs.github.com/spec/v1", "Git LFS pointer"),
        ("a.mat", b"\n<!DOCTYPE html>", "web page"),
        ("a.mat", bytes(500), "not a MATLAB"),
        ("a.tif", b"<VRTDataset/>", "not a TIFF"),
        ("a.img", bytes(500), r"no ENVI header \(a.hdr\)"),
        ("a.hdr", bytes(range(256)), "not an ENVI header"),
        ("a.png", b"\x89PNG\r\n\x1a\n", "picture"),
        ("a.h5", b"\x89HDF\r\n\x1a\n", "damaged"),
        ("a.nc", b"CDF\x01" + bytes(99), "has no cube"),
        ("a.h5", bytes(2000), "not a netCDF or HDF5 file"),
    ],
)
def test_files_of_the_wrong_kind(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(HyperrxError, match=message):
        read_cube(tmp_path / name)


def test_paths_that_are_not_files(tmp_path):
    save_envi(tmp_path / "a.img", CUBE)
    for path, message in (
        (tmp_path, "folder"),
        (tmp_path / "b.mat", "does not exist"),
        (tmp_path / "a", "did you mean .*a.hdr"),
        (tmp_path / ("x" * 300), "too long"),
    ):
        with pytest.raises(HyperrxError, match=message):
            read_cube(path)


@pytest.mark.parametrize(
    ("name", "shape", "marked"),
    [
        ("scenes/abu-airport-1.mat", (100, 100, 205), 144),
        ("scenes/hydice-urban.mat", (80, 100, 175), 21),
        ("scenes/sandiego-134.mat", (100, 100, 189), 134),
        ("scenes/muufl-tgt-det-demo.mat", (36, 36, 72), 3),
        ("scenes/cuprite-50x90x188.mat", (50, 90, 188), 0),
        ("formats/mat73/muufl-v73.mat", (100, 100, 64), 269),
        ("formats/mat5/jasperRidge2_R198.mat", (100, 100, 198), 0),
        ("formats/envi/headwall/darkReference", (1, 1600, 978), 0),
        ("formats/geotiff/enmap_potsdam_tile_96_96.tif", (32, 32, 218), 0),
    ],
)
def test_public_cubes(name, shape, marked):
    folder, _, file = name.partition("/")
    cube = read_cube(data_folder(folder) / file)
    assert cube.shape == shape and cube.read()[1].all() and np.count_nonzero(own_truth(cube)) == marked


def test_public_envi_files_agree_with_gdal(data):
    headers = [*data_folder("formats").glob("envi/[agh]*/*.hdr"), data / "scenes/envi/SDData.hdr"]
    assert len(headers) >= 10
    for header in headers:
        cube = read_cube(header)
        with open_tiff(cube.sources[0]) as dataset:
            assert np.array_equal(cube.read()[0], dataset.read().transpose(1, 2, 0)), header


def test_public_files_that_are_not_cubes(data):
    for paths, message in (
        (data_folder("formats").glob("envi-headers-only/*"), "no binary beside it|ESRI"),
        (data_folder("formats").glob("envi/[er]*/*"), "give it to --target"),
        (data.glob("scenes/spectra/*"), "no cube|not a cube"),
    ):
        for path in paths:
            with pytest.raises(HyperrxError, match=message):
                read_cube(path)


def test_a_public_scene_with_its_bands_first_is_doubted(data, tmp_path):
    np.save(tmp_path / "a.npy", read_cube(data / "scenes/hydice-urban.mat").read()[0].transpose(2, 0, 1))
    with pytest.raises(HyperrxError, match="--axes bands,rows,columns"):
        read_cube(tmp_path / "a.npy")


def test_public_truth_and_targets(data):
    assert read_truth(data / "scenes/envi/SDDataGt.bmp", (90, 90)).sum() == 77
    path = data / "scenes/muufl-tgt-det-demo.mat"
    muufl, spectrum = read_cube(path), scipy.io.loadmat(path)["tgt_spectra"][:, 0]
    assert np.array_equal(read_target(path, muufl), spectrum)
    assert np.allclose(read_target(f"{data}/scenes/spectra/muufl_tgt_img_spectra.mat:brown", muufl), spectrum)
    assert len(read_target(f"{data}/scenes/spectra/muufl_tgt_lab_spectra.mat:pea green", muufl)) == 72
    aviris, usgs = read_cube(data / "scenes/envi/SDData"), data / "scenes/spectra/USGS_1995_Library.mat"
    assert np.array_equal(read_target(usgs, aviris, variable="20"), read_target(f"{usgs}:Alunite GDS84", aviris))
    assert len(read_target(f"{data_folder('formats')}/envi/enmapbox/library_berlin.sli:zinc", aviris)) == 189
