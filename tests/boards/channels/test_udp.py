"""The host's real socket, against stand-ins for a board on loopback."""

import socket
import threading
import tracemalloc
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
from support.boards.responder import Responder, responding
from support.command_line import command
from support.small_cores import CAUSAL, noise

from hyperrx.boards.ethernet.address import Address, link_address
from hyperrx.boards.host import Link
from hyperrx.describe.errors import HyperrxError
from hyperrx.describe.presets import PRESETS


@contextmanager
def device(answer):
    """A port that calls `answer(server, datagram, sender)`."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as server:
        server.bind(("127.0.0.1", 0))
        server.settimeout(0.05)
        stop = threading.Event()

        def serve():
            while not stop.is_set():
                try:
                    answer(server, *server.recvfrom(2048))
                except TimeoutError:
                    continue

        thread = threading.Thread(target=serve)
        thread.start()
        try:
            yield "udp://{}:{}".format(*server.getsockname())
        finally:
            stop.set()
            thread.join()


@pytest.mark.parametrize(
    "reply", [None, lambda datagram: datagram, lambda datagram: b""], ids=["silent", "echo", "empty"]
)
def test_no_board_answers(reply):
    with (
        device(lambda server, datagram, sender: reply and server.sendto(reply(datagram), sender)) as port,
        pytest.raises(HyperrxError, match=f"no board answers on {port}: check that the cable"),
    ):
        Link(port, timeout=0.002)


def test_replies_from_another_port_are_not_taken():
    responder = Responder(CAUSAL)
    with (
        socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as other,
        device(lambda server, datagram, sender: other.sendto(responder.answer(datagram), sender)) as port,
        pytest.raises(HyperrxError, match="no board answers"),
    ):
        other.bind(("127.0.0.1", 0))
        Link(port, timeout=0.002)
    assert responder.session == 1


def test_a_port_that_closes_is_an_error():
    with responding(CAUSAL) as port:
        link = Link(port, timeout=1)
    with link, pytest.raises(HyperrxError, match=f"(lost|answering on) {port}"):
        link.score(noise(CAUSAL, 2, 3), CAUSAL)


def test_the_counts_wrap_at_32_bits():
    responder = Responder(CAUSAL)

    def answer(server, datagram, sender):
        if reply := responder.answer(datagram):
            server.sendto(reply, sender)

    with device(answer) as port, Link(port, timeout=1) as link:
        channel, reset, near = link._channel, link._channel.reset, (1 << 32) - 1000

        def late_in_a_session():
            reset()
            responder.accepted = responder.kept = channel._accepted = channel._sent = channel._received = near
            channel._limit += near

        channel.reset = late_in_a_session
        assert link.score(noise(CAUSAL, 90, 12), CAUSAL).values.shape == (90, 12)
        assert min(channel._accepted, channel._received) > 1 << 32


def test_run_streams_a_cube_that_it_never_holds(tmp_path, capsys):
    shape, built = (300, 512, 224), replace(PRESETS["flight"], max_width=512)
    with (tmp_path / "cube.bip").open("wb") as file:
        line = np.random.default_rng(0).integers(4096, size=shape[1:], dtype=np.uint16)
        for row in range(shape[0]):
            file.write(np.roll(line, row, axis=0))
    words = "run", tmp_path / "cube.bip", "--raw", "300,512,224,uint16,bip", "--timeout", 1, "--check-lines", 0
    with responding(built) as port:
        tracemalloc.start()
        found = command(capsys, *words, "--port", port, "-o", tmp_path / "scores.npy")
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert (found["rows"], found["checked_rows"], found["mismatches"], found["error_max"]) == (300, 0, None, None)
    assert np.load(tmp_path / "scores.npy").shape == shape[:2] and peak < (tmp_path / "cube.bip").stat().st_size


def test_an_address_has_a_port_and_a_hardware_address():
    assert str(link_address("ethernet")) == "192.168.77.2:18514" and link_address("uart") is None
    assert Address.parse("10.1.2.3:5000")[1:] == (5000,) and Address.parse("10.1.2.3").mac == 0x02480A010203


@pytest.mark.parametrize("text", ["", "board", "10.0.0", "10.0.0.1:", "10.0.0.1:0", "10.0.0.1:²", "::1", "224.0.0.1"])
def test_a_bad_address(text):
    with pytest.raises(HyperrxError, match="give"):
        link_address("ethernet", text)


@pytest.mark.parametrize("port", ["udp://", "udp://:80", "udp://127.0.0.1:99999", "udp://127.0.0.1:x"])
def test_a_bad_port(capsys, port):
    assert "is no address" in command(capsys, "run", "--self-test", "--port", port, status=1)["error"]
