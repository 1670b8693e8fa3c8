"""Compiles loops with Numba, once for each version of their source."""

import zlib
from collections.abc import Callable
from functools import update_wrapper
from pathlib import Path
from types import FunctionType
from typing import Any

from numba import njit, typeof

from ..describe import sizes


class Kernel:
    """A function in two forms, each compiled at its first use: one for Python to call, and one for other kernels.

    Only the first needs code that unpacks Python's objects. Most kernels are never called from Python, and for their
    tuples of arrays that code takes nearly as long to compile as their own.
    """

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        update_wrapper(self, function)
        twin = FunctionType(function.__code__, function.__globals__, None, function.__defaults__, function.__closure__)
        twin.__qualname__ = f"{function.__qualname__}_inner"  # its name in the cache
        bare: dict[str, Any] = {**options, "no_cpython_wrapper": True}
        self._outer, self._inner = njit(**options)(function), njit(**bare)(twin)
        self._numba_type_ = typeof(self._inner)  # what Numba takes this object for

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self._outer(*arguments, **keywords)


def compiler(package_file: str, **options: Any) -> Callable[[Callable[..., Any]], Any]:
    """A decorator for the functions of the package that holds `package_file`.

    Numba's cache notices a change to a function's own file, but not to the functions and constants that it uses. A
    checksum of the package, of `golden` and of `sizes` in the function's name makes it notice.
    """
    here = Path(__file__).parent
    sources = sorted({*Path(package_file).parent.rglob("*.py"), *here.glob("*.py"), *here.glob("bank/*.py")})
    version = zlib.crc32(b"".join(source.read_bytes() for source in (*sources, Path(sizes.__file__))))

    def decorate(function: Callable[..., Any]) -> Any:
        function.__qualname__ += f"_{version:08x}"
        return Kernel(function, cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)

    return decorate
