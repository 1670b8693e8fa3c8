"""`plan`'s estimates for a Xilinx part, beside what Yosys's synth_xilinx makes of the exported Verilog.

    python benchmarks/xilinx.py [PART:PRESET...]

Synthesis stops once the multipliers and memories are mapped. It fails if an estimate is over 15% out.
"""

import json
import re
import sys
import tempfile
from pathlib import Path
from typing import Any

from scenes import table

import hyperrx
from hyperrx.boards.parts import PARTS
from hyperrx.boards.toolchain import find_tool
from hyperrx.hardware.export import export
from hyperrx.hdl.tooling.processes import execute
from hyperrx.options.resolver import resolve_options, resolve_settings

CASES = ("xc7z020:flight", "xc7z030:default", "xczu3eg:hypso")
TOLERANCE = 0.15


def synthesised(part: str, **options: Any) -> dict[str, int]:
    """DSP slices, and block RAMs of 18 kbit."""
    settings = resolve_settings(resolve_options(options), board=PARTS[part])
    family = "xcup" if part.startswith("xczu") else "xc7"
    script = f"read_verilog hyperrx.v; synth_xilinx -family {family} -top hyperrx -flatten -run :map_ffram"
    with tempfile.TemporaryDirectory() as name:
        verilog = export(settings, name)[0]
        # Yosys takes minutes to unroll the loops that clear the RAMs, which have no part in their mapping.
        verilog.write_text(re.sub(r"(?s)  initial begin : clear_.*?\n  end\n", "", verilog.read_text("utf-8")), "utf-8")
        command = [*find_tool("yosys").command, "-q", "-p", f"{script}; tee -q -o cells.json stat -json"]
        execute(command, folder=Path(name))
        cells = json.loads(Path(name, "cells.json").read_text())["design"]["num_cells_by_type"]

    def count(prefix: str) -> int:
        return sum(number for kind, number in cells.items() if kind.startswith(prefix))

    return {"multipliers": count("DSP48"), "rams": count("RAMB18") + 2 * count("RAMB36")}


def main() -> None:
    rows, worst = [], 0.0
    for case in sys.argv[1:] or CASES:
        part, preset = case.split(":")
        planned, found = hyperrx.plan(part, preset=preset), synthesised(part, preset=preset)
        worst = max(worst, *(abs(planned[key] / count - 1) for key, count in found.items()))
        pairs = (each for key in found for each in (planned[key], found[key]))
        rows.append([f"`{part}`", f"`{preset}`", planned["lanes"], f"{planned['cycles_per_pixel']:,.0f}", *pairs])
        print(rows[-1], file=sys.stderr, flush=True)
    print(table(["part", "preset", "lanes", "cycles a pixel", "DSPs, `plan`", "Yosys", "RAMs, `plan`", "Yosys"], rows))
    sys.exit(worst > TOLERANCE)


if __name__ == "__main__":
    main()
