"""The public scenes that the benchmarks share."""

import os
import sys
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
