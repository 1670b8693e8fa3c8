"""Georeferencing that one of ENVI and GeoTIFF says otherwise than the other, or not at all."""

import numpy as np
import pytest
from rasterio import CRS, Affine
from rasterio.control import GroundControlPoint
from rasterio.rpc import RPC
from rasterio.transform import xy
from rasterio.warp import transform
from support.cube_files import open_tiff, save_envi, save_tiff, small_cube

import hyperrx
from hyperrx.files import read_cube, write_scores

CUBE, UTM = small_cube(), "EPSG:32611"
POINTS = [GroundControlPoint(row, column, 5e5 + column, 4e6 - row) for row, column in ((0, 0), (0, 5), (7, 0))]


def written(source, name):
    cube = read_cube(source)
    write_scores(source.parent / name, np.zeros((7, 5)), like=cube)
    return open_tiff(source.parent / name), " ".join(cube.notes)


def in_utm(points):
    return np.transpose(transform("EPSG:4326", UTM, [each.x for each in points], [each.y for each in points]))


def test_geo_points_become_control_points_in_degrees(tmp_path):
    extra = "geo points = {1, 1, 35, -120, 6, 1, 35, -119.9,\n 1, 8, 34.9, -120}"
    points, crs = written(save_envi(tmp_path / "a.img", CUBE, extra=extra), "s.tif")[0].gcps
    assert crs.to_epsg() == 4326 and (points[2].col, points[2].row, points[2].x, points[2].y) == (0, 7, -120, 34.9)


def test_projected_control_points_are_converted_to_degrees(tmp_path):
    scores, notes = written(save_tiff(tmp_path / "a.tif", CUBE, crs=UTM, gcps=POINTS), "s.img")
    np.testing.assert_allclose(in_utm(scores.gcps[0]), [(each.x, each.y) for each in POINTS], atol=1e-3, rtol=0)
    assert "in degrees" in notes


def test_control_points_in_no_projection_are_left_out_with_a_note(tmp_path):
    path = save_tiff(tmp_path / "a.tif", CUBE, crs=CRS(), gcps=POINTS)
    result = hyperrx.detect(path, detector="global")
    result.save(tmp_path / "s.hdr")
    assert "left out" in result.notes[-1] and "geo points" not in (tmp_path / "s.hdr").read_text()
    assert len(written(path, "t.tif")[0].gcps[0]) == 3


def test_rpcs_are_carried_both_ways(tmp_path):
    names = [name for name in RPC.__init__.__code__.co_varnames[1:] if name.endswith(("_off", "_scale", "_coeff"))]
    random = np.random.default_rng(0)
    rpcs = {
        name: random.random(20).round(6).tolist() if "coeff" in name else round(random.random(), 6) for name in names
    }
    written(save_tiff(tmp_path / "a.tif", CUBE, rpcs=RPC(**rpcs)), "s.img")
    back = written(tmp_path / "s.img", "t.tif")[0].rpcs
    assert len(names) == 14 and {name: getattr(back, name) for name in names} == rpcs


@pytest.mark.parametrize(
    ("grid", "carried"),
    [
        (Affine(4, 3, 5e5, 3, -4, 4e6), True),
        (Affine(5, 0, 5e5, 0, -8, 4e6), True),
        (Affine(4, 6, 5e5, 3, -8, 4e6), False),
        (Affine(5, 3, 5e5, 0, -4, 4e6), False),
        (Affine(4, -3, 5e5, 3, 4, 4e6), False),
    ],
    ids=["rotated", "oblong", "rotated and oblong", "sheared", "mirrored"],
)
def test_a_grid_that_envi_lacks_becomes_corner_points(tmp_path, grid, carried):
    scores, notes = written(save_tiff(tmp_path / "a.tif", CUBE, crs=UTM, transform=grid), "s.img")
    if carried:
        assert scores.transform.almost_equals(grid) and not notes
    else:
        points = scores.gcps[0]
        corners = [xy(grid, each.row, each.col, offset="ul") for each in points]
        np.testing.assert_allclose(in_utm(points), corners, atol=1e-3, rtol=0)
        assert len(points) == 4 and scores.transform.is_identity and "grid is left out" in notes
