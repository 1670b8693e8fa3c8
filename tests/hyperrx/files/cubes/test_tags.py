"""Wavelengths, bad bands and no-data, wherever programs put them."""

import numpy as np
import pytest
from support.cube_files import open_tiff, save_envi, save_tiff, small_cube

from hyperrx.files import read_cube, read_target

CUBE = small_cube()
CENTRES = [450, 550.5, 650, 2200]


def with_header(tmp_path, extra):
    return read_cube(save_envi(tmp_path / "a.img", CUBE, extra=extra))


@pytest.mark.parametrize(
    "extra",
    [
        "Wavelengths = {450, 550.5, 650, 2200}",
        "wavelength = [450, 550.5,\n 650, 2200]\nsensor type = (unknown",
        "wavelength = (\n450,\n550.5,\n650,\n2200\n)",
        "wavelength = 450 550.5 650 2200",
        "wavelength = {450; 550,5; 650; 2200}",
        "wavelength = {450 nm, 550.5 nm, 650nm, 2200nm}",
        "wavelength (um) = {0.45, 0.5505, 0.65, 2.2}",
        "band_centers = {'450', '550.5', '650', '2200'}",
        "center wavelength = {4500, 5505, 6500, 22000}\nwavelength units = Angstroms",
        "wavelength = {1, 2, 3, 4}\nband names = {450, 550.5, 650, 2200}",
        "band names = {Band 1 (450.0 Nanometers), Band 2 (550.5 Nanometers),\nBand 3 (650 nm), Band 4 (2200 nm)}",
        "band names = {B1_450, B2_550.5, B3_650, B4_2200}",
        "band names = [0.45, 0.5505,\n0.65, 2.2]",
    ],
)
def test_wavelengths_in_any_spelling(tmp_path, extra):
    assert with_header(tmp_path, extra).wavelengths == pytest.approx(CENTRES)


@pytest.mark.parametrize("numbers", [(1, 2, 3, 4), (3, 8, 40, 200), (301, 302, 303, 304), (20200101, 20200301) * 2])
def test_band_numbers_and_dates_in_names_are_no_wavelengths(tmp_path, numbers):
    assert with_header(tmp_path, f"band names = {{{', '.join(f'Band {n}' for n in numbers)}}}").wavelengths is None


@pytest.mark.parametrize("unused", ["0", "-1", "nan"])
def test_unused_bands_are_dropped_and_a_falling_list_is_followed(tmp_path, unused):
    cube = with_header(tmp_path, f"wavelength = {{{unused}, 700, 600, 500}}")
    assert list(cube.kept_bands) == [1, 2, 3] and "with no wavelength" in cube.notes[0]
    (tmp_path / "t.csv").write_text("400,40\n500,50\n600,60\n700,70")
    assert list(read_target(tmp_path / "t.csv", cube)) == [70, 60, 50]
    read_target([1, 2, 3], cube)
    assert "wavelengths fall" in cube.notes[-1]


def test_a_list_of_no_use_is_noted(tmp_path):
    cube = with_header(tmp_path, "wavelength = {0, 0, 0, 0}")
    assert cube.shape[2] == 4 and cube.wavelengths is None and "ignored the file's wavelengths" in cube.notes[0]


@pytest.mark.parametrize(
    "extra", ["good_wavelengths = {1., 0., 1., 1.}", "bbl = [1, 0,\n1, 1]", "Bad Band List = 1 0 1 1"]
)
def test_bad_bands_in_any_spelling(tmp_path, extra):
    assert list(with_header(tmp_path, extra).kept_bands) == [0, 2, 3]


def tag(dataset, where):
    if where == "image":
        dataset.update_tags(ns="ENVI", wavelength=str(CENTRES), bbl="{1, 0, 1, 1}", data_ignore_value=-9999)
        return
    dataset.nodata = -9999
    for band, centre in enumerate(CENTRES, 1):
        dataset.update_tags(band, **{"bbl": 0} if band == 2 else {})
        if where == "bands":
            dataset.update_tags(band, ns="IMAGERY", CENTRAL_WAVELENGTH_UM=centre / 1000)
        else:
            dataset.set_band_description(band, f"Band_{centre}")


def assert_described(cube):
    assert cube.wavelengths == pytest.approx([450, 650, 2200]) and cube.nodata == [-9999]


@pytest.mark.parametrize("where", ["image", "bands", "descriptions"])
def test_a_tiffs_domains_and_gdals_side_file(tmp_path, where):
    with open_tiff(save_tiff(tmp_path / "a.tif", CUBE), "r+") as dataset:
        tag(dataset, where)
    assert_described(read_cube(tmp_path / "a.tif"))

    # A baseline TIFF has no room for tags, so GDAL writes a side file, which serves the ENVI copy too.
    with open_tiff(
        tmp_path / "b.tif", "w", driver="GTiff", width=5, height=7, count=4, dtype="int16", profile="baseline"
    ) as dataset:
        dataset.write(CUBE.transpose(2, 0, 1))
        tag(dataset, where)
    assert_described(read_cube(tmp_path / "b.tif"))
    side = (tmp_path / "b.tif.aux.xml").rename(tmp_path / "a.img.aux.xml")
    fill = "<NoDataValue>-9.999E+03</NoDataValue>" * (where != "image")  # the one tag that stayed in the TIFF
    side.write_text(side.read_text().replace("</PAMRasterBand>", f"{fill}</PAMRasterBand>"))
    cube = with_header(tmp_path, "")
    assert_described(cube)
    assert side in cube.sources


def test_the_header_that_envi_writes_beside_a_tiff(tmp_path):
    path, extra = (
        save_tiff(tmp_path / "a.tif", CUBE),
        f"wavelength = {CENTRES}\nbbl = {{1,0,1,1}}\ndata ignore value = -9999",
    )
    save_envi(tmp_path / "a.img", CUBE, extra=extra)
    assert read_cube(path).wavelengths is None
    save_envi(tmp_path / "a.img", CUBE, extra=extra + "\nfile type = TIFF")
    assert_described(read_cube(path))


@pytest.mark.parametrize("text", ["<PAMDataset><PAMRas", '<PAMDataset><PAMRasterBand band="9"/></PAMDataset>'])
def test_a_side_file_of_no_use_is_noted(tmp_path, text):
    (tmp_path / "a.img.aux.xml").write_text(text)
    cube = with_header(tmp_path, "")
    assert "ignored a.img.aux.xml" in cube.notes[0] and np.array_equal(cube.read()[0], CUBE)
