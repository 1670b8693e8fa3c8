"""Fixes the flip-flops that share a multiplier's product to slices beside that tile.

The placer charges a net for its bounding box, so a product with two loads pulls each only half as hard as their own
wires do. A chain of adders that sums many tiles then shrinks into one lump, and the products cross the chip to reach
it. A fixed flip-flop holds its adder with a wire of its own.
"""

from collections import defaultdict
from itertools import zip_longest

import numpy as np

from .netlist import FLIP_FLOP, Netlist

#: The flip-flops of one logic block. Those that are fixed in a block all have the same clock, enable and reset.
SLOTS = [f"SLICE{letter}.FF{number}" for letter in "ABCD" for number in range(2)]


def anchor_shared_products(netlist: Netlist, tiles: dict[str, np.ndarray], logic: np.ndarray) -> dict[str, np.ndarray]:
    """`tiles` has each tile's x and y, and `logic` those of every logic block. Returns the same for each fixed cell."""
    free, fixed = np.ones(len(logic), bool), {}
    # The tiles take turns, so that none finds its neighbourhood already full.
    for turn in zip_longest(*(_blockfuls(netlist, tile) for tile in tiles), fillvalue=[]):
        for place, cells in zip(tiles.values(), turn, strict=True):
            if cells:
                block = np.argmin(np.where(free, ((logic - place) ** 2).sum(axis=1), np.inf))
                free[block], (x, y) = False, logic[block]
                for cell, slot in zip(cells, SLOTS, strict=False):
                    netlist.cells[cell]["attributes"]["BEL"] = f"X{x}/Y{y}/{slot}"
                    fixed[cell] = logic[block].astype(float)
    return fixed


def _blockfuls(netlist: Netlist, tile: str) -> list[list[str]]:
    """The flip-flops on those bits of the product that go to several and nowhere else, in sets that fit a block."""
    alike = defaultdict(list)
    for bit in range(36):
        loads = sorted(netlist.loads[netlist.bit(tile, f"P{bit}")])
        if len(loads) > 1 and all(cell and netlist.kind(cell) == FLIP_FLOP and port == "DI" for cell, port in loads):
            for cell, _ in loads:
                controls = (netlist.bit(cell, port) for port in ("CLK", "CE", "LSR"))
                alike[*controls, str(netlist.cells[cell]["parameters"])].append(cell)
    return [cells[at : at + len(SLOTS)] for cells in alike.values() for at in range(0, len(cells), len(SLOTS))]
