"""Loads a bitstream into a board, with openFPGALoader."""

import shutil
import subprocess
from pathlib import Path

from ..describe.errors import HyperrxError
from .board import Board
from .channels.discovery import attached


def find_loader() -> str:
    if program := shutil.which("openFPGALoader"):
        return program
    raise HyperrxError("--program needs openFPGALoader: install it, as in `apt install openfpgaloader`")


def load(loader: str, board: Board, bitstream: Path) -> None:
    """Through the bridge that is plugged in. Where the serial ports show none, each revision's is tried in turn."""
    for bridge in attached(board.bridges)[:1] or board.bridges:
        if not subprocess.run([loader, *bridge.loader, bitstream.absolute()], stdin=subprocess.DEVNULL).returncode:
            return
    raise HyperrxError(f"openFPGALoader could not program the board: check its cable. The bitstream is {bitstream}")
