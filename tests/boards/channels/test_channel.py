"""Ports that have no sound board on them."""

import os
import select
import threading
from contextlib import contextmanager

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.boards.simulated_board import Cable

from hyperrx.boards.host import Link
from hyperrx.boards.link import protocol
from hyperrx.describe.errors import HyperrxError
from hyperrx.describe.presets import PRESETS
from hyperrx.describe.rules import MAX_BACKGROUNDS
from hyperrx.describe.settings import Background, Settings


@contextmanager
def device(answer):
    """A port that replies to each request with `answer(request)`."""
    cable, stop = Cable(), threading.Event()

    def serve():
        while not stop.is_set():
            if select.select([cable.master], [], [], 0.05)[0]:
                os.write(cable.master, answer(os.read(cable.master, 4096)))

    thread = threading.Thread(target=serve)
    thread.start()
    try:
        yield cable.port
    finally:
        stop.set()
        thread.join()
        cable.close()


def restarted(request):
    tag = protocol.decode_packet(request.split(bytes([protocol.FLAG]))[-2])[1] & ~3
    return protocol.encode_packet(bytes([protocol.REPLY | protocol.VERSION, tag]))


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda request: b"", "no board answers"),
        (lambda request: request, "damaged"),
        (lambda request: b"login: ~" * 8, "damaged"),
        (restarted, "restarted"),
    ],
    ids=["silent", "echo", "chatter", "restarted"],
)
def test_a_clear_error(answer, message):
    with device(answer) as port, pytest.raises(HyperrxError, match=message):
        Link(port, timeout=0.02)


def test_no_such_port(tmp_path):
    (tmp_path / "file").touch()
    for name in ("missing", "file"):
        with pytest.raises(HyperrxError, match="cannot open"):
            Link(tmp_path / name)


@given(st.lists(st.sampled_from([0x7E, 0x7D, 0x5E, 0x5D, 0, 255]), min_size=2).map(bytes), st.data())
def test_a_lost_byte_never_changes_a_packet(content, data):
    body = protocol.encode_packet(content)[1:-1]
    assert protocol.FLAG not in body and protocol.decode_packet(body) == content
    lost = data.draw(st.integers(0, len(body) - 1))
    assert protocol.decode_packet(body[:lost] + body[lost + 1 :]) in (None, content)


def test_descriptions_fit_and_come_back():
    windows = tuple(Background("local", 63 - 2 * n, 31 - 2 * n) for n in range(MAX_BACKGROUNDS))
    for settings in (*PRESETS.values(), Settings(windows, 224, 1024, fuse="vote")):
        description = protocol.describe(settings)
        assert len(description) <= protocol.BUFFER
        assert protocol.described(description[2:]) == settings.built()
