"""Anomaly and target detection for hyperspectral imagery, in software and in gateware.

See docs/reference/commands.md.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .describe.errors import HyperrxError

if TYPE_CHECKING:
    from .api import detect, info, simulate
    from .files.maps.downlink import read_objects
    from .files.maps.records import read_records
    from .hardware.connection import connect
    from .hardware.planning import plan
    from .intake.calibration import bad_elements
    from .report.comparison import compare
    from .run.live import detect_lines
    from .scenes.panels import panel_scene

__version__ = "0.1.0"
__all__ = [
    "HyperrxError",
    "bad_elements",
    "compare",
    "connect",
    "detect",
    "detect_lines",
    "info",
    "panel_scene",
    "plan",
    "read_objects",
    "read_records",
    "simulate",
]

_HOMES = {
    "bad_elements": "intake.calibration",
    "compare": "report.comparison",
    "connect": "hardware.connection",
    "detect": "api",
    "info": "api",
    "panel_scene": "scenes.panels",
    "simulate": "api",
    "detect_lines": "run.live",
    "plan": "hardware.planning",
    "read_objects": "files.maps.downlink",
    "read_records": "files.maps.records",
}


def __getattr__(name: str) -> Any:
    """Import a function at its first use: NumPy and Numba take longer than `hyperrx --help` may."""
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"hyperrx has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
