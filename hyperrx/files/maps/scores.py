"""Writing a map of scores, amounts or classes, in the format that the suffix names."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ...describe.errors import HyperrxError
from ..atomic import PathName, atomic_path, check_output
from ..cubes.cube import Cube
from ..envi_pair import find_binaries, find_header
from ..messages import dimensions
from .formats import ENVI_START, PLAIN, Map, write_envi, write_geotiff

ENVI_SUFFIXES = (".hdr", ".img", ".dat", ".bsq", ".bil", ".bip", ".raw", ".envi")
TIFF_SUFFIXES = (".tif", ".tiff")
OTHER_SUFFIXES = (*PLAIN, *TIFF_SUFFIXES)


def check_scores_path(path: PathName, *, like: Cube | None = None, inputs: Iterable[PathName] = ()) -> list[Path]:
    """The files that `write_scores` would write, or the error that it would raise. Call it before long work."""
    inputs = [*inputs, *(like.sources if like else ())]
    check_output(path, inputs)
    path = Path(path)
    _placement(path.suffix.lower(), like)  # for its notes, which belong in the result
    if path.suffix.lower() in OTHER_SUFFIXES:
        return [path]
    if path.suffix.lower() not in ENVI_SUFFIXES:
        raise HyperrxError(
            f"{path} names no format for scores; end it in .npy, .npz, .mat, .h5, .tif, .png, or .hdr for ENVI"
        )
    if path.suffix.lower() == ".hdr":
        binary, header = (find_binaries(path) if path.exists() else []) or [path.with_suffix(".img")], path
    else:
        binary, header = [path], find_header(path) or path.with_suffix(".hdr")
    for output in (binary[0], header):
        check_output(output, inputs)
    # The user named one file of the pair. The other is replaced only if it is part of an earlier score map.
    other = binary[0] if path == header else header
    if other.exists() and not _is_score_header(header):
        raise HyperrxError(f"writing {path} would also replace {other}, which is not a score map; choose another name")
    if others := [found for found in find_binaries(header) if found != binary[0]]:
        raise HyperrxError(f"the header of {path} would also be taken for that of {others[0]}; choose another name")
    return [binary[0], header]


def write_scores(
    path: PathName, scores: np.ndarray, *, like: Cube | None = None, inputs: Iterable[PathName] = ()
) -> list[Path]:
    """Write rows × columns of scores, or a boolean map, with the georeferencing of `like`. Returns the files."""
    scores = np.asarray(scores)
    if scores.ndim != 2 or scores.dtype.kind not in "buif" or (like and scores.shape != like.shape[:2]):
        raise HyperrxError(f"cannot write {dimensions(scores.shape)} {scores.dtype.name} as the cube's score map")
    return write_map(path, Map("scores", scores), like=like, inputs=inputs)


def write_map(path: PathName, map: Map, *, like: Cube | None = None, inputs: Iterable[PathName] = ()) -> list[Path]:
    """The same for any `Map`."""
    paths = check_scores_path(path, like=like, inputs=inputs)
    suffix = paths[0].suffix.lower()
    placement = _placement(suffix, like)
    with atomic_path(paths[0]) as temporary:
        if suffix in PLAIN:
            PLAIN[suffix](temporary, map)
        elif suffix in TIFF_SUFFIXES:
            write_geotiff(temporary, map, placement or {})
        else:
            with atomic_path(paths[1]) as header:
                write_envi(temporary, header, map, placement or "")
    if suffix not in (".npy", ".npz", ".mat"):
        # GIS programs cache an image's statistics and position here, and would apply them to the new scores.
        with suppress(OSError):
            Path(f"{paths[0]}.aux.xml").unlink()
    return paths


def _placement(suffix: str, like: Cube | None) -> Any:
    """GeoTIFF's keywords or ENVI's lines for the georeferencing. What they cannot hold is added to `like.notes`."""
    if like is None or like.georeference is None or suffix not in (*TIFF_SUFFIXES, *ENVI_SUFFIXES):
        return None
    georeference = like.georeference
    placement, notes = (
        georeference.for_rasterio() if suffix in TIFF_SUFFIXES else georeference.for_envi(*like.shape[:2])
    )
    like.notes += [note for note in notes if note not in like.notes]
    return placement


def _is_score_header(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(len(ENVI_START)) == ENVI_START.encode()
    except OSError:
        return False
