"""Finding a board among made-up USB ports. No real port is listed or opened."""

from pathlib import Path

import pytest
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo
from support.command_line import command

from hyperrx.boards import loader
from hyperrx.boards.board import find_board
from hyperrx.boards.channels.discovery import find_port
from hyperrx.describe.errors import HyperrxError

FT231X, FT2232H, FT4232H = 0x6015, 0x6010, 0x6011


@pytest.fixture
def plug(monkeypatch, tmp_path):
    """Plugs in chips, each given by its product and the interfaces that have a port. Gives the ports' names."""

    def plug(*chips, vendor=0x0403, told=True):
        ports = [ListPortInfo(str(tmp_path / "ttyS0"))]
        for socket, (product, interfaces) in enumerate(chips):
            for interface in interfaces:
                ports.append(port := ListPortInfo(str(tmp_path / f"ttyUSB{len(ports) - 1}")))
                port.vid, port.pid = vendor, product
                port.location = f"1-{socket}.4" + (f":1.{interface}" if told and product != FT231X else "")
        monkeypatch.setattr(list_ports, "comports", lambda: ports[::-1])
        return [port.device for port in ports[1:]]

    return plug


@pytest.mark.parametrize(
    ("chip", "index"),
    [((FT231X, [0]), 0), ((FT2232H, [0, 1]), 1), ((FT4232H, range(4)), 2), ((FT4232H, [1, 2, 3]), 1)],
    ids=["ULX3S", "iCEBreaker", "ECPIX-5 r03", "the same, once the loader has taken its first port"],
)
def test_the_serial_port_of_each_bridge(plug, chip, index):
    assert plug(chip)[index] == find_port()


def test_several_candidates_are_listed_and_none_is_tried(plug, capsys):
    ports = plug((FT231X, [0]), (FT2232H, [0, 1]))
    error = command(capsys, "run", "--self-test", status=1)["error"]
    assert f"{ports[0]} (ulx3s-25f or ulx3s-45f or ulx3s-85f), {ports[2]} (ecpix5-85f or icebreaker)" in error
    assert "name one with --port" in error and ports[1] not in error
    ports = plug((FT2232H, [0, 1]), told=False)
    with pytest.raises(HyperrxError, match=f"several.*{ports[0]}.*{ports[1]}"):
        find_port()


def test_with_no_board_the_other_ports_are_listed(plug, capsys):
    plug()
    assert "sim:BOARD. No USB serial port" in command(capsys, "run", "--self-test", status=1)["error"]
    (port,) = plug((0x7523, [0]), vendor=0x1A86)
    assert f"only {port} (1a86:7523)" in command(capsys, "run", "--self-test", status=1)["error"]


def test_a_wrong_port_s_error_names_the_right_one(plug, capsys):
    ports = plug((FT4232H, range(4)))
    error = command(capsys, "run", "--self-test", "--port", ports[0], status=1)["error"]
    assert error.startswith(f"cannot open {ports[0]}") and error.endswith(f"may be on {ports[2]} (ecpix5-85f)")


@pytest.mark.parametrize(
    ("chips", "tried"),
    [
        ([(FT4232H, range(4))], ["--cable ft4232"]),
        ([(FT2232H, [0, 1])], ["--board ecpix5"]),
        ([], ["--cable ft4232", "--board ecpix5"]),
    ],
)
def test_the_loader_gets_the_cable_of_the_ecpix5_s_revision(plug, tmp_path, chips, tried):
    plug(*chips)
    program = tmp_path / "loader"
    program.write_text('#!/bin/sh\necho "$1 $2" >> "$0.log"\nexit 1\n')
    program.chmod(0o755)
    with pytest.raises(HyperrxError, match="could not program"):
        loader.load(str(program), find_board("ecpix5-85f"), Path("top.bit"))
    assert (tmp_path / "loader.log").read_text().splitlines() == tried
