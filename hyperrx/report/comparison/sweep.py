"""Word lengths against error and cost."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from tqdm import tqdm

from ... import evaluation
from ...boards.resources import estimate
from ...describe.errors import HyperrxError, require
from ...describe.settings import Settings, Words
from ...golden import exact
from ...intake.quantise import Quantised, quantise
from ...run import accuracy
from .stream import Stream, error_figures, stream_shape
from .trial import Trial

INVERSE_BITS = (32, 35, 40, 44, 48, 52)
GAIN_BITS = (18, 24, 30, 35)
#: Sample words that are tried, as bits fewer than the setting's own.
SAMPLE_CUTS = (0, 2, 4)

Point = dict[str, Any]


@dataclass(frozen=True)
class Tolerance:
    error_p99: float
    error_max: float
    auc_difference: float

    def __post_init__(self) -> None:
        require(
            all(limit >= 0 for limit in vars(self).values()), "a tolerance is below 0 or NaN: give one such as 1e-3"
        )

    def met_by(self, figures: dict[str, Any]) -> bool:
        return all((figures.get(name) or 0) <= limit for name, limit in vars(self).items())


def cost(settings: Settings) -> dict[str, int]:
    """Estimated multiplier tiles, block RAMs and LUTs of the core alone."""
    return estimate(settings)._asdict()


def worst(trials: Sequence[Trial], maps: Sequence[np.ndarray]) -> Point:
    """The largest error of `maps`, one for each trial, and their mean AUC."""
    errors = [accuracy.error_summary(trial.errors(scores)) for trial, scores in zip(trials, maps, strict=True)]
    pairs = [
        (evaluation.auc(scores, trial.fixed.truth), trial.summary["auc_float"])
        for trial, scores in zip(trials, maps, strict=True)
        if trial.fixed.truth is not None
    ]
    return {
        **{name: max(each[name] for each in errors) for name in ("error_p99", "error_max")},
        "auc_fixed": float(np.mean([fixed for fixed, _ in pairs])) if pairs else None,
        "auc_difference": max((round(abs(fixed - reference), 12) for fixed, reference in pairs), default=None),
    }


def stream_shapes(trials: Sequence[Trial], core: Settings) -> list[tuple[int, int]]:
    """The rows and columns of the stream that each scene is mirrored into."""
    return [stream_shape(each.job.settings, *each.job.scene.shape[:2], core.max_width) for each in trials]


def sweep(
    trials: Sequence[Trial],
    core: Settings,
    tolerance: Tolerance,
    *,
    sample: Sequence[int] | None = None,
    inverse: Sequence[int] | None = None,
    gain: Sequence[int] | None = None,
    progress: bool = False,
) -> list[Point]:
    """Each setting's worst figures over the scenes, cheapest first. `core` is what they are costed as.

    All are measured against float64 on the trials' own samples, so a shorter sample word is charged for what it loses.
    A setting that meets the tolerance on the scenes must then meet it on their streams.
    """
    own = core.words.sample
    if all(
        branch.datapath == "cholesky" for branch in core.detector.branches
    ):  # the Cholesky datapath has a word of its own
        inverse, gain = [core.words.inverse], [core.words.gain]
    inputs: dict[int, list[Quantised]] = {}
    grid: list[Words] = []
    for bits in dict.fromkeys(sample or [own - cut for cut in SAMPLE_CUTS if own - cut >= 4]):
        candidates = _words(bits, inverse or INVERSE_BITS, gain or GAIN_BITS)
        inputs[bits] = [each.quantised if bits == own else quantise(each.job, candidates[-1]) for each in trials]
        hopeless = bits != own and not tolerance.met_by(worst(trials, [_float_scores(each) for each in inputs[bits]]))
        grid += candidates[-1:] if hopeless else candidates

    shapes = stream_shapes(trials, core)
    references = [Stream.of(each.quantised, shape).reference() for each, shape in zip(trials, shapes, strict=True)]

    def on_streams(words: Words) -> Point:
        found = []
        for trial, scene, shape, reference in zip(trials, inputs[words.sample], shapes, references, strict=True):
            scores = Stream.of(scene, shape).scores(words) * (trial.quantised.score_scale / scene.score_scale)
            found.append(error_figures(accuracy.score_errors(scores, reference, scene.settings), scene.settings))
        return {name: max(each[name] for each in found) for name in found[0]}

    def measure(words: Words) -> Point:
        maps = [
            each.in_input_units(
                exact.score(each.samples, replace(each.settings, words=words), each.valid, training=each.training)
            )
            for each in inputs[words.sample]
        ]
        figures = worst(trials, maps)
        lengths = {f"{name}_bits": bits for name, bits in vars(words).items()}
        streamed = on_streams(words) if tolerance.met_by(figures) else {}
        figures |= {f"stream_{name}": streamed.get(name) for name in ("error_p99", "error_max")}
        meets = bool(streamed) and tolerance.met_by(streamed)
        return lengths | figures | cost(replace(core, words=words)) | {"meets": meets}

    pool = ThreadPoolExecutor(os.cpu_count())
    try:
        points = list(
            tqdm(pool.map(measure, grid), "sweep", len(grid), leave=False, disable=None if progress else True)
        )
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
    order = ("multipliers", "rams", "luts", "inverse_bits", "gain_bits", "sample_bits")
    return sorted(points, key=lambda point: [point[name] for name in order])


def _words(sample: int, inverses: Sequence[int], gains: Sequence[int]) -> list[Words]:
    """Every pair, longest last, but for inverses that are allowed only with shorter samples."""
    found = []
    for inverse in sorted(set(inverses)):
        for gain in sorted(set(gains)):
            Words(4, inverse, gain)
            try:
                found.append(Words(sample, inverse, gain))
            except HyperrxError:
                if inverse == max(inverses):
                    raise
    return found


def _float_scores(quantised: Quantised) -> np.ndarray:
    return (
        accuracy.reference_scores(quantised.samples, quantised.settings, quantised.valid, quantised.training)
        / quantised.score_scale
    )
