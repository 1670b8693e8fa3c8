"""MATLAB files: v5 to v7 through SciPy, and v7.3, which is HDF5 with the axes reversed, through h5py."""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .cubes.hdf5.contents import datasets, open_hdf5
from .limits import check_memory

MATRIX, COMPRESSED = 14, 15  # element types
PLAIN_TYPES = (1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18)
ITEM_CLASSES = (1, 2, 3)  # cell, struct, object
OPAQUE_CLASSES = (16, 17)


def load_v5(path: Path) -> Iterator[tuple[str, np.ndarray]]:
    """SciPy crashes the interpreter on some damaged elements, so it gets each variable only after a check."""
    import scipy.io

    with path.open("rb") as file:
        header = file.read(128)
        order = {b"IM": "<", b"MI": ">"}.get(header[126:])
        if order is None:
            raise ValueError("no byte-order mark")
        while (tag := file.read(8)).strip(b"\0"):
            kind, size = struct.unpack(order + "II", tag.ljust(8, b"\xff"))
            if (needed := file.tell() + size) > (stored := path.stat().st_size):
                raise ValueError(f"it holds {stored} bytes and needs {needed}")
            element = zlib.decompress(file.read(size)) if kind == COMPRESSED else tag + file.read(size)
            _check_elements(memoryview(element), order, nested=True)
            element = header + element
            for name, value in scipy.io.loadmat(io.BytesIO(element)).items():
                if not name.startswith("__"):
                    yield from _flatten(path, name, value)


def _check_elements(data: memoryview, order: str, nested: bool) -> None:
    """Each element is a type, a size and a body padded to 8 bytes; small ones pack all three into 8 bytes."""
    position = 0
    while position < len(data):
        kind, size = struct.unpack_from(order + "II", data, position)
        kind, size = (kind & 0xFFFF, 0) if kind >> 16 else (kind, size)
        body = data[position + 8 : position + 8 + size]
        if kind not in PLAIN_TYPES and not (kind == MATRIX and nested):
            raise ValueError(f"unknown element type {kind}")
        if kind == MATRIX and size:
            _check_matrix(body, order)
        position += 8 + size + -size % 8


def _check_matrix(body: memoryview, order: str) -> None:
    """It opens with its class and its sizes. SciPy allocates a cell or struct array before it reads the items."""
    flags, _, _, length = struct.unpack_from(order + "4I", body, 8)
    if flags & 0xFF in ITEM_CLASSES:
        items = math.prod(struct.unpack_from(f"{order}{length // 4}I", body, 24))
        if items > len(body):
            raise ValueError(f"it claims {items} items in {len(body)} bytes")
    _check_elements(body, order, nested=flags & 0xFF in (*ITEM_CLASSES, *OPAQUE_CLASSES))


def _flatten(path: Path, name: str, value: Any) -> Iterator[tuple[str, np.ndarray]]:
    if hasattr(value, "toarray"):
        check_memory(path, math.prod(value.shape) * value.dtype.itemsize)
        yield name, value.toarray()
    elif not isinstance(value, np.ndarray):
        return
    elif not value.dtype.hasobject:
        yield name, value
    elif value.size and all(np.asarray(item).dtype.kind == "U" for item in value.flat):
        yield name, np.array(["".join(item.flat) for item in value.flat])
    else:
        for index, item in enumerate(value.ravel(order="F"), start=1):
            prefix = name if value.size == 1 else f"{name}({index})"
            for field in value.dtype.names or ():
                yield from _flatten(path, f"{prefix}.{field}", item[field])
            if not value.dtype.names:
                yield from _flatten(path, prefix, item)


def load_v73(path: Path) -> Iterator[tuple[str, np.ndarray]]:
    with open_hdf5(path) as file:
        arrays = {
            name: item
            for name, item in datasets(file).items()
            if not (name.startswith("#") or item.dtype.hasobject or item.attrs.get("MATLAB_empty"))
        }
        check_memory(path, sum(math.prod(item.shape) * item.dtype.itemsize for item in arrays.values()))
        for name, item in arrays.items():
            array = np.asarray(item[()]).T
            if item.attrs.get("MATLAB_class") in (b"char", "char"):
                array = np.array(["".join(map(chr, row)) for row in np.atleast_2d(array)])
            yield name.replace("/", "."), array
