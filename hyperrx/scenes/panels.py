"""The 25-panel test scene of Zhao et al. (2015): five materials, one to a row, in five kinds of panel."""

import numpy as np

from ..describe.errors import require, require_choice

INSERTIONS = ("implanted", "embedded")
MATERIALS = 5
#: The side of each column's panels, and the share of the row's material in them. The third column's four pixels
#: are each half of one other material; elsewhere the remainder is background.
PANELS = ((4, 1.0), (2, 1.0), (2, 0.5), (1, 0.5), (1, 0.25))
SMALLEST_SIDE = 30

# Made-up minerals: brightness, slope, then absorptions as (centre in µm, width in µm, depth).
_MINERALS = (
    (0.70, -0.10, ((1.45, 0.05, 0.35), (1.76, 0.03, 0.20), (2.17, 0.06, 0.45))),
    (0.55, 0.05, ((1.55, 0.05, 0.10), (2.02, 0.04, 0.20), (2.11, 0.05, 0.30))),
    (0.62, 0.02, ((1.99, 0.03, 0.08), (2.34, 0.05, 0.35))),
    (0.66, -0.14, ((0.95, 0.12, 0.10), (1.40, 0.03, 0.40), (2.20, 0.04, 0.45))),
    (0.58, 0.08, ((0.50, 0.15, 0.25), (2.20, 0.03, 0.35), (2.35, 0.03, 0.20))),
)
_SOIL = (0.45, 0.06, ((0.40, 0.25, 0.45), (1.92, 0.06, 0.12)))


def builtin_spectra(bands: int) -> np.ndarray:
    """Five mineral-like reflectance spectra and a soil, from 0.4 to 2.5 µm. They are invented, not measured."""
    microns = np.linspace(0.4, 2.5, bands)
    return np.array(
        [
            (level + slope * (microns - 1.4))
            * np.prod([1 - depth * np.exp(-(((microns - at) / width) ** 2)) for at, width, depth in dips], axis=0)
            for level, slope, dips in (*_MINERALS, _SOIL)
        ]
    )


def panel_scene(
    rows: int = 200,
    columns: int = 200,
    bands: int = 189,
    *,
    spectra: np.ndarray | None = None,
    insertion: str = "implanted",
    snr: float = 20.0,
    seed: int = 0,
) -> tuple[np.ndarray, np.ndarray]:
    """A float64 cube and its boolean truth map, which marks 130 pixels.

    `spectra` holds five materials as rows, and sets the band count. A sixth row is the background; without it their
    mean is. The background has Gaussian noise whose deviation is half its mean level divided by `snr`.
    An `implanted` panel replaces the noisy background, and an `embedded` one is added to it.
    """
    require_choice("insertion", insertion, INSERTIONS)
    require(min(rows, columns) >= SMALLEST_SIDE, f"25 panels need {SMALLEST_SIDE} pixels a side: give a larger scene")
    require(bands >= 1, f"{bands} bands: give 1 or more")
    require(snr > 0, f"signal-to-noise ratio {snr}: give a number above 0")
    require(seed >= 0, f"seed {seed}: give 0 or more")
    spectra = builtin_spectra(bands) if spectra is None else np.asarray(spectra, np.float64)
    require(
        spectra.ndim == 2 and len(spectra) in (MATERIALS, MATERIALS + 1) and spectra.size > 0,
        f"spectra of shape {spectra.shape}: give five materials as rows, and a background as a sixth if you have one",
    )
    require(bool(np.isfinite(spectra).all()), "the spectra hold NaN or an infinity: remove those bands")
    materials = spectra[:MATERIALS]
    ground = spectra[MATERIALS] if len(spectra) > MATERIALS else materials.mean(axis=0)
    cube = np.random.default_rng(seed).normal(ground, np.abs(ground).mean() / 2 / snr, (rows, columns, len(ground)))
    truth = np.zeros((rows, columns), bool)
    for row, material in enumerate(materials):
        for column, (side, share) in enumerate(PANELS):
            rest = np.delete(materials, row, axis=0).reshape(2, 2, -1) if column == 2 else ground
            top, left = (row + 1) * rows // 6 - side // 2, (column + 1) * columns // 6 - side // 2
            area = np.s_[top : top + side, left : left + side]
            cube[area] = share * material + (1 - share) * rest + (cube[area] if insertion == "embedded" else 0)
            truth[area] = True
    return cube, truth
