"""Truth maps: which pixels are anomalies or targets."""

import re
import warnings
from os import PathLike
from pathlib import Path

import numpy as np

from ...describe.errors import HyperrxError
from ..cubes.cube import Cube
from ..cubes.envi import Raster
from ..cubes.side_file import read_side_file
from ..cubes.tags import find_no_data
from ..gdal import open_raster
from ..kinds import ARRAY_KINDS, file_kind
from ..messages import dimensions, reading
from ..variables import Variables, described, is_real, load_variables, named, only
from .labels import has_ignore_label, has_soft_edges, is_labels, marked

TRUTH_NAME = re.compile(r"truth|(^|[._])gt|gt$|map$|label|anomal|target", re.IGNORECASE)
OTHER_MASK_NAME = re.compile(r"valid|cloud|nodata|no_data|shadow|water|quality", re.IGNORECASE)


def read_truth(
    path: str | PathLike[str], shape: tuple[int, ...], *, variable: str | None = None, notes: list[str] | None = None
) -> np.ndarray:
    """A boolean map of `shape`, as `labels.marked` gives it. What its values were taken to mean is added to `notes`."""
    path, shape = Path(path), tuple(shape[:2])
    kind = file_kind(path)
    if kind in ARRAY_KINDS:
        variables = load_variables(path, kind)
        if variable is None and len(variables) > 1:
            candidates = _candidates(variables, shape) or _fitting(variables, shape)
            variable = only(path, candidates, variables, f"map of {dimensions(shape)}", "--truth-variable")
        array = named(path, variables, (variable or next(iter(variables), "map")).lstrip("/"))
        values = _unfolded(array, shape, "F" if kind.startswith("mat") else "C")
        _check_size(path, values.shape, shape)
    elif variable is not None:
        raise HyperrxError(f"{path} has no variables; --truth-variable is for .mat, .npz and HDF5")
    elif kind in READERS:
        with reading(path):
            values = READERS[kind](path, shape)
    else:
        raise HyperrxError(
            f"{path} is not a truth map; give .mat, .npy, .npz, HDF5, PNG, BMP, TIFF, or ENVI with its header"
        )
    if not (is_labels(values) or has_soft_edges(values)):
        raise HyperrxError(f"{path} holds fractions, so it is not a truth map; mark background 0 and targets 1")
    truth = marked(np.asarray(values), [] if notes is None else notes)
    if truth.all():
        raise HyperrxError(f"{path} marks every pixel as a target; the background must be 0, or black")
    return truth


def own_truth(cube: Cube) -> np.ndarray | None:
    """The truth map saved beside a cube in its .mat or .npz file, if there is exactly one. Notes say what was done."""
    shape = cube.shape[:2]
    candidates = _candidates(cube.companions, shape)
    truth = None
    if len(candidates) == 1:
        [(name, array)] = candidates.items()
        truth = marked(_unfolded(array, shape, "F" if cube.format.startswith("MATLAB") else "C"), cube.notes)
        note = f"took {name} as the truth map"
    else:
        note = f"no truth map taken, as there are several: {described(candidates)}; pick one with --truth-variable"
    if candidates and note not in cube.notes:
        cube.notes.append(note)
    return truth


def _unfolded(array: np.ndarray, shape: tuple[int, ...], order: str) -> np.ndarray:
    """Drop axes of length one, and fold a list of all pixels in the order of the file's language."""
    squeezed = array.squeeze()
    if squeezed.shape == (shape[0] * shape[1],):
        return squeezed.reshape(shape, order="F" if order == "F" else "C")
    return squeezed if array.ndim > 2 else array


def _fitting(variables: Variables, shape: tuple[int, ...]) -> Variables:
    return {
        name: array
        for name, array in variables.items()
        if is_real(array) and _unfolded(array, shape, "C").shape == shape
    }


def _candidates(variables: Variables, shape: tuple[int, ...]) -> Variables:
    """Maps of the right size that are named like truth, or else that mark a minority of the pixels with one value."""
    maps = {
        name: array
        for name, array in _fitting(variables, shape).items()
        if is_labels(array) and (array == 0).any() and (array > 0).any() and not OTHER_MASK_NAME.search(name)
    }
    binary = {name: array for name, array in maps.items() if len(np.unique(array)) == 2 and np.mean(array > 0) < 0.5}
    return {name: array for name, array in maps.items() if TRUTH_NAME.search(name)} or binary


def _check_size(path: Path, found: tuple[int, ...], shape: tuple[int, ...]) -> None:
    if found != shape:
        remedy = "transpose it" if found == shape[::-1] else "give one band of the same size"
        raise HyperrxError(f"the truth in {path} is {dimensions(found)}, but the cube is {dimensions(shape)}; {remedy}")


def _without(values: np.ndarray, nodata: float | None) -> np.ndarray:
    """No-data is background, unless it is the only mark there is: tools often declare 255 no-data in a 0/255 map."""
    cleared = np.where(values == nodata, 0, values)
    return cleared if (cleared > 0).any() else values


def _envi(path: Path, shape: tuple[int, ...]) -> np.ndarray:
    raster = Raster(path)
    _check_size(path, raster.shape[:2] if raster.shape[2] == 1 else raster.shape, shape)
    nodata = find_no_data([raster.header.fields, *read_side_file(raster.binary, 1, []).tags])
    return _without(raster.file.lines(0, shape[0])[..., 0], next(iter(nodata), None))


def _tiff(path: Path, shape: tuple[int, ...]) -> np.ndarray:
    with open_raster(path) as dataset:
        _check_size(path, dataset.shape if dataset.count <= 4 else (*dataset.shape, dataset.count), shape)
        bands = dataset.read()
        if dataset.count > 1 and dataset.colorinterp[-1].name == "alpha":
            bands = bands[:-1] * (bands[-1] > 0)
        return _without(bands.max(axis=0), dataset.nodata)


def _picture(path: Path, shape: tuple[int, ...]) -> np.ndarray:
    from PIL import Image

    with warnings.catch_warnings(action="ignore"), Image.open(path, formats=("PNG", "BMP")) as image:
        _check_size(path, image.size[::-1], shape)
        if image.mode in ("1", "L", "I", "I;16"):
            return np.asarray(image)
        colours = np.asarray(image.convert("RGBA"))
        values = colours[..., :3].max(axis=2) * (colours[..., 3] / 255)
        # A palette with no black in it only colours the labels, which are its indices. So does one with "ignore".
        indexed = image.mode == "P" and (values.all() or has_ignore_label(np.asarray(image)))
        return np.asarray(image) if indexed else np.ceil(values)


READERS = {"envi": _envi, "tiff": _tiff, "picture": _picture}
