"""What the accuracy and drift benchmarks share with their tests: the cases, and a long stream of real ground."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hyperrx.describe.settings import Background, Settings
from hyperrx.evaluation import auc
from hyperrx.golden import exact
from hyperrx.intake.quantise import quantise
from hyperrx.run.accuracy import error_summary, reference_scores, score_errors
from hyperrx.run.job import prepare

#: The most that default word lengths may differ from float64.
LIMITS = {"error_p99": 1e-3, "error_max": 1e-2, "auc_change": 5e-4}
TILE = 100
#: The manual's accuracy set, in `scenes/`. Its measured tables and the joined stream depend on this list and its order.
ACCURACY_SET = (
    *(f"abu-airport-{number}.mat" for number in (1, 2, 4)),
    *(f"abu-beach-{number}.mat" for number in (2, 3)),
    *(f"abu-urban-{number}.mat" for number in (1, 2, 4)),
    *("cuprite-50x90x188.mat", "hydice-15-panels.mat", "hydice-urban.mat", "muufl-tgt-det-demo.mat"),
    *("sandiego-134.mat", "envi/SDData.hdr"),
)


def accuracy_set(data: Path) -> list[Path]:
    return [data / "scenes" / name for name in ACCURACY_SET]


def scene_files(data: Path) -> list[Path]:
    return [*sorted((data / "scenes").glob("*.mat")), data / "scenes" / "envi" / "SDData.hdr"]


def accuracy(path: Path, **options: Any) -> dict[str, float]:
    """The bit-exact model against float64 on one scene. A target is the scene's first truth pixel, or its centre."""
    if path.stem == "SDData":
        options["truth"] = path.with_name("SDDataGt.bmp")
    job = prepare(path, gateware=True, **{name: value for name, value in options.items() if name != "measure"})
    given, truth = quantise(job), job.scene.truth
    settings = given.settings
    if "measure" in options:
        row, column = np.array(given.valid.shape) // 2 if truth is None else np.argwhere(truth)[0]
        target = exact.average(given.samples[row, column], settings)
        settings = replace(settings, measure=options["measure"], target=tuple(target.tolist()))
    scores, reference = exact.score(given.samples, settings), reference_scores(given.samples, settings)
    figures = error_summary(score_errors(scores.values, reference, settings))
    figures["auc_change"] = 0.0 if truth is None else abs(auc(scores.values, truth) - auc(reference, truth))
    return figures | {"flagged": np.count_nonzero(scores.status > 1)}


def _tiles(data: Path, bands: int) -> Iterator[np.ndarray]:
    for path in accuracy_set(data):
        given = quantise(prepare(path, detector="causal", bands=bands))
        tile = exact.average(given.samples, given.settings) >> (not given.settings.signed)
        yield np.pad(tile, [(0, TILE - tile.shape[0]), (0, TILE - tile.shape[1]), (0, 0)], "symmetric")


def joined_scenes(data: Path, pixels: int, width: int, bands: int) -> np.ndarray:
    """Signed samples: the scenes, each scaled to fill the word, side by side and end to end in a random order."""
    tiles, random = list(_tiles(data, bands)), np.random.default_rng(width)
    strips = [
        np.hstack([np.rot90(tiles[random.integers(len(tiles))], random.integers(4)) for _ in range(0, width, TILE)])
        for _ in range(0, pixels, TILE * width)
    ]
    return np.ascontiguousarray(np.vstack(strips)[: -(-pixels // width), :width])


def stream_errors(stream: np.ndarray, background: Background, statistics: str) -> tuple[np.ndarray, np.ndarray]:
    """Each pixel's error in raster order, with the default loading of a full word, and whether it is flagged."""
    settings = Settings((background,), stream.shape[2], statistics=statistics, signed=True, loading=(2**15 / 512) ** 2)
    scores = exact.score(stream, settings)
    errors = score_errors(scores.values, reference_scores(stream, settings), settings)
    return errors.ravel(), scores.status.ravel() > 1
