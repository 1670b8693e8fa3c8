"""Dense linear algebra for compiled loops: BLAS and LAPACK on large matrices, plain loops on small ones.

A matrix is the leading corner of a C-ordered array, and only its upper triangle counts. Fortran sees the transpose.
"""

from typing import Any

import numpy as np
from llvmlite import binding
from numba import extending, njit, types
from numba.core import cgutils

from ...golden.compiling import compiler
from ...golden.statistics import RANK_TOLERANCE

compiled = compiler(__file__, fastmath={"reassoc", "contract", "nsz"})
#: Callers do not pass an intrinsic's first argument, which its type hints cannot say.
intrinsic: Any = extending.intrinsic

#: Up to this order a call into LAPACK costs more than it saves.
SMALL = 32
#: A pivot below this share of the sums it came from has lost half its digits.
PIVOT_TOLERANCE = 1e-8
#: Without loading, a pivot below this share of the trace may hide an eigenvalue that the definition leaves out.
RANK_MARGIN = 100 * RANK_TOLERANCE

_LEFT, _LOWER, _PLAIN = np.frombuffer(b"LLN", np.uint8)


def _routine(library: str, name: str, arguments: int) -> Any:
    """One of SciPy's routines, linked by name: Numba cannot cache code that holds an address."""
    binding.add_symbol(f"hyperrx_{name}", extending.get_cython_function_address(f"scipy.linalg.cython_{library}", name))
    return types.ExternalFunction(f"hyperrx_{name}", types.void(*[types.voidptr] * arguments))


_dtrsm = _routine("blas", "dtrsm", 11)
_dpotrf = _routine("lapack", "dpotrf", 5)


@intrinsic
def _ref(_: Any, kind: types.Type) -> Any:
    """A pointer to a copy of a number, as Fortran wants its arguments."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(cgutils.alloca_once_value(builder, values[0]), cgutils.voidptr_t)

    return types.voidptr(kind), generate


@njit(inline="always")
def between(start: int, stop: int) -> range:
    """A range of unsigned indices. They cannot count from the end, so loops over them vectorise."""
    return range(np.uint64(start), np.uint64(stop))


@compiled
def rank_floor(trace: float, delta: float) -> float:
    """The least pivot at which the definition is sure to use the true inverse."""
    return 0.0 if delta > RANK_TOLERANCE * trace else RANK_MARGIN * trace


@compiled
def cholesky(matrix: np.ndarray, order: int, magnitudes: np.ndarray, floor: float, first: int) -> bool:
    """Replace A by U, with A = UᵀU, and say whether U can be trusted.

    `magnitudes` are the sizes of the sums behind the diagonal, to which its rounding errors are proportional.
    Pivots from `first` on are held against them and against `floor`.
    """
    if order <= SMALL:
        for i in range(order):
            if not matrix[i, i] > 0:
                return False
            matrix[i, i] = np.sqrt(matrix[i, i])
            scale = 1 / matrix[i, i]
            for k in between(i + 1, order):
                matrix[i, k] *= scale
            for j in between(i + 1, order):
                above = matrix[i, j]
                for k in between(j, order):
                    matrix[j, k] -= above * matrix[i, k]
    else:
        n, stride = _ref(np.int32(order)), _ref(np.int32(matrix.shape[1]))
        failed = np.zeros(1, np.int32)
        _dpotrf(_ref(_LOWER), n, matrix.ctypes, stride, failed.ctypes)
        if failed[0]:
            return False
    for i in range(first, order):
        if not matrix[i, i] ** 2 > max(PIVOT_TOLERANCE * magnitudes[i], floor):
            return False
    return True


@compiled
def forward(factor: np.ndarray, order: int, vector: np.ndarray) -> None:
    """vector ← U⁻ᵀ vector, which whitens it."""
    for i in range(order):
        value = vector[i] = vector[i] / factor[i, i]
        for k in between(i + 1, order):
            vector[k] -= value * factor[i, k]


@compiled
def forward_rows(factor: np.ndarray, rows: np.ndarray, count: int) -> None:
    """`forward` on the first `count` rows, with a factor that fills its array."""
    n, stride = _ref(np.int32(len(factor))), _ref(np.int32(rows.shape[1]))
    left, lower, plain = _ref(_LEFT), _ref(_LOWER), _ref(_PLAIN)
    _dtrsm(left, lower, plain, plain, n, _ref(np.int32(count)), _ref(1.0), factor.ctypes, n, rows.ctypes, stride)


@compiled
def backward(factor: np.ndarray, order: int, vector: np.ndarray) -> None:
    """vector ← U⁻¹ vector."""
    for i in range(order - 1, -1, -1):
        rest = vector[i]
        for k in between(i + 1, order):
            rest -= factor[i, k] * vector[k]
        vector[i] = rest / factor[i, i]


@compiled
def dot(first: np.ndarray, second: np.ndarray, start: int, stop: int) -> float:
    """The inner product over start..stop."""
    total = 0.0
    for k in between(start, stop):
        total += first[k] * second[k]
    return total
