"""Fixes each multiplier tile and block RAM of an ECP5 to a site, before nextpnr places the rest round them.

Left alone, nextpnr packs the logic tightly and then scatters these blocks over whichever sites are free, which doubles
the length of wire. Here every wire is taken for a spring. With the logic at rest between the blocks, the whole netlist
acts like one spring between each pair of blocks, and annealing finds the sites at which those pull least.
Only the blocks of a lane are known by name, and held together.
"""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from .families.anchors import anchor_shared_products
from .families.copies import copy_far_registers
from .families.netlist import RAM, TILE, Bit, Netlist
from .families.springs import Springs

#: nextpnr's strength for a cell that may not move.
LOCKED = 5
#: A group of four tiles has this many lines for enables, and as many for resets, beside the idle one.
SHARED_LINES = 3
#: How often each block is offered a move, while the temperature falls by the factor COOLING.
SWEEPS, COOLING = 400, 1e-4
ATTEMPTS = 4
#: A Cholesky lane. Amaranth adds `$` and a number to an instance's name where a signal has the same one.
LANE = re.compile(r"\bsolver(?:\$\d+)?\W+lane_(\d+)")
#: A lane holds each of its blocks this many times as hard as a typical block's wires do.
COHESION = 1


class Site(NamedTuple):
    x: int
    y: int
    name: str


class Floor(NamedTuple):
    """A device's rows of tiles and of RAMs, and the first column of each group of four."""

    tile_rows: tuple[int, ...]
    ram_rows: tuple[int, ...]
    groups: tuple[int, ...]

    def sites(self, kind: str) -> list[Site]:
        """Those of a group follow each other."""
        if kind == TILE:
            return [Site(x + n, y, f"MULT18_{n}") for y in self.tile_rows for x in self.groups for n in (0, 1, 4, 5)]
        return [Site(x + 2 * n, y, f"EBR{n}") for y in self.ram_rows for x in self.groups for n in range(4)]

    def logic(self) -> np.ndarray:
        """The x and y of the logic blocks within reach of the tiles: every place that is not in a row of blocks."""
        rows = sorted({y + step for y in self.tile_rows for step in range(-8, 9)} - {*self.tile_rows, *self.ram_rows})
        return np.array([(x, y) for y in rows for x in range(2, self.groups[-1] + 10)])


ECP5_25F = Floor((13,), (25, 37), (4, 13, 22, 33, 42, 51, 60))
ECP5_45F = Floor((22, 46), (10, 34, 58), (*range(4, 32, 9), *range(42, 79, 9)))
ECP5_85F = Floor((10, 34, 58), (22, 46, 70, 82), (*range(4, 59, 9), *range(69, 115, 9)))


def floorplan(module: dict[str, Any], floor: Floor = ECP5_85F) -> list[str] | None:
    """Bind the blocks of a module, given as Yosys's JSON, and copy the registers whose loads then lie far apart.

    A design that does not fit is left for nextpnr to refuse.
    """
    netlist = Netlist(module)
    tiles, rams = netlist.of_kind(TILE), netlist.of_kind(RAM)
    tile_sites, ram_sites = floor.sites(TILE), floor.sites(RAM)
    if not 0 < len(tiles) <= len(tile_sites) or len(rams) > len(ram_sites):
        return None
    sites, springs = tile_sites + ram_sites, Springs(netlist, tiles + rams)
    places = np.array([site[:2] for site in sites], float)
    lines = [_control_lines(netlist, tile) for tile in tiles]
    chosen = _best_sites(_with_cohesion(springs.between_blocks(), tiles + rams), places, len(tile_sites), lines)
    for name, index in zip(tiles + rams, chosen, strict=True):
        x, y, bel = sites[index]
        netlist.cells[name]["attributes"] |= {"NEXTPNR_BEL": f"X{x}/Y{y}/{bel}", "BEL_STRENGTH": f"{LOCKED:032b}"}
    anchored = anchor_shared_products(netlist, dict(zip(tiles, places[chosen], strict=False)), floor.logic())
    # The four of a group count as one place, so that they never get two copies of one enable.
    group_places = places.reshape(-1, 4, 2).mean(axis=1)
    copies = copy_far_registers(netlist, springs.at_rest(group_places[chosen // 4]) | anchored)
    fixed = f"{len(tiles)} tiles, {len(rams)} RAMs and {len(anchored)} flip-flops"
    return [f"fixed {fixed} to sites, and copied {copies} flip-flops for distant loads"]


def floorplan_25f(module: dict[str, Any]) -> list[str] | None:
    return floorplan(module, ECP5_25F)


def floorplan_45f(module: dict[str, Any]) -> list[str] | None:
    return floorplan(module, ECP5_45F)


def _with_cohesion(springs: np.ndarray, blocks: list[str]) -> np.ndarray:
    """Springs between the blocks of each Cholesky lane.

    Its many registers make its own springs soft, and the bus from lane to lane would pull its RAMs away from its tiles.
    Wide words would then cross the other lanes, which leaves the router too few wires.
    """
    lanes = np.array([found[1] if (found := LANE.search(name)) else name for name in blocks])
    together = (lanes[:, None] == lanes) & ~np.eye(len(blocks), dtype=bool)
    return springs + together * (COHESION * np.median(springs.sum(axis=1)) / np.maximum(together.sum(axis=1), 1))


def _best_sites(springs: np.ndarray, places: np.ndarray, tile_sites: int, lines: list[set]) -> np.ndarray:
    """Annealing sometimes freezes with a chain of blocks in a knot, so the best of several attempts is kept."""
    attempts = (_Annealer(springs, places, tile_sites, lines).run(seed) for seed in range(ATTEMPTS))
    return min(attempts, key=lambda sites: (springs * ((places[sites, None] - places[sites]) ** 2).sum(axis=2)).sum())


def _control_lines(netlist: Netlist, tile: str) -> set[tuple[str, Bit]]:
    nets = ((kind, netlist.bit(tile, f"{kind}{line}")) for kind in ("CE", "RST") for line in range(4))
    return {(kind, net) for kind, net in nets if isinstance(net, int)}


class _Annealer:
    """Seeks the least sum of stiffness × distance². Tiles come first among the blocks, and among the sites."""

    def __init__(self, springs: np.ndarray, places: np.ndarray, tile_sites: int, lines: list[set]) -> None:
        self.places, self.lines = places - places.mean(axis=0), lines
        self.count, tiles = len(springs), len(lines)
        self.choices = [slice(0, tile_sites)] * tiles + [slice(tile_sites, len(places))] * (self.count - tiles)
        # An empty site holds a block with no springs, so that every move is a swap.
        self.springs = np.pad(springs, (0, len(places) - self.count))
        used = np.r_[:tiles, tile_sites : tile_sites + self.count - tiles]
        self.site_of = np.r_[used, np.setdiff1d(range(len(places)), used)]
        self.block_at = np.argsort(self.site_of)

    def run(self, seed: int) -> np.ndarray:
        """The site of each block."""
        random = np.random.default_rng(seed)
        springs, places = self.springs, self.places
        stiffness, squares = springs.sum(axis=1), (places**2).sum(axis=1)
        # A slight pull to the middle of the chip keeps a small design off its edges.
        stiffness[: self.count] += 1e-3 * stiffness.mean() + 1e-9
        pull = springs @ places[self.site_of]
        hottest = np.median(stiffness[: self.count]) * squares.mean() / 4
        for temperature in np.geomspace(hottest, hottest * COOLING, SWEEPS):
            for block, choices in enumerate(self.choices):
                here, others = self.site_of[block], self.block_at[choices].copy()
                steps = places[choices] - places[here]
                change = (stiffness[block] - stiffness[others]) * (squares[choices] - squares[here])
                change += 2 * (steps * (pull[others] - pull[block] + springs[block, others, None] * steps)).sum(axis=1)
                choice = np.argmin(change - temperature * random.gumbel(size=len(change)))
                if others[choice] != block and self.swap(block, others[choice]):
                    pull += np.outer(springs[block] - springs[others[choice]], steps[choice])
        return self.site_of[: self.count]

    def swap(self, first: int, second: int) -> bool:
        """Exchange two blocks, unless their groups would then be shorter of enable and reset lines than they are."""
        pair, sites = [first, second], self.site_of[[first, second]]
        groups = set(sites // 4) if first < len(self.lines) else ()
        before = self.shortage(groups)
        self.block_at[sites] = pair[::-1]
        if self.shortage(groups) > before:
            self.block_at[sites] = pair
            return False
        self.site_of[pair] = sites[::-1]
        return True

    def shortage(self, groups: Iterable[int]) -> int:
        total = 0
        for group in groups:
            tiles = [block for block in self.block_at[4 * group : 4 * group + 4] if block < len(self.lines)]
            kinds = [kind for kind, _ in set().union(*(self.lines[tile] for tile in tiles))]
            total += sum(max(0, kinds.count(kind) - SHARED_LINES) for kind in set(kinds))
        return total
