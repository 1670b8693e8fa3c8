"""What a build needs from an FPGA family."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ...describe.errors import require

#: Runs a tool, given by its name and arguments, in the folder at hand.
Run = Callable[..., object]
#: Changes a mapped module, given as Yosys's JSON. It may return lines for the log, the first of which is a summary.
Rewrite = Callable[[dict[str, Any]], list[str] | None]


class Dividers(NamedTuple):
    """One setting of a PLL: the clock that it gives, and the primitive's parameters."""

    mhz: float
    parameters: dict[str, int]


class Family(ABC):
    #: Operand width of a multiplier tile.
    tile: int
    #: What the tools aim at when no clock is asked for, and what the core usually reaches.
    target_mhz: float
    typical_mhz: float
    #: The range of core clocks.
    slowest_mhz: float
    fastest_mhz: float
    nextpnr: str
    packer: str
    #: The pin constraints that Amaranth writes, and the bitstream.
    constraints: str
    suffix: str
    #: Our name for each resource, and nextpnr's.
    cells: dict[str, str]
    #: The Yosys commands that map the module `top`.
    synthesis: tuple[str, ...]
    #: What then moves flip-flops into that module's RAMs and tiles, where Yosys does not. A build may do without.
    block_registers: Rewrite | None = None
    #: The rewrites that follow in every build.
    rewrites: tuple[Rewrite, ...] = ()

    @abstractmethod
    def pll_settings(self, oscillator_mhz: float) -> Iterator[Dividers]:
        """Every legal setting of the PLL."""

    @abstractmethod
    def pll(self, pin: Any, dividers: Dividers, locked: Any) -> Any:
        """A module that clocks `oscillator` from `pin`, and `sync` from the PLL."""

    @abstractmethod
    def route_arguments(self, platform: Any) -> list[str]:
        """nextpnr's arguments for the device, the constraints and the routed design."""

    @abstractmethod
    def pack(self, routed: Path, platform: Any, dividers: Dividers, folder: Path, run: Run) -> None:
        """Write the design in `routed`, with its PLL set to `dividers`, as the bitstream `top` in `folder`."""

    def untimed_mhz(self, routed: Path) -> float:
        """The fastest clock for the design in `routed`, by the delays that nextpnr leaves out."""
        return math.inf

    def dividers(self, oscillator_mhz: float, mhz: float) -> Dividers:
        """The fastest setting that is not above `mhz`."""
        limit = min(mhz, self.fastest_mhz) + 1e-9
        legal = [each for each in self.pll_settings(oscillator_mhz) if self.slowest_mhz <= each.mhz <= limit]
        require(bool(legal), f"a clock of {mhz:.4g} MHz is too slow: the board needs {self.slowest_mhz:g} MHz or more")
        return max(legal, key=lambda each: each.mhz)
