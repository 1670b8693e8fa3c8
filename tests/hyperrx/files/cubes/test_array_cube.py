import pickle

import numpy as np
import pytest
import scipy.io
from support.cube_files import save_mat73, small_cube

from hyperrx.describe.errors import HyperrxError
from hyperrx.files import own_truth, read_cube

CUBE = small_cube()
TRUTH = np.eye(7, 5)
FLAT = CUBE.reshape(35, 4, order="F").T


def mixed_scene(shape=(30, 24, 40)):
    random = np.random.default_rng(2)
    return random.random((*shape[:2], 3)) @ random.random((3, shape[2])) + random.normal(0, 0.01, shape)


@pytest.fixture(params=["v5", "v7.3", "npz"])
def save(request, tmp_path):
    def save(**variables):
        path = tmp_path / ("a.npz" if request.param == "npz" else "a.mat")
        if request.param == "npz":
            np.savez_compressed(path, **variables)
        else:
            {"v5": scipy.io.savemat, "v7.3": save_mat73}[request.param](path, variables)
        return path

    return save


def test_any_names_will_do(save):
    cube = read_cube(save(q=CUBE, z=TRUTH, rgb=CUBE[..., :3], wl=[0.4, 0.5, 0.6, 0.7]))
    assert np.array_equal(cube.read()[0], CUBE) and np.array_equal(own_truth(cube), TRUTH)
    assert cube.wavelengths == pytest.approx([400, 500, 600, 700])


def test_two_cubes_are_listed_and_one_can_be_picked(save):
    path = save(one=CUBE, two=CUBE + 1)
    with pytest.raises(HyperrxError, match=r"one \(7×5×4\), two \(7×5×4\); pick one with --variable"):
        read_cube(path)
    with pytest.raises(HyperrxError, match="no variable 'three'; it holds one"):
        read_cube(path, variable="three")
    assert np.array_equal(read_cube(path, variable="two").read()[0], CUBE + 1)


@pytest.mark.parametrize("beside", [{"gt": TRUTH}, {"wavelengths": [400, 500, 600, 700]}])
def test_a_map_or_wavelengths_settle_the_axes(save, beside):
    assert np.array_equal(read_cube(save(x=CUBE.transpose(2, 0, 1), **beside)).read()[0], CUBE)


def test_a_dark_frame_is_not_taken_for_a_map(save):
    assert np.array_equal(read_cube(save(x=CUBE, dark=CUBE[0])).read()[0], CUBE)


@pytest.mark.parametrize(("order", "axes"), [((2, 0, 1), "bands,rows,columns"), ((0, 2, 1), "rows,bands,columns")])
def test_bands_that_do_not_come_last_are_never_read_in_silence(tmp_path, order, axes):
    scene, path = mixed_scene(), tmp_path / "a.npy"
    np.save(path, scene)
    assert np.array_equal(read_cube(path).read()[0], scene)
    np.save(path, scene.transpose(order))
    with pytest.raises(HyperrxError, match=rf"--axes {axes} \(likely\)"):
        read_cube(path)
    assert np.array_equal(read_cube(path, axes=axes).read()[0], scene)


@pytest.mark.parametrize("axes", ["bsq", "brc", "BYX", "band, line, sample", ("bands", "rows", "cols")])
def test_spellings_of_axes(tmp_path, axes):
    np.save(tmp_path / "a.npy", CUBE.transpose(2, 0, 1))
    assert np.array_equal(read_cube(tmp_path / "a.npy", axes=axes).read()[0], CUBE)


@pytest.mark.parametrize("axes", ["rows,rows,bands", "rows,columns", "", "0,1,2", "rows=9,columns,bands"])
def test_bad_axes(tmp_path, axes):
    np.save(tmp_path / "a.npy", CUBE)
    with pytest.raises(HyperrxError, match="--axes"):
        read_cube(tmp_path / "a.npy", axes=axes)


@pytest.mark.parametrize("sizes", [{"nRow": 7, "nCol": 5}, {"H": 7.0, "W": 5.0}, {"size": [7, 5, 4]}, {"gt": TRUTH}])
@pytest.mark.parametrize("flat", [FLAT, FLAT.T])
def test_flat_matlab_cubes_run_down_the_columns(tmp_path, sizes, flat):
    scipy.io.savemat(tmp_path / "a.mat", {"Y": flat, **sizes})
    assert np.array_equal(read_cube(tmp_path / "a.mat").read()[0], CUBE)


def test_flat_numpy_cubes_run_along_the_rows(tmp_path):
    np.savez(tmp_path / "a.npz", x=CUBE.reshape(35, 4), rows=7, cols=5)
    assert np.array_equal(read_cube(tmp_path / "a.npz").read()[0], CUBE)


@pytest.mark.parametrize("sizes", [{"p": 7, "q": 5}, {}])
def test_a_flat_cube_of_unclear_size_takes_it_from_axes(save, sizes):
    path = save(Y=FLAT, **sizes)
    with pytest.raises(HyperrxError, match="--axes bands,"):
        read_cube(path)
    assert np.array_equal(read_cube(path, axes="bands,columns=5,rows").read()[0], CUBE)


def test_a_cube_inside_a_struct(tmp_path):
    fields = {"Data": CUBE, "valid_mask": TRUTH, "info": {"wavelength": [400, 500, 600, 700], "sensor": "casi"}}
    scipy.io.savemat(tmp_path / "a.mat", {"hsi": fields})
    cube = read_cube(tmp_path / "a.mat", variable="hsi.Data")
    assert np.array_equal(cube.read()[0], CUBE) and cube.wavelengths[0] == 400 and own_truth(cube) is None


def test_nothing_is_unpickled(tmp_path, monkeypatch):
    objects = np.array([{"a": 1}])
    np.save(tmp_path / "a.npy", objects)
    np.savez(tmp_path / "a.npz", x=objects)
    np.savez(tmp_path / "b.npz", x=CUBE, about=objects)
    monkeypatch.setattr(pickle, "load", lambda *args, **keywords: pytest.fail("unpickled"))
    for name in ("a.npy", "a.npz"):
        with pytest.raises(HyperrxError, match="pickled"):
            read_cube(tmp_path / name)
    assert np.array_equal(read_cube(tmp_path / "b.npz").read()[0], CUBE)


def test_a_npy_header_that_claims_too_much_gives_both_sizes(tmp_path):
    with (tmp_path / "a.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<i2", "fortran_order": False, "shape": (10**5,) * 3})
    with pytest.raises(HyperrxError, match="holds 128 bytes, but its header needs 2000000000000128"):
        read_cube(tmp_path / "a.npy")
