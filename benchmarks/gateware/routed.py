"""Resources, clock and pixels a second of routed builds, and the CPU on the same work.

    HYPERRX_DATA=... python -m benchmarks.gateware.routed [BUILD...]
    python -m benchmarks.gateware.routed --manifest FILE.json ...

The first form builds, simulates the RTL for its cycles, and times the CPU, which must be idle. Builds are cached, and
the bitstreams are left in build/routed. The second form enters what `hyperrx build` has already routed. It simulates
only if the cycles have changed, and scales the stored ratios to the CPU by the new rate.
"""

import argparse
import json
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from hyperrx.boards.board import all_boards
from hyperrx.boards.plan import for_board
from hyperrx.describe.identity import build_id
from hyperrx.describe.presets import PRESETS
from hyperrx.describe.rules import MEASURES
from hyperrx.describe.settings import Settings
from hyperrx.hardware.bitstream import build
from hyperrx.hdl.bank.example import with_example_targets
from hyperrx.hdl.cholesky.digits import PRODUCT_TILES
from hyperrx.hdl.cholesky.plan import sized
from hyperrx.hdl.cholesky.program import program
from hyperrx.hdl.timing import cycles_per_pixel

from ..figures import SETUP, Row, machine, publish, stored
from .rates import cpu_rates, rate

Manifest = dict[str, Any]


class Build(NamedTuple):
    settings: Settings
    board: str = "ulx3s-85f"
    link: str = "uart"


WOODBURY = ("hypso", "aviris", "array", "local", "ls", "bs-ls", "default")
LARGE = {
    "flight": Build(PRESETS["flight"]),
    "flight-ethernet": Build(PRESETS["flight"], "ecpix5-85f", "ethernet"),
    **{name: Build(PRESETS[name]) for name in ("scout", "materials", "dual")},
    "materials-filters": Build(replace(PRESETS["materials"], only_filters=True, most_targets=8), "ulx3s-25f"),
    "window": Build(PRESETS["window"]),
    "window-684": Build(replace(PRESETS["window"], bands=9, max_width=684, lanes=5)),
    "window-25f": Build(replace(PRESETS["window"], max_width=64, lanes=1), "ulx3s-25f"),
    **{name: Build(PRESETS[name]) for name in WOODBURY},
}
#: These are named by their board, and their cycles are the manifest's.
SMALL = {"ulx3s-25f": "small", "ulx3s-45f": "small", "ecpix5-85f": "small", "icebreaker": "tiny"}
BUILDS = LARGE | {board: Build(PRESETS[preset], board) for board, preset in SMALL.items()}
RATIOS = ("÷ our float engine", "÷ Spectral Python")


def store(table: str, row: dict[str, Any]) -> None:
    publish(f"routed.{table}", list(row), [row.values()])


def stored_row(table: str, name: str) -> Row:
    return next((row for row in stored(f"routed.{table}") if row["build"] == f"`{name}`"), {})


def number(text: str) -> float:
    return float(text.replace(",", ""))


def useful_tile_cycles(settings: Settings) -> int:
    """For a pixel by Cholesky: a tile for each product in a column's sums, and six for each in the lanes' program."""
    geometry = sized(settings.build)
    sums = (geometry.lines - 1) * geometry.size * (geometry.size + 1) // 2
    return sums + PRODUCT_TILES * program(geometry).products


def store_build(name: str, built: Manifest, cycles: float) -> float:
    """Store all that follows from the manifest and the cycles. Returns the pixels a second."""
    settings, board, link = BUILDS[name]
    pixels, tile_cycles = built["clock_mhz"] * 1e6 / cycles, built["multipliers"] * cycles
    names = {"yosys": "Yosys", "nextpnr": "nextpnr", "amaranth": "Amaranth"}
    versions = {names[tool]: built["tools"][tool].split()[-1] for tool in names if tool in built["tools"]}
    tools = ", ".join(f"{tool} {'.'.join(version.split('.')[:3])}" for tool, version in versions.items())
    row = {"tiles": built["multipliers"], "RAMs": built["rams"], "LUTs": built["luts"]}
    row |= {"MHz": f"{built['clock_mhz']:.1f}", "cycles a pixel": f"{cycles:,.1f}", "pixels a second": round(pixels)}
    row[SETUP] = f"{tools}, seed {built['seed']}"
    if name in SMALL:
        store("small", {"board": f"`{board}`", "preset": f"`{SMALL[name]}`"} | row)
        return pixels
    key, averaged = {"build": f"`{name}`"}, settings.input_bands != settings.bands
    sizes = {"bands": f"{settings.input_bands} to " * averaged + str(settings.bands), "line": settings.max_width}
    sizes |= {"lanes": settings.build.lanes, "flip-flops": built["flip_flops"]}
    store("speed", key | {"board": f"`{board}`"} | sizes | row)
    if name in ("hypso", "aviris"):
        store("efficiency", key | {"tiles × cycles ÷ bands²": f"{tile_cycles / settings.bands**2:.2f}"})
    if name == "window":
        store("efficiency", key | {"tile-cycles that work": f"{useful_tile_cycles(settings) / tile_cycles:.0%}"})
    if link == "ethernet":
        allowed = {round(clock["target_mhz"]): round(clock["fmax_mhz"]) for clock in built["clocks"]}
        rows = [[clock, mhz, allowed[mhz]] for clock, mhz in (("the wire", 125), ("the link", 50))]
        publish("routed.ethernet_clocks", [f"clock of `{name}`", "needs, MHz", "nextpnr allows, MHz"], rows)
    return pixels


def measure(name: str) -> None:
    settings, board, link = BUILDS[name]
    built = build(settings, board, Path("build/routed", name), link=link, say=partial(print, name, file=sys.stderr))
    if name in SMALL:
        store_build(name, built, built["cycles_per_pixel"])
        return
    cycles, busy, simulated = rate(settings)
    pixels, key = store_build(name, built, cycles), {"build": f"`{name}`"}
    if busy:
        store("efficiency", key | {"lanes busy": f"{busy:.0%}"})
    if name in (*WOODBURY, "window"):
        peers = zip(RATIOS, cpu_rates(settings), strict=True)
        ratios = {column: f"{pixels / peer:.2f}" for column, peer in peers if peer}
        store("cpu", key | ratios | {"simulated cycles a second": round(simulated), SETUP: machine()})


def name_of(built: Manifest) -> str:
    made = built["build_id"], built["board"], built["link"].get("kind", "uart")
    for name, (settings, board, link) in BUILDS.items():
        if (build_id(for_board(settings, all_boards()[board])), board, link) == made:
            return name
    sys.exit("the manifest's board, link and settings are those of no row: add them to LARGE")


def planned_cycles(settings: Settings) -> float:
    """By the formula, in the run-time mode that `rate` simulates."""
    if settings.with_bank:
        return cycles_per_pixel(with_example_targets(settings, settings.max_width), settings.max_width)
    lone_causal = [each.detector for each in settings.backgrounds] == ["causal"]
    modes = (
        replace(settings, measure=each, target=(1,) * settings.bands) for each in MEASURES[: 3 if lone_causal else 1]
    )
    return max(cycles_per_pixel(each, settings.max_width) for each in modes)


def enter(built: Manifest) -> None:
    name = name_of(built)
    if name in SMALL:
        store_build(name, built, built["cycles_per_pixel"])
        return
    settings, before = BUILDS[name].settings, stored_row("speed", name)
    cycles = planned_cycles(settings)
    if before.get("cycles a pixel") != f"{cycles:,.1f}":
        cycles = rate(settings).cycles
    pixels = store_build(name, built, cycles)
    if cpu := stored_row("cpu", name):
        gain = pixels / number(before["pixels a second"])
        store("cpu", cpu | {column: f"{number(cpu[column]) * gain:.2f}" for column in RATIOS if cpu[column]})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("builds", metavar="BUILD", nargs="*", help=", ".join(BUILDS))
    parser.add_argument("--manifest", type=Path, nargs="+", default=[], metavar="FILE.json")
    args = parser.parse_args()
    if unknown := set(args.builds) - set(BUILDS):
        parser.error(f"no build is called {unknown.pop()}")
    for path in args.manifest:
        enter(json.loads(path.read_text("utf-8")))
    for name in args.builds or (() if args.manifest else BUILDS):
        measure(name)


if __name__ == "__main__":
    main()
