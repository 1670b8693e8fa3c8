"""Cores as far through synthesis for an ECP5 as their tiles and block RAMs, which is the quick part of it."""

import json
from dataclasses import replace
from functools import cache
from unittest.mock import patch

from hyperrx.boards.board import find_board
from hyperrx.boards.families.netlist import Netlist
from hyperrx.boards.flow import Flow
from hyperrx.boards.top import BoardTop
from hyperrx.describe.presets import PRESETS
from hyperrx.describe.settings import Background, Settings

BOARD = find_board("ulx3s-85f")
#: Every kind of block that `flight` has, with just enough bands and columns that its larger memories go into block RAM.
EVERY_BLOCK = replace(
    PRESETS["flight"],
    backgrounds=(Background("causal"), Background("local", 3, 1)),
    cut_windows=3,
    input_bands=16,
    lanes=3,
    max_width=300,
)
WIDER = {
    # Its lanes are large enough for block RAMs of their own.
    "woodbury": Settings((Background("local", 9, 3),), bands=24, lanes=6, max_width=200, with_targets=False),
    # With targets and the ridge residual, behind a camera that gives its samples by pixel.
    "cholesky": Settings(
        (Background("crd", 5, 1),), 16, 120, lanes=3, max_width=100, datapath="cholesky", front_end="camera"
    ),
    # Two outputs, the object stage and a bank.
    "named objects": replace(
        PRESETS["dual"],
        backgrounds=(Background("causal"), Background("local", 3, 1), Background("beside", 3, 15)),
        cut_windows=3,
        bands=4,
        input_bands=32,
        max_width=300,
        most_targets=2,
    ),
}


@cache
def mapped_netlist(settings):
    """Of the board's top level, floorplanned. The steps are a real build's, cut short."""
    steps = BOARD.family.synthesis
    steps = (
        *steps[: steps.index("synth_ecp5 -top top -run coarse:map_ffs")],
        "synth_ecp5 -top top -run coarse:map_ffram",
    )
    dividers = BOARD.family.dividers(BOARD.oscillator_mhz, BOARD.family.target_mhz)
    with patch.object(BOARD.family, "synthesis", steps):
        folder = Flow(BOARD).synthesise(BoardTop(settings.built(), BOARD, dividers))
    return Netlist(json.loads((folder / "top.json").read_text("utf-8"))["modules"]["top"])
