"""The target spectrum, on the cube's kept bands."""

from pathlib import Path

import numpy as np

from hyperrx.files.cube import Cube
from hyperrx.files.kinds import file_kind
from hyperrx.files.variables import is_real, load_variables, only
from hyperrx.files.wavelengths import NAME


def read_target(spec: str, cube: Cube, *, variable: str | None = None) -> np.ndarray:
    path = Path(spec)
    variables = load_variables(path, file_kind(path))
    fitting = {k: v for k, v in variables.items() if is_real(v) and v.size == cube.shape[2] and not NAME.search(k)}
    return variables[variable or only(path, fitting, variables, "spectrum", "--target-variable")].ravel().astype(float)
