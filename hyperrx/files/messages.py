"""What the readers' error messages have in common."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..describe.errors import HyperrxError

LISTED = 12


def dimensions(shape: Iterable[int]) -> str:
    return "×".join(str(size) for size in shape)


def listing(names: Iterable[str]) -> str:
    """The first few names, and how many more there are."""
    items = [name if name.isprintable() else repr(name) for name in names]
    more = f" and {len(items) - LISTED} more" if len(items) > LISTED else ""
    return (", ".join(items[:LISTED]) or "nothing") + more


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn a library's failure on `path` into a message. Parsers raise nearly any type on damaged bytes."""
    try:
        yield
    except HyperrxError:
        raise
    except MemoryError as error:
        raise HyperrxError(f"{path} does not fit in memory; save it as ENVI or GeoTIFF, which stream") from error
    except Exception as error:
        if isinstance(error, OSError) and error.strerror and error.filename:
            raise HyperrxError(f"cannot read {error.filename}: {error.strerror.lower()}") from error
        cause = " ".join(str(error.__cause__ or error).split())[:120] or type(error).__name__
        raise HyperrxError(f"{path} is damaged or cut short ({cause}); copy or save it again") from error
