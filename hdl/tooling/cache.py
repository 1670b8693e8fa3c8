"""A cache of build products, named by what they were made from."""

import hashlib
import os
import shutil
import time
from collections.abc import Callable
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_path

from ...describe.errors import HyperrxError

UNUSED_DAYS = 30


def cache_folder() -> Path:
    """`HYPERRX_CACHE`, or the user's cache folder."""
    return Path(os.environ.get("HYPERRX_CACHE") or user_cache_path("hyperrx")).absolute() / "simulation"


def cache_entry(kind: str, ingredients: object) -> Path:
    """Where `cached` keeps it. The folder exists only once it is complete."""
    return cache_folder() / f"{kind}-{hashlib.sha256(repr(ingredients).encode()).hexdigest()[:24]}"


def cached(kind: str, ingredients: object, make: Callable[[Path], object]) -> Path:
    """The folder that `make` filled for these `ingredients`. It is made once, however many processes ask."""
    entry = cache_entry(kind, ingredients)
    try:
        entry.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(entry.with_suffix(".lock")):
            if not entry.exists():
                _fill(entry, make)
            os.utime(entry)
    except OSError as error:
        raise HyperrxError(
            f"cannot build in {entry.parent} ({error.strerror}): set HYPERRX_CACHE to a folder that you can write"
        ) from error
    return entry


def _fill(entry: Path, make: Callable[[Path], object]) -> None:
    for old in entry.parent.glob(f"*-{'[0-9a-f]' * 24}"):
        if time.time() - old.stat().st_mtime > UNUSED_DAYS * 86400:
            shutil.rmtree(old, ignore_errors=True)
    partial = entry.with_suffix(".partial")
    shutil.rmtree(partial, ignore_errors=True)
    partial.mkdir()
    try:
        make(partial)
        partial.rename(entry)
    finally:
        shutil.rmtree(partial, ignore_errors=True)
