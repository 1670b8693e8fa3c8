"""Lattice iCE40 UltraPlus, through Project IceStorm."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from amaranth import ClockSignal, Instance

from ...describe.errors import require
from .delay_lines import move_to_ram
from .delays import Delays
from .family import Dividers, Family, Run

VCO_MHZ = (533, 1066)
#: The loop filter's setting is the number of these that the oscillator reaches.
FILTER_MHZ = (10, 17, 26, 44, 66, 101)
#: Project IceStorm's delays for a multiplier tile: at a pin with a register, and right through one with none.
REGISTERED_NS, THROUGH_NS = 2.0, 9.05
#: What a tile's outputs can be set to give, and the registers that a product can pass on its way there.
ACCUMULATOR, PRODUCT = 1, 3
MIDDLE_REGISTERS = ("TOP_8x8_MULT_REG", "BOT_8x8_MULT_REG", "PIPELINE_16x16_MULT_REG1")
LAST_REGISTER = "PIPELINE_16x16_MULT_REG2"


class Ice40(Family):
    tile = 16
    target_mhz, typical_mhz = 36.0, 24.0
    slowest_mhz, fastest_mhz = 16.0, 36.0
    nextpnr, packer = "nextpnr-ice40", "icepack"
    constraints, suffix = "top.pcf", ".bin"
    cells = {"multipliers": "ICESTORM_DSP", "rams": "ICESTORM_RAM", "luts": "ICESTORM_LC"}  # noqa: RUF012
    synthesis = (
        # Logic cells are far scarcer than RAMs, and there is no LUT RAM, so even small memories go into blocks.
        'setattr -set ram_style "block" t:$mem_v2',
        "synth_ice40 -top top -device u -run :coarse",
        "opt -nodffe -nosdff -fast",
        # Yosys loses a product when it moves a second register after it into the tile, so the first one is pinned.
        "setattr -set keep 1 t:$mul %co2 t:$dff %i %co1:+[Q] w:* %i",
        "synth_ice40 -top top -device u -dsp -run coarse:map_ram",
        # Yosys 0.71 reorders a RAM's contents with XORs, which spread its unused bits' X into the bits in use.
        "memory_libmap -lib +/ice40/brams.txt",
        "setundef -zero -params t:$__ICE40_RAM4K_",
        "synth_ice40 -top top -device u -run map_ram:map_ffs",
        # Eight cells share one enable and one reset. A nearly full chip cannot be placed with many rare ones.
        "dfflegalize -cell $_DFF_P_ 0 -cell $_DFFE_PP_ 0 -cell $_SDFF_PP?_ 0 -cell $_SDFFCE_PP?P_ 0 "
        "-mince 8 -minsrst 8",
        "scratchpad -set abc9.D 35000",  # ps. Where there is time to spare, map for area.
        "synth_ice40 -top top -device u -run map_ffs:check",
    )
    rewrites = (move_to_ram,)

    def pll_settings(self, oscillator_mhz: float) -> Iterator[Dividers]:
        loop = {"DIVR": 0, "FILTER_RANGE": sum(oscillator_mhz >= each for each in FILTER_MHZ)}
        for up in range(math.ceil(VCO_MHZ[0] / oscillator_mhz), math.floor(VCO_MHZ[1] / oscillator_mhz) + 1):
            for shift in range(1, 7):
                yield Dividers(oscillator_mhz * up / 2**shift, loop | {"DIVF": up - 1, "DIVQ": shift})

    def pll(self, pin: Any, dividers: Dividers, locked: Any) -> Instance:
        """The PLL takes over the oscillator's pad, and passes the oscillator on through its first port."""
        return Instance(
            "SB_PLL40_2_PAD",
            *(("p", name, value) for name, value in dividers.parameters.items()),
            p_FEEDBACK_PATH="SIMPLE",
            i_PACKAGEPIN=pin.io,
            i_RESETB=1,
            i_BYPASS=0,
            o_PLLOUTGLOBALA=ClockSignal("oscillator"),
            o_PLLOUTGLOBALB=ClockSignal(),
            o_LOCK=locked,
        )

    def route_arguments(self, platform: Any) -> list[str]:
        return [
            *_device(platform),
            "--pcf",
            "top.pcf",
            "--write",
            "routed.json",
            "--asc",
            "top.asc",
            "--sdf",
            "top.sdf",
        ]

    def untimed_mhz(self, routed: Path) -> float:
        with (routed / "top.sdf").open(encoding="utf-8") as sdf:
            delays = Delays(sdf)
        design = json.loads((routed / "routed.json").read_text("utf-8"))
        cells = {name: cell for module in design["modules"].values() for name, cell in module["cells"].items()}
        for name, cell in cells.items():
            if cell["type"] == "ICESTORM_DSP":
                time_tile(
                    delays, name.replace("\\", ""), {key: int(bits, 2) for key, bits in cell["parameters"].items()}
                )
        return 1000 / delays.longest_path()

    def pack(self, routed: Path, platform: Any, dividers: Dividers, folder: Path, run: Run) -> None:
        """nextpnr reads its own routed design back, with other parameters on the PLL. No other tile may change."""
        design = json.loads((routed / "routed.json").read_text("utf-8"))
        cells = [cell for module in design["modules"].values() for cell in module["cells"].values()]
        (pll,) = (cell for cell in cells if cell["type"] == "ICESTORM_PLL")
        pll["parameters"].update({name: f"{value:032b}" for name, value in dividers.parameters.items()})
        (folder / "routed.json").write_text(json.dumps(design), "utf-8")
        nothing_new = "--no-pack", "--no-place", "--no-route"
        run(self.nextpnr, *_device(platform), *nothing_new, "--json", "routed.json", "--asc", "top.asc")
        same = _fabric(folder / "top.asc") == _fabric(routed / "top.asc")
        require(same, "nextpnr changed the routed design in reading it back: use the nextpnr from PyPI")
        run(self.packer, "top.asc", "top.bin")
        (folder / "routed.json").unlink()


def time_tile(delays: Delays, tile: str, parameters: dict[str, int]) -> None:
    """nextpnr takes every pin of a multiplier tile for a register's, and charges it 0.1 ns.

    A pin that has no register of its own is charged the whole way through the tile here, though some of that way may
    lie beyond a register inside it.
    """
    inputs, outputs = ([pin for pin in pins if pin[0] == tile] for pins in (delays.setups, delays.launches))
    require(bool(outputs), f"nextpnr gave no delays for the multiplier {tile}: use the nextpnr from PyPI")
    selected = {parameters.get(f"{half}OUTPUT_SELECT") for half in ("TOP", "BOT")}
    ends_in_register = selected == {ACCUMULATOR} or (selected == {PRODUCT} and parameters.get(LAST_REGISTER))
    is_cut = ends_in_register or (selected == {PRODUCT} and all(map(parameters.get, MIDDLE_REGISTERS)))
    for pin in outputs:
        delays.launches[pin] = REGISTERED_NS if ends_in_register else THROUGH_NS
    for pin in inputs:
        operand, _, bit = pin[1].partition("_")
        if operand in ("CE", "CLK") or (bit and parameters.get(f"{operand}_REG")):
            delays.setups[pin] = REGISTERED_NS
        elif is_cut:
            delays.setups[pin] = THROUGH_NS
        else:
            for output in outputs:
                delays.arcs[output][pin] = THROUGH_NS


def _device(platform: Any) -> list[str]:
    return [platform._nextpnr_device_options[platform.device], "--package", platform.package.lower()]


def _fabric(asc: Path) -> list[str]:
    """The configuration, without the names of nets and without the PLL's bits, which lie in the I/O tiles."""
    sections = asc.read_text().split("\n.")
    return sorted(section.strip() for section in sections if not section.startswith(("sym ", "io_tile ")))


ICE40 = Ice40()
