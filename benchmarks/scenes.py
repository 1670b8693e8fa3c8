"""The public scenes that the benchmarks share, and Markdown tables."""

import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from scipy.io import loadmat

ABU = tuple(
    f"abu-{name}"
    for name in ("airport-1", "airport-2", "airport-4", "beach-2", "beach-3", "urban-1", "urban-2", "urban-4")
)
HYDICE = ("hydice-urban", "hydice-15-panels")


def data_folder() -> Path:
    return Path(os.environ.get("HYPERRX_DATA") or sys.exit("set HYPERRX_DATA as in docs/evidence/scenes.md"))


def load(name: str) -> tuple[np.ndarray, np.ndarray]:
    """A scene's float64 cube and its truth."""
    contents = loadmat(data_folder() / "scenes" / f"{name}.mat")
    return np.ascontiguousarray(contents["data"], np.float64), contents["map"] > 0


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table. Floats get four decimals."""
    lines = (header, ["---"] * len(header), *rows)
    cells = ([f"{cell:.4f}" if isinstance(cell, float) else str(cell) for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)
