"""`sim:BOARD` on the serial link: the real top level, at both baud rates. Ethernet is in tests/boards."""

import threading
import time
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from support.command_line import command, counts
from support.small_cores import assert_board_scores, noise

import hyperrx
from hyperrx.boards.host import Link
from hyperrx.boards.link.protocol import BAUD, FAST_BAUD
from hyperrx.describe.detector import Reach
from hyperrx.describe.errors import HyperrxError
from hyperrx.hardware.connection import simulated_wire
from hyperrx.hardware.simulated import progress, serving
from hyperrx.hardware.simulated.design import Design
from hyperrx.sim import verilate

PORT = "sim:ulx3s-25f"
DETECTOR = {"detector": "local", "window": 3, "bands": 2}
OPTIONS = DETECTOR | {"lanes": 1, "width": 12, "no_targets": True}
WORDS = "--detector local --window 3 --bands 2 --lanes 1 --width 12 --no-targets".split()


def check_and_time(link):
    """Checks a frame, and gives the seconds of a reset, which are all spent on the line."""
    start = link.wire.now()
    link.reset()
    seconds = link.wire.now() - start
    assert_board_scores(link, noise(link.settings, 8, 12), link.settings)
    return seconds


def test_the_line_goes_three_times_as_fast_and_comes_back():
    with hyperrx.connect(PORT, **OPTIONS) as link:
        fast = check_and_time(link)
        again = Link(link.wire, baud=BAUD)  # as the next program would find the board
        assert (link.baud, again.baud, link.retries, again.retries) == (FAST_BAUD, BAUD, 0, 0)
        assert check_and_time(again) > 2.5 * fast


def test_a_program_that_knows_only_the_slower_rate_gets_through_by_its_retry():
    with hyperrx.connect(PORT, **OPTIONS, timeout=0.002) as link:
        link._channel.set_baud(BAUD)
        link._channel._tuned = True
        check_and_time(link)
        assert link.retries == 1


def test_a_line_that_fails_at_the_faster_rate_falls_back(monkeypatch):
    with closing(simulated_wire(PORT, None, OPTIONS)) as wire:
        set_baud = wire.set_baud
        monkeypatch.setattr(wire, "set_baud", lambda baud: set_baud(baud * 5 // 6 if baud == FAST_BAUD else baud))
        link = Link(wire, timeout=0.001)
        assert link.baud == BAUD and link.retries > 0 and check_and_time(link)


def test_the_leds():
    with closing(simulated_wire(PORT, None, OPTIONS)) as wire:
        assert wire.leds == {"locked"}
        link = Link(wire)
        check_and_time(link)
        assert wire.leds == {"locked", "activity"}
        link.score(noise(link.settings, 4, 5), replace(link.settings, threshold=0.0))
        assert wire.leds == {"locked", "activity", "detection"}


def test_run(tmp_path, capsys, monkeypatch):
    cube, _ = counts(16, 10)
    np.save(tmp_path / "cube.npy", cube)
    words = "run", tmp_path / "cube.npy", "--port", PORT, *WORDS, "-o", tmp_path / "scores.npy"
    found = command(capsys, *words, "--self-test", "--check-lines", 5)
    assert (found["self_test"], found["mismatches"], found["checked_rows"], found["baud"]) == (
        "passed",
        0,
        5,
        FAST_BAUD,
    )
    assert 0 < found["error_max"] < 1e-4 and "simulated time" in found["notes"][-1]
    np.testing.assert_array_equal(
        np.load(tmp_path / "scores.npy"), hyperrx.detect(cube, engine="fixed", **DETECTOR).scores
    )
    monkeypatch.setattr(Reach, "lines", lambda *_: -1)  # the last checked line then lacks the one below it
    assert "differ from the bit-exact model" in command(capsys, *words, "--check-lines", 5, status=1)["error"]


def test_it_reports_each_step_while_that_lasts(monkeypatch):
    said = []
    monkeypatch.setattr(progress, "PERIOD", 0.001)

    def after_saying(words, work):
        def waiting(*arguments, **keywords):
            deadline = time.monotonic() + 60
            while not any(words in each for each in said):
                assert time.monotonic() < deadline, said
                time.sleep(0.001)
            return work(*arguments, **keywords)

        return waiting

    monkeypatch.setattr(Design, "sources", after_saying("writing its Verilog", Design.sources))
    monkeypatch.setattr(verilate, "compile_model", after_saying("compiling it", verilate.compile_model))
    with Link(simulated_wire(PORT, None, OPTIONS, said.append)) as link:
        cycles = link.self_test().cycles
        after_saying("the self-test, cycle", check_and_time)(link)
        after_saying("line 1 of 8, cycle", list)()
    assert any(each.endswith(f"of about {cycles:,}") for each in said)


def test_another_program_finds_it_on_a_terminal():
    stop = threading.Event()
    with closing(simulated_wire(PORT, None, OPTIONS)) as wire, serving.open_end(wire) as end:
        thread = threading.Thread(target=serving.serve, args=(wire, end, stop.is_set))
        thread.start()
        try:
            with Link(end.name, timeout=2) as link:
                assert link.baud == FAST_BAUD and check_and_time(link)
        finally:
            stop.set()
            thread.join()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("--port", "sim:ulx3s-12f", "--self-test"), "choose from"),
        (("--port", "sim:xc7z020", "--self-test"), "no bitstream"),
        (("--port", PORT, "--link", "ethernet", "--self-test"), "has no Ethernet"),
        (("--port", PORT, "--preset", "hypso", "--self-test"), "too large"),
        (("--port", PORT, "--serve", "--self-test"), "--serve takes"),
        (("--port", PORT, "--baud", 9600, "--self-test"), "give 1000000 or 3000000"),
        (("--port", PORT, "no such cube.npy"), "no such cube.npy"),
        (("--port", "nowhere", "--lanes", 2, "--self-test"), "--lanes is for --port sim:BOARD"),
        (("--port", "nowhere", "--serve"), "--serve takes"),
    ],
)
def test_refused_before_anything_is_compiled(capsys, monkeypatch, words, message):
    monkeypatch.setattr("hyperrx.hardware.simulated.wire.SimulatedWire", None)
    assert message in command(capsys, "run", *words, status=1)["error"]


def test_a_real_board_takes_no_build_options():
    with pytest.raises(HyperrxError, match="drop lanes"):
        hyperrx.connect("nowhere", lanes=2)
    with pytest.raises(HyperrxError, match=r"hyperrx\.connect"):
        Link(PORT)
