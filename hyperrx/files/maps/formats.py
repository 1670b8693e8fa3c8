"""A map's bytes in each format: scores, the amounts of targets, or classes, with the targets' names."""

import json
from collections.abc import Callable
from itertools import cycle, islice
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

import numpy as np

from ...describe.errors import require
from ...describe.targets import NO_CLASS
from ..envi_header import DATA_TYPES
from ..gdal import open_raster

ENVI_START = "ENVI\ndescription = {hyperrx scores}\n"
#: ENVI's lists have no escapes, so these become their nearest likenesses.
ENVI_LIKENESSES = str.maketrans(",{}", ";()")
WHITE_PERCENTILE = 99.9


class Map(NamedTuple):
    #: "scores" or "classes", of rows × columns, or "layers", of rows × columns × targets.
    variable: str
    values: np.ndarray
    names: tuple[str, ...] = ()

    @property
    def is_classes(self) -> bool:
        return self.variable == "classes"

    @property
    def band_names(self) -> tuple[str, ...]:
        return {"scores": ("score",), "classes": ("class",), "layers": self.names}[self.variable]

    @property
    def raster(self) -> np.ndarray:
        """Rows × columns × bands, in a type that ENVI and TIFF have."""
        code = "u1" if self.values.dtype == bool else self.values.dtype.str[1:]
        return np.atleast_3d(self.values).astype("<" + (code if code in DATA_TYPES.values() else "f8"), copy=False)

    @property
    def no_data(self) -> float | None:
        return NO_CLASS if self.is_classes else np.nan if self.values.dtype.kind == "f" else None


def class_colours(count: int) -> np.ndarray:
    """Red, green and blue bytes for each class. The first 38 differ, and none is grey, which means no data."""
    from matplotlib import colormaps

    paired, deep = (colormaps[name](np.arange(20), bytes=True)[:, :3] for name in ("tab20", "tab20b"))
    colours = [each for each in (*paired[::2], *paired[1::2], *deep) if np.ptp(each)]
    return np.array(list(islice(cycle(colours), count)))


def _write_npy(path: Path, map: Map) -> None:
    """The names are a second array, which a plain `numpy.load` passes over."""
    with path.open("wb") as file:
        np.save(file, map.values)
        if map.names:
            np.save(file, np.array(map.names))


def _variables(map: Map, text: type) -> dict[str, Any]:
    return {map.variable: map.values} | ({"names": np.array(map.names, text)} if map.names else {})


def _write_npz(path: Path, map: Map) -> None:
    with path.open("wb") as file:
        np.savez(file, **_variables(map, str))


def _write_matlab(path: Path, map: Map) -> None:
    import scipy.io

    require(map.values.nbytes < 2**31, "this map exceeds the 2 GiB of a MATLAB v5 variable; write .npy, .tif or .hdr")
    with path.open("wb") as file:
        scipy.io.savemat(file, _variables(map, object))


def _write_hdf5(path: Path, map: Map) -> None:
    import h5py

    with h5py.File(path, "w") as file:
        file[map.variable] = map.values
        if map.names:
            file["names"] = np.array(map.names, h5py.string_dtype())


def _grey(scores: np.ndarray) -> np.ndarray:
    """The top is clipped so that one hot pixel does not leave the rest black."""
    finite = np.isfinite(scores)
    values = scores[finite].astype(float)
    grey = np.zeros(scores.shape, np.uint8)
    if values.size:
        low, high = values.min(), np.percentile(values, WHITE_PERCENTILE)
        span = (high - low) or (values.max() - low)
        grey[finite] = np.rint(255 * np.clip((values - low) / span if span else values, 0, 1))
    return grey


def _write_png(path: Path, map: Map) -> None:
    """One pixel a score. Layers lie one below another, and classes are the indices of a palette."""
    from PIL import Image, PngImagePlugin

    if map.is_classes:
        image = Image.fromarray(map.values)
        image.putpalette(np.pad(class_colours(len(map.names)), ((0, 256 - len(map.names)), (0, 0))).tobytes())
    else:
        image = Image.fromarray(np.vstack([_grey(each) for each in np.moveaxis(np.atleast_3d(map.values), 2, 0)]))
    texts = PngImagePlugin.PngInfo()
    if map.names:
        texts.add_text("names", json.dumps(map.names))
    image.save(path, format="PNG", pnginfo=texts)


#: By suffix, the formats that hold no georeferencing.
PLAIN: dict[str, Callable[[Path, Map], None]] = {
    ".npy": _write_npy,
    ".npz": _write_npz,
    ".mat": _write_matlab,
    ".h5": _write_hdf5,
    ".hdf5": _write_hdf5,
    ".png": _write_png,
}


def write_geotiff(path: Path, map: Map, placement: dict[str, Any]) -> None:
    raster = map.raster
    rows, columns, bands = raster.shape
    layout = {"height": rows, "width": columns, "count": bands, "dtype": raster.dtype, "interleave": "band"}
    with open_raster(path, "w", nodata=map.no_data, **layout, **placement) as out:
        if map.is_classes:
            out.write_colormap(1, dict(enumerate(tuple(each) for each in class_colours(len(map.names)).tolist())))
            out.update_tags(1, **{f"CLASS_{number}": name for number, name in enumerate(map.names)})
        if map.names:
            out.descriptions = map.band_names
        for band in range(bands):
            out.write(raster[..., band], band + 1)


def _envi_list(words: list[str]) -> str:
    """GDAL takes no very long line, and a line that begins with a name might pass for a comment."""
    return "{" + (", " if len("".join(words)) < 2000 else "\n, ").join(words) + "}"


def write_envi(binary: Path, header: Path, map: Map, placement: str) -> None:
    raster = map.raster
    rows, columns, bands = raster.shape
    fields = {
        "samples": columns,
        "lines": rows,
        "bands": bands,
        "header offset": 0,
        "file type": "ENVI Classification" if map.is_classes else "ENVI Standard",
        "data type": next(code for code, name in DATA_TYPES.items() if name == raster.dtype.str[1:]),
        "interleave": "bip" if bands > 1 else "bsq",
        "byte order": 0,
        "band names": _envi_list([name.translate(ENVI_LIKENESSES) for name in map.band_names]),
    }
    if map.is_classes:
        fields["classes"] = len(map.names)
        fields["class names"] = _envi_list([name.translate(ENVI_LIKENESSES) for name in map.names])
        fields["class lookup"] = _envi_list([str(each) for each in class_colours(len(map.names)).flat])
    if any(name != name.translate(ENVI_LIKENESSES) for name in map.names):
        fields["quoted names"] = _envi_list([quote(name, safe=" ") for name in map.names])
    if map.no_data is not None:
        fields["data ignore value"] = map.no_data
    raster.tofile(binary)
    text = "".join(f"{key} = {value}\n" for key, value in fields.items())
    header.write_bytes((ENVI_START + text + placement).encode())
