"""--alarm-rate, --detections-only, --records and --registers."""

import re
from dataclasses import replace

import numpy as np
import pytest
from support.command_line import command, counts
from support.small_cores import CAUSAL

import hyperrx
from hyperrx import HyperrxError
from hyperrx.cli import main
from hyperrx.golden import exact
from hyperrx.golden.records import END

DETECTOR = ("--detector", "causal", "--bands", 3, "--memory", 128)


@pytest.fixture
def cube(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    samples = counts(200, 12, 5)[0]
    np.save("cube.npy", samples)
    return samples


def test_the_engines_find_the_same_alarms(cube):
    options = {"detector": "causal", "alarm_rate": 0.05}
    found, modelled = (hyperrx.detect(cube, engine=engine, **options) for engine in ("float", "fixed"))
    assert 0.025 < found.detected.mean() < 0.1 and found.summary["detections"] == found.detected.sum()
    assert np.array_equal(found.detected, modelled.detected)
    assert hyperrx.compare(cube, **options).summary["scenes"][0]["detections"]["both"] == found.detected.sum()
    assert not hyperrx.detect(cube, threshold=1e9, **options).detected.any()


def test_a_list_is_the_same_from_the_whole_map_and_from_detections_only(cube, capsys):
    words = ("detect", "cube.npy", *DETECTOR, "--engine", "fixed", "--threshold", 4)
    whole = command(capsys, *words, "--records", "whole.bin", "-o", "scores.npy")
    short = command(capsys, *words, "--detections-only", "--records", "short.csv")
    *found, end = records = hyperrx.read_records("whole.bin")
    assert 0 < len(found) == short["detections"] < whole["detections"] and short["bytes"] == records.nbytes
    assert (end["flags"], end["row"], end["dropped"]) == (END, 200, 0)
    table, found = np.genfromtxt("short.csv", delimiter=",", names=True), records[:-1]
    assert all(np.array_equal(table[name].astype(found[name].dtype), found[name]) for name in table.dtype.names[:4])
    assert np.array_equal(np.load("scores.npy")[found["row"], found["column"]], found["score"])


@pytest.mark.parametrize(
    ("content", "message"), [(bytes(17), "byte 0 "), (b"\1" + bytes(15) + b"\2" + bytes(15), "byte 16 ")]
)
def test_other_bytes_are_not_taken_for_records(content, message):
    with pytest.raises(HyperrxError, match=message):
        hyperrx.read_records(content)


def test_a_cut_file_keeps_its_whole_records(cube):
    sent = hyperrx.detect(cube, detector="causal", threshold=9).records.tobytes()
    with pytest.warns(UserWarning, match="11 bytes are left out"):
        assert hyperrx.read_records(sent[:-5]).tobytes() == sent[:-16] and len(sent) > 32


def test_the_printed_values_repeat_the_detections(cube, capsys):
    """A cube in other units, and a detector whose scores have them."""
    np.save("small.npy", cube[:12] * 1000.0)
    words = ["detect", "small.npy", "--detector", "crd", "--window", "3", "--engine", "fixed"]
    assert main([*words, "--pf", "0.1", "--registers", "--binary", "found.npy"]) == 0
    text = capsys.readouterr().out
    found, threshold = np.load("found.npy") > 0, re.search(r"^threshold +(\S+)$", text, re.MULTILINE)[1]
    assert float(threshold) > 1e4 and command(capsys, *words, "--threshold", threshold)["detections"] == found.sum()

    written = {int(at, 16): int(word, 16) for at, word in re.findall(r"REGISTER\((\w+)\) = (\w+)u;", text)}
    assert (written[0x14], written[0x18], written[0x1C]) == (1, 12, 12)
    settings = replace(
        hyperrx.detect("small.npy", detector="crd", window=3).job.settings,
        loading=written[0x20] / 256,
        threshold=float(np.uint32(written[0x24]).view(np.float32)),
    )
    samples = np.rint(np.load("small.npy") * float(re.search(r"the input times (\S+)", text)[1])).astype(int)
    assert np.array_equal(exact.score(samples, settings).detected, found) and found.any()


def test_an_export_prints_its_registers(tmp_path, capsys):
    options = ("--alarm-rate", 0.002, "--detections-only", "--loading", 100, "--registers")
    printed = command(capsys, "export", *DETECTOR, "--width", CAUSAL.max_width, *options, "-o", tmp_path)
    values = {each["name"]: each["value"] for each in printed["registers"]}
    wanted = {"ALARM_INTERVAL": 500 * 256, "OUTPUT": 1, "THRESHOLD": 0, "LOADING": 25600, "WIDTH": 12}
    assert wanted.items() <= values.items()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("--alarm-rate", 2), "give a share from"),
        (("--alarm-rate", 0.01, "--pf", 0.01), "each set the threshold"),
        (("--detections-only", "--otsu"), "a core can apply"),
        (("--detections-only", "--threshold", 1, "--picture", "a.png"), "needs every score"),
        (("--records", "a.bin"), "need a threshold"),
        (("--threshold", 1, "--records", "cube.npy"), "cube.npy"),
        (("--detector", "global", "--registers"), "no gateware"),
    ],
)
def test_refusals(cube, capsys, words, message):
    assert message in command(capsys, "detect", "cube.npy", *DETECTOR, *words, status=1)["error"]
