"""The floorplan and the copies of registers, on netlists that are nothing but blocks and flip-flops."""

import math
import re
from collections import defaultdict
from itertools import pairwise

import pytest

from hyperrx.boards import floorplan as planning
from hyperrx.boards.families.netlist import FLIP_FLOP, RAM, TILE, Netlist
from hyperrx.boards.floorplan import ECP5_25F, ECP5_85F, floorplan

CLOCK = 2


@pytest.fixture(autouse=True)
def short_annealing(monkeypatch):
    monkeypatch.setattr(planning, "SWEEPS", 100)


class Chain(Netlist):
    """Lanes of four tiles and a RAM, each fed by the one before. The cells' names say nothing of that."""

    def __init__(self, lanes):
        super().__init__({"cells": {}, "ports": {"clock": {"bits": [CLOCK]}}, "netnames": {}})
        self.lanes, feed = [], ["0"]
        for _ in range(lanes):
            word = self.block(RAM, feed)
            feed = [self.block(TILE, [word] * 4) for _ in range(4)]
            self.lanes.append([self.driver[net] for net in (word, *feed)])
            feed = [self.register(net) for net in feed]

    def block(self, kind, inputs):
        return self.add("cell", kind, {}, {f"A{index}": net for index, net in enumerate(inputs)}, "P0")

    def register(self, net):
        return self.add("cell", FLIP_FLOP, {}, {"CLK": CLOCK, "LSR": "0", "DI": net}, "Q")

    def place(self, cell):
        return [int(each) for each in re.findall(r"[XY](\d+)", self.cells[cell]["attributes"]["NEXTPNR_BEL"])]

    def history(self, net):
        """Where a net's value comes from, and through how many registers."""
        if self.kind(self.driver[net]) != FLIP_FLOP:
            return net, 0
        source, cycles = self.history(self.bit(self.driver[net], "DI"))
        return source, cycles + 1


@pytest.mark.parametrize(("floor", "lanes"), [(ECP5_85F, 1), (ECP5_85F, 20), (ECP5_25F, 7)])
def test_each_block_has_a_site_of_its_own_near_those_that_it_talks_to(floor, lanes):
    chain = Chain(lanes)
    floorplan(chain.module, floor)
    bels = {name: cell["attributes"]["NEXTPNR_BEL"] for name, cell in chain.cells.items() if cell["attributes"]}
    assert len(set(bels.values())) == 5 * lanes and bels.keys() == {name for lane in chain.lanes for name in lane}
    assert all(("MULT" in bel) == (chain.kind(name) == TILE) for name, bel in bels.items())
    assert all(math.dist(chain.place(ram), chain.place(tile)) < 25 for ram, *tiles in chain.lanes for tile in tiles)
    assert all(math.dist(chain.place(a[0]), chain.place(b[0])) < 40 for a, b in pairwise(chain.lanes))


def test_four_tiles_side_by_side_need_at_most_three_enables():
    chain = Chain(3)
    for tile in chain.of_kind(TILE):
        chain.connect(tile, "CE1", chain.register("1"))
    floorplan(chain.module)
    enables = defaultdict(set)
    for tile in chain.of_kind(TILE):
        x, y = chain.place(tile)
        enables[max(first for first in ECP5_85F.groups if first <= x), y].add(chain.bit(tile, "CE1"))
    assert max(map(len, enables.values())) == 3


@pytest.mark.parametrize("asynchronous", [False, True])
def test_a_register_with_distant_loads_is_copied_unless_it_ends_a_synchroniser(asynchronous):
    chain = Chain(7)
    source = chain.add("cell", "TRELLIS_IO" if asynchronous else "LUT4", {}, {}, "O")
    strobe = chain.register(chain.register(source))
    for _ in range(400):  # so many loads that the strobe draws no blocks together
        chain.block("LUT4", [strobe])
    for tile in chain.of_kind(TILE):
        chain.connect(tile, "B0", strobe)
    floorplan(chain.module, ECP5_25F)
    columns = defaultdict(list)
    chain.driver = Netlist(chain.module).driver  # with the copies
    for tile in chain.of_kind(TILE):
        assert chain.history(chain.bit(tile, "B0")) == (source, 2)
        columns[chain.bit(tile, "B0")].append(chain.place(tile)[0])
    assert (len(columns) == 1) == asynchronous
    assert asynchronous or all(max(each) - min(each) <= 45 for each in columns.values())


def test_a_design_that_does_not_fit_is_left_alone():
    chain = Chain(40)
    floorplan(chain.module)
    assert not any(cell["attributes"] for cell in chain.cells.values())


def test_flip_flops_that_share_a_product_are_fixed_beside_its_tile():
    chain = Chain(6)
    shared = chain.of_kind(TILE)[::2]
    for tile in shared:
        for reset in ("0", chain.register("1")) * 6:
            chain.add("cell", FLIP_FLOP, {}, {"CLK": CLOCK, "LSR": reset, "DI": chain.bit(tile, "P0")}, "Q")
    floorplan(chain.module)
    fixed = {name: cell["attributes"]["BEL"] for name, cell in chain.cells.items() if "BEL" in cell["attributes"]}
    assert len(set(fixed.values())) == len(fixed) == 13 * len(shared)
    resets = defaultdict(set)
    for name, bel in fixed.items():
        x, y = map(int, re.findall(r"[XY](\d+)", bel))
        assert math.dist((x, y), chain.place(chain.driver[chain.bit(name, "DI")])) < 3 and y not in ECP5_85F.tile_rows
        resets[x, y].add(chain.bit(name, "LSR"))
    assert all(len(each) == 1 for each in resets.values())
