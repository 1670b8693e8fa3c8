"""Compiles loops with Numba, once for each version of their source."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba import njit


def compiler(package_file: str, **options: Any) -> Callable[[Callable[..., Any]], Any]:
    """A decorator for the functions of the package that holds `package_file`.

    Numba's cache notices a change to a function's own file, but not to the functions and constants that it uses. A
    checksum of the package and of `golden` in the function's name makes it notice.
    """
    sources = [file for folder in (Path(package_file), Path(__file__)) for file in sorted(folder.parent.glob("*.py"))]
    version = zlib.crc32(b"".join(source.read_bytes() for source in sources))

    def decorate(function: Callable[..., Any]) -> Any:
        function.__qualname__ += f"_{version:08x}"
        return njit(cache=True, nogil=True, error_model="numpy", **options)(function)

    return decorate
