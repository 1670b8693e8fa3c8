"""What a core takes of an FPGA, without elaborating it: its blocks' stated costs, mapped to a family's cells."""

from math import ceil
from typing import NamedTuple

from ..describe.settings import Settings
from ..hdl.cost import core_cost
from ..hdl.datapath import Cost, Memory
from .families import delay_lines


class Resources(NamedTuple):
    """Multiplier tiles, block RAMs and LUTs. On an iCE40, `luts` counts logic cells."""

    multipliers: int
    rams: int
    luts: int


NAMES = {"multipliers": "multiplier tiles", "rams": "block RAMs", "luts": "LUTs"}


class Fabric(NamedTuple):
    """How an FPGA family holds memories and logic."""

    #: The depth of a block RAM at each of its widths.
    ram_shapes: dict[int, int]
    #: LUTs for each of `Cost.luts`, fitted to real builds.
    density: float
    #: The same for a RAM made of LUTs, where there are any.
    lut_ram_shapes: tuple[tuple[int, int], ...] = ()
    #: The LUTs of one of those. Yosys weighs a block RAM against so many, and one against so many bits of multiplexer.
    lut_ram_luts: int = 0
    lut_rams_per_block: float = 0
    mux_bits_per_lut_ram: float = 1
    #: Block RAMs that a build fills with delay lines.
    delay_rams: int = 0
    #: Bits that a block RAM can write by themselves, where Yosys uses that to fill spare width with further words.
    ram_byte: int | None = None


_18_KBIT = {1: 16384, 2: 8192, 4: 4096, 9: 2048, 18: 1024, 36: 512}
#: By the width of the family's multiplier tiles: ECP5, and iCE40.
FABRICS = {
    18: Fabric(_18_KBIT, 1.0, ((4, 16),), lut_ram_luts=6, lut_rams_per_block=32, mux_bits_per_lut_ram=8, ram_byte=9),
    16: Fabric({2: 2048, 4: 1024, 8: 512, 16: 256}, 1.05, delay_rams=delay_lines.RAMS),
}
XILINX = Fabric(_18_KBIT, 0.8, ((6, 32), (3, 64)), lut_ram_luts=4, lut_rams_per_block=16, mux_bits_per_lut_ram=16)
LINKS = {"uart": Resources(multipliers=0, rams=3, luts=800), "ethernet": Resources(multipliers=0, rams=19, luts=5800)}


def estimate(settings: Settings, fabric: Fabric | None = None) -> Resources:
    """The core alone. By default it is on the Lattice family whose tiles are `settings.tile` bits wide."""
    fabric = fabric or FABRICS.get(settings.tile, FABRICS[18])
    core = mapped(core_cost(settings), fabric)
    return core._replace(rams=core.rams + fabric.delay_rams)


def mapped(cost: Cost, fabric: Fabric) -> Resources:
    """A block's `cost` in a family's cells. Each memory goes where Yosys would put it: in block RAMs, or in LUTs."""
    rams, luts = 0, fabric.density * cost.luts
    for memory in cost.memories:
        _, blocks = min(_in_blocks(memory, fabric, *shape) for shape in fabric.ram_shapes.items())
        weight, needed = min((_in_luts(memory, fabric, *shape) for shape in fabric.lut_ram_shapes), default=(0, 0))
        if weight < blocks * fabric.lut_rams_per_block:
            luts += memory.copies * needed
        else:
            rams += memory.copies * blocks
    return Resources(cost.tiles, rams, round(luts))


def _in_blocks(memory: Memory, fabric: Fabric, bits: int, depth: int) -> tuple[float, int]:
    """What Yosys would weigh `memory` at in block RAMs of this shape, and how many it would take.

    Its slices of `depth` words lie side by side, in whole bytes. So 1,200 words of 53 bits are three slices of 54 bits,
    which five RAMs of 512 × 36 hold. The multiplexer between the slices weighs too.
    """
    byte, slices = min(bits, fabric.ram_byte or bits), ceil(memory.depth / depth)
    blocks, mux_bits = ceil(ceil(memory.bits / byte) * byte * slices / bits), (slices - 1) * memory.bits
    mux = mux_bits / fabric.mux_bits_per_lut_ram / fabric.lut_rams_per_block if fabric.ram_byte else 0
    return blocks + mux, blocks


def _in_luts(memory: Memory, fabric: Fabric, bits: int, depth: int) -> tuple[float, int]:
    """What Yosys would weigh `memory` at in LUT RAMs of this shape, and the LUTs that it would take."""
    slices = ceil(memory.depth / depth)
    lut_rams, mux_bits = slices * ceil(memory.bits / bits), (slices - 1) * memory.bits
    return lut_rams + memory.written * mux_bits / fabric.mux_bits_per_lut_ram, fabric.lut_ram_luts * lut_rams + mux_bits
