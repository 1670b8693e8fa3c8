"""The real host code, over a pseudo-terminal, against the simulated board top."""

import itertools
import random
from dataclasses import replace

import numpy as np
import pytest
from support.boards.simulated_board import serial_board
from support.command_line import command, counts
from support.small_cores import CAUSAL, assert_board_scores, noise

import hyperrx
from hyperrx.boards import host
from hyperrx.boards.host import Link
from hyperrx.boards.link import protocol, selftest
from hyperrx.describe.errors import HyperrxError
from hyperrx.describe.presets import PRESETS
from hyperrx.describe.settings import Background, Conditioning, Settings, Words
from hyperrx.golden.scores import Status
from hyperrx.hdl.bus.registers import MAGIC, register_map
from hyperrx.run.board import run_on_board
from hyperrx.run.job import prepare

#: One byte in gives five out, and a line at a time, so both of the board's buffers fill.
GUSHING = Settings((Background("local", 3),), 1, words=Words(8, 28, 14), lanes=2, max_width=40, with_targets=False)
CAMERA = replace(
    CAUSAL, with_targets=False, with_alarm_rate=True, with_records=True, interleave="bil", front_end="camera"
)
#: The simulation is far slower than a board.
TIMEOUT = 2.0
FLAG = bytes([protocol.FLAG])


@pytest.fixture(scope="module")
def board():
    with serial_board(CAUSAL) as cable:
        yield cable


@pytest.fixture
def cable(board):
    yield board
    board.mend()


@pytest.fixture
def link(cable):
    with Link(cable.port, timeout=TIMEOUT) as link:
        yield link


def at_bytes(change, places):
    """A fault that passes the bytes at `places`, counted from now, through `change`."""
    counter = itertools.count()
    return lambda data: b"".join(change(byte) if next(counter) in places else bytes([byte]) for byte in data)


def test_identity_and_registers(link):
    assert link.settings == CAUSAL.built()
    registers = register_map(CAUSAL)
    assert link.read(registers["ID"].address) == MAGIC
    threshold = registers["THRESHOLD"].address
    link.write({threshold: 0x7E7D5E7E})  # flags and escapes
    assert link.read(threshold) == 0x7E7D5E7E
    link.reset()
    assert link.read(threshold) == registers["THRESHOLD"].reset


def test_frames_in_each_mode(link):
    valid = np.random.default_rng(1).random((5, 6)) > 0.2
    scores = assert_board_scores(link, noise(CAUSAL, 5, 6), replace(CAUSAL, threshold=2.0), valid)
    assert 0 < scores.detected.sum() < valid.sum()
    for_target = replace(CAUSAL, signed=True, statistics="correlation", measure="cem", target=(-900, 40, 7000))
    assert_board_scores(link, noise(for_target, 4, 12), for_target)
    other_sensor = replace(CAUSAL, input_bands=11)
    assert_board_scores(link, noise(other_sensor, 4, 5), other_sensor)


def test_self_test_passes_and_can_fail(link, monkeypatch):
    result = link.self_test()
    assert result.passed, result
    monkeypatch.setattr(selftest, "NOISE_SEED", selftest.NOISE_SEED + 1)
    assert not link.self_test().passed
    assert not result._replace(cycles=result.cycles + 1).passed


def test_flow_control():
    with serial_board(GUSHING) as cable, Link(cable.port, timeout=TIMEOUT) as link:
        exchange, replies = link._channel.exchange, []
        link._channel.exchange = lambda *words, **keys: replies.append(exchange(*words, **keys)) or replies[-1]
        assert_board_scores(link, noise(GUSHING, 14, 40), replace(GUSHING, loading=4.0))
        assert not all(accepted for accepted, _ in replies)
        assert max(len(results) for _, results in replies) == protocol.BUFFER - 1
        assert link.self_test().passed


FAULTS = {
    "lost": lambda byte: b"",
    "flipped": lambda byte: bytes([byte ^ 4]),
    "turned into a flag": lambda byte: FLAG,
}


@pytest.mark.parametrize("direction", ["to_board", "to_host"])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_bad_byte_gives_a_retry(cable, link, direction, fault):
    link._channel.timeout = TIMEOUT / 4
    setattr(cable, direction, at_bytes(FAULTS[fault], {2, 40, 100}))
    assert_board_scores(link, noise(CAUSAL, 4, 5), CAUSAL)
    assert link.retries >= 2


def test_noise_in_both_directions(cable, link):
    def noisy(seed):
        places = set(random.Random(seed).sample(range(1500), 4))
        return at_bytes(lambda byte: bytes([byte ^ 0x81] * (byte % 3)), places)

    link._channel.timeout = TIMEOUT / 4
    cable.to_board, cable.to_host = noisy(1), noisy(2)
    assert_board_scores(link, noise(CAUSAL, 9, 12), CAUSAL)
    assert link.retries > 0


def test_a_frame_that_was_cut_off_does_not_spoil_the_next(cable, link):
    def give_up(pixels):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        link.score(noise(CAUSAL, 9, 12), CAUSAL, progress=give_up)
    link.close()
    with Link(cable.port, timeout=TIMEOUT) as again:
        assert_board_scores(again, noise(CAUSAL, 3, 4), CAUSAL)


def test_a_stalled_core_is_an_error(link, monkeypatch):
    monkeypatch.setattr(host, "PATIENCE", 0.1)
    monkeypatch.setattr(host, "all_writes", lambda *_, **__: [(register_map(CAUSAL)["WIDTH"].address, 0)])
    with pytest.raises(HyperrxError, match="stalled"):
        link.score(noise(CAUSAL, 2, 3), CAUSAL)


def test_the_board_tells_another_version_its_own(cable, monkeypatch):
    monkeypatch.setattr(protocol, "VERSION", 2)
    with pytest.raises(HyperrxError, match="speaks version 1"):
        Link(cable.port, timeout=TIMEOUT)


def test_run(cable, tmp_path, capsys):
    cube, _ = counts(8, 10)
    np.save(tmp_path / "cube.npy", cube)
    words = ("run", tmp_path / "cube.npy", "--port", cable.port, "--timeout", TIMEOUT)
    found = command(capsys, *words, "--self-test", "-o", tmp_path / "scores.npy")
    assert (found["self_test"], found["mismatches"], found["rows"], found["bands"]) == ("passed", 0, 8, 3)
    expected = hyperrx.detect(cube, engine="fixed", detector="causal", bands=3, memory=128)
    np.testing.assert_array_equal(np.load(tmp_path / "scores.npy"), expected.scores)
    assert "built with backgrounds causal" in command(capsys, *words, "--window", 5, status=1)["error"]


def test_only_short_words_need_more_loading():
    assert host.least_loading(PRESETS["tiny"]) == PRESETS["tiny"].loading
    assert all(host.least_loading(each) <= 1 for each in PRESETS.values() if each.words == Words())


def test_what_the_board_cannot_do_is_refused(link):
    with pytest.raises(HyperrxError, match="larger --width"):
        link.score(noise(CAUSAL, 2, 13), CAUSAL)
    with pytest.raises(HyperrxError, match="bands 3, not 4"):
        link.score(noise(CAUSAL), replace(CAUSAL, bands=4))
    with pytest.raises(HyperrxError, match="no register"):
        link.read(512)


def test_a_board_sends_only_its_detections(link, tmp_path, capsys):
    for wanted, message in (({"alarm_rate": 0.1}, "without --alarm-rate"), ({"records": True}, "--detections-only")):
        with pytest.raises(HyperrxError, match=message):
            link.check(replace(CAUSAL, **wanted))
    cube, path = counts(30, 12, 5)[0], tmp_path / "found.bin"
    np.save(tmp_path / "cube.npy", cube)
    with serial_board(CAMERA) as other:
        words = ("--port", other.port, "--timeout", TIMEOUT, "--alarm-rate", 0.2, "--detections-only")
        printed = command(capsys, "run", tmp_path / "cube.npy", *words, "--records", path)
    modelled = hyperrx.detect(cube, engine="fixed", detector="causal", bands=3, memory=128, alarm_rate=0.2).records
    assert path.read_bytes() == modelled.tobytes() and printed["detections"] == len(modelled) - 1 > 3


def test_a_board_with_no_object_stage_gives_the_same_objects(link):
    cube = counts(30, 12, 5)[0]
    with pytest.raises(HyperrxError, match="without --objects-only"):
        link.check(replace(CAUSAL, objects=True))
    found = run_on_board(link, prepare(cube, gateware=True, core=link.settings, threshold=5)).object_records
    modelled = hyperrx.detect(
        cube, engine="fixed", detector="causal", bands=3, memory=128, threshold=5, objects_only=True
    )
    assert found.tobytes() == modelled.object_records.tobytes() and len(found) > 5


def assert_conditions(link):
    conditioning = Conditioning(12, (0, 1, 3, 4), ((2, 1),), 4095)
    settings = replace(CAUSAL, front_end="camera", conditioning=conditioning)
    samples = noise(settings, 3, 6) >> 4
    samples[:, 2, 1] = samples[1, 4, 3] = 4095
    status = assert_board_scores(link, samples, settings).status
    assert np.argwhere(status == Status.SATURATED | Status.INVALID).tolist() == [[1, 4]]


def test_the_host_conditions_for_a_plain_board(link):
    assert_conditions(link)


def test_a_camera_board_conditions_by_itself_and_takes_lines_band_by_band():
    with serial_board(CAMERA) as cable, Link(cable.port, timeout=TIMEOUT) as link:
        assert link.settings == CAMERA.built()
        assert_conditions(link)
        assert link.read(register_map(CAMERA)["SENSOR_BITS"].address) == 12
        assert link.self_test().passed


def test_an_ice40_s_lean_link_leaves_the_threshold_to_the_host():
    """`test_synthesis.py` does the same with the netlist, in the sweep."""
    settings = replace(PRESETS["tiny"], threshold=6.0)
    samples, valid = noise(settings, 4, 6), np.random.default_rng(0).random((4, 6)) > 0.1
    with serial_board(PRESETS["tiny"]) as cable, Link(cable.port, timeout=TIMEOUT) as link:
        assert link.settings == settings.built()
        assert 0 < assert_board_scores(link, samples, settings, valid).detected.sum() < valid.sum()
        assert link.self_test().passed
        with pytest.raises(HyperrxError, match="read registers"):
            link.read(0)
