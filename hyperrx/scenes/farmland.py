"""The demo's scene: made-up farmland, in which edges, shading and patchy crops compete with faint objects."""

import numpy as np
from scipy import ndimage

from .panels import MATERIALS, builtin_spectra

#: The objects, in the order that they are dealt out: rows, columns, and the share of each pixel that they fill.
OBJECTS = ((3, 3, 0.5), (1, 1, 0.15), (2, 2, 0.25), (1, 1, 0.06), (1, 2, 0.12), (2, 3, 0.3), (1, 1, 0.03))
#: Pixels from one object to the next, and in a field.
SPACING, FIELD_PIXELS = 16, 300
#: The deviation of the sensor's noise, as a reflectance.
NOISE = 0.01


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


def _ground(random: np.random.Generator, side: int, bands: int) -> np.ndarray:
    """Fields, each a patchy mixture of its own, with a road across them."""
    shape, (y, x) = (side, side), np.indices((side, side))
    centres = random.uniform(0, side, (side**2 // FIELD_PIXELS + 1, 2, 1, 1))
    field = np.argmin(np.hypot(y - centres[:, 0], x - centres[:, 1]), axis=0)
    patches = np.stack([0.4 * _texture(random, shape, 2) + 0.2 * _texture(random, shape, 0.5) for _ in range(3)], -1)
    crops = np.exp(random.normal(0, 1.5, (len(centres), 3))[field] + patches)
    road = np.clip(1.5 - np.abs(y - side * (0.55 + 0.15 * np.sin(4 * x / side))), 0, 1)[..., None]
    shares = np.concatenate([(1 - road) * crops / crops.sum(axis=-1, keepdims=True), road], axis=-1)
    return ndimage.gaussian_filter(shares, (0.5, 0.5, 0)) @ _covers(bands)


def farmland_scene(side: int, bands: int, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """A square cube of reflectances, and the truth map of its objects, which are made of the panel scene's minerals."""
    random, minerals = np.random.default_rng(seed), builtin_spectra(bands)[:MATERIALS]
    cube, truth = _ground(random, side, bands), np.zeros((side, side), bool)
    for number, cell in enumerate(np.ndindex(side // SPACING, side // SPACING)):
        rows, columns, share = OBJECTS[number % len(OBJECTS)]
        top, left = np.multiply(cell, SPACING) + random.integers(3, SPACING - 4, 2)
        area = np.s_[top : top + rows, left : left + columns]
        cube[area] += share * (minerals[number % MATERIALS] - cube[area])
        truth[area] = True
    light = 1 + 0.08 * _texture(random, truth.shape, 5) + 0.03 * _texture(random, truth.shape, 0.7)
    return light[..., None] * cube + random.normal(0, NOISE, cube.shape), truth
