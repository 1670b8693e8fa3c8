"""Compiles the model with Numba, once for each version of its source."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba import njit

_HERE = Path(__file__).parent
_SOURCES = [*sorted(_HERE.glob("*.py")), *(_HERE.parent / name for name in ("formats.py", "restarts.py", "scores.py"))]
_VERSION = zlib.crc32(b"".join(source.read_bytes() for source in _SOURCES))


def kernel(function: Callable[..., Any]) -> Any:
    """Numba's cache notices a change to a function's own file, but not to what it calls. The name makes it notice."""
    function.__qualname__ += f"_{_VERSION:08x}"
    return njit(cache=True, nogil=True, error_model="numpy")(function)
