"""Outputs that appear whole or not at all, and never in place of an input."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..describe.errors import HyperrxError
from .envi_pair import find_binaries, find_header

PathName = str | os.PathLike[str]


def check_output(path: PathName, inputs: Iterable[PathName] = ()) -> None:
    """Refuse a path that cannot be written or that is an input under any name. Call it before long work."""
    with _writing(path):
        final = Path(os.path.realpath(path))
        if final.is_dir() or os.fspath(path).endswith(os.sep):
            raise HyperrxError(f"cannot write {path}: it is a folder; name a file")
        if not final.parent.is_dir():
            raise HyperrxError(f"cannot write {path}: the folder {final.parent} does not exist; create it first")
        if final.exists():
            for source in _with_side_files(inputs):
                if source.exists() and final.samefile(source):
                    raise HyperrxError(f"writing {path} would replace the input {source}; choose another name")
            if not final.is_file():
                raise HyperrxError(f"cannot write {path}: it is a pipe or device; name a file")
        if not os.access(final.parent, os.W_OK) or (final.exists() and not os.access(final, os.W_OK)):
            raise HyperrxError(f"cannot write {path}: permission denied; choose another place")


@contextmanager
def atomic_path(path: PathName, inputs: Iterable[PathName] = ()) -> Iterator[Path]:
    """Yield a temporary path of the same name, which becomes `path` if the block ends well. Links are followed."""
    check_output(path, inputs)
    final = Path(os.path.realpath(path))
    with _writing(path), tempfile.TemporaryDirectory(prefix=".hyperrx-", dir=final.parent) as folder:
        temporary = Path(folder, Path(path).name)
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        with suppress(OSError):
            shutil.copymode(final, temporary)
        os.replace(temporary, final)


def _with_side_files(inputs: Iterable[PathName]) -> Iterator[Path]:
    for source in map(Path, inputs):
        yield source
        if source.suffix.lower() == ".hdr" and source.exists():
            yield from find_binaries(source)
        elif header := find_header(source):
            yield header


@contextmanager
def _writing(path: PathName) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise HyperrxError(f"cannot write {path}: {error.strerror or error}; choose another place") from error
