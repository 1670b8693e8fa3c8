"""The named arrays of MATLAB and NumPy files. Nothing is ever unpickled."""

import math
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from hyperrx.files.limits import check_memory
from hyperrx.files.messages import dimensions, listing, reading
from hyperrx.golden.errors import HyperrxError

Variables = dict[str, np.ndarray]


def load_variables(path: Path, kind: str) -> Variables:
    """A struct's field is named `struct.field`, and an element of a struct or cell array `array(1)`, as in MATLAB."""
    loader = {"mat": _matlab, "mat73": _matlab_hdf5, "npy": _npy, "npz": _npz}[kind]
    with reading(path), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return dict(loader(path))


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


def _matlab(path: Path) -> Iterator[tuple[str, np.ndarray]]:
    import scipy.io

    with path.open("rb") as file:
        check_memory(path, sum(math.prod(shape) for _, shape, kind in scipy.io.whosmat(file) if kind != "sparse"))
        contents = scipy.io.loadmat(file)
    for name, value in contents.items():
        if not name.startswith("__"):
            yield from _flatten(path, name, value)


def _flatten(path: Path, name: str, value: Any) -> Iterator[tuple[str, np.ndarray]]:
    if hasattr(value, "toarray"):
        check_memory(path, math.prod(value.shape) * value.dtype.itemsize)
        yield name, value.toarray()
    elif not isinstance(value, np.ndarray):
        return
    elif not value.dtype.hasobject:
        yield name, value
    elif value.size and all(getattr(item, "dtype", value.dtype).kind == "U" for item in value.flat):
        yield name, np.array(["".join(item.flat) for item in value.flat])
    else:
        for index, item in enumerate(value.ravel(order="F"), start=1):
            prefix = name if value.size == 1 else f"{name}({index})"
            for field in value.dtype.names or ():
                yield from _flatten(path, f"{prefix}.{field}", item[field])
            if not value.dtype.names:
                yield from _flatten(path, prefix, item)


def _matlab_hdf5(path: Path) -> Iterator[tuple[str, np.ndarray]]:
    import h5py

    with h5py.File(path, "r", locking=False) as file:
        items: dict[str, Any] = {}
        file.visititems(items.__setitem__)
        datasets = {
            name: item
            for name, item in items.items()
            if isinstance(item, h5py.Dataset) and not name.startswith("#") and not item.dtype.hasobject
            if not (item.external or item.is_virtual or item.attrs.get("MATLAB_empty"))
        }
        check_memory(path, sum(math.prod(item.shape) * item.dtype.itemsize for item in datasets.values()))
        for name, item in datasets.items():
            array = np.asarray(item[()]).T
            if item.attrs.get("MATLAB_class") in (b"char", "char"):
                array = np.array(["".join(map(chr, row)) for row in np.atleast_2d(array)])
            yield name.replace("/", "."), array


def _npy_size(path: Path, file: IO[bytes], stored: int) -> int | None:
    """The bytes that a .npy header claims, checked against those `stored`. None for pickled objects."""
    version = np.lib.format.read_magic(file)
    read_header = np.lib.format.read_array_header_1_0 if version == (1, 0) else np.lib.format.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        return None
    needed = file.tell() + math.prod(shape) * dtype.itemsize
    if stored < needed:
        raise HyperrxError(
            f"{path} holds {stored} bytes, but its header needs {needed} ({dimensions(shape)} {dtype.name});"
            " copy or save it again"
        )
    return needed


def _pickled(path: Path) -> HyperrxError:
    return HyperrxError(f"{path} holds pickled Python objects, which are never loaded; save a plain numeric array")


def _npy(path: Path) -> Iterator[tuple[str, np.ndarray]]:
    with path.open("rb") as file:
        if _npy_size(path, file, path.stat().st_size) is None:
            raise _pickled(path)
    yield "array", np.asarray(np.load(path, mmap_mode="r", allow_pickle=False))


def _npz(path: Path) -> Iterator[tuple[str, np.ndarray]]:
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        if not members:
            raise HyperrxError(f"{path} is a zip archive or workbook, not a NumPy file; unpack it, or save it as CSV")
        check_memory(path, sum(member.file_size for member in members))
        plain = []
        for member in members:
            with archive.open(member) as file:
                if _npy_size(path, file, member.file_size) is not None:
                    plain.append(member)
        if not plain:
            raise _pickled(path)
        for member in plain:
            with archive.open(member) as file:
                yield member.filename.removesuffix(".npy"), np.lib.format.read_array(file, allow_pickle=False)
