"""Runs a module of cocotb tests on any Verilog top, under Verilator or Icarus."""

import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from xml.etree import ElementTree

import find_libpython
from cocotb_tools.config import lib_entry, libs_dir, pygpi_entry_point

from ..describe.errors import HyperrxError, require, require_choice
from ..hdl.tooling.processes import execute
from .tools import icarus
from .verilate import TRACES, compile_model


def run(
    sources: Mapping[str, str],
    top: str,
    bench: str | Path,
    *,
    environment: Mapping[str, str] | None = None,
    plusargs: Sequence[str] = (),
    simulator: str = "verilator",
    clock: str | None = None,
    effort: str = "quick",
    waves: str | Path | None = None,
    wave_cycles: range = range(sys.maxsize),
    on_line: Callable[[str], None] | None = None,
) -> str:
    """Run every cocotb test in `bench`, a module's name or path, and return the log. A failed test raises.

    `sources` maps file names to Verilog text. The tests see the signals of `top`, and `environment` in `os.environ`.
    `on_line` is called with each line that they print. The rest is for Verilator only:

    - `effort` is "quick" to compile or "fast" to run.
    - `clock` names an input of `top` that then runs at 100 MHz by itself, at no cost in Python. The tests may await
      only `Timer`, and see only the signals marked `/*verilator public_flat_rd*/` or `/*verilator public_flat_rw*/`.
    - `waves` is an .fst or .vcd file to write. With `clock`, it holds only `wave_cycles`.
    """
    require_choice("simulator", simulator, ("verilator", "icarus"))
    trace = Path(waves).suffix[1:] if waves else None
    if waves:
        require(simulator == "verilator", "waveforms are written under Verilator only")
        require(trace in TRACES, f"waveforms are written as VCD or FST: end {waves} with .vcd or .fst")
        require(Path(waves).parent.is_dir(), f"there is no folder {Path(waves).parent} for the waveforms: create it")
        require(not Path(waves).is_dir(), f"{waves} is a folder: name a file for the waveforms")
    # Beside the waveforms, so that they arrive whole, by a rename.
    with tempfile.TemporaryDirectory(prefix=".hyperrx-", dir=Path(waves).parent if waves else None) as name:
        folder = Path(name).absolute()
        if simulator == "icarus":
            command = _compile_icarus(sources, top, folder)
        else:
            command = [str(compile_model(sources, top, clock=clock, effort=effort, trace=trace))]
        if waves:
            window = [f"+waves=dump.{trace}", f"+waves_from={wave_cycles.start}", f"+waves_to={wave_cycles.stop}"]
            command += window if clock else ["--trace"]
        variables = {**_cocotb_environment(top, bench), **(environment or {})}
        if simulator == "verilator":
            variables["COCOTB_TRUST_INERTIAL_WRITES"] = "1"
        log = execute([*command, *plusargs], folder=folder, environment=variables, on_line=on_line)
        if waves:
            shutil.move(folder / f"dump.{trace}", waves)
        if not _passed(folder / "results.xml"):
            raise HyperrxError(f"the cocotb tests in {bench} failed:\n" + "\n".join(log.splitlines()[-60:]))
        return log


def _compile_icarus(sources: Mapping[str, str], top: str, folder: Path) -> list[str]:
    for name, text in {**sources, "options": "+timescale+1ns/1ps\n"}.items():
        (folder / name).write_text(text, "utf-8")
    # As SystemVerilog, Amaranth's combinational blocks would not run at time zero.
    execute([icarus("iverilog"), "-g2005", "-f", "options", "-s", top, "-o", "model", *sources], folder=folder)
    return [icarus("vvp"), "-m", lib_entry("vpi", "icarus"), "model"]


def _cocotb_environment(top: str, bench: str | Path) -> dict[str, str]:
    library = os.environ.get("LIBPYTHON_LOC") or find_libpython.find_libpython()
    require(bool(library), "cocotb needs Python's shared library: install it, as in `apt install libpython3-dev`")
    paths = [str(bench.parent), *sys.path] if isinstance(bench, Path) else sys.path
    loader = "DYLD_LIBRARY_PATH" if sys.platform == "darwin" else "LD_LIBRARY_PATH"
    return {
        loader: os.pathsep.join(filter(None, [str(libs_dir), os.environ.get(loader)])),
        "GPI_USERS": f"{library};{pygpi_entry_point()}",
        "PYGPI_PYTHON_BIN": sys.executable,
        "PYTHONPATH": os.pathsep.join(os.path.abspath(path) for path in paths),
        "COCOTB_TOPLEVEL": top,
        "COCOTB_TEST_MODULES": bench.stem if isinstance(bench, Path) else bench,
        "COCOTB_RESULTS_FILE": "results.xml",
        "COCOTB_RANDOM_SEED": os.environ.get("COCOTB_RANDOM_SEED", "0"),
    }


def _passed(results: Path) -> bool:
    if not results.exists():
        return False
    tests = list(ElementTree.parse(results).iter("testcase"))
    return bool(tests) and not any(outcome.tag in ("failure", "error") for test in tests for outcome in test)
