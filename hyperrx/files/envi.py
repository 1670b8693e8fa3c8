"""ENVI rasters, read a block of lines at a time. Plain reads, not a memory map, keep resident memory flat."""

import gzip
import math
import tempfile
import threading
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np

from hyperrx.files.cube import Cube
from hyperrx.files.envi_header import Header
from hyperrx.files.envi_pair import find_binaries, find_header
from hyperrx.files.georeference import Georeference
from hyperrx.files.limits import check_shape
from hyperrx.files.messages import dimensions, listing, reading
from hyperrx.files.wavelengths import nanometres
from hyperrx.golden.errors import HyperrxError

GZIP_START = b"\x1f\x8b\x08"


class Raster:
    """A header and the binary that it describes, opened by the name of either."""

    def __init__(self, path: Path) -> None:
        named_header = path.suffix.lower() == ".hdr"
        self.header = header = Header(path if named_header else find_header(path) or path)
        self.shape = (header.integer("lines"), header.integer("samples"), header.integer("bands"))
        check_shape(header.path, self.shape)
        self.dtype = header.dtype
        self.offset = header.integer("header offset", 0)
        self.interleave = header.fields.get("interleave", "bsq" if self.shape[2] == 1 else "").lower()
        if self.interleave not in ("bsq", "bil", "bip"):
            raise HyperrxError(f"{header.path}: `interleave` is {self.interleave or 'missing'}; give bsq, bil or bip")
        for key in ("major frame offsets", "minor frame offsets"):
            if set(header.words(key)) - {"0"}:
                raise HyperrxError(f"{header.path}: `{key}` are not read; convert with `gdal_translate -of ENVI`")
        self.notes: list[str] = []
        self._lock = threading.Lock()  # all passes share one file position
        if "byte order" not in header.fields and self.dtype.itemsize > 1:
            self.notes.append("the header has no byte order: took little-endian")
        with reading(path):
            self.binary = self._only_binary() if named_header else path
            self._open()

    def _only_binary(self) -> Path:
        path = self.header.path
        found = find_binaries(path)
        if not found:
            raise HyperrxError(f"{path} has no binary beside it, such as {path.stem}.img; add it, or name the binary")
        if len(found) > 1:
            raise HyperrxError(f"{path} could describe {listing(each.name for each in found)}; name the binary")
        return found[0]

    def _open(self) -> None:
        needed = self.offset + math.prod(self.shape) * self.dtype.itemsize
        self.file: IO[bytes] = self.binary.open("rb")
        weakref.finalize(self, self.file.close)
        declared = self.header.integer("file compression", 0) or self.binary.suffix.lower() == ".gz"
        packed = self.file.read(3) == GZIP_START and (declared or self.binary.stat().st_size != needed)
        if packed:
            self._unpack(needed)
        size = self.file.seek(0, 2)
        if size < needed:
            raise HyperrxError(
                f"{self.binary} {'unpacks to' if packed else 'holds'} {size} bytes, but its header needs {needed}"
                f" ({dimensions(self.shape)} {self.dtype.name}); copy it again, or correct the header"
            )
        if size > needed:
            self.notes.append(f"read only the {needed} bytes that the header describes; the binary is longer")

    def _unpack(self, needed: int) -> None:
        """Into a nameless temporary file: BSQ needs to seek, and the checksum is known only at the end."""
        self.file = tempfile.TemporaryFile()
        weakref.finalize(self, self.file.close)
        with gzip.open(self.binary) as source:
            try:
                while self.file.tell() <= needed and (chunk := source.read1(2**18)):
                    self._keep(chunk)
            except EOFError:
                if self.file.tell() >= needed:
                    raise

    def _keep(self, chunk: bytes) -> None:
        try:
            self.file.write(chunk)
        except OSError as error:
            raise HyperrxError(f"no room to unpack {self.binary}; point TMPDIR at a larger disk") from error

    def _fill(self, array: np.ndarray, first_sample: int) -> None:
        self.file.seek(self.offset + first_sample * self.dtype.itemsize)
        if self.file.readinto(array) != array.nbytes:  # type: ignore[attr-defined]
            raise HyperrxError(f"{self.binary} shrank while it was being read; try again when it is complete")

    def lines(self, start: int, count: int) -> np.ndarray:
        """Lines × columns × bands."""
        rows, columns, bands = self.shape
        with self._lock, reading(self.binary):
            if self.interleave == "bsq":
                block = np.empty((bands, count, columns), self.dtype)
                for band, plane in enumerate(block):
                    self._fill(plane, (band * rows + start) * columns)
                return block.transpose(1, 2, 0)
            block = np.empty(count * columns * bands, self.dtype)
            self._fill(block, start * columns * bands)
        if self.interleave == "bil":
            return block.reshape(count, bands, columns).transpose(0, 2, 1)
        return block.reshape(count, columns, bands)

    def blocks(self, step: int) -> Iterator[np.ndarray]:
        for start in range(0, self.shape[0], step):
            yield self.lines(start, min(step, self.shape[0] - start))

    def wavelengths(self, count: int) -> np.ndarray | None:
        """A list that does not fit the bands is common after subsetting, and is no reason to refuse the samples."""
        try:
            return nanometres(self.header.numbers("wavelength", count), self.header.fields.get("wavelength units", ""))
        except HyperrxError:
            self.notes.append(f"ignored the header's wavelengths, which are not {count} numbers")
            return None


def envi_cube(raster: Raster) -> Cube:
    header, bands = raster.header, raster.shape[2]
    wavelengths = raster.wavelengths(bands)
    return Cube(
        raster.blocks,
        raster.shape,
        raster.dtype,
        format=f"ENVI {raster.interleave.upper()}",
        sources=[raster.binary, header.path],
        notes=raster.notes,
        wavelengths=wavelengths,
        good_bands=header.numbers("bbl", bands),
        nodata=header.number("data ignore value"),
        gains=header.numbers("data gain values", bands),
        offsets=header.numbers("data offset values", bands),
        reflectance_scale=header.number("reflectance scale factor"),
        georeference=Georeference.from_envi(header.fields),
    )
