"""What release 0.1.0 promised still holds. Names, keys and registers may be added; scores and cycles may not change.

The answers in `recorded/` are that release's own. If a test here fails, mend the product, and never record them anew.
"""

import json
import lzma
from dataclasses import dataclass, replace

import numpy as np
import pytest
from release import answers
from release.answers import BOARD, RECORDED, command
from support.boards.simulated_board import simulated_board

import hyperrx
from hyperrx.boards.host import Link
from hyperrx.boards.link.protocol import described
from hyperrx.describe.presets import PRESETS
from hyperrx.describe.settings import Settings
from hyperrx.hdl.bus.identity import build_id, built_fields, built_settings
from hyperrx.hdl.bus.registers import register_map

RELEASED = json.loads((RECORDED / "answers.json").read_text("utf-8"))
#: The simulation is far slower than a board.
TIMEOUT = 2.0

each_preset = pytest.mark.parametrize("name", RELEASED["presets"])


def lost(released, found):
    return [each for each in released if each not in found]


def assert_detects_the_same(found, released):
    assert found == released | {"float": pytest.approx(released["float"], rel=1e-7, abs=1e-10)}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    answers.write_inputs()
    return tmp_path


@pytest.mark.parametrize("name", RELEASED["names"])
def test_a_public_name_takes_the_same_calls(name):
    released, found = RELEASED["names"][name], answers.interface(name)
    for part in released.keys() - {"positional", "required"}:
        assert lost(released[part], found[part]) == []
    if "positional" in released:
        assert found["positional"][: len(released["positional"])] == released["positional"]
        assert set(found["required"]) <= set(released["required"])


def test_results_keep_their_members():
    assert lost(RELEASED["returned"], answers.returned()) == []


@pytest.mark.parametrize("verb", RELEASED["flags"])
def test_a_verb_keeps_its_options(verb):
    assert lost(RELEASED["flags"][verb], answers.flags(verb)) == []


@pytest.mark.parametrize("line", RELEASED["keys"], ids=lambda line: line.split()[0])
def test_a_verb_keeps_its_json_keys(folder, line):
    assert lost(RELEASED["keys"][line], answers.keys(command(line))) == []
    if line.startswith("export"):
        found = answers.exported(folder / "exported")
        for part, released in RELEASED["export"].items():
            assert released and lost(released, found[part]) == []


def test_the_core_keeps_its_ports():
    assert lost(RELEASED["core_ports"], answers.core_ports()) == []


def test_the_vote_thresholds_stay_in_place():
    assert lost(RELEASED["voting_registers"], answers.registers(register_map(answers.VOTING))) == []


@each_preset
def test_a_preset_keeps_its_registers_and_checksum(name):
    assert lost(RELEASED["presets"][name]["registers"], answers.registers(register_map(PRESETS[name]))) == []


@each_preset
def test_a_released_board_s_description_is_understood(name):
    assert described(bytes.fromhex(RELEASED["presets"][name]["description"])[2:]) == PRESETS[name].built()


@each_preset
def test_a_preset_keeps_its_scores_and_cycles(name):
    released = RELEASED["presets"][name]
    assert answers.core_answers(PRESETS[name]) == released["core"]
    assert answers.planned(f"--preset {name}") == released["plan"]
    assert_detects_the_same(answers.detected({"preset": name}, PRESETS[name].input_bands), released["detect"])


@pytest.mark.parametrize("name", RELEASED["long_frames"])
def test_causal_forgets_as_it_did(name):
    assert answers.long_frame(PRESETS[name]) == RELEASED["long_frames"][name]


@pytest.mark.parametrize("name", RELEASED["detectors"])
def test_a_detector_keeps_its_scores(name):
    assert_detects_the_same(answers.detected(answers.DETECTORS[name], 24), RELEASED["detectors"][name])


@pytest.mark.parametrize("board", RELEASED["boards"])
def test_a_board_keeps_its_default(board):
    assert answers.planned(board) == RELEASED["boards"][board]


def test_a_released_manifest_is_understood():
    manifest = json.loads((RECORDED / "board.json").read_text("utf-8"))
    assert built_settings(manifest["settings"]) == BOARD.built()
    assert (build_id(BOARD), built_fields(BOARD)) == (manifest["build_id"], manifest["settings"])


def test_a_new_setting_counts_only_when_it_is_used():
    @dataclass(frozen=True)
    class Later(Settings):
        novelty: int = 3

    later = Later(**vars(BOARD))
    assert (build_id(later), built_fields(later)) == (build_id(BOARD), built_fields(BOARD))
    used = replace(later, novelty=0)
    assert build_id(used) != build_id(BOARD) and built_fields(used) == built_fields(BOARD) | {"novelty": 0}


def test_run_drives_a_released_board(folder):
    """The board is the release's own top level, as Verilog, behind a pseudo-terminal."""
    manifest = json.loads((RECORDED / "board.json").read_text("utf-8"))
    top = lzma.decompress((RECORDED / "board.v.xz").read_bytes()).decode()
    detector = {"detector": "causal", "bands": 2, "memory": 128, "sample_bits": 8, "inverse_bits": 35, "gain_bits": 18}
    with simulated_board({"linked.v": top}) as cable:
        with Link(cable.port, timeout=TIMEOUT) as link:
            assert link.settings == built_settings(manifest["settings"])
            assert link.read(register_map(BOARD)["BUILD"].address) == manifest["build_id"]
        run = f"run cube.npy --port {cable.port} --timeout {TIMEOUT} -o scores.npy"
        for words, options in (("--self-test", {}), ("--target 3,4 --ace", {"target": (3, 4), "measure": "ace"})):
            found = command(f"{run} {words} --threshold 0.5")
            expected = hyperrx.detect("cube.npy", engine="fixed", threshold=0.5, **detector, **options)
            np.testing.assert_array_equal(np.load("scores.npy"), expected.scores)
            assert (found["mismatches"], found["detections"]) == (0, expected.detected.sum())
            assert {"retries", "pixels_per_second"} <= found.keys()
            assert options or found["self_test"] == "passed"
