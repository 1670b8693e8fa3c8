import io

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from PIL import Image
from scipy import ndimage
from support.command_line import command, counts
from support.cube_files import save_envi, save_mat73, save_tiff, small_cube

import hyperrx
from hyperrx.describe.errors import HyperrxError
from hyperrx.files import Cube, own_truth, read_cube, read_truth

TRUTH = np.eye(7, 5, 1, dtype=bool)
BYTES = TRUTH.astype("u1")[..., None]


def save_palette(path, colours):
    image = Image.fromarray(BYTES[..., 0])
    image.putpalette(colours)
    image.save(path)


SAVERS = {
    "a.npy": lambda path: np.save(path, TRUTH),
    "flat.npy": lambda path: np.save(path, TRUTH.ravel()),
    "nan.npy": lambda path: np.save(path, np.where(BYTES, 1, np.nan)),
    "a.mat": lambda path: scipy.io.savemat(path, {"x": small_cube(), "dem": np.full((7, 5), 0.5), "m": TRUTH}),
    "flat.mat": lambda path: scipy.io.savemat(path, {"m": TRUTH.ravel("F")}),
    "sparse.mat": lambda path: scipy.io.savemat(path, {"m": scipy.sparse.csc_array(TRUTH * 1.0)}),
    "v73.mat": lambda path: save_mat73(path, {"classes": TRUTH * np.arange(1, 6)}),
    "a.bmp": lambda path: Image.fromarray(TRUTH).save(path),
    "deep.png": lambda path: Image.fromarray(TRUTH.astype("u2") * 256).save(path),
    "red.png": lambda path: Image.fromarray(np.dstack([BYTES * 255, BYTES * 0, BYTES * 0, BYTES | 255])).save(path),
    "palette.png": lambda path: save_palette(path, [68, 1, 84, 253, 231, 37]),
    "a.tif": lambda path: save_tiff(path, BYTES * 255, nodata=255),
    "border.tif": lambda path: save_tiff(path, BYTES + np.eye(7, 5, -2, "u1")[..., None] * 255, nodata=255),
    "a.img": lambda path: save_envi(path, BYTES, extra="file type = ENVI Classification"),
}


@pytest.mark.parametrize("name", SAVERS)
def test_the_same_truth_however_saved(tmp_path, name):
    SAVERS[name](tmp_path / name)
    truth = read_truth(tmp_path / name, (7, 5, 4))
    assert truth.dtype == bool and np.array_equal(truth, TRUTH)


@pytest.mark.parametrize("name", ["a.npy", "a.bmp", "a.tif", "a.img"])
def test_a_map_of_another_size_gives_both(tmp_path, name):
    SAVERS[name](tmp_path / name)
    with pytest.raises(HyperrxError, match="is 7×5, but the cube is 5×7; transpose"):
        read_truth(tmp_path / name, (5, 7))


def test_maps_that_are_not_truth(tmp_path):
    for values, message in ((np.linspace(0, 1, 35).reshape(7, 5), "fractions"), (TRUTH + 1, "every pixel")):
        np.save(tmp_path / "a.npy", values)
        with pytest.raises(HyperrxError, match=message):
            read_truth(tmp_path / "a.npy", (7, 5))


def test_two_maps_are_listed_and_neither_is_guessed(tmp_path):
    path = tmp_path / "a.mat"
    scipy.io.savemat(path, {"x": small_cube(), "one": TRUTH, "two": TRUTH[::-1]})
    with pytest.raises(HyperrxError, match=r"one \(7×5\), two \(7×5\); pick one with --truth-variable"):
        read_truth(path, (7, 5))
    assert np.array_equal(read_truth(path, (7, 5), variable="two"), TRUTH[::-1])
    cube = read_cube(path)
    assert own_truth(cube) is None and "--truth-variable" in cube.notes[-1]


def test_own_truth_prefers_a_telling_name_and_skips_other_images(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"x": small_cube(), "roads": TRUTH[::-1], "gtImg": TRUTH})
    assert np.array_equal(own_truth(read_cube(tmp_path / "a.mat")), TRUTH)
    scipy.io.savemat(tmp_path / "a.mat", {"x": small_cube(), "mask": ~TRUTH, "height": small_cube()[..., 0]})
    assert own_truth(read_cube(tmp_path / "a.mat")) is None
    assert own_truth(Cube.from_array(small_cube())) is None


OBJECTS = np.zeros((40, 48), "u1")
OBJECTS[8:16, 10:20] = OBJECTS[26:31, 30:35] = 1
OUTLINE = ndimage.binary_dilation(OBJECTS, np.ones((3, 3))) & (OBJECTS == 0)


def resized(method):
    return Image.fromarray(OBJECTS[::2, ::2] * 255).resize((48, 40), method)


def through_jpeg():
    Image.fromarray(OBJECTS * 255).save(packed := io.BytesIO(), "JPEG", quality=85)
    return Image.open(packed)


@pytest.mark.parametrize(
    "make",
    [
        lambda: resized(Image.BILINEAR),
        lambda: resized(Image.LANCZOS),
        through_jpeg,
        lambda: Image.fromarray(OBJECTS * 255 + OUTLINE.astype("u1") * 40),
        lambda: Image.fromarray((ndimage.gaussian_filter(OBJECTS * 65535.0, 1)).astype("u2")),
    ],
)
def test_soft_edges_are_cut_at_half_the_peak(tmp_path, make):
    values = np.asarray(make())
    make().save(tmp_path / "a.png")
    np.save(tmp_path / "a.npy", values / values.max())
    Image.fromarray(np.dstack([OBJECTS | 255, (values / values.max() * 255).round().astype("u1")])).save(
        tmp_path / "b.png"
    )
    for name in ("a.png", "a.npy", "b.png"):
        truth = read_truth(tmp_path / name, values.shape, notes=(notes := []))
        assert np.array_equal(truth, values >= values.max() / 2) and "soft edges" in notes[0]


@pytest.mark.parametrize("labels", [(1, 2, 3), (60, 120, 255), (128, 128, 255), (1, 90, 200)])
def test_classes_are_all_targets_and_are_listed(tmp_path, labels):
    values = OBJECTS * labels[0]
    values[8:16, 15:20], values[20:24, :6] = labels[1:]
    np.save(tmp_path / "a.npy", values)
    assert np.array_equal(read_truth(tmp_path / "a.npy", values.shape, notes=(notes := [])), values > 0)
    assert f"holds 0, {labels[0]}, " in notes[0] and "every value above 0" in notes[0]


@pytest.mark.parametrize(("target", "label"), [(1, 255), (15, 255), (1, 65535), (1, -1), (3, -9999)])
def test_an_ignore_label_is_masked(tmp_path, target, label):
    values = np.where(OUTLINE, label, OBJECTS.astype(int) * target)
    np.save(path := tmp_path / "a.npy", values)
    if label == 255:
        image = Image.fromarray(values.astype("u1"))
        image.putpalette([0, 0, 0, *[128, 0, 0] * 254, 224, 224, 192])
        image.save(path := tmp_path / "a.png")
    truth = read_truth(path, values.shape, notes=(notes := []))
    assert np.array_equal(truth.data, OBJECTS) and np.array_equal(truth.mask, OUTLINE) and '"ignore"' in notes[0]


def test_ignored_pixels_are_neither_hits_nor_false_alarms(tmp_path, capsys):
    cube, odd = counts()
    labels = odd.astype("u1")
    labels[tuple(np.argwhere(odd)[0])], labels[0] = 255, 255  # one that scores highly, and a line that does not
    np.savez(tmp_path / "a.npz", data=cube, map=labels)
    outputs = ("--picture", tmp_path / "a.png", "--roc", tmp_path / "a.csv")
    printed = command(capsys, "detect", tmp_path / "a.npz", "--detector", "global", "--pf", 0, *outputs)
    for summary in (printed, hyperrx.detect(cube, truth=labels, detector="global", pf=0.0).summary):
        assert (summary["auc"], summary["pd"], summary["pf"]) == (pytest.approx(1), 1, 0)
        assert any("25 pixels are neither" in note for note in summary["notes"])
