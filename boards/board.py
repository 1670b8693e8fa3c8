"""What hyperrx needs to know of a board. Each module in `catalog` lists some, as `BOARDS`."""

import pkgutil
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any, NamedTuple

from ..describe.errors import require, require_choice
from ..describe.presets import PRESETS
from ..describe.settings import Settings
from . import catalog
from .families.family import Family, Rewrite
from .resources import FABRICS, LINKS, Fabric, Resources


class Bridge(NamedTuple):
    """The USB chip of one revision of a board, which carries its serial port and its programming cable."""

    vendor: int
    product: int
    #: Which of the chip's interfaces is the serial port, from 0.
    interface: int
    #: openFPGALoader's arguments.
    loader: tuple[str, ...]


class Led(NamedTuple):
    """A resource of the platform, and for a coloured LED its subsignal."""

    resource: str
    number: int
    colour: str | None = None

    def request(self, platform: Any) -> Any:
        port = platform.request(self.resource, self.number, dir="-")
        return getattr(port, self.colour) if self.colour else port


@dataclass(frozen=True)
class Board:
    name: str
    #: An Amaranth platform with a default clock and a `uart` resource.
    platform: type[Any]
    family: Family
    capacity: Resources
    #: The preset that is built when no detector is named.
    preset: str
    #: One for each revision.
    bridges: tuple[Bridge, ...]
    #: The LEDs for the first few of `lights.ROLES`.
    leds: tuple[Led, ...]
    #: Pins that must not float, as (resource, subsignal).
    held_high: tuple[tuple[str, str], ...] = ()
    #: Functions that rewrite the netlist for this device, after those of its family.
    rewrites: tuple[Rewrite, ...] = ()
    #: The platform's resource for a gigabit PHY on RGMII, if it has one.
    rgmii: str | None = None
    #: What the host link takes.
    link: Resources = LINKS["uart"]

    @property
    def oscillator_mhz(self) -> float:
        return self.platform().default_clk_frequency / 1e6

    @property
    def tile(self) -> int:
        return self.family.tile

    @property
    def typical_mhz(self) -> float:
        return self.family.typical_mhz

    @property
    def fabric(self) -> Fabric:
        return FABRICS[self.family.tile]

    def with_link(self, link: str) -> "Board":
        """The board, with room set aside for that link."""
        require_choice("link", link, tuple(LINKS))
        require(link != "ethernet" or bool(self.rgmii), f"{self.name} has no Ethernet: use ecpix5-85f, or --link uart")
        return replace(self, link=LINKS[link])

    @property
    def default(self) -> Settings:
        return PRESETS[self.preset]


def all_boards() -> dict[str, Board]:
    modules = (import_module(f".{each.name}", catalog.__name__) for each in pkgutil.iter_modules(catalog.__path__))
    return {board.name: board for module in modules for board in module.BOARDS}


def find_board(board: Board | str) -> Board:
    if isinstance(board, Board):
        return board
    require(not board.lower().startswith("xc"), f"there is no bitstream for {board}: use plan and export for a part")
    boards = all_boards()
    require_choice("board", board.lower(), tuple(boards))
    return boards[board.lower()]
