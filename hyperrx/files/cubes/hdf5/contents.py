"""What an HDF5 or netCDF file holds, without its large arrays."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ....describe.errors import HyperrxError
from ...limits import MAX_ROWS, check_memory
from ...messages import dimensions, listing
from ...text import decode
from .. import tags
from ..chunked import Box, Piece
from . import netcdf3


def open_hdf5(path: Path) -> Any:
    """With no chunk cache, as whole chunks are read, and no lock, which read-only and network disks may refuse."""
    with path.open("rb") as file:
        if re.match(netcdf3.SIGNATURE, file.read(4)):
            return netcdf3.File(path)
    import h5py

    return h5py.File(path, "r", locking=False, rdcc_nbytes=0)


def datasets(file: Any) -> dict[str, Any]:
    """By path. Links and datasets that lead to other files are never followed."""
    if isinstance(file, netcdf3.File):
        return file.datasets
    import h5py

    found = {}

    def visit(name: str | bytes, item: Any) -> None:
        with suppress(TypeError, ValueError):  # of a type that NumPy lacks
            plain_dataset = isinstance(item, h5py.Dataset) and item.shape is not None and item.dtype is not None
            if plain_dataset and not (item.external or item.is_virtual):
                found[plain(name)] = item

    file.visititems(visit)
    return found


def is_numeric(dataset: Any) -> bool:
    return dataset.dtype.kind in "buif" and dataset.size > 0


def plain(value: Any) -> Any:
    """Text as `str`, and an array of one item as that item. h5py leaves text that is not UTF-8 as bytes or escapes."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.ravel()[0]
    if isinstance(value, str):
        value = value.encode(errors="surrogateescape")
    if isinstance(value, bytes):
        return decode(value)
    return value.item() if isinstance(value, np.generic) else value


def last_name(item: Any) -> str:
    return (plain(item.name) or "").rpartition("/")[2]


def attributes(item: Any) -> dict[str, Any]:
    found = {}
    for name in item.attrs:
        with suppress(OSError, TypeError, ValueError, KeyError):  # of a type that h5py cannot read
            found[plain(name)] = plain(item.attrs[name])
    return found


def inherited(item: Any) -> Iterator[dict[str, Any]]:
    """Its attributes, then those of each group around it, by `tags.plain_key`."""
    while item is not None:
        yield {tags.plain_key(name): value for name, value in attributes(item).items()}
        item = None if item.name == "/" else item.parent


def as_numbers(value: Any) -> np.ndarray | None:
    """An attribute's numbers, which may be stored as text. None for anything else."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "SO":
        value = ",".join(str(plain(each)) for each in value.flat)
    values = tags.numbers(value) if isinstance(value, str) else np.ravel(() if isinstance(value, tuple) else value)
    return values.astype(float) if values is not None and values.size and values.dtype.kind in "buif" else None


def fills(dataset: Any) -> list[float]:
    """The stored values that its attributes declare to be no data."""
    stated = (value for name, value in attributes(dataset).items() if tags.NO_DATA.fullmatch(tags.plain_key(name)))
    return [as_stored(dataset, fill) for values in map(as_numbers, stated) if values is not None for fill in values]


def as_stored(dataset: Any, value: float) -> float:
    """The attributes of a variable marked `_Unsigned` are signed, as its samples are."""
    return value % 256**dataset.dtype.itemsize if stored_type(dataset).kind != dataset.dtype.kind else value


def stored_type(dataset: Any) -> np.dtype:
    """netCDF's classic model has no unsigned types, and marks a signed variable `_Unsigned` in their place."""
    unsigned = str(attributes(dataset).get("_Unsigned")).lower() == "true"
    return np.dtype(dataset.dtype.str.replace("i", "u") if unsigned else dataset.dtype.str)


def coordinate(dataset: Any, axis: int) -> Any:
    """The variable that netCDF attaches to an axis, or None."""
    if isinstance(dataset, netcdf3.Dataset):
        return dataset.parent.datasets.get(dataset.labels[axis])
    with suppress(RuntimeError, KeyError, OSError, IndexError, ValueError, TypeError, AttributeError):
        # HDF5 follows the references in this attribute without a check that they are references.
        return dataset.dims[axis][0] if dataset.attrs["DIMENSION_LIST"][axis].dtype.hasobject else None
    return None


def label(dataset: Any, axis: int) -> str:
    """The name of an axis, or "". It is read as an attribute, as HDF5's own call fails on any but its own form."""
    if isinstance(dataset, netcdf3.Dataset):
        return dataset.labels[axis]
    labels = np.ravel(attributes(dataset).get("DIMENSION_LABELS", ()))
    return str(plain(labels[axis])).rpartition("/")[2] if len(labels) == dataset.ndim else ""


def list_values(dataset: Any) -> np.ndarray | None:
    """The numbers of a row or a column, after the CF scale and with NaN for the fill."""
    if not is_numeric(dataset) or dataset.size > MAX_ROWS or max(dataset.shape, default=1) != dataset.size:
        return None
    own, values = attributes(dataset), np.ravel(dataset[()]).astype(float)
    if str(own.get("NAME", "")).startswith("This is a netCDF dimension but not"):
        return None
    values[np.isin(values, fills(dataset))] = np.nan
    for name, apply in (("scale_factor", np.multiply), ("add_offset", np.add)):
        if (stated := as_numbers(own.get(name))) is not None and len(stated) in (1, len(values)):
            values = apply(values, stated)
    return values


@dataclass(frozen=True)
class Variable:
    """A three-dimensional dataset, or two-dimensional ones that are a band each."""

    name: str
    members: list[Any]

    @property
    def is_stack(self) -> bool:
        return len(self.members) > 1

    @property
    def axes(self) -> list[int]:
        """Those of a member that count. Further ones of length 1, such as a single time, do not."""
        shape = self.members[0].shape
        return [axis for axis, size in enumerate(shape) if size > 1 or len(shape) <= 3]

    @property
    def shape(self) -> tuple[int, ...]:
        shape = tuple(self.members[0].shape[axis] for axis in self.axes)
        return (*shape, len(self.members)) if self.is_stack else shape

    def pieces(self, path: Path) -> list[Piece]:
        """In the order of `shape`. They open the file for each read, so that nothing holds it between passes."""
        return [_piece(path, member, self.axes) for member in self.members]

    def __str__(self) -> str:
        return f"{self.name} ({dimensions(self.shape) or 1})"


def _piece(path: Path, dataset: Any, axes: list[int]) -> Piece:
    if code := _missing_filter(dataset):
        raise HyperrxError(f"{path} is packed with HDF5 filter {code}, which h5py lacks; `h5repack -f GZIP=1` it")
    name, rank, spare = dataset.name, dataset.ndim, (1,) * (3 - len(axes))
    chunk = tuple(min(dataset.chunks[axis], dataset.shape[axis]) if dataset.chunks else 1 for axis in axes)
    check_memory(path, math.prod(dataset.chunks or ()) * dataset.dtype.itemsize)
    dtype = stored_type(dataset)

    def read(box: Box) -> np.ndarray:
        index = tuple(box[axes.index(axis)] if axis in axes else 0 for axis in range(rank))
        if isinstance(dataset, netcdf3.Dataset):
            block = dataset[index]
        else:
            with open_hdf5(path) as file:
                block = file[name][index]
        return block.view(dtype).reshape(block.shape + spare)

    return Piece(tuple(dataset.shape[axis] for axis in axes) + spare, chunk + spare, read)


def _missing_filter(dataset: Any) -> int | None:
    """The number of a compression that it needs and h5py lacks."""
    if not dataset.chunks:
        return None
    import h5py

    settings = dataset.id.get_create_plist()
    codes = (settings.get_filter(index)[0] for index in range(settings.get_nfilters()))
    return next((code for code in codes if not h5py.h5z.filter_avail(code)), None)


def load_tables(path: Path) -> Iterator[tuple[str, np.ndarray]]:
    """The lists and tables, among which a truth map or a target may be."""
    with open_hdf5(path) as file:
        tables = {name: item for name, item in datasets(file).items() if is_numeric(item) and item.ndim < 3}
        tables = {name: item for name, item in tables.items() if not _missing_filter(item)}
        check_memory(path, sum(item.size * item.dtype.itemsize for item in tables.values()))
        for name, item in tables.items():
            yield name, np.asarray(item[()])


def described(variables: list[Variable]) -> str:
    return listing(map(str, sorted(variables, key=lambda each: -len(each.shape))))
