"""Cycles a pixel against lanes, as scaling.png.

python -m benchmarks.gateware.lanes

The counts come from `hyperrx.hdl.timing`, which the tests hold equal to the RTL.
"""

from dataclasses import replace

from matplotlib.figure import Figure

from hyperrx.describe.presets import PRESETS
from hyperrx.hdl.timing import cycles_per_pixel

from ..figures import PICTURES

NAMES = ("aviris", "hypso", "local", "ls")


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
    figure.savefig(PICTURES / "scaling.png", dpi=100)


if __name__ == "__main__":
    main()
