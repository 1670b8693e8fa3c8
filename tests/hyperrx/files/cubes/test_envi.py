import tracemalloc

import numpy as np
import pytest
import spectral
from support.cube_files import ENVI_TYPES, save_envi, small_cube

from hyperrx.describe.errors import HyperrxError
from hyperrx.files import read_cube
from hyperrx.files.cubes import cube as cube_module

CUBE = small_cube()


def edit(header, old, new):
    header.write_text(header.read_text().replace(old, new))
    return header


@pytest.mark.parametrize("interleave", ["bsq", "bil", "bip"])
@pytest.mark.parametrize("order", [0, 1])
@pytest.mark.parametrize("packed", [False, True])
def test_every_layout_and_type_reads_alike_in_blocks(tmp_path, monkeypatch, interleave, order, packed):
    monkeypatch.setattr(cube_module, "BLOCK_SAMPLES", 60)
    for code in ENVI_TYPES:
        cube = read_cube(
            save_envi(tmp_path / "a.img", CUBE.astype(code), interleave, order=order, offset=7, packed=packed)
        )
        array, valid = cube.read()
        assert [len(block) for block, _ in cube.blocks()] == [3, 3, 1]
        assert array.dtype == np.dtype(code) and np.array_equal(array, CUBE) and valid.all()


@pytest.mark.parametrize("interleave", ["bsq", "bil", "bip"])
def test_reads_what_spectral_python_writes(tmp_path, interleave):
    metadata = {"wavelength": [0.4, 0.5, 0.6, 0.7]}
    spectral.envi.save_image(str(tmp_path / "a.hdr"), CUBE, interleave=interleave, byteorder=1, metadata=metadata)
    cube = read_cube(tmp_path / "a.hdr")
    assert np.array_equal(cube.read()[0], CUBE)
    assert cube.wavelengths == pytest.approx([400, 500, 600, 700])


@pytest.mark.parametrize(
    ("binary", "header"),
    [
        ("a", "a.hdr"),
        ("a.raw", "a.hdr"),
        ("a.bil", "a.bil.hdr"),
        ("A.IMG", "A.HDR"),
        ("run 1.2 [x].dat", "run 1.2 [x].hdr"),
        ("a.v2", "a.v2.hdr"),
        ("a.img.gz", "a.hdr"),
        ("a.img.gz", "a.img.hdr"),
    ],
)
def test_either_name_opens_the_pair(tmp_path, binary, header):
    pair = [tmp_path / binary, tmp_path / header]
    edit(save_envi(pair[0], CUBE, header=pair[1], packed=binary.endswith(".gz")), "file compression = 1", "")
    for path in pair:
        cube = read_cube(path)
        assert cube.sources == pair and np.array_equal(cube.read()[0], CUBE)


def test_a_header_with_two_binaries_lists_them(tmp_path):
    save_envi(tmp_path / "a.img", CUBE)
    with pytest.raises(HyperrxError, match=r"a\.dat, a\.img; name the binary"):
        read_cube(save_envi(tmp_path / "a.dat", CUBE))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "latin-1", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_headers_as_people_write_them(tmp_path, encoding, newline):
    header = save_envi(tmp_path / "a.img", CUBE)
    text = (
        "ENVI\n; lines = 99\ndescription = {café\nbands = 9 }\nSamples=5\n LINES\t=  7 ; note\nbands = 4\n\n"
        "Data  Type = 2\ninterleave = BIL\nwavelength =\n{\n400\n; a comment\n,500\n,600, 700,\n}\n"
    )
    header.write_bytes(text.replace("\n", newline).encode(encoding))
    cube = read_cube(header)
    assert np.array_equal(cube.read()[0], CUBE) and list(cube.wavelengths) == [400, 500, 600, 700]
    assert "little-endian" in cube.notes[0]


def test_bad_bands_ignore_value_gains_and_offsets(tmp_path):
    stored = CUBE.copy()
    stored[0, 0] = stored[1, 1, 2] = stored[2, 2, 1] = -9999
    extra = (
        "bbl = {1.0, 0, 1, 1}\ndata ignore value = -9.999e3\nwavelength = {400, 500, 600, 700}\n"
        "data gain values = {0.5, 1, 2, 3}\ndata offset values = {1, 2, 3, 4}\n"
    )
    cube = read_cube(save_envi(tmp_path / "a.img", stored, extra=extra))
    array, valid = cube.read()
    assert list(cube.kept_bands) == [0, 2, 3] and list(cube.wavelengths) == [400, 600, 700]
    assert np.argwhere(~valid).tolist() == [[0, 0], [1, 1]]
    assert np.array_equal(array[valid], (CUBE[..., [0, 2, 3]] * [0.5, 2, 3] + [1, 3, 4])[valid])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("lines = 7", "lines = 8", "holds 280 bytes, but its header needs 320"),
        ("offset = 0", "offset = 10", "holds 280 bytes, but its header needs 290"),
        ("lines = 7", "lines = 99999999999", "rows, above the limit"),
        ("bands = 4", "bands = 20000", "bands, above the limit"),
        ("lines = 7", "lines = 0", "at least one row"),
        ("lines = 7", "lines = -7", "whole number"),
        ("lines = 7", "", "no `lines` line"),
        ("lines = 7", "lines = 7\nlines = 6", "twice"),
        ("type = 2", "type = 6", "complex"),
        ("order = 0", "order = 2", "byte order is 2"),
        ("interleave = bil", "", "`interleave` is missing"),
        ("order = 0", "order = 0\nbbl = {1, 1}", "2 values, not 4"),
        ("order = 0", "order = 0\nbbl = {0, 0, 0, 0}", "only bands on the bad-band list"),
        ("order = 0", "order = 0\nbbl = {1, 1,", "inside the braces"),
        ("order = 0", "order = 0\nwavelength = {1, 2,\nbbl = {1, 0, 1, 1}", "inside the braces"),
        ("order = 0", "order = 0\nmajor frame offsets = {4, 0}", "frame offsets"),
        ("ENVI", "NROWS 7", "no `ncols` line"),
    ],
)
def test_bad_headers_name_the_cause(tmp_path, old, new, message):
    with pytest.raises(HyperrxError, match=message):
        read_cube(edit(save_envi(tmp_path / "a.img", CUBE), old, new))


def test_a_longer_binary_and_a_stale_wavelength_list_are_noted(tmp_path):
    header = save_envi(tmp_path / "a.img", CUBE, extra="wavelength = {400, 500}")
    cube = read_cube(edit(header, "lines = 7", "lines = 6"))
    assert np.array_equal(cube.read()[0], CUBE[:6]) and cube.wavelengths is None
    assert "longer" in cube.notes[0] and "wavelengths" in cube.notes[1]


def test_damaged_gzip(tmp_path):
    binary = tmp_path / "a.img"
    header = save_envi(binary, CUBE, packed=True)
    whole = binary.read_bytes()
    binary.write_bytes(whole[:150])
    with pytest.raises(HyperrxError, match=r"unpacks to \d+ bytes, but its header needs 280"):
        read_cube(header)
    binary.write_bytes(whole[:-8] + bytes(4) + whole[-4:])
    with pytest.raises(HyperrxError, match="damaged"):
        read_cube(header)


def test_samples_that_look_like_another_format_are_samples(tmp_path):
    for start in (b"\x1f\x8b\x08", b"II*\0", b"PK\x03\x04"):
        cube = small_cube("u1")
        cube[0, 0, : len(start)] = list(start)
        save_envi(tmp_path / "a.img", cube, "bip")
        assert np.array_equal(read_cube(tmp_path / "a.img").read()[0], cube)


@pytest.mark.parametrize(("interleave", "packed"), [("bsq", False), ("bil", False), ("bip", False), ("bsq", True)])
def test_memory_does_not_follow_the_length(tmp_path, monkeypatch, interleave, packed):
    monkeypatch.setattr(cube_module, "BLOCK_SAMPLES", 2**16)
    header = save_envi(tmp_path / "a.img", np.ones((4000, 100, 20), "i2"), interleave, packed=packed)
    tracemalloc.start()
    total = sum(int(block.sum()) for block, _ in read_cube(header).blocks())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert total == 8_000_000 and peak < 4 * 2**20
