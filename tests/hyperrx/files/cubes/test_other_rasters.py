"""TIFF pages, ESRI headers and raw captures."""

import numpy as np
import pytest
from PIL import Image
from rasterio import CRS, Affine
from support.cube_files import STORED_AXES, open_tiff, small_cube

from hyperrx.describe.errors import HyperrxError
from hyperrx.files import read_cube, write_scores
from hyperrx.files.cubes import chunked
from hyperrx.files.cubes import cube as cube_module

CUBE = small_cube("u2", (7, 5, 12))


def save_pages(path, pages, **keywords):
    first, *rest = map(Image.fromarray, pages)
    first.save(path, save_all=True, append_images=rest, **keywords)
    return path


@pytest.mark.parametrize("held", [chunked.HELD_BYTES, 100])
@pytest.mark.parametrize("compression", [None, "tiff_lzw"])
def test_a_page_is_a_band(tmp_path, monkeypatch, held, compression):
    monkeypatch.setattr(chunked, "HELD_BYTES", held)
    monkeypatch.setattr(cube_module, "BLOCK_SAMPLES", 120)
    pages = [*CUBE.transpose(2, 0, 1), CUBE[:2, :2, 0]]
    cube = read_cube(save_pages(tmp_path / "a:1.tif", pages, compression=compression))
    assert np.array_equal(cube.read()[0], CUBE) and "left out 1 pages" in cube.notes[1]
    assert max(len(block) for block, _ in cube.blocks()) == 2


def test_pages_may_be_lines_but_not_pictures_of_any_size(tmp_path):
    assert np.array_equal(read_cube(save_pages(tmp_path / "a.tif", CUBE), axes="bip").read()[0], CUBE)
    with pytest.raises(HyperrxError, match="differ in size"):
        read_cube(save_pages(tmp_path / "a.tif", [CUBE[:, :size, 0] for size in (2, 3, 4)]))


def save_esri(tmp_path, stored, text):
    (tmp_path / "a.bil").write_bytes(stored)
    (tmp_path / "a.hdr").write_text(f"NROWS 7\nncols\t5\nNBANDS 12 bands in all\n{text}\n")
    return tmp_path / "a.hdr"


@pytest.mark.parametrize("interleave", STORED_AXES)
@pytest.mark.parametrize(
    ("dtype", "text"),
    [
        ("u1", ""),
        (">u2", "NBITS 16\nBYTEORDER M"),
        ("<i2", "NBITS 16\nBYTEORDER I\nPIXELTYPE SIGNEDINT"),
        ("<f4", "NBITS 32\nbyteorder LSBFIRST\npixeltype float"),
    ],
)
def test_esri_types_and_layouts(tmp_path, interleave, dtype, text):
    stored = CUBE.transpose(STORED_AXES[interleave]).astype(dtype).tobytes()
    array = read_cube(save_esri(tmp_path, b"abc" + stored, f"LAYOUT {interleave}\nSKIPBYTES 3\n{text}")).read()[0]
    assert np.array_equal(array, CUBE) and array.dtype.str[1:] == dtype[-2:]


def test_esri_padding(tmp_path):
    def padded(rows, count):
        return [bytes(row) + b"\xff" * count for row in rows]

    bil = padded((b"".join(padded(line.T.copy(), 3)) for line in CUBE), 2)
    for stored, text in (
        (bil, "BANDROWBYTES 13\nTOTALROWBYTES 158"),
        (padded(CUBE, 8), "LAYOUT BIP\nTOTALROWBYTES 128"),
        (padded(CUBE.transpose(2, 0, 1).copy(), 5), "LAYOUT BSQ\nBANDGAPBYTES 5"),
    ):
        assert np.array_equal(read_cube(save_esri(tmp_path, b"".join(stored), f"NBITS 16\n{text}")).read()[0], CUBE)


def test_esri_fill_wavelengths_and_map(tmp_path):
    stored = CUBE.astype("<i2")
    stored[0] = -9999
    centres = "\n".join(str(400.5 + 10 * band) for band in range(12))
    text = f"NBITS 16\nNODATA -9999\nULXMAP 15\nULYMAP 85\nXDIM 30\nYDIM 30\nWAVELENGTHS\n{centres}\nWAVELENGTHS_END"
    (tmp_path / "a.prj").write_text(CRS.from_epsg(32611).to_wkt())
    cube = read_cube(save_esri(tmp_path, stored.transpose(0, 2, 1).tobytes(), text))
    assert cube.read()[1].sum() == 30 and cube.wavelengths[[0, -1]].tolist() == [400.5, 510.5]
    write_scores(tmp_path / "s.tif", np.zeros((7, 5)), like=cube)
    with open_tiff(tmp_path / "s.tif") as scores:
        assert scores.crs.to_epsg() == 32611 and scores.transform == Affine(30, 0, 0, 0, -30, 100)


@pytest.mark.parametrize(
    ("text", "message"),
    [("", "no `nbits`"), ("NBITS 4", "4 bits"), ("NBITS 32", "needs 1680"), ("NBITS 16\nBYTEORDER X", "byteorder")],
)
def test_bad_esri_headers_name_the_cause(tmp_path, text, message):
    with pytest.raises(HyperrxError, match=message):
        read_cube(save_esri(tmp_path, CUBE.tobytes(), text))


@pytest.mark.parametrize("interleave", STORED_AXES)
@pytest.mark.parametrize(("dtype", "name"), [("<u2", "uint16"), (">i2", "INT16BE"), (">f4", ">f4"), ("u1", np.uint8)])
def test_raw_captures(tmp_path, interleave, dtype, name):
    CUBE.transpose(STORED_AXES[interleave]).astype(dtype).tofile(tmp_path / "a")
    raw = f"7, 5, 12, {name}, {interleave}" if isinstance(name, str) else (7, 5, 12, name, interleave)
    assert np.array_equal(read_cube(tmp_path / "a", raw=raw).read()[0], CUBE)


@pytest.mark.parametrize(
    ("raw", "message"),
    [
        (None, "give --raw"),
        ("6,5,12,uint16,bip", "holds 840 bytes, but --raw describes 720.*7 such rows"),
        ("7,5,13,uint16,bip", "check the sizes and the type"),
        ("7,5,12,uint16", "ROWS,COLUMNS,BANDS,TYPE,INTERLEAVE"),
        ("7,5,12,complex64,bip", "no type"),
        ("7,5,12,uint16,pib", "no interleave"),
        ("0,5,12,uint16,bip", "at least one row"),
        ("7,500000,12,uint16,bip", "above the limit"),
    ],
)
def test_a_wrong_raw_layout_names_the_cause(tmp_path, raw, message):
    CUBE.tofile(tmp_path / "a.bip")
    with pytest.raises(HyperrxError, match=message):
        read_cube(tmp_path / "a.bip", raw=raw)
