import numpy as np
import pytest
import scipy.io
from support.cube_files import save_envi, small_cube

from hyperrx.describe.errors import HyperrxError
from hyperrx.files import Cube, read_cube, read_target
from hyperrx.files.cubes import cube as cube_module

ARRAY = small_cube()
CENTRES = np.array([400.0, 500, 600, 700])
VALUES = [10.5, 20.25, -3.0, 1234.5]
TEXTS = [
    "10.5\n20.25\n-3\n1234.5\n",
    "10,5\n20,25\n-3\n1234,5\n",
    "10.5, 20.25, -3, 1.2345e3",
    "10,5;20,25;-3;1.234,5",
    "[10.5 20.25 -3. 1234.5]",
    "réflectance\n10.5\n20.25\n−3\n1234.5",
    "400,10.5\n500,20.25\n600,-3\n700,1234.5\n",
    "700,1234.5\n600,-3\n500,20.25\n400,10.5\n",
    "Wellenlänge;Wert\n400;10,5\n500;20,25\n600;-3\n700;1 234,5\n;\n",
    'sep=,\n"nm","value"\n"400","10,5"\n"500","20,25"\n"600","-3"\n"700","1234,5"',
    "Roof, 3 May\n\nWavelength (µm)\tRadiance (W/m2/sr/nm)\n0,4\t10,5\n0,5\t20,25\n0,6\t-3\n0,7\t1234,5\nTotal\t1262",
    "# wavelength value\n  4.0e2   10.5\n  5.0e2   20.25\n  6.0e2   -3\n  7.0e2   1234.5\n",
    "value,wavelength\n10.5,400\n20.25,500\n-3,600\n1234.5,700",
    "band,wl,fwhm,roof\n1,400,9,10.5\n2,500,9.5,20.25\n3,600,9.7,-3\n4,700,9,1234.5",
    ",0\n0,10.5\n1,20.25\n2,-3\n3,1234.5",
    "0,1\n400,10.5\n500,20.25\n600,-3\n700,1234.5",
    "name,400,500,600,700\nroof,10.5,20.25,-3,1234.5",
    "id,400,500,600,700\n17,10.5,20.25,-3,1234.5",
    "700nm,600nm,500nm,400nm\n1234.5,-3,20.25,10.5",
    "ENVI ASCII Plot File\nColumn 1: Wavelength\nColumn 2: roof~~1\n 400 10.5\n 500 20.25\n 600 -3\n 700 1234.5",
]


def plain_cube(**details):
    return Cube.from_array(ARRAY, **{"wavelengths": CENTRES} | details)


def from_text(tmp_path, text, cube=None, **keywords):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    return read_target(tmp_path / "t.csv", cube or plain_cube(), **keywords)


@pytest.mark.parametrize("text", TEXTS)
def test_text_as_people_save_it(tmp_path, text):
    for encoding, newline in (("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-16-le", "\r")):
        (tmp_path / "t.txt").write_bytes(text.replace("\n", newline).encode(encoding))
        assert read_target(tmp_path / "t.txt", plain_cube()) == pytest.approx(VALUES)


def test_whole_numbers_either_side_of_a_comma(tmp_path):
    assert list(from_text(tmp_path, "400,125\n500,250\n600,375\n700,125")) == [125, 250, 375, 125]
    assert list(from_text(tmp_path, "0,125\n0,250\n0,375\n1,125")) == [0.125, 0.25, 0.375, 1.125]
    assert list(from_text(tmp_path, "400 125\n500 250\n600 375\n700 125")) == [125, 250, 375, 125]
    assert list(from_text(tmp_path, "125 250 375 125")) == [125, 250, 375, 125]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1\n5\n3", "has 3 values, but the cube has 4 bands"),
        ("1\nnan\n3\n4", "no value in band 1"),
        ("0\n0\n0\n0", "zero in every band"),
        ("400\n500\n600\n700", "list of wavelengths"),
        ("400,1\n500,2x\n600,3\n700,4", "line 2: '2x' is not a number"),
        ("#DIV/0!,1\n500,2\n600,3\n700,4", "line 1"),
        ("400,1\n500,2,5\n600,3\n700,4\n800,4", "line 2"),
        ("nm,value\n400,1\n,2\n600,3\n700,4", "wavelength 2 is missing"),
        ("400\t1,234\n500\t2\n600\t3\n700\t4", "decimals or thousands"),
        ("900,1\n1000,2\n1100,3\n1200,4", "covers 900 to 1200 nm, but the cube's bands run from 400 to 700"),
        ("wavelength,value", "no table of numbers"),
        ("\0\1\2\3\0\0\0", "not text"),
    ],
)
def test_bad_text_names_the_cause(tmp_path, text, message):
    with pytest.raises(HyperrxError, match=message):
        from_text(tmp_path, text)


def test_several_spectra_are_listed_and_picked_by_name_or_number(tmp_path):
    text = "nm,red roof,Grass: dry\n400,1,5\n500,3,7\n600,2,6\n700,4,9"
    with pytest.raises(HyperrxError, match=r"red roof\[1\], Grass: dry\[2\]; pick .* --target-variable"):
        from_text(tmp_path, text)
    with pytest.raises(HyperrxError, match="no spectrum 'tar'; it holds red roof"):
        from_text(tmp_path, text, variable="tar")
    for name in ("Grass: dry", "grass", "2"):
        cube = plain_cube()
        assert list(read_target(f"{tmp_path / 't.csv'}:{name}", cube)) == [5, 7, 6, 9]
        assert cube.sources == [tmp_path / "t.csv"]


def test_bad_bands_are_dropped_from_the_target_too(tmp_path):
    cube = plain_cube(good_bands=np.array([1, 0, 1, 1]))
    for text in ("4\nnan\n7\n5", "4\n7\n5", "400,4\n500,-1.23e34\n600,7\n700,5"):
        assert list(from_text(tmp_path, text, cube)) == [4, 7, 5]


def test_other_wavelengths_are_interpolated(tmp_path):
    cube = plain_cube()
    text = "\n".join(f"{centre / 1000},{centre / 10}" for centre in (350, 470, 610, 820))
    assert from_text(tmp_path, text, cube) == pytest.approx(CENTRES / 10)
    assert "interpolated" in cube.notes[-1]


def test_pixels(monkeypatch):
    monkeypatch.setattr(cube_module, "BLOCK_SAMPLES", 40)
    array = ARRAY.astype(float)
    array[1, 1, 0] = np.nan
    cube = Cube.from_array(array)
    assert np.array_equal(read_target("5, 3", cube), ARRAY[5, 3])
    assert np.array_equal(read_target((6, 0), cube), ARRAY[6, 0])
    for spec, message in (("7,0", "outside"), ("-1,0", "outside"), ("1,1", "no data")):
        with pytest.raises(HyperrxError, match=message):
            read_target(spec, cube)


def test_arrays_and_archives(tmp_path):
    np.save(tmp_path / "t.npy", np.array(VALUES)[:, None])
    np.save(tmp_path / "pairs.npy", np.column_stack([CENTRES, VALUES])[::-1])
    scipy.io.savemat(tmp_path / "t.mat", {"x": ARRAY, "map": np.eye(7, 5), "wavelengths": CENTRES, "d": VALUES})
    for spec in (VALUES, tmp_path / "t.npy", tmp_path / "pairs.npy", tmp_path / "t.mat", f"{tmp_path}/t.mat:d"):
        assert list(read_target(spec, plain_cube())) == VALUES


def test_an_envi_library_follows_the_reflectance_scale(tmp_path):
    extra = "wavelength = {0.4, 0.5, 0.6, 0.7}\nreflectance scale factor = "
    cube = read_cube(save_envi(tmp_path / "cube.img", ARRAY, extra=extra + "1000"))
    library = np.array([[0.1, 0.2, 0.4, 0.3], [0.5, 0.1, 0.2, 0.3]])[..., None]
    extra += "1\nfile type = ENVI Spectral Library\nspectra names = {red\n roof, grass}"
    header = save_envi(tmp_path / "library.sli", library, "bsq", extra=extra)
    assert read_target(header, cube, variable="red roof") == pytest.approx([100, 200, 400, 300])
    unscaled = plain_cube()
    assert read_target(header, unscaled, variable="grass") == pytest.approx(library[1, :, 0])
    assert "check the target's units" in unscaled.notes[-1]
