"""Round objects of a chosen size, laid into real ground."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from hyperrx.describe.default import default_loading
from hyperrx.intake.reduction import averaging

from .flight import TOUCHING, real

ROWS, COLUMNS, DISCS = 160, 300, 3
#: A disc is this share of one spectrum, and the rest is the ground under it. Its edge is blurred by so many pixels.
FILL, BLUR = 0.85, 0.6
#: Pixels between a disc's edge and the frame's, or another disc's, at the least.
MARGIN = 12
#: The detectors average to so many bands. Doing that first gives the same scene, many times sooner.
BANDS = 8


class Ground(NamedTuple):
    cube: np.ndarray
    truth: np.ndarray
    #: The default for the scene on all of its bands.
    loading: float


@cache
def _bare(name: str) -> tuple[np.ndarray, np.ndarray]:
    """The scene without its objects, mirrored to size, and the stronger half of those objects' pixels.

    Each object and its rim are painted over by the nearest ground. Strength is Mahalanobis distance from the ground.
    """
    cube, truth, _ = real(name)
    offsets = cube[truth] - cube[~truth].mean(axis=0)
    distances = np.einsum("ij,ji->i", offsets, np.linalg.lstsq(np.cov(cube[~truth].T), offsets.T)[0])
    cube, covered = averaging(cube.shape[2], BANDS)(cube), ndimage.binary_dilation(truth, TOUCHING, 2)
    bare = cube[tuple(ndimage.distance_transform_edt(covered, return_distances=False, return_indices=True))]
    mirrored = np.pad(bare, ((0, ROWS - bare.shape[0]), (0, COLUMNS - bare.shape[1]), (0, 0)), "symmetric")
    return mirrored, cube[truth][distances >= np.median(distances)]


def as_it_is(name: str) -> Ground:
    cube, truth, _ = real(name)
    return Ground(cube, np.asarray(truth), default_loading(np.abs(cube).max()))


def with_discs(name: str, across: int, seed: int) -> Ground:
    """`DISCS` discs, `across` pixels wide, at random places. Each has the spectrum of one of the scene's targets."""
    (bare, spectra), random = _bare(name), np.random.default_rng([across, seed, *name.encode()])
    edge, centres = MARGIN + across // 2, list[np.ndarray]()
    while len(centres) < DISCS:
        centre = random.integers(edge, (ROWS - edge, COLUMNS - edge))
        centres += [centre] * all(np.hypot(*(centre - other)) >= across + MARGIN for other in centres)
    cube, truth = bare.copy(), np.zeros((ROWS, COLUMNS), bool)
    for (row, column), spectrum in zip(centres, random.choice(spectra, DISCS), strict=True):
        disc = np.hypot(*np.ogrid[-row : ROWS - row, -column : COLUMNS - column]) <= across / 2
        cube += FILL * ndimage.gaussian_filter(disc.astype(float), BLUR)[..., None] * (spectrum - cube)
        truth |= disc
    return Ground(cube, truth, as_it_is(name).loading)
