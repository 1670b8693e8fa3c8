"""Virtual rasters, against GDAL's own reading of them."""

import socket

import numpy as np
import pytest
import rasterio.shutil
from rasterio import Affine
from support.cube_files import open_tiff, placed, save_envi, save_tiff, small_cube

from hyperrx.describe.errors import HyperrxError
from hyperrx.files import read_cube, write_scores
from hyperrx.files.cubes import chunked
from hyperrx.files.cubes import cube as cube_module

CUBE = small_cube(shape=(9, 7, 4))
GRID = Affine(30, 0, 5e5, 0, -30, 4e6)


def source(name="a.tif", band=1, more="", kind="SimpleSource"):
    file = f'<SourceFilename relativeToVRT="1">{name}</SourceFilename>'
    return f"<{kind}>{file}<SourceBand>{band}</SourceBand>{more}</{kind}>"


def rectangles(taken, put):
    form = '<{} xOff="{}" yOff="{}" xSize="{}" ySize="{}"/>'
    return form.format("SrcRect", *taken) + form.format("DstRect", *put)


def save_vrt(path, bands, dtype="Int16", own=""):
    listed = (
        f'<VRTRasterBand dataType="{dtype}" band="{at}" {own}>{band}</VRTRasterBand>'
        for at, band in enumerate(bands, 1)
    )
    path.write_text(f'<VRTDataset rasterXSize="7" rasterYSize="9">{"".join(listed)}</VRTDataset>')
    return path


@pytest.fixture
def vrt(tmp_path):
    save_tiff(tmp_path / "a.tif", CUBE, blockysize=4)
    save_envi(tmp_path / "b.img", CUBE[::-1] * 1.5 - 90, order=1)
    save_vrt(tmp_path / "inner.vrt", [source(band=4), source("b.img", 2)], "Float32")
    return tmp_path / "b.vrt"  # b.hdr is not its header


UNDER = f"<NODATA>{CUBE[1, 1, 0]}</NODATA>"
LAYOUTS = {
    "picked": [source(band=3), source(band=1), source(band=3)],
    "stacked": [source(), source("b.img", 4), source("inner.vrt", 2)],
    "cropped": [source(band=band, more=rectangles((2, 3, 7, 9), (0, 0, 7, 9))) for band in (1, 2)],
    "tiled": [
        "<NoDataValue>251</NoDataValue>"
        + source("b.img", band, rectangles((-1, 0, 5, 6), (0, -2, 5, 6)))
        + source("a.tif", band, rectangles((0, 0, 7, 9), (2, 1, 7, 9)) + UNDER, "ComplexSource")
        for band in (1, 2)
    ],
    "scaled": [source(more="<ScaleOffset>-3</ScaleOffset><ScaleRatio>1.25</ScaleRatio>", kind="ComplexSource")] * 2,
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(("dtype", "held"), [("Byte", 1), ("Int16", 10**6), ("Float32", 10**6)])
def test_the_samples_are_gdals(vrt, monkeypatch, layout, dtype, held):
    monkeypatch.setattr(cube_module, "BLOCK_SAMPLES", 50)
    monkeypatch.setattr(chunked, "HELD_BYTES", held)
    with open_tiff(save_vrt(vrt, LAYOUTS[layout], dtype)) as dataset:
        right = dataset.read().transpose(1, 2, 0)
    read = np.vstack([block for block, _ in read_cube(vrt).stored_blocks()])
    assert read.dtype == right.dtype and np.array_equal(read, right)


def test_what_gdal_writes_is_described_and_its_sources_are_kept_safe(tmp_path):
    stored = CUBE.copy()
    stored[0, 0] = -1
    with open_tiff(save_tiff(tmp_path / "a.tif", stored, nodata=-1, crs="EPSG:32611", transform=GRID), "r+") as tiff:
        tiff.scales = [0.5] * 4
    rasterio.shutil.copy(tmp_path / "a.tif", tmp_path / "a.vrt", driver="VRT")
    with open_tiff(tmp_path / "a.vrt", "r+") as dataset:
        dataset.update_tags(ns="ENVI", wavelength="{400, 500, 600, 700}", bbl="{1, 1, 1, 0}")
    cube = read_cube(tmp_path / "a.vrt")
    array, valid = cube.read()
    assert np.flatnonzero(~valid).tolist() == [0] and np.array_equal(array[1:], CUBE[1:, :, :3] / 2)
    assert list(cube.wavelengths) == [400, 500, 600] and placed(cube, tmp_path) == (32611, GRID)
    with pytest.raises(HyperrxError, match="input"):
        write_scores(tmp_path / "a.tif", array[..., 0], like=cube)


@pytest.mark.parametrize(
    ("band", "own", "message"),
    [
        (source(more=rectangles((0, 0, 3, 3), (0, 0, 7, 9))), "", "resampling.*gdal_translate"),
        (source(more=rectangles((0.5, 0, 3, 3), (0, 0, 3, 3))), "", "resampling"),
        (source(more="<LUT>0:1,9:0</LUT>", kind="ComplexSource"), "", "with LUT"),
        (source(kind="AveragedSource"), "", "with AveragedSource"),
        (source(), 'subClass="VRTDerivedRasterBand"', "with VRTDerivedRasterBand"),
        (source() + "<MaskBand/>", "", "a mask"),
        (source("NETCDF:a.nc:x"), "", "NETCDF.*gdal_translate"),
        (source("gone.tif"), "", "gone.tif', which is not there"),
        (source(band=5), "", "band '5' of .* which has 4"),
        (source("b.vrt"), "", "names itself"),
        ("", "", "names no file"),
        ("<", "", "damaged"),
    ],
    ids=range(12),
)
def test_what_is_more_than_pasting_is_refused(vrt, band, own, message):
    with pytest.raises(HyperrxError, match=message):
        read_cube(save_vrt(vrt, [band], own=own))


def test_nothing_is_fetched(vrt):
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"http://127.0.0.1:{server.getsockname()[1]}/a.tif"
        save_vrt(vrt.with_name("far.vrt"), [source(url)])
        vrt.with_name("service.xml").write_text(
            f"<GDAL_WMTS><GetCapabilitiesUrl>{url}</GetCapabilitiesUrl></GDAL_WMTS>"
        )
        for name in (url, f"/vsicurl/{url}", "far.vrt", "service.xml"):
            with pytest.raises(HyperrxError, match=r"only plain files|not TIFF or ENVI"):
                read_cube(save_vrt(vrt, [source(name)]))
        overview = f"<Overview><SourceFilename>/vsicurl/{url}</SourceFilename></Overview>"
        assert np.array_equal(read_cube(save_vrt(vrt, [source() + overview])).read()[0], CUBE[..., :1])
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()
