"""The real host code against the ECPIX-5's real top level, LiteEth included, through its RGMII pins."""

import random
from dataclasses import replace
from ipaddress import IPv4Address

import dpkt
import numpy as np
import pytest
from support.boards.ethernet_board import OPTIONS, TIMEOUT, Cable
from support.boards.rgmii_bench import AVERAGING, DESIGN
from support.command_line import command, counts
from support.small_cores import assert_board_scores, noise

import hyperrx
from hyperrx.boards import host
from hyperrx.boards.channels import udp
from hyperrx.boards.ethernet import protocol
from hyperrx.boards.ethernet.address import Address
from hyperrx.boards.host import Lines, Link
from hyperrx.describe.errors import HyperrxError
from hyperrx.golden import exact
from hyperrx.hardware.simulated.network import CHECK_BYTES, PREAMBLE, Card, on_the_wire
from hyperrx.hdl.bus.registers import MAGIC, register_map
from hyperrx.run import board as board_run

#: Where a datagram begins in a frame.
PAYLOAD = len(PREAMBLE) + 42


@pytest.fixture(scope="module")
def board():
    cable = Cable()
    yield cable
    cable.unplug()


@pytest.fixture
def cable(board):
    yield board
    board.mend()


@pytest.fixture
def link(cable):
    return Link(cable, timeout=TIMEOUT)


def assert_scores(link, rows=12, settings=AVERAGING, valid=None):
    """Twelve lines are twice the board's buffer."""
    assert_board_scores(link, noise(settings, rows, 12), settings, valid)


def flipped(content, place):
    return content[:place] + bytes([content[place] ^ 0x10]) + content[place + 1 :]


def sometimes(change, seed, share=0.15):
    chance = random.Random(seed)
    return lambda content: change(content, chance) if chance.random() < share else [content]


def reordering(seed):
    chance, held = random.Random(seed), []

    def fault(content):
        if chance.random() < 0.2:
            held.append(content)
            return []
        return [content, *([held.pop(chance.randrange(len(held)))] if held and chance.random() < 0.5 else [])]

    return fault


def test_identity_registers_self_test_and_lights(cable, link):
    assert link.settings == AVERAGING.built() and link.baud is None
    registers = register_map(AVERAGING)
    assert link.read(registers["ID"].address) == MAGIC
    link.write({registers["THRESHOLD"].address: 0x12345678})
    assert link.read(registers["THRESHOLD"].address) == 0x12345678
    link.reset()
    assert link.read(registers["THRESHOLD"].address) == registers["THRESHOLD"].reset
    assert link.self_test().passed and link.retries == 0
    assert cable.leds == {"locked", "gigabit", "activity", "detection"}


def test_masked_and_signed_frames_in_several_blocks(link, monkeypatch):
    monkeypatch.setattr(host, "BLOCK_SAMPLES", 6000)
    valid = np.random.default_rng(1).random((7, 12)) > 0.3
    assert_scores(link, 7, replace(AVERAGING, signed=True, threshold=2.0), valid)
    assert_scores(link, 3, replace(AVERAGING, input_bands=7))
    assert link.retries == 0


def test_more_results_than_the_board_can_hold(link):
    reads = [each for at in range(2000) for each in host._reads("description", at % 40)]
    waiting, take = [], link._channel._take

    def slowly(response):
        waiting.append(response.produced)
        link.wire.pause(1e-3 * (len(waiting) == 1))
        return take(response)

    link.reset()
    link._channel._take = slowly
    assert link._ask(reads * 3, 6000) == host.protocol.describe(AVERAGING)[:40] * 150
    assert any(0 <= each - protocol.RESULT_BYTES < 4 for each in waiting)  # a millisecond was time enough for all


TO_BOARD = {
    "lost": lambda frame, chance: [],
    "repeated": lambda frame, chance: [frame] * 3,
    "damaged on the wire": lambda frame, chance: [flipped(frame, chance.randrange(len(frame)))],
    "damaged in a switch": lambda frame, chance: [
        on_the_wire(flipped(frame, chance.randrange(len(PREAMBLE), len(frame) - 4))[len(PREAMBLE) : -CHECK_BYTES])
    ],
    "cut short": lambda frame, chance: [
        frame[: chance.choice([chance.randrange(1, 90), chance.randrange(len(frame))])]
    ],
}
TO_HOST = {
    "lost": lambda datagram, chance: [],
    "repeated": lambda datagram, chance: [datagram] * 3,
    "damaged": lambda datagram, chance: [flipped(datagram, chance.randrange(len(datagram)))],
    "cut short": lambda datagram, chance: [datagram[: chance.randrange(len(datagram))]],
}


@pytest.mark.parametrize("fault", TO_BOARD)
def test_faults_on_the_way_to_the_board(cable, link, fault):
    cable.to_board = sometimes(TO_BOARD[fault], 1)
    assert_scores(link)
    assert link.retries > 0 or fault == "repeated"


@pytest.mark.parametrize("fault", TO_HOST)
def test_faults_on_the_way_to_the_host(cable, link, fault):
    cable.to_host = sometimes(TO_HOST[fault], 1, 0.4)
    assert_scores(link)


@pytest.mark.parametrize("length", [5, 6, 7])
def test_a_short_preamble_loses_no_frame(cable, monkeypatch, length):
    monkeypatch.setattr(cable.card, "worn", lambda frame: frame[7 - length :])
    link = Link(cable, timeout=TIMEOUT)
    assert_scores(link, 2)
    assert link.retries == 0


def test_the_simulated_network_sends_every_length_of_preamble():
    card = Card(DESIGN.address)
    assert {card.worn(card.frame(b"")).index(PREAMBLE[-1]) for _ in range(3)} == {5, 6, 7}


def test_datagrams_out_of_order_and_from_earlier_frames(cable, link):
    cable.to_board, cable.to_host = reordering(1), reordering(2)
    assert_scores(link, 8)
    sent = []
    cable.to_board = lambda frame: sent.append(frame) or [frame]
    assert_scores(link, 5)
    assert sent[0][PAYLOAD + 3] & protocol.OPEN
    cable.to_board = lambda frame: [frame, sent[0], random.Random(len(frame)).choice(sent)]
    assert_scores(link, 6)


def test_every_cut_and_every_runt_leaves_the_board_working(cable, link):
    frame = cable.card.frame(bytes(40))
    for length in range(1, len(frame)):
        cable.put(frame[:length])
        cable.put(cable.card.arp(dpkt.arp.ARP_OP_REQUEST)[: length % 72 + 1])
    assert_scores(link, 3)


def test_strangers_change_no_score(cable, link):
    address = DESIGN.address
    neighbour = Card(address, Address(IPv4Address("192.168.77.9"), cable.card.host.port))
    program = Card(address, cable.card.host._replace(port=4000))
    elsewhere = [Card(address._replace(port=53)), Card(address._replace(ip=address.ip + 1), cable.card.host)]
    chance = random.Random(3)

    def with_strangers(frame):
        content = bytearray(frame[PAYLOAD : -2 * CHECK_BYTES])
        if len(content) < 100:
            return [frame]
        content[3], content[50] = 0, content[50] ^ 0x40  # the very words that are due, with one sample changed
        forged = protocol.sealed(bytes(content))
        noise = (
            on_the_wire(chance.randbytes(chance.randrange(14, 300))),
            neighbour.arp(chance.choice([dpkt.arp.ARP_OP_REQUEST, dpkt.arp.ARP_OP_REPLY])),
            neighbour.frame(chance.randbytes(chance.randrange(50))),
        )
        return [*noise, chance.choice([neighbour, program, *elsewhere]).frame(forged), frame]

    cable.to_board = with_strangers
    assert_scores(link, 8)


def test_a_pulled_cable_is_an_error_and_the_next_run_works(cable, link, monkeypatch):
    def pull(pixels):
        cable.to_board = cable.to_host = lambda content: []

    with monkeypatch.context() as patch, pytest.raises(HyperrxError, match="stopped answering on sim:ecpix5-85f"):
        patch.setattr(udp, "ATTEMPTS", 3)
        link.score(noise(AVERAGING, 20, 12), AVERAGING, progress=pull)
    cable.mend()
    assert_scores(Link(cable, timeout=TIMEOUT), 4)


def test_a_new_program_does_not_inherit_the_session_that_it_tries_first(cable):
    again = Link(cable, timeout=TIMEOUT)
    again._channel._session -= 1
    again.reset()
    assert again.read(register_map(AVERAGING)["ID"].address) == MAGIC


def test_a_board_that_another_program_takes_is_an_error(cable, link):
    with pytest.raises(HyperrxError, match="another program took it"):
        link.score(noise(AVERAGING, 20, 12), AVERAGING, progress=lambda pixels: Link(cable, timeout=TIMEOUT))


def test_a_path_that_drops_long_datagrams_is_named(cable, link, monkeypatch):
    monkeypatch.setattr(host, "PATIENCE", 0.1)
    monkeypatch.setattr(host, "frame_cycles", lambda *_: 0)
    cable.to_board = lambda frame: [frame] * (len(frame) < 1000)
    with pytest.raises(HyperrxError, match="MTU"):
        assert_scores(link, 1)


def test_the_mtu_is_not_blamed_for_a_short_datagram(cable, link, monkeypatch):
    monkeypatch.setattr(host, "PATIENCE", 0.1)
    poll = cable.card.frame(protocol.sealed(bytes(protocol.REQUEST_HEADER.size)))
    cable.to_board = lambda frame: [frame] * (len(frame) <= len(poll))
    with pytest.raises(HyperrxError, match="even short datagrams are lost"):
        link.read(register_map(AVERAGING)["ID"].address)


def test_the_board_tells_another_version_its_own(cable, monkeypatch):
    monkeypatch.setattr(protocol, "VERSION", 2)
    with pytest.raises(HyperrxError, match="speaks version 1"):
        Link(cable, timeout=TIMEOUT)


def test_a_frame_with_too_few_lines_is_an_error(link):
    with pytest.raises(HyperrxError, match="after 2 of its 3 lines"):
        link.score_lines(Lines(3, 12, [(noise(AVERAGING, 2, 12), None)]), AVERAGING)


@pytest.fixture
def run(tmp_path, capsys):
    """Runs a cube on the shared board, which the options describe. Gives the JSON, and the model's result."""
    cube = counts(60, 12, 224)[0]
    np.save(tmp_path / "cube.npy", cube)
    words = "run", tmp_path / "cube.npy", "--port", "sim:ecpix5-85f", "--link", "ethernet", *OPTIONS.split()
    modelled = hyperrx.detect(cube, engine="fixed", detector="causal", bands=2, memory=128, alarm_rate=0.2)
    return lambda *more, **keys: (
        command(capsys, *words, "--alarm-rate", 0.2, "--detections-only", *more, **keys),
        modelled,
    )


def test_run_gives_only_the_detections(run, tmp_path):
    found, modelled = run("--self-test", "--records", tmp_path / "found.bin")
    assert (tmp_path / "found.bin").read_bytes() == modelled.records.tobytes()
    assert (found["self_test"], found["checked_rows"], found["retries"]) == ("passed", 60, 0)
    assert found["detections"] > 3


def test_run_checks_the_first_lines_of_a_long_cube(run, tmp_path, monkeypatch):
    monkeypatch.setattr(board_run, "CHECKED_SAMPLES", 45 * 12 * 224)
    found, modelled = run("--records", tmp_path / "found.bin")
    assert found["checked_rows"] == 45 and (tmp_path / "found.bin").read_bytes() == modelled.records.tobytes()
    assert run("--check-lines", 0)[0]["mismatches"] is None
    score = exact.score
    monkeypatch.setattr(exact, "score", lambda samples, *rest, **named: score(samples[:, ::-1], *rest, **named))
    assert "differ from the bit-exact model" in run(status=1)[0]["error"]
