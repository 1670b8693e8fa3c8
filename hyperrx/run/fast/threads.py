"""Spreading work over the cores, in pieces small enough that Ctrl-C is answered soon."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

Piece = TypeVar("Piece")
Result = TypeVar("Result")

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


def one_blas_thread() -> AbstractContextManager:
    """Keep BLAS from starting threads of its own, which only slow it down on small matrices."""
    return _libraries().limit(limits=1, user_api="blas")


def spread(work: Callable[[Piece], Result], pieces: Iterable[Piece]) -> list[Result]:
    """`work` of each piece, in order."""
    with one_blas_thread(), ThreadPoolExecutor(CORES) as pool:
        return list(pool.map(work, pieces))


def cut(whole: range, size: int) -> list[range]:
    """`whole` in pieces of `size`, but for the last."""
    return [whole[start : start + size] for start in range(0, len(whole), size)]
