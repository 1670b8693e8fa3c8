"""TIFF files with one page for each band."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...describe.errors import HyperrxError
from ..gdal import band_tags, image_tags, open_raster
from ..georeference import Georeference
from ..limits import check_shape
from ..messages import dimensions
from . import chunked
from .axes import BY_BAND_AXIS, likely_band_axis, stored_order
from .cube import Cube
from .tags import by_band, cube_keywords


def pages_cube(path: Path, names: Sequence[str], axes: str | Sequence[str] | None) -> Cube:
    """`names` are GDAL's for the pages, as `GTIFF_DIR:3:cube.tif`."""
    check_shape(path, (1, 1, len(names)) if axes is None else (len(names), 1, 1))
    forms, tags, calibrations = {}, {}, {}
    for page in sorted(int(name.split(":")[1]) for name in names):
        with open_raster(path, page=page) as dataset:
            forms[page] = (dataset.count, dataset.shape)
            description = dataset.tags().get("TIFFTAG_IMAGEDESCRIPTION", "")
            tags[page] = {"band names": description} | band_tags(dataset, 1)
            calibrations[page] = (dataset.scales[0], dataset.offsets[0], np.dtype(dataset.dtypes[0]))
    [(form, _)] = Counter(forms.values()).most_common(1)
    pages = [page for page in forms if forms[page] == form]
    if form[0] != 1 or len(pages) < max(2, len(forms) - 2):  # a thumbnail or two may come with the bands
        raise HyperrxError(f"{path} has pages that differ in size or hold several bands; save one band on each page")
    gains, offsets, dtypes = zip(*(calibrations[page] for page in pages), strict=True)
    dtype = np.result_type(*set(dtypes))

    def read(box: chunked.Box) -> np.ndarray:
        window = tuple((each.start, each.stop) for each in box[1:])
        planes = []
        for page in pages[box[0]]:
            with open_raster(path, page=page) as dataset:
                planes.append(dataset.read(1, window=window, out_dtype=dtype)[:: box[1].step, :: box[2].step].copy())
        return np.stack(planes)

    with open_raster(path, page=pages[0]) as first:
        strip, whole, placed = first.block_shapes[0][0], image_tags(first), Georeference.from_dataset(first)
    # Opening a page is slow, so as many of its strips as fit are read at once.
    rows, columns = form[1]
    lines = min(rows, strip * max(1, chunked.TILE_BYTES // (strip * columns * dtype.itemsize)))
    stack = chunked.Piece((len(pages), rows, columns), (1, lines, columns), read)
    order = stored_order(stack.shape, axes or BY_BAND_AXIS[0])
    piece, by_page = stack.transposed(order), order[2] == 0
    check_shape(path, piece.shape)
    notes = [f"read {len(pages)} pages ({dimensions(stack.shape)}) as {axes or BY_BAND_AXIS[0]}"]
    if len(pages) < len(forms):
        notes.append(f"left out {len(forms) - len(pages)} pages of another size")
    if axes is None and (axis := likely_band_axis(chunked.sample(piece))) != 2:
        notes.append(f"the pages do not look like bands: if they are lines, give --axes {BY_BAND_AXIS[axis + 1]}")
    each = by_band([tags[page] for page in pages])
    return Cube(
        chunked.line_reader(path, [piece], dtype),
        piece.shape,
        dtype,
        format="TIFF pages",
        sources=[path],
        gains=np.array(gains) if by_page else None,
        offsets=np.array(offsets) if by_page else None,
        georeference=placed if order == [1, 2, 0] else None,
        **cube_keywords([each if by_page else {"nodata": each.get("nodata", "")}, whole], piece.shape[2], notes),
    )
