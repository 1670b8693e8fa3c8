"""What `build` makes of the tools' results. The tools are stood in for: CI builds a real bitstream."""

import hashlib
import json
import os
from pathlib import Path

import pytest
from release.stand_in import stand_in_flow
from support.command_line import command

from hyperrx.boards.board import all_boards
from hyperrx.boards.top import BoardTop
from hyperrx.hardware import bitstream as build
from hyperrx.hdl.timing import cycles_per_pixel

FMAX = 81.5
#: What each reaches, and needs.
OTHER_CLOCKS = {}


@pytest.fixture
def steps(tmp_path, monkeypatch):
    """Works in an empty folder, with tools that reach FMAX. Gives the list of the steps that they ran."""
    tools, steps = tmp_path / "tools", []
    tools.mkdir()
    (tmp_path / "my work").mkdir()
    monkeypatch.chdir(tmp_path / "my work")

    monkeypatch.setattr(build, "Flow", stand_in_flow(tools, FMAX, OTHER_CLOCKS, steps))
    return steps


def test_the_clock_follows_fmax(steps, capsys):
    found = command(capsys, "build", "ulx3s-25f", "-o", "out/a b")
    bitstream = Path(found["bitstream"]).read_bytes()
    assert found["fmax_mhz"] == FMAX and found["safe_mhz"] == pytest.approx(0.98 * FMAX)
    assert 0.98 * found["safe_mhz"] < found["clock_mhz"] == float(bitstream) <= found["safe_mhz"]
    manifest = json.loads(Path(found["manifest"]).read_text())
    assert (manifest["version"], manifest["sha256"]) == (1, hashlib.sha256(bitstream).hexdigest())
    cycles = cycles_per_pixel(all_boards()["ulx3s-25f"].default, manifest["settings"]["max_width"])
    assert manifest["pixels_per_second"] == pytest.approx(found["clock_mhz"] * 1e6 / cycles)
    assert Path(found["log"]).read_text() == "critical path" and len(os.listdir("out/a b")) == 4


@pytest.mark.parametrize(("flags", "used"), [((), True), (("--no-block-registers",), False)])
def test_the_manifest_says_whether_the_blocks_registers_are_used(steps, capsys, flags, used):
    found = command(capsys, "build", "ulx3s-25f", *flags)
    assert json.loads(Path(found["manifest"]).read_text())["block_registers"] is used
    assert Path(found["yosys_log"]).read_text() == f"block registers: {used}"


def test_a_given_clock_is_kept_or_is_an_error(steps, capsys):
    assert "timing is not met" in command(capsys, "build", "ulx3s-25f", "--clock", 90, status=1)["error"]
    assert "timing is not met" in command(capsys, "build", "ulx3s-25f", "--clock", 81.25, status=1)["error"]
    assert os.listdir() == []
    assert command(capsys, "build", "ulx3s-25f", "--clock", 50)["clock_mhz"] == 50


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("ulx3s-12f",), "choose from"),
        (("ulx3s-25f", "--preset", "hypso"), "multiplier tiles of 28: use --lanes 1"),
        (("ulx3s-25f", "--detector", "kernel"), "no gateware"),
        (("ulx3s-25f", "--clock", "nan"), "out of range"),
        (("ulx3s-25f", "--seed", "-1"), "seed"),
        (("ulx3s-25f", "-o", __file__), "is a file"),
        (("ulx3s-25f", "--link", "ethernet"), "has no Ethernet"),
        (("ecpix5-85f", "--link", "usb"), "choose from"),
        (("ecpix5-85f", "--address", "10.0.0.2"), "add --link ethernet"),
        (("ecpix5-85f", "--link", "ethernet", "--address", "10.0.0"), "no IPv4 address"),
        (("ulx3s-25f", "--program"), "openFPGALoader"),
    ],
)
def test_refused_before_any_tool_runs(steps, capsys, monkeypatch, words, message):
    monkeypatch.setenv("PATH", "")
    assert message in command(capsys, "build", *words, status=1)["error"]
    assert steps == os.listdir() == []


def test_an_ethernet_build_must_meet_each_of_its_clocks(steps, capsys, monkeypatch):
    words = "build", "ecpix5-85f", "--preset", "small", "--link", "ethernet", "--address", "10.0.0.2"
    monkeypatch.setitem(OTHER_CLOCKS, "link", (70, 50))
    assert "timed no clock of 125 MHz" in command(capsys, *words, status=1)["error"]
    monkeypatch.setitem(OTHER_CLOCKS, "wire", (126, 125))
    assert "the clock wire reaches 126.0 MHz" in command(capsys, *words, status=1)["error"]
    monkeypatch.setitem(OTHER_CLOCKS, "wire", (130, 125))
    found = command(capsys, *words)
    assert found["link"] == {"kind": "ethernet", "version": 1, "address": "10.0.0.2:18514"}
    assert Path(found["bitstream"]).parent.name == "ecpix5-85f-small-ethernet"


def test_program(steps, capsys, tmp_path, monkeypatch):
    loader = tmp_path / "openFPGALoader"
    loader.write_text('#!/bin/sh\nprintf "%s\\n" "$@" > arguments\n')
    loader.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    bitstream = command(capsys, "build", "ulx3s-25f", "--program")["bitstream"]
    assert Path("arguments").read_text().splitlines() == ["--board", "ulx3s", str(Path(bitstream).absolute())]
    loader.write_text("#!/bin/sh\nexit 1\n")
    assert "could not program" in command(capsys, "build", "ulx3s-25f", "--program", status=1)["error"]


@pytest.mark.parametrize("board", all_boards().values(), ids=all_boards())
def test_every_board_has_its_pins(board):
    top = BoardTop(all_boards()["icebreaker"].default, board, board.family.dividers(board.oscillator_mhz, 30))
    constraints = board.platform().prepare(top).files[board.family.constraints]
    assert all(name in constraints for name in ("uart_0__rx", "uart_0__tx", board.platform.default_clk))
