"""Methane by the bank, beside a whole-scene matched filter, Spectral Python's, and Mag1c-SAS.

HYPERRX_DATA=... python -m benchmarks.detection.methane

It needs the extra `peers`. In Indian Pines, 1% of the pixels get 5,000 ppm m. Noise is the deviation of the amount
in the others, from the line at which the bank has learnt 1,000 pixels.
"""

from collections.abc import Callable

import numpy as np
import spectral
from scipy.io import loadmat

import hyperrx
from hyperrx.evaluation import auc

from ..figures import publish
from ..peers import mag1c_sas
from ..scenes import data_folder

UNIT, LAID_IN, EVERY, LEARNT = 1e5, 0.05, 4, 1000
#: Indian Pines has AVIRIS's first 220 bands, less those of water.
WATER = (*range(103, 108), *range(149, 163), 219)

#: From a cube, with NaN where it has no data, and k to each pixel's amount.
Method = Callable[[np.ndarray, np.ndarray], np.ndarray]


def ours(score: bool = False, **options: object) -> Method:
    def run(cube: np.ndarray, k: np.ndarray) -> np.ndarray:
        result = hyperrx.detect(cube, absorption={"methane": k}, **options)
        return result.scores if score else result.layers[..., 0]

    return run


def by_spectral(cube: np.ndarray, k: np.ndarray) -> np.ndarray:
    valid, amounts = np.isfinite(cube).all(axis=2), np.full(cube.shape[:2], np.nan)
    statistics = spectral.calc_stats(pixels := cube[valid][None])
    amounts[valid] = spectral.matched_filter(pixels, statistics.mean * (1 + k), statistics).ravel()
    return amounts


def by_column(cube: np.ndarray, k: np.ndarray) -> np.ndarray:
    """`global` for each column alone, where that has more pixels than twice the bands."""
    amounts = np.full(cube.shape[:2], np.nan)
    for column in np.flatnonzero(np.isfinite(cube).all(axis=2).sum(axis=0) > 2 * len(k)):
        amounts[:, [column]] = ours()(cube[:, [column]], k)
    return amounts


def by_mag1c(cube: np.ndarray, k: np.ndarray) -> np.ndarray:
    """It fits on 1% of a tile. A small cube gets a larger share, so that it too has `LEARNT` pixels."""
    share = max(0.01, LEARNT / cube[..., 0].size)
    amounts = mag1c_sas(np.nan_to_num(cube), k, sample_ratio=share)
    return np.where(np.isfinite(cube).all(axis=2), amounts / UNIT, np.nan)


BANK = {"detector": "bank", "learn_every": EVERY, "engine": "fixed"}
METHODS = {
    "`bank`: the amount": ours(**BANK),
    "`bank`: the score": ours(score=True, **BANK),
    "`global`": ours(),
    "`global` on each column": by_column,
    "Spectral Python's `matched_filter`": by_spectral,
    "Mag1c-SAS": by_mag1c,
}


def unit_spectrum(nanometres: np.ndarray) -> np.ndarray:
    _, centres, k = np.loadtxt(data_folder() / "gas" / "ang_ch4_unit_3col_425chan.txt", unpack=True)
    return np.interp(nanometres, centres, k)


def pines() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The cube without its offset of 1,000 and with gas, k, and where the gas is."""
    scenes = data_folder() / "scenes"
    cube = loadmat(scenes / "indian-pines.mat")["data"] - 1000.0
    microns = loadmat(scenes / "spectra" / "USGS_1995_Library.mat")["datalib"][:220, 0]
    k, truth = unit_spectrum(1000 * np.delete(microns, WATER)), np.random.default_rng(0).random(cube.shape[:2]) < 0.01
    cube[truth] *= np.exp(LAID_IN * k)
    return cube, k, truth


def main() -> None:
    cube, k, truth = pines()
    settled = slice(LEARNT * EVERY // cube.shape[1] + 3, None)
    tile = loadmat(data_folder() / "gas" / "starcop-plume.mat")
    plume = np.where(tile["data"].any(axis=2, keepdims=True), tile["data"].astype(float), np.nan)
    rows = []
    for name, method in METHODS.items():
        amounts, marks = method(cube, k)[settled], truth[settled]
        made_up = ["", ""]
        if not np.isnan(amounts).all():
            is_linear = "score" not in name and method is not by_mag1c  # which cuts most amounts to 0
            made_up = [f"{UNIT * amounts[~marks].std():,.0f}" * is_linear, f"{auc(amounts, marks):.3f}"]
        real = auc(method(plume, unit_spectrum(tile["wavelength"].ravel())), tile["map"] > 0)
        rows.append([name, *made_up, f"{real:.3f}"])
    publish("methane.accuracy", ["method", "laid in: noise, ppm m", "laid in: AUC", "real plume: AUC"], rows)


if __name__ == "__main__":
    main()
