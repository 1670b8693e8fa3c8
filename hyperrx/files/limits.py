"""The largest sizes that a file may claim. They are checked before anything is allocated."""

import os

from ..describe.errors import HyperrxError
from .messages import dimensions

MAX_ROWS = 10_000_000
MAX_COLUMNS = 100_000
MAX_BANDS = 10_000
MAX_PIXELS = 2_000_000_000
MAX_LINE_SAMPLES = 100_000_000
MAX_TEXT_BYTES = 64 * 2**20


def check_shape(name: object, shape: tuple[int, ...]) -> None:
    rows, columns, bands = shape
    if min(shape) < 1:
        raise HyperrxError(f"{name} is {dimensions(shape)}; a cube needs at least one row, column and band")
    for size, limit, what in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (bands, MAX_BANDS, "bands"),
        (rows * columns, MAX_PIXELS, "pixels"),
        (columns * bands, MAX_LINE_SAMPLES, "samples a line"),
    ):
        if size > limit:
            raise HyperrxError(f"{name} claims {size:,} {what}, above the limit of {limit:,}; check its sizes")


def check_memory(name: object, size: int) -> None:
    """Refuse to load more bytes than the machine has, where the system says how many that is."""
    if hasattr(os, "sysconf") and size > (memory := os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")):
        raise HyperrxError(
            f"{name} needs {size / 2**30:,.1f} GiB at once, above the limit of this machine's {memory / 2**30:.1f} GiB;"
            " crop it, or stream it from ENVI, TIFF or HDF5 with global or a streaming detector"
        )
