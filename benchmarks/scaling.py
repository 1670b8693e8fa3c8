"""Cycles a pixel against lanes, as docs/pictures/scaling.png, and against the frame's width, as a table.

The counts come from `hyperrx.hdl.timing`, which the tests hold equal to the RTL.
"""

from dataclasses import replace
from pathlib import Path

from matplotlib.figure import Figure
from scenes import table

from hyperrx.describe.presets import PRESETS
from hyperrx.hdl.timing import cycles_per_pixel

NAMES = ("aviris", "hypso", "local", "ls")
WIDTHS = (256, 684, 2048, 8192)


def main() -> None:
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for name in NAMES:
        preset = PRESETS[name]
        lanes = [*(1 << power for power in range((preset.bands - 1).bit_length())), preset.bands + 1]
        cycles = [cycles_per_pixel(replace(preset, lanes=each), preset.max_width) for each in lanes]
        (line,) = axes.loglog(lanes, cycles, "o-", label=f"{preset.backgrounds[0]}, {preset.bands} bands")
        axes.loglog(lanes, [cycles[0] / each for each in lanes], ":", color=line.get_color())
    axes.set_xscale("log", base=2)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set(xlabel="lanes", ylabel="cycles a pixel")
    axes.legend(title="dotted: halving with each doubling")
    figure.savefig(Path(__file__).parent.parent / "docs" / "pictures" / "scaling.png", dpi=100)
    rows = (
        [f"`{name}`", *(f"{cycles_per_pixel(replace(PRESETS[name], max_width=each), each):,.0f}" for each in WIDTHS)]
        for name in NAMES
    )
    print(table(["preset", *(f"lines of {each:,}" for each in WIDTHS)], rows))


if __name__ == "__main__":
    main()
