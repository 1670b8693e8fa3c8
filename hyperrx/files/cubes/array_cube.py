"""Finding the cube, its axes and its wavelengths among the variables of a MATLAB or NumPy file."""

import re
from collections.abc import Sequence
from itertools import permutations
from pathlib import Path

import numpy as np

from ...describe.errors import HyperrxError
from .. import wavelengths
from ..messages import dimensions
from ..variables import Variables, is_real, load_variables, named, only
from . import tags
from .axes import BY_BAND_AXIS, arrange, bands_last
from .cube import Cube

FORMATS = {"mat": "MATLAB v5", "mat73": "MATLAB v7.3", "npy": "NumPy", "npz": "NumPy archive"}
ROWS = re.compile(r"row|line|height|^(h|nl|nr|ny)$", re.IGNORECASE)
COLUMNS = re.compile(r"col|sample|width|^(w|nc|ns|nx)$", re.IGNORECASE)
MOST_LABELS = 32


def array_cube(path: Path, kind: str, variable: str | None, axes: str | Sequence[str] | None) -> Cube:
    variables = load_variables(path, kind)
    name = variable or _cube_name(path, variables, axes is not None)
    array = _without_spare_axes(named(path, variables, name))
    others = {key: value for key, value in variables.items() if key != name and is_real(value) and value.ndim < 3}
    subject = str(path) if kind == "npy" else f"{name} in {path}"
    if axes is None and array.ndim == 3:
        axes = _order(subject, array, others)
    elif axes is None and array.ndim == 2:
        axes = _flat_order(subject, array, others, column_major=kind.startswith("mat"))
    elif axes is None:
        raise HyperrxError(f"{subject} is {dimensions(array.shape)}; a cube has rows, columns and bands")
    cube = arrange(array, axes)
    lists = [values for values in _wavelength_lists(others) if values.size == cube.shape[2]]
    flags = [
        values.ravel()
        for key, values in others.items()
        if tags.GOOD_BANDS.fullmatch(tags.plain_key(key.rpartition(".")[2])) and values.size == cube.shape[2]
        if np.isin(values, (0, 1)).all()
    ]
    return Cube.from_array(
        cube,
        format=FORMATS[kind],
        sources=[path],
        notes=[f"read {'the array' if kind == 'npy' else name} ({dimensions(array.shape)}) as {axes}"],
        wavelengths=wavelengths.nanometres(lists[0]) if lists else None,
        good_bands=np.all([np.ones(cube.shape[2]), *flags], axis=0),
        companions=others,
    )


def _without_spare_axes(array: np.ndarray) -> np.ndarray:
    return array.squeeze() if array.ndim > 3 and array.squeeze().ndim == 3 else array


def _cube_name(path: Path, variables: Variables, axes_given: bool) -> str:
    real = {name: array for name, array in variables.items() if is_real(array)}
    cubes = {name: array for name, array in real.items() if _without_spare_axes(array).ndim == 3}
    # A colour picture or a one-band map is often saved beside the cube.
    cubes = {name: array for name, array in cubes.items() if array.shape[-1] not in (1, 3)} or cubes
    cubes = {name: array for name, array in cubes.items() if not tags.is_ancillary(name)} or cubes
    tables = {name: array for name, array in real.items() if array.ndim == 2 and min(array.shape) > 1}
    flat = {name: array for name, array in tables.items() if _flat_sizes(array, real)}
    if not (cubes or flat) and tables and (axes_given or len(tables) == 1):
        flat = tables
    return only(path, cubes or flat, variables, "cube", "--variable")


def _wavelength_lists(variables: Variables) -> list[np.ndarray]:
    return [array for name, array in variables.items() if wavelengths.is_list(name, array)]


def _map_shapes(variables: Variables) -> set[tuple[int, ...]]:
    """Of the maps of labels, which are rows × columns. Other tables, such as dark frames, may not be."""
    tables = (array for array in variables.values() if array.ndim == 2 and min(array.shape) > 1)
    return {array.shape for array in tables if array.min() == 0 and len(np.unique(array)) <= MOST_LABELS}


def _order(subject: str, array: np.ndarray, others: Variables) -> str:
    """Bands last, unless a map or a wavelength list beside the cube says otherwise. Samples alone only raise doubt."""
    maps = _map_shapes(others)
    counts = {values.size for values in _wavelength_lists(others)}
    by_map = [axis for axis in range(3) if array.shape[:axis] + array.shape[axis + 1 :] in maps]
    by_count = [axis for axis in range(3) if array.shape[axis] in counts]
    for evidence in (by_count, by_map):
        if len(evidence) == 1:
            return BY_BAND_AXIS[evidence[0]]
    return bands_last(subject, array.shape, array)


def _flat_sizes(array: np.ndarray, variables: Variables) -> set[tuple[int, int]]:
    """The (rows, columns) that the other variables offer for a table of pixels by bands, from the best evidence."""
    whole = {
        name: [int(value) for value in other.flat]
        for name, other in variables.items()
        if other.size <= 3 and all(value >= 1 and float(value).is_integer() for value in other.flat)
    }
    scalars = [(name.rpartition(".")[2], values[0]) for name, values in whole.items() if len(values) == 1]
    pairs = list(permutations(scalars, 2))
    for offers in (
        [
            (rows, columns)
            for (first, rows), (second, columns) in pairs
            if ROWS.search(first) and COLUMNS.search(second)
        ],
        [(values[0], values[1]) for values in whole.values() if len(values) > 1],
        list(_map_shapes(variables)),
        [(rows, columns) for (_, rows), (_, columns) in pairs if min(rows, columns) > 1],
    ):
        if fitting := {(rows, columns) for rows, columns in offers if rows * columns in array.shape}:
            return fitting
    return set()


def _flat_order(subject: str, array: np.ndarray, others: Variables, column_major: bool) -> str:
    """Pixels run down the columns in MATLAB and along the rows in NumPy, as each one's reshape leaves them."""
    orders = []
    for rows, columns in sorted(_flat_sizes(array, others)):
        pixels = f"columns={columns},rows={rows}" if column_major else f"rows={rows},columns={columns}"
        both = (f"{pixels},bands", f"bands,{pixels}")
        orders += [order for order, size in zip(both, array.shape, strict=True) if size == rows * columns]
    if not orders:
        raise HyperrxError(
            f"{subject} is {dimensions(array.shape)}, not a cube: a map or spectra go to --truth or --target;"
            " a flat cube needs its sizes, as in --axes bands,columns=100,rows=80"
        )
    if len(orders) > 1:
        choices = " or ".join(f"--axes {order}" for order in orders[:4])
        raise HyperrxError(f"{subject} is flat, and unfolds in more than one way; give {choices}")
    return orders[0]
