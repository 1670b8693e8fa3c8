"""Synthesis, place and route, and packing. Each step's products are cached under all that went into them."""

import hashlib
import inspect
import json
import re
import shutil
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from amaranth import Elaboratable

from ..describe.errors import HyperrxError, require
from ..hdl.tooling.cache import cache_folder, cached
from ..hdl.tooling.processes import execute
from . import families
from .board import Board
from .families.family import Dividers, Rewrite
from .resources import NAMES
from .toolchain import find_tool

#: Yosys heeds `no_rw_check` only on read ports that it clocks itself, and would put a bypass round each of our RAMs.
#: A conflict between drivers means that it has broken the design.
START = (
    'logger -werror "Driver-driver conflict"',
    "read_rtlil top.il",
    "proc -noopt",
    "memory_collect",
    *(
        f"setparam -set RD_COLLISION_X_MASK {ports}'b{'1' * ports} a:no_rw_check r:RD_PORTS={ports} %i r:WR_PORTS=1 %i"
        for ports in (1, 2, 3)
    ),
)
#: What follows the family's own synthesis, which stops short of the slow renaming of every cell.
FINISH = ("hierarchy -check", "stat", "check -noinit", "blackbox =A:whitebox", "write_json top.json")
#: Lines of the tools' output that mark progress, and what to say of them.
MILESTONES = {
    re.compile(pattern): words
    for pattern, words in {
        r"^Preparing to run (\S+)\.": "compiling {0} for this machine, which is needed only once",
        r"Executing ABC9? pass": "mapping logic",
        r"Running (?:Static|main analytical) placer": "placing",
        r"Running simulated annealing": "refining the placement",
        r"Running main router loop|Routing [1-9]\d* arcs": "routing",
    }.items()
}
DETAILS = {
    re.compile(r"(?:at iteration #|Info: iter=)(\d+)"): "round {0}",
    re.compile(r"overused=(\d+)"): "{0} wires still shared",
    re.compile(r"^Info: +\d+ \|[^|]*\|[^|]*\| +(\d+)\|"): "{0} connections to go",
}
DETAIL_SECONDS = 30


class Flow:
    """The way from settings to a bitstream for one board. `say` is told what is going on."""

    def __init__(self, board: Board, say: Callable[[str], None] = lambda words: None) -> None:
        self.board, self.family, self.say = board, board.family, say
        self.versions = {"yosys": find_tool("yosys").version, "nextpnr": find_tool(self.family.nextpnr).version}
        self.last_said = time.monotonic()

    def synthesise(self, top: Elaboratable, *, block_registers: bool = True) -> Path:
        """A folder with top.json, the pin constraints, Yosys's count of cells as cells.json, and yosys.log.

        With `block_registers`, the flip-flops next to the RAMs and tiles are moved into them.
        """
        self.say("elaborating")
        platform = self.board.platform()
        prepared = platform.prepare(top, name="top").files
        files = {name: prepared[name] for name in ("top.il", self.family.constraints, *platform.extra_files)}
        libraries = [f"read_verilog {name}" for name in platform.extra_files]
        counts = "tee -q -o cells.json stat -json"
        files["top.ys"] = "\n".join((*libraries, *START, *self.family.synthesis, counts, *FINISH))

        def make(folder: Path) -> None:
            self.say("synthesising")
            for name, text in files.items():
                (folder / name).write_text(text, "utf-8")
            self.run(folder, "yosys", "-l", "yosys.log", "top.ys")
            (folder / "top.il").unlink()

        # Source positions reach the logs, but moving a line does not make another design.
        content = [re.sub(r"(?m)^ *attribute \\src .*\n", "", text) for text in files.values()]
        netlist = cached("netlist", (content, self.versions["yosys"]), make)
        first = [self.family.block_registers] if block_registers and self.family.block_registers else []
        netlist = _rewritten(netlist, [*first, *self.family.rewrites, *self.board.rewrites])
        for line in (netlist / "said.txt").read_text("utf-8").splitlines():
            self.say(line)
        return netlist

    def route(self, netlist: Path, seed: int) -> Path:
        """A folder with the routed design, report.json and nextpnr.log. It may miss its clock."""
        arguments = [*self.family.route_arguments(self.board.platform()), "--seed", str(seed), "--timing-allow-fail"]
        arguments += ["--json", "top.json", "--report", "report.json", "--log", "nextpnr.log"]
        inputs = "top.json", self.family.constraints

        def make(folder: Path) -> None:
            self.say("packing cells")
            for name in inputs:
                shutil.copy(netlist / name, folder)
            self.run(folder, self.family.nextpnr, *arguments)
            (folder / "top.json").unlink()

        content = [hashlib.sha256((netlist / name).read_bytes()).digest() for name in inputs]
        return cached("routed", (content, arguments, self.versions["nextpnr"]), make)

    def pack(self, routed: Path, dividers: Dividers) -> Path:
        """The bitstream, with the PLL set to `dividers`."""

        def make(folder: Path) -> None:
            self.say(f"writing the bitstream for {dividers.mhz:.4g} MHz")
            self.family.pack(routed, self.board.platform(), dividers, folder, lambda *words: self.run(folder, *words))

        return cached("bitstream", (routed.name, dividers), make) / f"top{self.family.suffix}"

    def run(self, folder: Path, tool: str, *arguments: str) -> None:
        """YoWASP's tools do not see every absolute path, so all files are named from `folder`."""
        lines: list[str] = []

        def on_line(line: str) -> None:
            lines.append(line)
            self._follow(line)

        try:
            execute([*find_tool(tool).command, *arguments], folder=folder, on_line=on_line)
        except HyperrxError:
            log = cache_folder() / f"failed-{tool}.log"
            log.write_text("".join(lines), "utf-8")
            self._require_room("".join(lines), log)
            cause = next((line for line in lines if "ERROR" in line), lines[-1] if lines else "it was killed")
            raise HyperrxError(f"{tool} failed ({cause.strip()}): its log is {log}") from None

    def _require_room(self, output: str, log: Path) -> None:
        """nextpnr counts the cells before it places any, and gives up at once if there are too many."""
        for key, name in NAMES.items():
            if use := re.search(rf"\b{self.family.cells[key]}: +(\d+)/ *(\d+)", output):
                require(
                    int(use[1]) <= int(use[2]),
                    f"too large for {self.board.name}, as it needs {use[1]} {name} of {use[2]}: "
                    f"lower --lanes, --bands, --width or the word lengths. The log is {log}",
                )

    def _follow(self, line: str) -> None:
        quiet = time.monotonic() - self.last_said > DETAIL_SECONDS
        for pattern, words in (MILESTONES | DETAILS if quiet else MILESTONES).items():
            if found := pattern.search(line):
                self.say(words.format(*found.groups()))
                self.last_said = time.monotonic()


def _rewritten(netlist: Path, rewrites: list[Rewrite]) -> Path:
    """A copy of the folder `netlist`. The rewrites' reports are added to yosys.log, and their summaries to said.txt."""

    def make(folder: Path) -> None:
        shutil.copytree(netlist, folder, dirs_exist_ok=True)
        design = json.loads((netlist / "top.json").read_text("utf-8"))
        reports = [lines for rewrite in rewrites if (lines := rewrite(design["modules"]["top"]))]
        (folder / "top.json").write_text(json.dumps(design), "utf-8")
        (folder / "said.txt").write_text("".join(f"{lines[0]}\n" for lines in reports), "utf-8")
        with (folder / "yosys.log").open("a", encoding="utf-8") as log:
            log.writelines("\nhyperrx: " + "\n  ".join(lines) + "\n" for lines in reports)

    own = [Path(inspect.getfile(rewrite)) for rewrite in rewrites]
    sources = [path.read_bytes() for path in (*own, *sorted(Path(families.__file__).parent.glob("*.py")))]
    return cached("netlist", (netlist.name, [rewrite.__name__ for rewrite in rewrites], sources), make)


def read_report(routed: Path) -> dict[str, Any]:
    return json.loads((routed / "report.json").read_text("utf-8"))
