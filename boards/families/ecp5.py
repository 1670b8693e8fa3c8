"""Lattice ECP5, through Project Trellis."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from amaranth import ClockSignal, Instance, Module, Signal
from amaranth.lib import io

from ...describe.errors import require
from .block_registers import move_into_blocks
from .family import Dividers, Family, Run
from .router_weights import set_router_weights

VCO_MHZ = (400, 800)
#: The oscillator is divided down to at most this, which is then the step of the VCO.
STEP_MHZ = 25
#: Trellis holds each of a PLL's dividers and coarse phases as a line of this form. A divider is stored less one.
PLL_WORD = re.compile(r"^word: (CLK(?:I|FB|OP|OS)_(?:DIV|CPHASE)) ([01]+)$", re.MULTILINE)


class Ecp5(Family):
    tile = 18
    target_mhz, typical_mhz = 120.0, 100.0
    slowest_mhz, fastest_mhz = 12.5, 200.0
    nextpnr, packer = "nextpnr-ecp5", "ecppack"
    constraints, suffix = "top.lpf", ".bit"
    cells = {"multipliers": "MULT18X18D", "rams": "DP16KD", "luts": "TRELLIS_COMB", "flip_flops": "TRELLIS_FF"}  # noqa: RUF012
    synthesis = (
        "synth_ecp5 -top top -run :coarse",
        "proc; flatten; opt_clean -purge",  # spare names slow every later pass
        # A comparison with a constant is quicker in LUTs than on a carry chain. %co1 finds those with a wire at B.
        "techmap t:$lt t:$le t:$gt t:$ge %u %u %u w:* %co1:+$lt,$le,$gt,$ge[B] %d",
        "synth_ecp5 -top top -run coarse:map_ffs",
        "rename -wire t:$_*DFF*",  # so that a timing report names the registers
        "synth_ecp5 -top top -run map_ffs:map_luts",
        # A wire costs about 1 ns, so every output gets the fewest levels that it can have (if -t). The usual mapper
        # lets all logic grow as deep as the slowest carry chain is long, and takes four times as long over it.
        "abc -lut 4 -script +strash;if,-g,-K,6;strash;dch;if,-t,-K,4;mfs2",
        "clean",
        "synth_ecp5 -run map_cells:check",
    )
    block_registers = staticmethod(move_into_blocks)
    rewrites = (set_router_weights,)

    def pll_settings(self, oscillator_mhz: float) -> Iterator[Dividers]:
        """CLKOP closes the loop at the step frequency, which leaves CLKOS free to divide the VCO for the core."""
        reference = math.ceil(oscillator_mhz / STEP_MHZ)
        step = oscillator_mhz / reference
        for up in range(math.ceil(VCO_MHZ[0] / step), math.floor(VCO_MHZ[1] / step) + 1):
            for down in range(1, 129):
                loop = {"CLKI_DIV": reference, "CLKFB_DIV": 1, "CLKOP_DIV": up, "CLKOP_CPHASE": up - 1}
                yield Dividers(step * up / down, loop | {"CLKOS_DIV": down, "CLKOS_CPHASE": down - 1})

    def pll(self, pin: Any, dividers: Dividers, locked: Any) -> Module:
        m = Module()
        m.submodules.buffer = buffer = io.Buffer("i", pin)
        m.d.comb += ClockSignal("oscillator").eq(buffer.i)
        feedback = Signal()
        m.submodules.primitive = Instance(
            "EHXPLLL",
            *(("p", name, value) for name, value in dividers.parameters.items()),
            *(("i", name, 0) for name in ("RST", "STDBY", "PLLWAKESYNC", "PHASESEL0", "PHASESEL1")),
            *(("i", name, 1) for name in ("PHASEDIR", "PHASESTEP", "PHASELOADREG")),
            a_ICP_CURRENT="12",
            a_LPF_RESISTOR="8",
            a_MFG_ENABLE_FILTEROPAMP="1",
            a_MFG_GMCREF_SEL="2",
            p_FEEDBK_PATH="CLKOP",
            p_CLKOP_ENABLE="ENABLED",
            p_CLKOS_ENABLE="ENABLED",
            i_CLKI=buffer.i,
            i_CLKFB=feedback,
            o_CLKOP=feedback,
            o_CLKOS=ClockSignal(),
            o_LOCK=locked,
        )
        return m

    def route_arguments(self, platform: Any) -> list[str]:
        device = platform._nextpnr_device_options[timed_device(platform.device)]
        package = platform._nextpnr_package_options[platform.package].upper()
        files = "--lpf", "top.lpf", "--textcfg", "top.config", "--sdf", "top.sdf"
        # The default placer crowds the cells round the multiplier tiles, and the default router then all but stops.
        return [device, "--package", package, "--speed", platform.speed, *files, "--placer=static", "--router=router2"]

    def pack(self, routed: Path, platform: Any, dividers: Dividers, folder: Path, run: Run) -> None:
        """The finished bitstream is unpacked again, to see that it holds `dividers` and is for this device."""
        config = folder / "top.config"
        config.write_text(with_device(with_dividers((routed / config.name).read_text(), dividers), platform.device))
        run(self.packer, "--compress", "--input", config.name, "--bit", "top.bit")
        run("ecpunpack", "--input", "top.bit", "--textcfg", config.name)
        found = dividers_in(config.read_text(), dividers)
        require(found == dividers.parameters, f"the bitstream's PLL is set to {found}, in error: build with --clock")
        require(f".device {platform.device}\n" in config.read_text(), f"the bitstream is not for the {platform.device}")
        config.unlink()


def timed_device(device: str) -> str:
    """The device that nextpnr is told of. A 5G part is the plain one of grade 8, run at a higher voltage.

    Its own table of delays has a block RAM three times as fast as that grade's, and logic only a fifth faster, which is
    not to be trusted.
    """
    return device.replace("UM5G", "UM")


def with_device(config: str, device: str) -> str:
    """A Trellis configuration for the `timed_device`, made out to `device` itself, which checks its code on loading."""
    return config.replace(f".device {timed_device(device)}\n", f".device {device}\n", 1)


def with_dividers(config: str, dividers: Dividers) -> str:
    """A Trellis configuration with its one PLL set anew."""

    def word(match: re.Match[str]) -> str:
        name, bits = match.groups()
        return f"word: {name} {dividers.parameters[name] - name.endswith('_DIV'):0{len(bits)}b}"

    return PLL_WORD.sub(word, config)


def dividers_in(config: str, like: Dividers) -> dict[str, int]:
    """The PLL's parameters. An unpacked bitstream does not list words that are zero."""
    words = {name: int(bits, 2) for name, bits in PLL_WORD.findall(config)}
    return {name: words.get(name, 0) + name.endswith("_DIV") for name in like.parameters}


ECP5 = Ecp5()
