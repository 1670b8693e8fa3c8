"""FPGAs that payloads fly, for `plan` and `export`. There is no board for them, and no bitstream."""

import sys
from dataclasses import dataclass
from typing import ClassVar

from ..describe.errors import require_choice
from .board import Board, all_boards
from .resources import XILINX, Fabric, Resources


@dataclass(frozen=True)
class Part:
    name: str
    #: DSP slices, block RAMs of 18 kbit (half a RAMB36), and six-input LUTs.
    capacity: Resources

    #: A tile of 18 × 18 bits takes one DSP slice.
    tile: ClassVar[int] = 18
    #: An assumption: no tool has timed the core on these.
    typical_mhz: ClassVar[float] = 100.0
    fabric: ClassVar[Fabric] = XILINX
    link: ClassVar[Resources] = Resources(0, 0, 0)


Device = Board | Part

PARTS = {
    name: Part(name, Resources(*capacity))
    for name, capacity in {
        "xc7z020": (220, 280, 53_200),
        "xc7z030": (400, 530, 78_600),
        "xc7a200t": (740, 730, 134_600),
        "xczu3eg": (360, 432, 70_560),
    }.items()
}
#: For an export that names a line rate and no part.
ANY_PART = Part("any part", Resources(*[sys.maxsize] * 3))


def find_device(device: Device | str) -> Device:
    if not isinstance(device, str):
        return device
    devices = all_boards() | PARTS
    require_choice("board or part", device.lower(), tuple(devices))
    return devices[device.lower()]
