"""The demo's scene: made-up farmland, in which edges, shading and patchy crops compete with objects of many sizes."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, spatial

from ..describe.errors import require
from .panels import MATERIALS, builtin_spectra


class Thing(NamedTuple):
    """An ellipse on the ground."""

    #: Of its centre, as shares of the scene's height and width.
    down: float
    across: float
    #: In pixels.
    height: int
    width: int
    #: A name in `KNOWN`, or else one of the panel scene's minerals.
    material: str | int
    #: Of each pixel that it covers.
    share: float = 0.85


THINGS = (
    Thing(0.20, 0.14, 3, 3, 0),
    Thing(0.24, 0.42, 7, 9, 3),
    Thing(0.22, 0.80, 1, 2, 2, 0.5),
    Thing(0.38, 0.66, 3, 4, "tarpaulin"),
    Thing(0.70, 0.12, 2, 2, "car paint", 0.6),
    Thing(0.80, 0.36, 13, 15, "tarpaulin"),
    Thing(0.76, 0.78, 21, 25, 1),
    Thing(0.92, 0.56, 1, 1, 4, 0.5),
)
#: A brightness, then absorptions as (centre in µm, width in µm, depth).
KNOWN = {
    "tarpaulin": (0.4, ((0.38, 0.08, 0.7), (0.64, 0.09, 0.9), (1.21, 0.05, 0.6), (1.73, 0.06, 0.8), (2.31, 0.08, 0.8))),
    "car paint": (0.45, ((0.45, 0.15, 0.9), (0.9, 0.08, 0.6), (1.55, 0.06, 0.6), (2.05, 0.05, 0.5))),
}
SMALLEST_SIDE = 64
FIELD_PIXELS = 600
#: The deviation of the sensor's noise, as a reflectance.
NOISE = 0.01


def known_spectra(bands: int) -> dict[str, np.ndarray]:
    """Invented reflectances from 0.4 to 2.5 µm, of the things that a detector is told to name."""
    microns = np.linspace(0.4, 2.5, bands)
    return {
        name: level * np.prod([1 - depth * np.exp(-(((microns - at) / width) ** 2)) for at, width, depth in dips], 0)
        for name, (level, dips) in KNOWN.items()
    }


def _covers(bands: int) -> np.ndarray:
    """Invented reflectances from 0.4 to 2.5 µm: soil, leaves, straw and asphalt."""
    microns = np.linspace(0.4, 2.5, bands)
    leaves = np.interp(
        microns, (0.4, 0.55, 0.67, 0.76, 1.25, 1.45, 1.7, 1.95, 2.2, 2.5), (4, 11, 4, 50, 45, 14, 30, 6, 16, 5)
    )
    straw = np.interp(microns, (0.4, 0.7, 1.2, 1.45, 1.7, 2.1, 2.5), (10, 32, 52, 38, 44, 24, 22))
    return np.array([builtin_spectra(bands)[MATERIALS], leaves / 100, straw / 100, 0.08 + 0.03 * microns])


def _texture(random: np.random.Generator, shape: tuple[int, int], grain: float) -> np.ndarray:
    """Noise of unit deviation that is smooth over `grain` pixels."""
    smooth = ndimage.gaussian_filter(random.normal(size=shape), grain)
    return smooth / smooth.std()


def _ground(random: np.random.Generator, shape: tuple[int, int], bands: int) -> np.ndarray:
    """Fields, each a patchy mixture of its own, with a road across them."""
    (rows, columns), (y, x) = shape, np.indices(shape)
    centres = random.uniform(0, shape, (rows * columns // FIELD_PIXELS + 1, 2))
    field = spatial.KDTree(centres).query(np.stack([y, x], axis=-1))[1]
    patches = np.stack([0.4 * _texture(random, shape, 2) + 0.2 * _texture(random, shape, 0.5) for _ in range(3)], -1)
    crops = np.exp(random.normal(0, 1.5, (len(centres), 3))[field] + patches)
    road = np.clip(1.5 - np.abs(y - rows * (0.5 + 0.1 * np.sin(4 * x / columns))), 0, 1)[..., None]
    shares = np.concatenate([(1 - road) * crops / crops.sum(axis=-1, keepdims=True), road], axis=-1)
    return ndimage.gaussian_filter(shares, (0.5, 0.5, 0)) @ _covers(bands)


def farmland_scene(rows: int, columns: int, bands: int, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """A cube of reflectances, and the truth map of its `THINGS`."""
    require(min(rows, columns) >= SMALLEST_SIDE, f"the farmland needs {SMALLEST_SIDE} pixels a side: give more")
    require(bands >= 1, f"{bands} bands: give 1 or more")
    require(seed >= 0, f"seed {seed}: give 0 or more")
    random, shape, (y, x) = np.random.default_rng(seed), (rows, columns), np.indices((rows, columns))
    cube, truth = _ground(random, shape, bands), np.zeros(shape, bool)
    spectra = dict[str | int, np.ndarray]([*enumerate(builtin_spectra(bands)), *known_spectra(bands).items()])
    for each in THINGS:
        middle = (
            int(each.down * rows) + (each.height - 1) % 2 / 2,
            int(each.across * columns) + (each.width - 1) % 2 / 2,
        )
        area = np.hypot((y - middle[0]) / each.height, (x - middle[1]) / each.width) <= 0.5
        cube[area] += each.share * (spectra[each.material] - cube[area])
        truth |= area
    light = 1 + 0.08 * _texture(random, shape, 5) + 0.03 * _texture(random, shape, 0.7)
    return light[..., None] * cube + random.normal(0, NOISE, cube.shape), truth
