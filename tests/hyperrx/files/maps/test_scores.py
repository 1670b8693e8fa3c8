import numpy as np
import pytest
import scipy.io
from PIL import Image
from rasterio import Affine
from rasterio.control import GroundControlPoint
from support.cube_files import open_tiff, save_envi, save_tiff, small_cube

from hyperrx.describe.errors import HyperrxError
from hyperrx.files import read_cube, read_truth, write_scores

SCORES = np.random.default_rng(3).random((7, 5))
SCORES[2, 2] = np.nan
MAP_INFO = "map info = {UTM, 1.5, 1.5, 500000, 4000000, 5, 5, 11, North, WGS-84, units=Meters, rotation=30}\n"


def with_gdal(path):
    with open_tiff(path) as dataset:
        return dataset.read(1)


@pytest.mark.parametrize(
    ("name", "load"),
    [
        ("s.npy", np.load),
        ("s.NPY", np.load),
        ("s.mat", lambda path: scipy.io.loadmat(path)["scores"]),
        ("s.tif", with_gdal),
        ("s.hdr", with_gdal),
        ("s.bsq", with_gdal),
    ],
)
def test_scores_come_back_exactly_and_may_be_written_again(tmp_path, name, load):
    write_scores(tmp_path / name, SCORES + 1)
    paths = write_scores(tmp_path / name, np.asfortranarray(SCORES))
    assert np.array_equal(load(paths[0]), SCORES, equal_nan=True)
    assert set(tmp_path.iterdir()) == set(paths)


@pytest.mark.parametrize("suffix", [".npy", ".mat", ".tif", ".hdr", ".png"])
def test_a_binary_map_reads_back_as_truth(tmp_path, suffix):
    path = tmp_path / f"s{suffix}"
    write_scores(path, SCORES > 0.8)
    assert np.array_equal(read_truth(path, (7, 5)), SCORES > 0.8)


def test_png_keeps_the_order_of_scores(tmp_path):
    write_scores(tmp_path / "s.png", SCORES)
    with Image.open(tmp_path / "s.png") as image:
        grey = np.asarray(image).astype(int)
    ordered = grey.ravel()[np.argsort(SCORES, axis=None)[:-1]]
    assert grey[2, 2] == ordered[0] == 0 and ordered[-1] == 255 and np.all(np.diff(ordered) >= 0)


@pytest.mark.parametrize("source", ["cube.img", "cube.tif"])
@pytest.mark.parametrize("output", ["s.img", "s.tif"])
def test_georeferencing_is_carried_between_formats(tmp_path, source, output):
    save_envi(tmp_path / "cube.img", small_cube(), extra=MAP_INFO)
    save_tiff(tmp_path / "cube.tif", small_cube(), crs="EPSG:32611", transform=Affine(30, 0, 5e5, 0, -30, 4e6))
    write_scores(tmp_path / output, SCORES, like=read_cube(tmp_path / source))
    with open_tiff(tmp_path / source) as cube, open_tiff(tmp_path / output) as scores:
        assert scores.crs.to_epsg() == 32611 and scores.transform.almost_equals(cube.transform)
        assert np.isnan(scores.nodata)


def test_control_points_are_carried(tmp_path):
    points = [GroundControlPoint(row, column, column, -row) for row, column in ((0, 0), (0, 5), (7, 0))]
    cube = read_cube(save_tiff(tmp_path / "cube.tif", small_cube(), crs="EPSG:4326", gcps=points))
    for name in ("s.tif", "s.img"):
        write_scores(tmp_path / name, SCORES, like=cube)
        with open_tiff(tmp_path / name) as scores:
            assert [(point.x, point.y) for point in scores.gcps[0]] == [(0, 0), (5, 0), (0, -7)]


def test_a_stale_side_file_does_not_outlive_its_scores(tmp_path):
    write_scores(tmp_path / "s.tif", SCORES)
    (tmp_path / "s.tif.aux.xml").write_text("<PAMDataset><GeoTransform>9,1,0,9,0,-1</GeoTransform></PAMDataset>")
    write_scores(tmp_path / "s.tif", SCORES)
    with open_tiff(tmp_path / "s.tif") as scores:
        assert scores.transform.is_identity


@pytest.mark.parametrize(
    ("header", "output", "message"),
    [
        ("cube.hdr", "cube.raw", "replace the input"),
        ("cube.hdr", "cube.img", "replace the input"),
        ("cube.hdr", "cube.hdr", "replace the input"),
        ("cube.hdr", "cube.raw.hdr", "also be taken for"),
        ("cube.raw.hdr", "cube.hdr", "cube.raw"),
        ("cube.raw.hdr", "cube.img", "cube.raw"),
        ("cube.hdr", "other.img", "not a score map"),
        ("cube.hdr", "other.hdr", "not a score map"),
        ("cube.hdr", "s.jpg", "names no format"),
    ],
)
def test_no_users_file_is_lost_or_shadowed(tmp_path, header, output, message):
    cube = read_cube(save_envi(tmp_path / "cube.raw", small_cube(), header=tmp_path / header))
    save_envi(tmp_path / "other.dat", small_cube())
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(HyperrxError, match=message):
        write_scores(tmp_path / output, SCORES, like=cube)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
