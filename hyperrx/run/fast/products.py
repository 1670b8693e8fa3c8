"""Matrix products, a tile at a time in the processor's vector registers.

On matrices as thin as ours BLAS spends much of its time repacking them, and this is up to three times as quick.
Arrays are padded with zeros to whole tiles.
"""

from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils

from .algebra import between, compiled, intrinsic

#: A tile's sums fill half the vector registers at most.
HEIGHT, WIDTH = 4, 16 if binding.get_host_cpu_features().get("avx512f") else 8


@intrinsic
def _tile(_: Any, out: Any, left: Any, right: Any, top: Any, edge: Any, depth: Any, scale: Any) -> Any:
    """out[i, k] += scale × Σ left[r, i] right[r, k], over r < depth and the tile whose corner is (top, edge)."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        vector, lane = ir.VectorType(ir.DoubleType(), WIDTH), ir.IntType(32)
        top, edge, depth, scale = values[3:]

        def entry(argument: int, row: Any, column: Any) -> Any:
            array = context.make_array(signature.args[argument])(context, builder, values[argument])
            return cgutils.get_item_pointer(context, builder, signature.args[argument], array, [row, column])

        def multiply_add(total: Any, number: Any, factors: Any) -> None:
            first = builder.insert_element(vector(None), number, lane(0))
            repeated = builder.shuffle_vector(first, first, ir.VectorType(lane, WIDTH)(None))
            product = builder.fmul(repeated, factors, flags=["contract"])
            builder.store(builder.fadd(builder.load(total, align=8), product, flags=["contract"]), total, align=8)

        rows = [builder.add(top, top.type(row)) for row in range(HEIGHT)]
        sums = [cgutils.alloca_once_value(builder, vector(None)) for _ in rows]
        with cgutils.for_range(builder, depth) as loop:
            factors = builder.load(builder.bitcast(entry(2, loop.index, edge), vector.as_pointer()), align=8)
            for row, total in zip(rows, sums, strict=True):
                multiply_add(total, builder.load(entry(1, loop.index, row)), factors)
        for row, total in zip(rows, sums, strict=True):
            multiply_add(builder.bitcast(entry(0, row, edge), vector.as_pointer()), scale, builder.load(total))

    return types.void(out, left, right, types.intp, types.intp, types.intp, types.float64), generate


@compiled
def padded(size: int) -> int:
    """`size`, rounded up to whole tiles."""
    return -(-size // WIDTH) * WIDTH


@compiled
def add_products(matrix: np.ndarray, order: int, rows: np.ndarray, count: int, sign: float) -> None:
    """Add sign × Σ z zᵀ over the first `count` rows to the upper triangle of a matrix of this order."""
    for edge in range(0, order, WIDTH):
        for top in range(0, min(edge + WIDTH, order), HEIGHT):
            _tile(matrix, rows, rows, top, edge, count, sign)


@compiled
def gram(matrix: np.ndarray, rows: np.ndarray, count: int) -> None:
    """Set the upper triangle to the inner products of the first `count` rows, which need no padding."""
    columns = np.zeros((rows.shape[1], padded(count)))
    for start in range(0, count, HEIGHT * 2):
        for band in between(0, len(columns)):
            for row in between(start, min(start + HEIGHT * 2, count)):
                columns[band, row] = rows[row, band]
    for row in range(padded(count)):
        for k in between(0, padded(count)):
            matrix[row, k] = 0.0
    add_products(matrix, count, columns, len(columns), 1.0)


@compiled
def times_triangle(rows: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """rows @ upper, for an upper triangular matrix."""
    product, columns = np.zeros(rows.shape), rows.T
    for edge in range(0, len(upper), WIDTH):
        for top in range(0, len(rows), HEIGHT):
            _tile(product, columns, upper, top, edge, edge + WIDTH, 1.0)
    return product
