"""The named arrays of MATLAB, NumPy and HDF5 files."""

import warnings
from pathlib import Path

import numpy as np

from ..describe.errors import HyperrxError
from . import matlab, npy
from .cubes.hdf5 import contents as hdf5_contents
from .messages import dimensions, listing, reading

Variables = dict[str, np.ndarray]

LOADERS = {
    "mat": matlab.load_v5,
    "mat73": matlab.load_v73,
    "npy": npy.load_npy,
    "npz": npy.load_npz,
    "hdf5": hdf5_contents.load_tables,
}


def load_variables(path: Path, kind: str) -> Variables:
    """A struct's field is named `struct.field`, and an element of a struct or cell array `array(1)`, as in MATLAB."""
    with reading(path), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return dict(LOADERS[kind](path))


def is_real(array: np.ndarray) -> bool:
    return array.dtype.kind in "buif" and array.size > 0


def described(variables: Variables) -> str:
    return listing(
        f"{name} ({dimensions(array.shape) or 1}{'' if is_real(array) else ' ' + array.dtype.name})"
        for name, array in variables.items()
    )


def named(path: object, variables: Variables, name: str) -> np.ndarray:
    if name not in variables:
        raise HyperrxError(f"{path} has no variable {name!r}; it holds {described(variables)}")
    if not is_real(variables[name]):
        raise HyperrxError(f"{path}: {described({name: variables[name]})} does not hold real numbers; pick another")
    return variables[name]


def only(path: object, candidates: Variables, variables: Variables, what: str, option: str) -> str:
    """The name of the one candidate."""
    if not candidates:
        raise HyperrxError(f"{path} has no {what}; it holds {described(variables)}")
    if len(candidates) > 1:
        raise HyperrxError(f"{path} has more than one {what}: {described(candidates)}; pick one with {option}")
    return next(iter(candidates))
