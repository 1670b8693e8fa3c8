"""--objects, the verb `objects`, and the same from Python."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
import rasterio
from PIL import Image
from rasterio.control import GroundControlPoint
from rasterio.warp import transform
from support.command_line import command, counts
from support.object_maps import classes_of, endless, hard_maps, scored

import hyperrx
from hyperrx.cli import main
from hyperrx.golden.objects import find_objects
from hyperrx.run.fast.objects import Joiner

DETECTOR = ("--detector", "causal", "--bands", 3, "--memory", 128)
RULES = ("--alarm-rate", 0.2, "--least-size", 2, "--heartbeat", 16)
GRID = rasterio.Affine(30, 5, 500_000, 5, -30, 4_100_000)


@pytest.fixture
def cube(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    samples = counts(60, 12, 5)[0]
    np.save("cube.npy", samples)
    return samples


@pytest.fixture
def patch(cube, capsys):
    """A cube with one patch, from row 20 to 22 and column 4 to 7, and its records in found.bin."""
    cube[20:23, 4:8, 1] += 3000
    np.save("cube.npy", cube)
    command(
        capsys,
        "detect",
        "cube.npy",
        "--detector",
        "global",
        "--threshold",
        45,
        "--least-size",
        2,
        "--objects",
        "found.bin",
    )
    return cube


def table(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def as_raster(path, cube, **keywords):
    with rasterio.open(path, "w", height=60, width=12, count=5, dtype=cube.dtype, **keywords) as file:
        file.write(cube.transpose(2, 0, 1))


@pytest.mark.parametrize("engine", ["float", "fixed"])
def test_every_way_to_the_objects_gives_the_same(cube, capsys, engine):
    words = ("detect", "cube.npy", *DETECTOR, *RULES, "--engine", engine)
    whole = command(capsys, *words, "--objects", "whole.bin", "--binary", "found.npy", "-o", "scores.npy")
    only = command(capsys, *words, "--objects-only", "--objects", "only.bin")
    command(capsys, *words, "--objects", "direct.csv")
    read = command(capsys, "objects", "only.bin", "-o", "read.csv")
    assert Path("whole.bin").read_bytes() == Path("only.bin").read_bytes() and table("direct.csv") == table("read.csv")
    every = find_objects(np.load("scores.npy"), np.load("found.npy") > 0)
    large = every[every["pixels"] >= 2]
    assert [each["objects"] for each in (whole, only, read)] == [len(large)] * 3 and only["detections"] == len(
        large
    ) > 5
    assert read["rejected"] == len(every) - len(large) > 0 and (read["damaged"], read["lines"]) == (0, 60)
    first, strongest = table("read.csv")[0], large[large["strength"].argmax()]
    assert all(float(first[name]) == pytest.approx(strongest[name]) for name in list(first)[:10])


def test_float_reports_the_cores_threshold(cube):
    options = {"detector": "causal", "alarm_rate": 0.2, "heartbeat": 20}
    sent = (hyperrx.detect(cube, engine=engine, **options).object_records for engine in ("float", "fixed"))
    found, modelled = (hyperrx.read_objects(each.tobytes()).reports["threshold"] for each in sent)
    assert found[1:] == pytest.approx(modelled[1:], rel=0.01) and 3 < found[-1] < 20


def test_a_strength_is_in_the_inputs_units(cube):
    options = {"detector": "crd", "window": 3}
    low, high = np.quantile(hyperrx.detect(cube * 1000.0, **options).scores, [0.9, 0.98])
    options |= {"threshold": low, "object_threshold": high, "objects_only": True}
    found, modelled = (hyperrx.detect(cube * 1000.0, engine=each, **options).objects for each in ("float", "fixed"))
    assert len(found) > 2 and modelled["strength"] == pytest.approx(found["strength"], rel=1e-3)


@pytest.mark.sweep  # `make test` has the tutorial, which does the same on Ethernet
@pytest.mark.parametrize("link", ["uart", "ethernet"])
def test_a_board_sends_its_objects(cube, capsys, link):
    core = (*DETECTOR, *RULES, "--objects-only")
    built = (
        "--port",
        "sim:ecpix5-85f",
        "--link",
        link,
        "--width",
        12,
        "--input-bands",
        5,
        "--lanes",
        1,
        "--no-targets",
    )
    command(capsys, "detect", "cube.npy", *core, "--engine", "fixed", "--objects", "model.bin")
    for checked in (60, 30):
        found = command(capsys, "run", "cube.npy", *core, *built, "--check-lines", checked, "--objects", "board.bin")
        assert Path("board.bin").read_bytes() == Path("model.bin").read_bytes() and found["objects"] > 5


def test_lines_give_each_object_as_it_ends(cube):
    options = {"detector": "causal", "threshold": 6, "loading": 10, "least_size": 2}
    cube[-1, 3:6, 0] += 3000
    lines, found = hyperrx.detect_lines(iter(cube), objects=True, **options), []
    for line in lines:
        assert (line.objects["bottom"] == line.row - 1).all()
        found += line.objects.tolist()
    whole = hyperrx.detect(cube, **options).objects
    assert len(lines.last_objects) and np.allclose(found + lines.last_objects.tolist(), whole.tolist())
    with pytest.raises(hyperrx.HyperrxError, match="need a threshold"):
        hyperrx.detect_lines(iter(cube), objects=True)


@pytest.mark.parametrize("width", [1, 5, 22])
def test_lines_are_joined_as_defined(width):
    for detected in (*hard_maps(width), endless(width, np.random.default_rng(width))):
        joiner, scores = Joiner(), scored(detected)
        classes = classes_of(scores, 6)
        found = [*map(joiner, scores.values, detected, classes), joiner.finish()]
        assert np.concatenate(found).tolist() == find_objects(scores.values, detected, classes).tolist()


@pytest.mark.parametrize("given", ["cube.tif", "cube.hdr", "points.tif"])
def test_a_box_lies_on_the_map(patch, capsys, given):
    grid = rasterio.Affine(30, 0, 500_000, 0, -30, 4_100_000) if given == "cube.hdr" else GRID
    points = [GroundControlPoint(row, column, *grid @ (column, row)) for row in (0, 60) for column in (0, 12)]
    placed = {"gcps": points} if given == "points.tif" else {"transform": grid}
    as_raster(
        given.replace(".hdr", ".img"), patch, driver="ENVI" if "hdr" in given else "GTiff", crs="EPSG:32611", **placed
    )
    Path("cube.img").unlink(missing_ok=True)  # the header alone will do
    if given == "cube.hdr":  # even one that was pasted from a web page
        Path(given).write_text(Path(given).read_text().replace(" ", "\xa0"), "utf-8")
    assert command(capsys, "objects", "found.bin", "--cube", given, "-o", "found.geojson")["notes"] == []
    (feature,) = json.loads(Path("found.geojson").read_text("utf-8"))["features"]
    ring, known = np.array(feature["geometry"]["coordinates"][0]), feature["properties"]
    corners = np.transpose([grid @ corner for corner in ((4, 20), (4, 23), (8, 23), (8, 20), (4, 20))])
    assert ring == pytest.approx(np.transpose(transform("EPSG:32611", "EPSG:4326", *corners)), abs=1e-7)
    assert (known["x"], known["y"]) == pytest.approx(grid @ (known["column"] + 0.5, known["row"] + 0.5), abs=0.01)
    assert ring[:, 0].min() < known["longitude"] < ring[:, 0].max() and known["pixels"] == 12


def test_without_a_grid_a_map_is_in_pixels_and_says_so(patch, capsys):
    assert "in pixels" in command(capsys, "objects", "found.bin", "-o", "found.geojson")["notes"][0]
    (feature,) = json.loads(Path("found.geojson").read_text("utf-8"))["features"]
    assert sorted(map(tuple, feature["geometry"]["coordinates"][0][:4])) == [(4, 20), (4, 23), (8, 20), (8, 23)]


def test_names_stay_text(patch, capsys):
    np.save("other.npy", patch[5, 5] * [1, 1, 1, 3, 1])
    np.save("=SUM(1,2).npy", patch[21, 5])
    targets = ("--target", "other.npy", "--target", "=SUM(1,2).npy")
    words = ("detect", "cube.npy", "--detector", "global", *targets, "--threshold", 6, "--least-size", 5)
    command(capsys, *words, "--objects", "direct.csv", "--picture", "both.png")
    command(capsys, *words, "--objects", "named.bin")
    command(capsys, "objects", "named.bin", "--cube", "cube.npy", *targets, "-o", "read.csv")
    assert table("direct.csv") == table("read.csv")
    assert [(row["class"], row["name"]) for row in table("read.csv")] == [("1", "'=SUM(1,2)")]
    named = command(capsys, "objects", "named.bin", "--name", "a", "--name", "$\\frac{$", "--picture", "alone.png")
    assert named["table"][0]["name"] == "$\\frac{$"


def test_the_picture_boxes_the_object(patch, capsys):
    command(capsys, "objects", "found.bin", "--picture", "alone.png")
    command(capsys, "objects", "found.bin", "--picture", "over.png", "--cube", "cube.npy")
    alone, over = (np.asarray(Image.open(name).convert("RGB"), int) for name in ("alone.png", "over.png"))
    yellow = np.argwhere(np.abs(alone - (255, 212, 0)).max(axis=2) < 60)
    edges = [np.flatnonzero(np.bincount(each) > 30) for each in yellow.T]  # and not the label
    assert np.divide(*map(np.ptp, edges)) == pytest.approx(3.6 / 4.6, rel=0.1)
    assert np.ptp(over, axis=2).mean() > 10 * np.ptp(alone, axis=2).mean()  # the scene is in colour


def test_the_verb_says_what_is_missing(cube, capsys):
    command(capsys, "detect", "cube.npy", *DETECTOR, *RULES, "--objects", "found.bin")
    sent = Path("found.bin").read_bytes()
    Path("radio.bin").write_bytes(sent[:100] + sent[101:-5])
    assert command(capsys, "objects", "radio.bin")["damaged"] == 2 and main(["objects", "radio.bin"]) == 0
    text = capsys.readouterr().out
    assert all(each in text for each in ("1 missing record", "has no end", "strength", "from line"))


def test_no_object_is_no_error(cube, capsys):
    as_raster("cube.tif", cube, driver="GTiff", crs="EPSG:32611", transform=GRID)
    command(capsys, "detect", "cube.tif", *DETECTOR, "--threshold", 1e9, "--objects", "none.bin")
    for name in ("none.csv", "none.geojson"):
        assert (
            command(capsys, "objects", "none.bin", "--cube", "cube.tif", "-o", name, "--picture", "a.png")["objects"]
            == 0
        )
    assert table("none.csv") == [] and main(["objects", "none.bin"]) == 0


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("detect cube.npy --objects a.csv", "need a threshold"),
        ("detect cube.npy --objects-only --pf 0.1", "a core can apply"),
        ("detect cube.npy --threshold 1 --objects a.xlsx", "not written as .xlsx"),
        ("detect cube.npy --threshold 1 --least-size 3", "give --objects"),
        ("detect cube.npy --threshold 1 --objects a.bin --least-size 70000", "give 1 to 65535"),
        ("detect cube.npy --threshold 1 --objects-only --detections-only", "peaks or objects"),
        ("detect cube.npy --threshold 1 --objects a.bin --detections-only", "needs every score"),
        ("objects cube.npy", "no intact record"),
        ("objects absent.bin", "cannot read"),
        ("objects found.bin -o a.bin --picture a.png", "end it in .csv"),
        ("objects found.bin -o a.csv --picture a.bmp", "no picture format"),
        ("objects found.bin --frame 2", "no frame 2"),
        ("objects found.bin --cube wide.npy -o a.csv", "the cube that the records came from"),
        ("objects found.bin --target cube.npy", "give --cube"),
    ],
)
def test_refusals(patch, capsys, words, message):
    np.save("wide.npy", np.tile(patch, (1, 2, 1)))
    assert message in command(capsys, *words.replace("detect ", "detect --detector causal ").split(), status=1)[
        "error"
    ] and not list(Path().glob("a.*"))
