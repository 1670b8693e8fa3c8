"""Several targets at the command line: their maps and names, and options that are given twice."""

import csv
import json
from urllib.parse import unquote

import h5py
import numpy as np
import pytest
import rasterio
import scipy.io
import spectral
from PIL import Image
from support.command_line import command, counts

import hyperrx
from hyperrx.cli import VERBS, make_parser
from hyperrx.cli.parser import UsageError
from hyperrx.report import plots

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")

NAMES = ["=SUM(A1), wet", "{clay} <b>&", "_Grüß $\\x$"]
CUBE = counts()[0].astype(float)
CUBE[4, 4] = np.nan
TARGETS = dict(zip(NAMES, [(10, 3), (2, 2), (7, 20)], strict=True))


@pytest.fixture(scope="module")
def result():
    return hyperrx.detect(CUBE, targets=TARGETS, threshold=2.5)


def read_npy(path, variable):
    with open(path, "rb") as file:
        return np.load(file), np.load(file).tolist()


def read_npz(path, variable):
    with np.load(path) as file:
        return file[variable], file["names"].tolist()


def read_mat(path, variable):
    file = scipy.io.loadmat(path, simplify_cells=True)
    return file[variable], file["names"].tolist()


def read_hdf5(path, variable):
    with h5py.File(path) as file:
        return file[variable][()], file["names"].asstr()[()].tolist()


def read_tiff(path, variable):
    with rasterio.open(path) as file:
        names = file.descriptions if variable == "layers" else (file.tags(1)[f"CLASS_{at}"] for at in range(3))
        return np.moveaxis(file.read(), 0, 2).squeeze(), list(names)


def read_envi(path, variable):
    image = spectral.envi.open(path)
    likenesses = ["=SUM(A1); wet", "(clay) <b>&", NAMES[2]]
    assert image.metadata["band names" if variable == "layers" else "class names"] == likenesses
    assert image.metadata["file type"] == ("ENVI Standard" if variable == "layers" else "ENVI Classification")
    with rasterio.open(path.with_suffix(".img")) as file:
        assert list(file.descriptions) == (likenesses if variable == "layers" else ["class"])
    return np.array(image.open_memmap()).squeeze(), list(map(unquote, image.metadata["quoted names"]))


READERS = {"npy": read_npy, "npz": read_npz, "mat": read_mat, "h5": read_hdf5, "tif": read_tiff, "hdr": read_envi}


@pytest.mark.parametrize("suffix", READERS)
@pytest.mark.parametrize("variable", ["layers", "classes"])
def test_maps_keep_their_names(result, variable, suffix, tmp_path):
    getattr(result, f"save_{variable}")(path := tmp_path / f"map.{suffix}")
    values, names = READERS[suffix](path, variable)
    assert names == NAMES and np.array_equal(values, getattr(result, variable), equal_nan=True)


def test_png_maps(result, tmp_path):
    result.save_layers(tmp_path / "l.png")
    result.save_classes(tmp_path / "c.png")
    with Image.open(tmp_path / "l.png") as layers, Image.open(tmp_path / "c.png") as classes:
        assert json.loads(layers.text["names"]) == json.loads(classes.text["names"]) == NAMES
        assert np.array_equal(classes, result.classes) and classes.mode == "P"
        assert np.array(layers).shape == (60, 24) and np.array(layers)[10, 3] == 255


def test_gdal_reads_the_header_of_many_long_names(tmp_path):
    names = [f";{at} " + "long " * 12 + "name" for at in range(200)]
    result = hyperrx.detect(CUBE, targets=dict(zip(names, CUBE[5:].reshape(-1, 8), strict=False)))
    result.save_layers(tmp_path / "l.img")
    with rasterio.open(tmp_path / "l.img") as file:
        assert list(file.descriptions) == names == spectral.envi.open(tmp_path / "l.hdr").metadata["band names"]


def test_the_picture_has_a_class_map_with_a_legend(result, tmp_path):
    figure = plots.overview(result.job.scene, result.scores, "float", detected=result.detected, classes=result.classes)
    plots.save(figure, tmp_path / "p.png")  # a name that were taken for mathematics would fail here
    (axes,) = (each for each in figure.axes if each.get_legend())
    found, legend = result.summary["detections_by_target"], axes.get_legend()
    assert [text.get_text() for text in legend.get_texts()] == [f"{a}: {b}" for a, b in zip(NAMES, found, strict=True)]
    assert tuple(axes.images[0].get_array()[10, 3]) == legend.get_patches()[0].get_facecolor()[:3]


def test_classes_count_the_targets_in_the_order_given(folder, capsys):
    np.savetxt("-gas.txt", [0, -0.1, -0.3, 0, 0, -0.2, 0, 0])
    np.savetxt("lib.csv", CUBE[[10, 2], 3].T, delimiter=",", header='"=1+1, é",b', comments="", encoding="utf-8")
    words = "--target 7,20 --absorption=-gas.txt --target lib.csv:all --albedo --threshold 2"
    outputs = "--layers l.npy --classes c.npy --detections d.csv"
    summary = command(capsys, "detect", "cube.mat", *words.split(), *outputs.split())
    assert summary["targets"] == ["pixel 7,20", "-gas", "=1+1, é", "b"] and summary["albedo"]
    layers, classes = np.load("l.npy"), np.load("c.npy")
    assert layers[7, 20, 0] == pytest.approx(1) and classes[10, 3] == 2
    rows = list(csv.DictReader((folder / "d.csv").read_text("utf-8").splitlines()))
    assert {row["name"] for row in rows} == {"pixel 7,20", "'-gas", "'=1+1, é", "b"}
    assert np.bincount([int(row["class"]) for row in rows]).tolist() == summary["detections_by_target"]
    for row in rows:
        place = int(row["row"]), int(row["column"])
        assert classes[place] == int(row["class"]) and float(row["amount"]) == pytest.approx(
            layers[place][classes[place]]
        )


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--detector global --classes c.npy", "give --target"),
        ("--target 1,1 --ace --layers l.npy", "not the target's amount"),
        ("--target 1,1 --layers l.npy --classes l.npy", "two outputs name one file"),
    ],
)
def test_maps_that_cannot_be_written_are_refused(words, message, folder, capsys):
    assert message in command(capsys, "detect", "cube.mat", *words.split(), status=1)["error"]
    assert [each.name for each in folder.iterdir()] == ["cube.mat"]


@pytest.mark.parametrize(
    "verb",
    [
        "detect cube.mat",
        "simulate cube.mat",
        "compare cube.mat",
        "plan",
        "build icebreaker",
        "export",
        "run cube.mat --port sim:ulx3s-25f",
    ],
)
@pytest.mark.parametrize("targets", ["--target 1,1 --target 2,2", "--target lib.npy:all"])
def test_no_verb_drops_a_second_target(verb, targets, folder, capsys):
    np.save("lib.npy", CUBE[0, :2])
    refusal = command(capsys, *verb.split(), *targets.split(), "--detector", "causal", status=1)
    assert "causal takes one target, not 2" in refusal["error"]


@pytest.mark.parametrize("verb", VERBS)
def test_no_option_that_is_given_twice_is_silently_dropped(verb):
    parser = make_parser(verb)
    (choice,) = (each for each in parser._actions if each.dest == "verb")
    actions = choice.choices[verb]._actions
    start = [verb, *("x" for each in actions if not each.option_strings)]
    for action in (each for each in actions if each.option_strings and each.nargs != 0):
        flag, (first, second) = action.option_strings[0], action.choices or ("1", "2")
        assert not hasattr(parser.parse_args([*start, flag, first, flag, first]), "replaced")
        try:
            args = parser.parse_args([*start, flag, first, flag, second])
        except UsageError as error:
            assert f"{flag} 1 and {flag} 2 are both given" in str(error)
        else:
            is_list = type(action).__name__ == "_AppendAction"
            assert len(getattr(args, action.dest)) == 2 if is_list else args.replaced[0].count(flag) == 2


def test_a_later_setting_counts_and_a_second_file_is_refused(folder, capsys):
    words = "detect cube.mat --detector global --target 1,1 --measure cem --ace --db --no-db".split()
    summary = command(capsys, *words)
    assert summary["measure"] == "ace"
    assert [note.partition(",")[0] for note in summary["notes"][:2]] == [
        "--ace replaces --measure cem",
        "--no-db replaces --db",
    ]
    assert "are both given" in command(capsys, *words, "-o", "a.npy", "--output", "b.npy", status=2)["error"]
