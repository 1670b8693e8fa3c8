"""What the releases promised still holds. Names, keys and registers may be added, and cycles may fall. No score moves.

The answers in `recorded/` are the releases' own. If a test here fails, mend the product, and never record them anew.
"""

import json
import lzma
import math
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np
import pytest
from release import answers, promises
from release.answers import command
from release.promises import BOARD, FIRST, RECORDED, RELEASES, SECOND, promised
from release.stand_in import ETHERNET_CLOCKS, stand_in_flow
from support.boards.simulated_board import simulated_board
from support.small_cores import assert_board_scores

import hyperrx
from hyperrx.boards import host
from hyperrx.boards.board import find_board
from hyperrx.boards.ethernet.address import link_address
from hyperrx.boards.host import Link
from hyperrx.boards.link.protocol import FAST_BAUD, described
from hyperrx.describe.identity import build_id, built_fields
from hyperrx.describe.presets import PRESETS
from hyperrx.describe.settings import Settings, built_settings
from hyperrx.golden import exact
from hyperrx.golden.detections import frame_records
from hyperrx.hardware import bitstream
from hyperrx.hardware.simulated.design import Design
from hyperrx.hardware.simulated.network import Card
from hyperrx.hardware.simulated.wire import SimulatedWire
from hyperrx.hdl.bus.registers import register_map
from hyperrx.hdl.timing import frame_gap

RELEASED = {name: json.loads((RECORDED / name / "answers.json").read_text("utf-8")) for name in RELEASES}
#: The keys of answers that count cycles.
CYCLES = ("cycles", "cycles_per_pixel")
#: The first release's simulated board is far slower than a real one. The second's keep their own time.
TIMEOUT, SIMULATED_TIMEOUT = 2.0, 0.01
#: The simulated time that one test may take on a board of the second release. Two together take about 60% of it.
ETHERNET_SECONDS, SERIAL_SECONDS = 0.004, 0.25


def each(part):
    """Runs a test on the `case`s of a part of the answers, with what was `released` for it, in every release."""
    cases = [
        pytest.param(case, released, id=f"{release} {case[:60]}")
        for index, (release, parts) in enumerate(RELEASED.items())
        for case, released in parts.get(part, {}).items()
        if not any(RELEASED[earlier].get(part, {}).get(case) == released for earlier in RELEASES[:index])
    ]
    assert cases, part
    return pytest.mark.parametrize(("case", "released"), cases)


each_release = pytest.mark.parametrize("release", RELEASES)


def lost(released, found):
    return [each for each in released if each not in found]


def assert_kept(found, released):
    """Every answer is the same, but that cycles may fall, floats are close, and there may be more `keys`."""
    for key, value in released.items():
        if key in CYCLES:
            assert 0 < found[key] <= value, key
        elif key == "float":
            assert found[key] == pytest.approx(value, rel=1e-7, abs=1e-10)
        elif key == "keys":
            assert lost(value, found[key]) == []
        else:
            assert found[key] == value, key


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    answers.write_inputs()
    return tmp_path


def test_cycles_may_fall_and_nothing_else_may_change():
    released = {"cycles": 100, "words": "ab", "float": [1.0], "keys": ["auc"]}
    assert_kept(released | {"cycles": 99, "keys": ["auc", "new"]}, released)
    for change in ({"cycles": 101}, {"words": "ac"}, {"float": [1.00001]}, {"keys": ["new"]}):
        with pytest.raises(AssertionError):
            assert_kept(released | change, released)


@each("names")
def test_a_public_name_takes_the_same_calls(case, released):
    found = answers.interface(case)
    for part in released.keys() - {"positional", "required"}:
        assert lost(released[part], found[part]) == []
    if "positional" in released:
        assert found["positional"][: len(released["positional"])] == released["positional"]
        assert set(found["required"]) <= set(released["required"])


@each_release
def test_results_keep_their_members(release):
    assert lost(RELEASED[release]["returned"], answers.returned()) == []


@each("flags")
def test_a_verb_keeps_its_options(case, released):
    assert lost(released, answers.flags(case)) == []


@pytest.mark.parametrize("line", RELEASED[RELEASES[-1]]["keys"], ids=lambda line: line.split()[0])
def test_a_verb_keeps_its_json_keys_and_an_export_its_files_ports_and_macros(folder, line):
    found = answers.keys(command(line))
    for release in (name for name in RELEASES if line in RELEASED[name]["keys"]):
        assert lost(RELEASED[release]["keys"][line], found) == []
        for part, output in promised(promises.EXPORTS, release).items():
            if line.endswith(f"-o {output}"):
                assert_export_kept(answers.exported(folder / output), RELEASED[release][part])


def assert_export_kept(found, released):
    for part in ("files", "ports"):
        assert released[part] and lost(released[part], found[part]) == []
    macros = dict(macro.split(" ", 1) for macro in found["macros"])
    for name, value in (macro.split(" ", 1) for macro in released["macros"]):
        if "CYCLES" in name:
            assert 0 < float(macros[name].rstrip("u")) <= float(value.rstrip("u")), name
        else:
            assert macros[name] == value, name


@each_release
def test_the_core_keeps_its_ports(release):
    assert lost(RELEASED[release]["core_ports"], answers.core_ports()) == []


@each_release
def test_the_vote_thresholds_stay_in_place(release):
    assert lost(RELEASED[release]["voting_registers"], answers.registers(register_map(promises.VOTING))) == []


def assert_build_kept(settings, released):
    """The registers' lines hold the BUILD checksum too. The description is what such a board tells the host."""
    assert lost(released["registers"], answers.registers(register_map(settings))) == []
    assert described(bytes.fromhex(released["description"])[2:]) == settings.built()


@each("presets")
def test_a_preset_keeps_its_registers_checksum_and_description(case, released):
    assert_build_kept(PRESETS[case], released)


@each("builds")
def test_a_build_keeps_its_registers_and_stored_forms(case, released):
    settings = promises.builds()[case]
    assert_build_kept(settings, released)
    assert (build_id(settings), built_fields(settings)) == (released["build_id"], released["settings"])
    assert built_settings(released["settings"]) == settings.built()


@each("presets")
def test_a_preset_keeps_its_scores_and_cycles(case, released):
    found = answers.core_answers(PRESETS[case])
    for mode, scored in released["core"].items():
        assert_kept(found[mode], scored)
    assert_kept(answers.planned(f"--preset {case}"), released["plan"])
    assert_kept(answers.detected({"preset": case}, PRESETS[case].input_bands), released["detect"])


@each("frame_gaps")
def test_a_preset_needs_no_longer_gap_between_frames(case, released):
    assert 0 < frame_gap(PRESETS[case], PRESETS[case].max_width) <= released


@each("long_frames")
def test_causal_forgets_as_it_did(case, released):
    assert_kept(answers.long_frame(PRESETS[case]), released)


@each("detectors")
def test_a_detector_keeps_its_scores(case, released):
    assert_kept(answers.detected(promised(promises.DETECTORS, RELEASES[-1])[case], 24), released)


@each("detections")
def test_a_camera_s_capture_keeps_its_scores_detections_and_records(case, released):
    assert_kept(answers.judged(promises.DETECTIONS[case]), released)


@each("streams")
def test_detect_lines_keeps_its_scores_and_its_delay(case, released):
    assert_kept(answers.streamed(promises.STREAMS[case]), released)


@each("writes")
def test_the_printed_registers_are_the_same(folder, case, released):
    assert released["c"] and answers.register_lines(case) == released


@each("files")
def test_a_file_is_written_as_it_was(folder, case, released):
    assert answers.written(case) == released


@each("read_records")
def test_released_records_are_understood(case, released):
    assert_kept(answers.read_back(case), released)


@each("boards")
def test_a_board_keeps_its_default(case, released):
    assert_kept(answers.planned(case), released)


@each("plans")
def test_a_plan_keeps_its_lanes(case, released):
    assert_kept(answers.planned(case), released)


@pytest.fixture
def no_tools(folder, monkeypatch):
    monkeypatch.setattr(bitstream, "Flow", stand_in_flow(folder, 81.5, ETHERNET_CLOCKS, []))


@each("manifests")
def test_a_manifest_keeps_what_the_release_wrote(no_tools, case, released):
    assert_kept(answers.manifest(case), released)
    assert build_id(built_settings(released["settings"])) == released["build_id"]


def first_manifest():
    """From a real build."""
    return json.loads((RECORDED / FIRST / "board.json").read_text("utf-8"))


def test_the_first_manifest_is_understood_and_kept(no_tools):
    manifest = first_manifest()
    assert built_settings(manifest["settings"]) == BOARD.built()
    assert_kept(answers.manifest(promises.BOARD_OPTIONS), answers.manifest_parts(manifest))


def test_a_new_setting_counts_only_when_it_is_used():
    @dataclass(frozen=True)
    class Later(Settings):
        novelty: int = 3

    later = Later(**vars(BOARD))
    assert (build_id(later), built_fields(later)) == (build_id(BOARD), built_fields(BOARD))
    used = replace(later, novelty=0)
    assert build_id(used) != build_id(BOARD) and built_fields(used) == built_fields(BOARD) | {"novelty": 0}


@each("firmware")
def test_today_s_core_obeys_the_released_writes(case, released):
    """A user's firmware holds these numbers. The release's RTL gave the payloads, and the registers' values."""
    assert_kept(answers.replayed(promises.camera_core(), released["writes"], answers.capture()), released["sent"])


def test_today_s_board_answers_the_released_datagrams():
    """A user's own host program sends these bytes, and expects those."""
    released = RELEASED[SECOND]["datagrams"]
    design = Design(promises.datagram_core(), find_board("ecpix5-85f"), link_address("ethernet"))
    with closing(SimulatedWire(design)) as wire:
        assert answers.replies(wire, released["requests"]) == released["replies"]


def test_run_drives_a_board_of_the_first_release(folder):
    """The board is the release's own top level, as Verilog, behind a pseudo-terminal."""
    manifest = first_manifest()
    top = lzma.decompress((RECORDED / FIRST / "board.v.xz").read_bytes()).decode()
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


class Cable(SimulatedWire):
    """Several links use it in turn. It fails a test at `deadline`, long before a host would give up on the board."""

    deadline = math.inf

    def allow(self, seconds):
        self.deadline = super().now() + seconds

    def now(self):
        if super().now() > self.deadline:
            pytest.fail("the board has had its simulated time, and the host still waits for it")
        return super().now()

    def receive(self, seconds):
        return super().receive(min(seconds, self.deadline - self.now()))

    def close(self):
        pass


@pytest.fixture(scope="module", params=["ethernet", pytest.param("serial", marks=pytest.mark.sweep)])
def second_cable(request):
    """The cable to a whole top level of the second release, from its own Verilog."""
    board, link, interleave = promises.TOPS[request.param]

    class Released(Design):
        def sources(self):
            return json.loads(lzma.decompress((RECORDED / SECOND / f"{request.param}.json.xz").read_bytes()))

    design = Released(promises.camera_core(interleave), find_board(board), link_address(link))
    cable = Cable(design, "quick" if design.address else "fast")  # a serial line takes many more cycles
    if design.address:  # that release drops a frame whose preamble has lost a byte
        cable.card = Card(design.address, lost_bytes=[0])
    yield cable
    SimulatedWire.close(cable)


@pytest.fixture
def second_board(second_cable):
    second_cable.allow(ETHERNET_SECONDS if second_cable.has_datagrams else SERIAL_SECONDS)
    return second_cable


def test_link_loads_the_lists_and_the_target_of_a_board_of_the_second_release(second_board):
    core, frame = second_board.design.settings, answers.capture()
    link = Link(second_board, timeout=SIMULATED_TIMEOUT)
    assert link.settings == core and link.baud in (None, FAST_BAUD)
    assert link.read(register_map(core)["BUILD"].address) == build_id(core)
    modes = promises.camera_modes(core)
    assert assert_board_scores(link, frame, modes["ace"]).detected.any()
    records = link.records(frame, modes["records"])
    assert len(records) > 3 and records.tobytes() == frame_records(exact.score(frame, modes["records"])).tobytes()


def test_run_drives_a_board_of_the_second_release(second_board, folder, monkeypatch):
    monkeypatch.setattr(host, "open_wire", lambda port: second_board)
    np.save("short.npy", answers.capture()[:12])
    scoring = f"short.npy {promises.CONDITIONED} --target 3,4 --threshold 0.1"
    found = command(f"run {scoring} --port board --timeout {SIMULATED_TIMEOUT} --self-test -o board.npy")
    expected = command(f"detect {scoring} --detector causal --bands 3 --memory 128 --engine fixed -o model.npy")
    np.testing.assert_array_equal(np.load("board.npy"), np.load("model.npy"))
    assert (found["self_test"], found["mismatches"], found["detections"]) == ("passed", 0, expected["detections"])
    assert {"retries", "pixels_per_second", "baud", "port", "checked_rows", "crc", "cycles"} <= found.keys()
