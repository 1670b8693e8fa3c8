"""Windows by Cholesky, beside window 9,21 by Woodbury and on the CPU.

    HYPERRX_DATA=... python benchmarks/windows.py [SETTING...]

Clocks and cycles are found as in presets.py. Each setting takes up to half an hour to build, and is then cached.
"""

import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

from presets import cpu_rates, rate
from scenes import table

from hyperrx.describe.presets import PRESETS
from hyperrx.describe.settings import Settings
from hyperrx.hardware.bitstream import build
from hyperrx.hdl.cholesky.digits import PRODUCT_TILES
from hyperrx.hdl.cholesky.program import program
from hyperrx.hdl.cholesky.sizing import sized

#: The board, its link and the settings. `local` is the peer of the others.
SETTINGS = {
    "local": ("ulx3s-85f", "uart", PRESETS["local"]),
    "window": ("ulx3s-85f", "uart", PRESETS["window"]),
    "flight": ("ulx3s-85f", "uart", PRESETS["flight"]),
    "ethernet": ("ecpix5-85f", "ethernet", PRESETS["flight"]),
    "hypso-line": ("ulx3s-85f", "uart", replace(PRESETS["window"], bands=9, max_width=684, lanes=5)),
    "one-lane": ("ulx3s-25f", "uart", replace(PRESETS["window"], max_width=64, lanes=1)),
}


def useful_tile_cycles(settings: Settings) -> int:
    """For a pixel: a tile for each product in a column's sums, and six for each in the lanes' program."""
    geometry = sized(settings.built())
    sums = (geometry.lines - 1) * geometry.size * (geometry.size + 1) // 2
    return sums + PRODUCT_TILES * program(geometry).products


def main() -> None:
    rows, ratios, rates = [], [], {}
    for name in sys.argv[1:] or SETTINGS:
        board, link, settings = SETTINGS[name]
        say = partial(print, name, file=sys.stderr)
        built = build(settings, board, Path("build/windows", name), link=link, say=say)
        cycles = rate(settings).cycles
        rates[name] = pixels = built["clock_mhz"] * 1e6 / cycles
        resources = (f"{built[each]:,}" for each in ("multipliers", "rams", "luts", "flip_flops"))
        sizes = settings.bands, settings.max_width, settings.lanes
        rows.append(
            [f"`{name}`", board, *sizes, *resources, f"{built['clock_mhz']:.1f}", f"{cycles:,.1f}", f"{pixels:,.0f}"]
        )
        if name == "window":
            busy = useful_tile_cycles(settings) / (built["multipliers"] * cycles)
            peers = rates.get("local"), *cpu_rates(settings)
            ratios.append([f"`{name}`", *(f"{pixels / peer:.1f}" if peer else "" for peer in peers), f"{busy:.0%}"])
    header = ["setting", "board", "bands", "line", "lanes", "tiles", "RAMs", "LUTs", "flip-flops", "MHz"]
    print(table([*header, "cycles a pixel", "pixels a second"], rows), end="\n\n")
    print(table(["setting", "÷ `local`", "÷ our float", "÷ Spectral", "tile-cycles that work"], ratios))
    print(f"\nSeed {built['seed']}; {built['tools']}")


if __name__ == "__main__":
    main()
