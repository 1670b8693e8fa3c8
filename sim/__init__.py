"""Simulation of the gateware with cocotb. See docs/guides/verilog.md."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .tools import require_cocotb

if TYPE_CHECKING:
    from .driver import Driver
    from .elaborate import core_verilog
    from .player import Recording, play
    from .scene import Simulation, simulate
    from .scoreboard import Scoreboard
    from .script import Script

__all__ = ["Driver", "Recording", "Scoreboard", "Script", "Simulation", "core_verilog", "play", "simulate"]

# Imported on first use, so that a bench pays only for what it needs.
_MODULES = {
    "Driver": "driver",
    "Recording": "player",
    "Scoreboard": "scoreboard",
    "Script": "script",
    "Simulation": "scene",
    "core_verilog": "elaborate",
    "play": "player",
    "simulate": "scene",
}
_WITH_COCOTB = ("driver", "player", "scene")


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if _MODULES[name] in _WITH_COCOTB:
        require_cocotb()
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)
