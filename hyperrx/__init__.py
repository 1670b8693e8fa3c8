"""Anomaly and target detection for hyperspectral imagery, in software and in gateware. See docs/api.md."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .golden.errors import HyperrxError

if TYPE_CHECKING:
    from .api import detect, info, simulate
    from .calibration import bad_elements
    from .comparison import compare
    from .connection import connect
    from .files.records import read_records
    from .live import detect_lines
    from .planning import plan
    from .synthetic import panel_scene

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
    "read_records",
    "simulate",
]

_HOMES = {
    "bad_elements": "calibration",
    "compare": "comparison",
    "connect": "connection",
    "detect": "api",
    "info": "api",
    "panel_scene": "synthetic",
    "simulate": "api",
    "detect_lines": "live",
    "plan": "planning",
    "read_records": "files.records",
}


def __getattr__(name: str) -> Any:
    """Import a function at its first use: NumPy and Numba take longer than `hyperrx --help` may."""
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"hyperrx has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
