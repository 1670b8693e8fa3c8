"""Variables that complete a cube's samples: the fractions of split numbers, and quality flags.

Pieces here are rows × columns × bands, and `order` has the stored axes of those three.
"""

from pathlib import Path
from typing import Any

import numpy as np

from ....describe.errors import HyperrxError
from ..chunked import Box, Piece, line_reader
from ..cube import BLOCK_SAMPLES
from .contents import Variable, as_numbers, fills, inherited, is_numeric
from .missions import Part

#: What a flag says of its sample.
SOUND, DOUBTED, MISSING = np.arange(3, dtype=np.uint8)
#: One missing sample costs its whole pixel. So a band that is missing at more than the first share of the pixels is
#: dropped instead, and if the other bands would still cost more than the second share, their samples stay as stored.
MOST_IN_A_BAND, MOST_LOST = 0.1, 0.25


def _beside(variable: Variable, name: str, found: dict[str, Any]) -> Variable | None:
    key = f"{variable.name.rpartition('/')[0]}/{name}"
    return Variable(key, [found[key]]) if key in found and is_numeric(found[key]) else None


def with_fractions(path: Path, whole: Variable, name: str, found: dict[str, Any], order: list[int]) -> Piece:
    """The whole numbers plus the fractions over their scale, and NaN where either holds a fill."""
    fractions = _beside(whole, name, found)
    if fractions is None or fractions.shape != whole.shape:
        raise HyperrxError(f"{path} has {whole}, but no {name} of that size beside it; fetch the whole product")
    upper, lower = (each.pieces(path)[0].transposed(order) for each in (whole, fractions))
    stated = (own.get(key) for own in inherited(fractions.members[0]) for key in ("scale factor", "scale"))
    scale = next((values for each in stated if (values := as_numbers(each)) is not None), np.zeros(1))
    if len(scale) not in (1, upper.shape[2]) or not np.all(scale > 0):
        raise HyperrxError(f"{path}: {fractions} has no Scale_Factor above 0 to divide it by; add that attribute")
    scales = np.broadcast_to(scale, upper.shape[2])
    whole_fills, fraction_fills = (list(filter(None, fills(each.members[0]))) for each in (whole, fractions))

    def read(box: Box) -> np.ndarray:
        integers, parts = upper.read(box), lower.read(box)
        missing = np.isin(integers, whole_fills) | np.isin(parts, fraction_fills) | (parts > scales[box[2]])
        return np.where(missing, np.nan, integers + parts / scales[box[2]])

    return upper._replace(read=read)


def grades(path: Path, variable: Variable, part: Part, found: dict[str, Any], order: list[int]) -> Piece | None:
    """SOUND, DOUBTED or MISSING for each sample, if the file has flags that fit the variable."""
    shape = tuple(variable.shape[axis] for axis in order)
    image = tuple(size for axis, size in enumerate(variable.shape) if axis != order[2])
    offered = ((_beside(variable, name, found), values) for name, values in part.flags.items())
    flags, missing = next(
        (pair for pair in offered if pair[0] and pair[0].shape in (variable.shape, image)), (None, ())
    )
    if flags is None:
        return None
    by_pixel = flags.shape == image
    stored = flags.pieces(path)[0].transposed(([0, 1, 2] if order[0] < order[1] else [1, 0, 2]) if by_pixel else order)

    def read(box: Box) -> np.ndarray:
        values = stored.read((*box[:2], slice(0, 1)) if by_pixel else box)
        graded = (values != 0).astype(np.uint8)
        for value in missing:
            graded[values == value] = MISSING
        return np.broadcast_to(graded, (*graded.shape[:2], len(range(shape[2])[box[2]])))

    return Piece(shape, (1, *shape[1:]) if by_pixel else stored.chunk, read)


def apply_flags(
    path: Path, pieces: list[Piece], graded: list[Piece | None], used: np.ndarray, notes: list[str]
) -> tuple[list[Piece] | None, np.ndarray]:
    """The pieces with NaN at missing samples, or None if they need none; and the bands to drop among those `used`."""
    flags = [each or _all_sound(piece) for piece, each in zip(pieces, graded, strict=True)]
    (rows, columns, _), blocks = pieces[0].shape, line_reader(path, flags, np.dtype(np.uint8))
    step = max(1, 8 * BLOCK_SAMPLES // (columns * len(used)))

    # A pixel that is missing in every band, as outside a swath, says nothing about any one band.
    in_band, blank, doubted = np.zeros(len(used), int), 0, 0
    for block in blocks(step):
        missing = block == MISSING
        whole = missing.all(axis=2, where=used)
        in_band += missing[missing.any(axis=2) & ~whole].sum(axis=0)
        blank += int(whole.sum())
        doubted += int((block == DOUBTED).any(axis=2, where=used).sum())
    present = rows * columns - blank
    dropped = used & (in_band > MOST_IN_A_BAND * present)
    dropped &= (used & ~dropped).any()
    kept, lost = used & ~dropped, 0
    if in_band[kept].any():
        lost = sum(int((block == MISSING).any(axis=2, where=kept).sum()) for block in blocks(step)) - blank

    if doubted:
        notes.append(f"the file's quality flags doubt {doubted} pixels, as saturated or less accurate: they are scored")
    if lost > MOST_LOST * present:
        notes.append(
            f"the file's quality flags mark a bad sample in {lost} pixels, too many to leave out: they are scored as"
            " stored, so a detection there may be a defect"
        )
        return None, dropped
    if not blank + lost:
        return None, dropped
    notes.append(f"{blank + lost} pixels with a sample that the file's quality flags mark as bad are no-data")
    own_bands = np.split(kept, np.cumsum([piece.shape[2] for piece in pieces])[:-1])
    return [_masked(*each) for each in zip(pieces, flags, own_bands, strict=True)], dropped


def _all_sound(piece: Piece) -> Piece:
    return piece._replace(read=lambda box: np.broadcast_to(SOUND, piece.shape)[box])


def _masked(piece: Piece, flags: Piece, kept: np.ndarray) -> Piece:
    def read(box: Box) -> np.ndarray:
        return np.where((flags.read(box) == MISSING) & kept[box[2]], np.float32("nan"), piece.read(box))

    return piece._replace(read=read)
