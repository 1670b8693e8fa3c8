"""Compiles Verilog into a program that runs cocotb tests.

The compiler is called directly: Verilator's makefile cannot build where a path has a space, and it would compile
Verilator's own library again for every model.
"""

import os
import re
import shutil
import sys
from collections.abc import Mapping
from pathlib import Path

import cocotb
from cocotb_tools.config import libs_dir, share_dir

from ..hdl.tooling.cache import cache_entry, cached
from ..hdl.tooling.processes import execute
from .tools import compiler, fst_libraries, verilator

VERILATOR_FLAGS = (
    *("--cc", "--vpi", "--timing", "--prefix", "Vtop", "--Mdir", ".", "--timescale", "1ns/1ps"),
    *("-O3", "--x-assign", "fast", "--x-initial", "fast", "--no-assert", "--no-decoration"),
    *("--output-split", "4000", "--output-split-cfuncs", "300"),  # the compiler is slow on long functions
    *("-Wno-fatal", "-Wno-lint", "-Wno-style"),
)
#: How hard the compiler works on the code that runs in every cycle. -O2 takes longer and runs no faster.
EFFORTS = {"quick": ("-O0",), "fast": ("-O1",)}
#: Each format of waveforms, by its file's suffix, and Verilator's option for it.
TRACES = {"fst": "--trace-fst", "vcd": "--trace"}
#: A compiler of its own is worth starting for this many bytes of C++.
BYTES_PER_JOB: dict[tuple[str, ...], int] = {EFFORTS["quick"]: 1_500_000, EFFORTS["fast"]: 200_000}


def compile_model(
    sources: Mapping[str, str],
    top: str,
    *,
    clock: str | None = None,
    effort: str = "quick",
    trace: str | None = None,
    main: Path | None = None,
) -> Path:
    """The program for `sources` (file name to text), from the cache when it is there. See `runner.run`.

    `trace` is one of `TRACES`, for a program that can write waveforms. With a `main` of its own, the program
    drives the ports of `top` by itself, and runs no cocotb test.
    """
    alone = main is not None
    main = main or (Path(__file__).with_name("clocked.cpp") if clock else share_dir / "lib/verilator/verilator.cpp")
    files = {**sources, "main.cpp": (f"#define CLOCK {clock}\n" if clock else "") + main.read_text("utf-8")}
    if not clock and not alone:
        files = {"ports.vlt": f'`verilator_config\npublic_flat_rw -module "{top}" -var "*"\n', **files}
    flags = [*VERILATOR_FLAGS, "--top-module", top, *([TRACES[trace], "--trace-underscore"] if trace else [])]

    def make(folder: Path) -> None:
        libraries = [] if alone else [f"-L{libs_dir}", "-lcocotbvpi_verilator"]
        libraries += fst_libraries() if trace == "fst" else []
        work = folder / "work"
        work.mkdir()
        for name, text in files.items():
            (work / name).write_text(text, "utf-8")
        tool = verilator()
        command = [str(tool.program), *flags, *(name for name in files if name != "main.cpp")]
        execute(command, folder=work, environment={"VERILATOR_ROOT": str(tool.root)})
        _compile(work, EFFORTS[effort], libraries, folder / "model")
        shutil.rmtree(work)

    tools = verilator().version, compiler(), cocotb.__version__
    if cache_entry("model", (files, flags, EFFORTS["fast"], tools)).exists():
        effort = "fast"  # nothing is quicker to compile than what has been compiled
    return cached("model", (files, flags, EFFORTS[effort], tools), make) / "model"


def _compile(work: Path, optimise: tuple[str, ...], libraries: list[str], program: Path) -> None:
    listing = (work / "Vtop_classes.mk").read_text().replace("\\\n", " ")
    variables = {name: value.split() for name, value in re.findall(r"^(VM_\w+) \+?=(.*)$", listing, re.MULTILINE)}
    hot = [f"{name}.cpp" for name in variables["VM_CLASSES_FAST"] + variables["VM_SUPPORT_FAST"]]
    cold = [f"{name}.cpp" for name in variables["VM_CLASSES_SLOW"] + variables["VM_SUPPORT_SLOW"]]
    include = verilator().root / "include"
    base = [*compiler()[0], "-w", f"-I{include}", f"-I{include / 'vltstd'}"]
    base.append("-std=gnu++20" if variables["VM_TIMING"] == ["1"] else "-std=gnu++17")
    library = _library(base, [include / f"{name}.cpp" for name in variables["VM_GLOBAL_FAST"]])

    hot.sort(key=lambda name: (work / name).stat().st_size)
    size = sum((work / name).stat().st_size for name in hot)
    jobs = min(os.cpu_count() or 1, 1 + size // BYTES_PER_JOB[optimise])
    units = [(hot[job::jobs], optimise) for job in range(jobs)] + [([*cold, "main.cpp"], EFFORTS["quick"])]
    if jobs == 1 and optimise == EFFORTS["quick"]:
        units = [([*hot, *cold, "main.cpp"], optimise)]
    # A precompiled header is silently passed over unless it was made with the very same macros.
    trace = [f"-D{name}={variables[name][0]}" for name in ("VM_TRACE", "VM_TRACE_FST")]
    commands = []
    for index, (names, level) in enumerate(units):
        (work / f"unit{index}.cpp").write_text("".join(f'#include "{name}"\n' for name in names))
        command = [*base, *level, *trace]
        header = [] if variables["VM_TRACE"] == ["1"] else ["-include", str(_header(command))]
        commands.append([*command, *header, "-c", f"unit{index}.cpp"])
    execute(*commands, folder=work)
    # The optimised objects go first, so that the linker keeps their copies of inline functions.
    objects = [f"unit{index}.o" for index in range(len(units))]
    link = [*libraries, "-pthread", "-s"]
    link += ["-Wl,-undefined,dynamic_lookup"] if sys.platform == "darwin" else []
    execute([*compiler()[0], *objects, library, *link, "-o", program], folder=work)


def _shared(kind: str, command: list[str], name: str, text: str) -> Path:
    """The folder in which `command` was run on a file that all models share."""

    def make(folder: Path) -> None:
        (folder / name).write_text(text, "utf-8")
        execute([*command, name], folder=folder)

    return cached(kind, (command, text, verilator().version, compiler()), make)


def _library(base: list[str], files: list[Path]) -> Path:
    """Verilator's run-time library. Little time is spent in it, so it is compiled for speed of compilation."""
    text = "".join(f"#include <{file.name}>\n" for file in files)
    return _shared("library", [*base, "-O0", "-c"], "library.cpp", text) / "library.o"


def _header(command: list[str]) -> Path:
    """Verilator's headers, precompiled: reading them takes longer than compiling a small core."""
    text = "".join(f"#include <{name}.h>\n" for name in ("verilated", "verilated_vpi", "verilated_syms"))
    return _shared("header", [*command, "-o", "header.h.gch", "-x", "c++-header"], "header.h", text) / "header.h"
