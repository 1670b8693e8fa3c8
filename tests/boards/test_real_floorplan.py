"""The floorplan on what Yosys really makes of a core, with the instance names that the gateware really has."""

import json
import math
import re
from collections import defaultdict

import numpy as np

from hyperrx.boards.board import find_board
from hyperrx.boards.flow import Flow
from hyperrx.boards.top import BoardTop
from hyperrx.describe.settings import Background, Settings

TILE, RAM = "MULT18X18D", "DP16KD"
SETTINGS = Settings((Background("local", 9, 3),), bands=24, lanes=6, max_width=200, with_targets=False)


def fixed_blocks(monkeypatch):
    """The name, type and site of each tile and block RAM."""
    board = find_board("ulx3s-85f")
    monkeypatch.setattr(board.family, "synthesis", ("synth_ecp5 -top top -run :map_ffram",))  # the rest is for LUTs
    dividers = board.family.dividers(board.oscillator_mhz, board.family.target_mhz)
    netlist = Flow(board).synthesise(BoardTop(SETTINGS.built(), board, dividers))
    cells = json.loads((netlist / "top.json").read_text("utf-8"))["modules"]["top"]["cells"]
    blocks = {name: cell for name, cell in cells.items() if cell["type"] in (TILE, RAM)}
    return [(name, cell["type"], cell["attributes"]["NEXTPNR_BEL"]) for name, cell in blocks.items()]


def test_the_lanes_of_a_real_core_lie_in_a_chain_each_beside_its_rams(monkeypatch):
    blocks, places = fixed_blocks(monkeypatch), defaultdict(list)
    assert len({site for _, _, site in blocks}) == len(blocks)
    for name, kind, site in blocks:
        assert ("MULT" in site) == (kind == TILE)
        if lane := re.search(r"lane_(\d+)", name):
            places[kind, int(lane[1])].append([int(each) for each in re.findall(r"[XY](\d+)", site)])
    lanes = range(SETTINGS.lanes)
    assert set(places) == {(kind, lane) for kind in (TILE, RAM) for lane in lanes}

    def apart(kind, steps):
        """The mean distance from the middle of a lane's tiles to the blocks of the lanes so many `steps` away."""
        pairs = [(one, other) for one in lanes for other in lanes if abs(one - other) in steps]
        middles = {lane: np.mean(places[TILE, lane], axis=0) for lane in lanes}
        return np.mean([math.dist(middles[one], place) for one, other in pairs for place in places[kind, other]])

    assert apart(TILE, [0]) < apart(TILE, [1]) < apart(TILE, lanes[2:])
    assert apart(RAM, [0]) < 0.7 * apart(RAM, lanes[1:])
