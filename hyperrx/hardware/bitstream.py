"""From settings to a bitstream that meets timing, with its manifest and logs."""

import hashlib
import json
import math
import shutil
from collections.abc import Callable
from contextlib import ExitStack
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ..boards.board import Board, find_board
from ..boards.ethernet import protocol as datagrams
from ..boards.ethernet.address import Address, link_address
from ..boards.flow import Flow, read_report
from ..boards.link import protocol
from ..boards.loader import find_loader, load
from ..boards.plan import for_board, shortage
from ..boards.top import BoardTop
from ..describe.errors import HyperrxError, require
from ..describe.identity import build_id, built_fields
from ..describe.settings import Settings
from ..files.atomic import atomic_path, check_output
from ..hdl.timing import cycles_per_pixel

MANIFEST_VERSION = 1
#: The estimate of LUTs is rough, so a setting that is over by less than this share is left for the tools to judge.
LUT_DOUBT = 0.1
#: The share of the clock that is given up for the PLL's jitter, of which nextpnr knows nothing.
MARGIN = 0.02


def build(
    settings: Settings,
    board: Board | str,
    folder: str | Path,
    *,
    clock_mhz: float | None = None,
    seed: int = 1,
    block_registers: bool = True,
    link: str = "uart",
    address: str | None = None,
    program: bool = False,
    say: Callable[[str], None] = lambda words: None,
) -> dict[str, Any]:
    """Write the bitstream, its manifest and the tools' logs into `folder`. Returns the manifest, with their paths.

    With no `clock_mhz`, the design is routed once against an ambitious clock, and the PLL is then set to the fastest
    that the routed design allows, less `MARGIN`. With one, a miss is an error. Nothing is written unless timing is met.
    `address` is the board's own, where `link` is "ethernet".
    Without `block_registers`, an ECP5's RAMs and tiles are left as Yosys maps them, with their own registers unused.
    """
    board, listening = find_board(board).with_link(link), link_address(link, address)
    family = board.family
    settings = fitted(settings, board)
    require(
        clock_mhz is None or family.slowest_mhz <= clock_mhz <= family.fastest_mhz,
        f"a clock of {clock_mhz} MHz is out of range: use {family.slowest_mhz:g} to {family.fastest_mhz:g}",
    )
    require(0 <= seed < 1 << 31, f"seed {seed}: give --seed from 0 to {(1 << 31) - 1}")
    loader = find_loader() if program else None
    suffixes = {"bitstream": family.suffix, "manifest": ".json", "yosys_log": ".yosys.log", "log": ".nextpnr.log"}
    paths = {key: Path(folder) / f"{board.name}{suffix}" for key, suffix in suffixes.items()}
    _check_folder(Path(folder), list(paths.values()))

    flow = Flow(board, say)
    target = family.dividers(board.oscillator_mhz, clock_mhz or family.target_mhz)
    netlist = flow.synthesise(BoardTop(settings, board, target, listening), block_registers=block_registers)
    routed = flow.route(netlist, seed)
    report = read_report(routed)
    fmax = core_fmax(report["fmax"], target.mhz, _ethernet_clocks() if listening else ())
    safe = min(fmax, family.untimed_mhz(routed)) * (1 - MARGIN)
    needed = target.mhz if clock_mhz else family.slowest_mhz
    require(
        safe >= needed,
        f"timing is not met: the design is safe at {safe:.1f} MHz, not {needed:.1f}. Lower --clock or leave it out, "
        f"or try another --seed. The critical path is in {routed / 'nextpnr.log'}",
    )
    dividers = target if clock_mhz else family.dividers(board.oscillator_mhz, safe)
    bitstream = flow.pack(routed, dividers)

    cycles = float(cycles_per_pixel(settings, settings.max_width))
    manifest = {
        "version": MANIFEST_VERSION,
        "board": board.name,
        "settings": built_fields(settings),
        "build_id": build_id(settings),
        "link": _link(listening),
        "tools": {name: version(name) for name in ("hyperrx", "amaranth")} | flow.versions,
        "seed": seed,
        "block_registers": block_registers and family.block_registers is not None,
        "target_mhz": target.mhz,
        "fmax_mhz": fmax,
        "safe_mhz": safe,
        "clocks": [
            {"target_mhz": each["constraint"], "fmax_mhz": each["achieved"]} for each in report["fmax"].values()
        ],
        "clock_mhz": dividers.mhz,
        "pll": dividers.parameters,
        **{name: report["utilization"][cell]["used"] for name, cell in family.cells.items()},
        "cycles_per_pixel": cycles,
        "pixels_per_second": dividers.mhz * 1e6 / cycles,
        "bitstream": paths["bitstream"].name,
        "sha256": hashlib.sha256(bitstream.read_bytes()).hexdigest(),
    }
    Path(folder).mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        staged = {key: stack.enter_context(atomic_path(path)) for key, path in paths.items()}
        shutil.copyfile(bitstream, staged["bitstream"])
        shutil.copyfile(netlist / "yosys.log", staged["yosys_log"])
        shutil.copyfile(routed / "nextpnr.log", staged["log"])
        staged["manifest"].write_text(json.dumps(manifest, indent=2) + "\n", "utf-8")
    if loader:
        say("programming the board")
        load(loader, board, paths["bitstream"])
    return manifest | {key: str(path) for key, path in paths.items()}


def fitted(settings: Settings, board: Board) -> Settings:
    """The build of `settings` for `board`. One that cannot fit is refused."""
    settings = for_board(settings, board)
    if short := shortage(settings, board, spare_luts=LUT_DOUBT):
        raise HyperrxError(short)
    return settings.built()


def _link(address: Address | None) -> dict[str, Any]:
    if address:
        return {"kind": "ethernet", "version": datagrams.VERSION, "address": str(address)}
    return {"version": protocol.VERSION, "baud": protocol.BAUD}


def _ethernet_clocks() -> tuple[float, ...]:
    from ..boards.ethernet.port import LINK_MHZ, WIRE_MHZ  # LiteEth is slow to import

    return LINK_MHZ, WIRE_MHZ


def core_fmax(clocks: dict[str, dict[str, float]], target_mhz: float, others: tuple[float, ...] = ()) -> float:
    """The core clock's entry in nextpnr's report, known by its constraint. Every other clock must meet its own.

    The clocks of `others` MHz must be there too: nextpnr would pass one whose constraint it had lost.
    """
    for mhz in (*others, target_mhz):
        core = {name for name, clock in clocks.items() if math.isclose(clock["constraint"], mhz, rel_tol=1e-3)}
        require(bool(core), f"nextpnr timed no clock of {mhz:.4g} MHz: use the nextpnr from PyPI")
    for name, clock in clocks.items():
        require(
            name in core or clock["achieved"] * (1 - MARGIN) >= clock["constraint"],
            f"the clock {name} reaches {clock['achieved']:.1f} MHz, too little for its {clock['constraint']:.4g}: "
            "try another --seed",
        )
    return min(clocks[name]["achieved"] for name in core)


def _check_folder(folder: Path, outputs: list[Path]) -> None:
    """Find out now, not after the long run, whether the outputs can be written."""
    existing = next(each for each in (folder, *folder.absolute().parents) if each.exists())
    require(existing.is_dir(), f"{existing} is a file: give -o a folder")
    for path in outputs:
        check_output(existing / path.name if existing == folder else existing / f".{path.name}")
