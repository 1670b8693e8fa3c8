"""Writing a score map, in the format that the suffix names."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ...describe.errors import HyperrxError
from ..atomic import PathName, atomic_path, check_output
from ..cubes.cube import Cube
from ..envi_header import DATA_TYPES
from ..envi_pair import find_binaries, find_header
from ..gdal import open_raster
from ..messages import dimensions

ENVI_SUFFIXES = (".hdr", ".img", ".dat", ".bsq", ".bil", ".bip", ".raw", ".envi")
TIFF_SUFFIXES = (".tif", ".tiff")
OTHER_SUFFIXES = (".npy", ".mat", *TIFF_SUFFIXES, ".png")
ENVI_START = "ENVI\ndescription = {hyperrx scores}\n"
WHITE_PERCENTILE = 99.9


def check_scores_path(path: PathName, *, like: Cube | None = None, inputs: Iterable[PathName] = ()) -> list[Path]:
    """The files that `write_scores` would write, or the error that it would raise. Call it before long work."""
    inputs = [*inputs, *(like.sources if like else ())]
    check_output(path, inputs)
    path = Path(path)
    _placement(path.suffix.lower(), like)  # for its notes, which belong in the result
    if path.suffix.lower() in OTHER_SUFFIXES:
        return [path]
    if path.suffix.lower() not in ENVI_SUFFIXES:
        raise HyperrxError(f"{path} names no format for scores; end it in .npy, .mat, .tif, .png, or .hdr for ENVI")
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
    paths = check_scores_path(path, like=like, inputs=inputs)
    scores = np.asarray(scores)
    if scores.ndim != 2 or scores.dtype.kind not in "buif" or (like and scores.shape != like.shape[:2]):
        raise HyperrxError(f"cannot write {dimensions(scores.shape)} {scores.dtype.name} as the cube's score map")
    suffix = paths[0].suffix.lower()
    placement = _placement(suffix, like)
    with atomic_path(paths[0]) as temporary:
        if suffix == ".npy":
            with temporary.open("wb") as file:
                np.save(file, scores)
        elif suffix == ".mat":
            _write_matlab(temporary, scores)
        elif suffix == ".png":
            _write_png(temporary, scores)
        elif suffix in TIFF_SUFFIXES:
            _write_geotiff(temporary, _raster(scores), placement or {})
        else:
            with atomic_path(paths[1]) as header:
                _write_envi(temporary, header, _raster(scores), placement or "")
    if suffix not in (".npy", ".mat"):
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


def _raster(scores: np.ndarray) -> np.ndarray:
    code = "u1" if scores.dtype == bool else scores.dtype.str[1:]
    return scores.astype("<" + (code if code in DATA_TYPES.values() else "f8"), copy=False)


def _write_matlab(path: Path, scores: np.ndarray) -> None:
    import scipy.io

    if scores.nbytes >= 2**31:
        raise HyperrxError("these scores exceed the 2 GiB of a MATLAB v5 variable; write .npy, .tif or .hdr")
    with path.open("wb") as file:
        scipy.io.savemat(file, {"scores": scores})


def _write_png(path: Path, scores: np.ndarray) -> None:
    """Grey, one pixel a score. The top is clipped so that one hot pixel does not leave the rest black."""
    from PIL import Image

    finite = np.isfinite(scores)
    values = scores[finite].astype(float)
    grey = np.zeros(scores.shape, np.uint8)
    if values.size:
        low, high = values.min(), np.percentile(values, WHITE_PERCENTILE)
        span = (high - low) or (values.max() - low)
        grey[finite] = np.rint(255 * np.clip((values - low) / span if span else values, 0, 1))
    Image.fromarray(grey).save(path, format="PNG")


def _write_geotiff(path: Path, scores: np.ndarray, keywords: dict[str, Any]) -> None:
    rows, columns = scores.shape
    nodata = np.nan if scores.dtype.kind == "f" else None
    with open_raster(
        path, "w", height=rows, width=columns, count=1, dtype=scores.dtype, nodata=nodata, **keywords
    ) as out:
        out.write(scores[np.newaxis])


def _write_envi(binary: Path, header: Path, scores: np.ndarray, placement: str) -> None:
    rows, columns = scores.shape
    code = next(code for code, name in DATA_TYPES.items() if name == scores.dtype.str[1:])
    scores.tofile(binary)
    text = (
        f"{ENVI_START}samples = {columns}\nlines = {rows}\nbands = 1\nheader offset = 0\nfile type = ENVI Standard\n"
        f"data type = {code}\ninterleave = bsq\nbyte order = 0\nband names = {{score}}\n"
    )
    if scores.dtype.kind == "f":
        text += "data ignore value = nan\n"
    header.write_bytes((text + placement).encode())
