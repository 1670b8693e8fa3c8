"""The floorplan on what Yosys really makes of a core, with the instance names that the gateware really has."""

import math
import pkgutil
import re
from collections import defaultdict
from importlib import import_module

import numpy as np
import pytest
from support.boards.mapped_cores import EVERY_BLOCK, WIDER, mapped_netlist

from hyperrx.boards import families, floorplan
from hyperrx.boards.families.netlist import RAM, TILE, instance_path

CHOLESKY = [pytest.param(EVERY_BLOCK, id="both"), pytest.param(WIDER["cholesky"], id="alone", marks=pytest.mark.sweep)]
#: These are for the lines of a routed design's files.
NOT_FOR_CELLS = {"ecp5.PLL_WORD", "delays._CLOCK"}


def name_patterns():
    modules = [import_module(f"{families.__name__}.{each.name}") for each in pkgutil.iter_modules(families.__path__)]
    return {
        f"{module.__name__.rpartition('.')[2]}.{name}": value
        for module in (floorplan, *modules)
        for name, value in vars(module).items()
        if isinstance(value, re.Pattern)
    }


def lane_blocks(netlist, datapath):
    """The names of the tiles and of the RAMs in each of a datapath's lanes."""
    found = defaultdict(list)
    for kind in (TILE, RAM):
        for name in netlist.of_kind(kind):
            if lane := re.search(rf"\.{datapath}\b.*\.lane_(\d+)\.", instance_path(name)):
                found[kind, int(lane[1])].append(name)
    return found


@pytest.mark.parametrize("settings", CHOLESKY)
def test_every_name_that_the_floorplan_seeks_is_in_a_real_core(settings):
    netlist = mapped_netlist(settings)
    unmatched = {name for name, pattern in name_patterns().items() if not any(map(pattern.search, netlist.cells))}
    assert unmatched <= NOT_FOR_CELLS
    blocks = netlist.of_kind(TILE) + netlist.of_kind(RAM)
    held = {name: int(found[1]) for name in blocks if (found := floorplan.LANE.search(name))}
    assert held == {name: lane for (_, lane), names in lane_blocks(netlist, "cholesky").items() for name in names}
    assert set(held.values()) == set(range(settings.lanes))


def lane_distances(settings, datapath):
    """A function: the mean distance from the middle of a lane's tiles to the blocks of the lanes some `steps` away."""
    netlist, lanes = mapped_netlist(settings), range(settings.lanes)
    blocks = netlist.of_kind(TILE) + netlist.of_kind(RAM)
    sites = {name: netlist.cells[name]["attributes"]["NEXTPNR_BEL"] for name in blocks}
    assert len(set(sites.values())) == len(sites)
    assert all(("MULT" in site) == (netlist.kind(name) == TILE) for name, site in sites.items())
    places = {
        key: [[int(each) for each in re.findall(r"[XY](\d+)", sites[name])] for name in names]
        for key, names in lane_blocks(netlist, datapath).items()
    }
    assert set(places) == {(kind, lane) for kind in (TILE, RAM) for lane in lanes}
    middles = {lane: np.mean(places[TILE, lane], axis=0) for lane in lanes}

    def apart(kind, steps):
        pairs = [(one, other) for one in lanes for other in lanes if abs(one - other) in steps]
        return np.mean([math.dist(middles[one], place) for one, other in pairs for place in places[kind, other]])

    return apart


def test_each_cholesky_lane_keeps_its_tiles_and_rams_together():
    apart, others = lane_distances(EVERY_BLOCK, "cholesky"), range(1, EVERY_BLOCK.lanes)
    assert apart(TILE, [0]) < 0.5 * apart(TILE, others) and apart(RAM, [0]) < apart(RAM, others)


@pytest.mark.sweep
def test_woodbury_lanes_lie_in_a_chain_each_beside_its_rams():
    apart, lanes = lane_distances(WIDER["woodbury"], "woodbury"), range(WIDER["woodbury"].lanes)
    assert apart(TILE, [0]) < apart(TILE, [1]) < apart(TILE, lanes[2:])
    assert apart(RAM, [0]) < 0.7 * apart(RAM, lanes[1:])
