"""What Yosys's synth_xilinx makes of an export. Synthesis stops once the multipliers and memories are mapped."""

import json
import re
import tempfile
from pathlib import Path
from typing import Any

from hyperrx.boards.parts import PARTS
from hyperrx.boards.toolchain import find_tool
from hyperrx.hardware.export import export
from hyperrx.hdl.tooling.processes import execute
from hyperrx.options.resolver import resolve_options, resolve_settings

TOLERANCE = 0.15


def drop_clearing(verilog: Path) -> None:
    """Yosys takes minutes to unroll the loops that clear the RAMs, which have no part in their mapping."""
    verilog.write_text(re.sub(r"(?s)  initial begin : clear_.*?\n  end\n", "", verilog.read_text("utf-8")), "utf-8")


def synthesised(part: str, **options: Any) -> dict[str, int]:
    """DSP slices, and block RAMs of 18 kbit."""
    settings = resolve_settings(resolve_options(options), board=PARTS[part])
    family = "xcup" if part.startswith("xczu") else "xc7"
    script = f"read_verilog hyperrx.v; synth_xilinx -family {family} -top hyperrx -flatten -run :map_ffram"
    with tempfile.TemporaryDirectory() as name:
        drop_clearing(export(settings, name)[0])
        command = [*find_tool("yosys").command, "-q", "-p", f"{script}; tee -q -o cells.json stat -json"]
        execute(command, folder=Path(name))
        cells = json.loads(Path(name, "cells.json").read_text())["design"]["num_cells_by_type"]

    def count(prefix: str) -> int:
        return sum(number for kind, number in cells.items() if kind.startswith(prefix))

    return {"multipliers": count("DSP48"), "rams": count("RAMB18") + 2 * count("RAMB36")}
