"""One scene at one setting, scored three ways, so that quantising and arithmetic each have their own error."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ... import evaluation
from ...describe.stages import Gives
from ...golden import exact
from ...intake.quantise import Quantised, quantise
from ...run import accuracy
from ...run.engines import core_result
from ...run.fast.tail import Scored, through_tail
from ...run.job import Job
from ..result import Result, chosen_threshold
from .whole import against_global

#: With no threshold given, detections are compared at this false-alarm rate.
FALSE_ALARM_RATE = 0.01


@dataclass(frozen=True)
class Trial:
    quantised: Quantised
    #: The bit-exact model's scores.
    fixed: Result
    #: Float64 scores of the core's samples, in the input's units.
    reference: np.ndarray
    summary: dict[str, Any]

    @property
    def job(self) -> Job:
        return self.fixed.job

    def errors(self, scores: np.ndarray) -> np.ndarray:
        """Each pixel's error against the reference. Scores are measured as the core gives them, in samples."""
        scale = self.quantised.score_scale
        return accuracy.score_errors(scores * scale, self.reference * scale, self.job.settings)


def run_trial(job: Job) -> Trial:
    job = replace(job, settings=job.settings.with_scores())  # every score is compared
    quantised = quantise(job)
    arguments = (quantised.samples, quantised.settings, quantised.valid)
    headroom: dict[str, tuple[int, int]] = {}
    scores = exact.score(*arguments, headroom=headroom, training=quantised.training)
    reference, detected = accuracy.judged_in_float(*arguments, quantised.training)
    fixed = core_result(job, quantised, scores, reference=reference)
    original = (
        replace(job, settings=replace(job.settings, loading=quantised.loading)).float_scores() * quantised.score_scale
    )

    summary = {"scene": job.scene.name} | fixed.summary
    for name, values in (("quantising", reference), ("total", scores.values)):
        figures = accuracy.error_summary(accuracy.score_errors(values, original, job.settings))
        summary |= {key.replace("error", name): value for key, value in figures.items()}
    if fixed.truth is not None:
        summary["auc_unquantised"] = evaluation.auc(original, fixed.truth)
        summary["auc_float"] = evaluation.auc(reference, fixed.truth)
        summary["auc_fixed"] = summary.pop("auc")
    reference = reference / quantised.score_scale
    summary |= _agreement(fixed, reference, detected) | {"against_global": against_global(fixed)}
    used = {"sample": (_sample_bits(quantised), job.settings.words.sample), **headroom}
    summary["headroom"] = {stage: {"used": bits, "available": room} for stage, (bits, room) in used.items()}
    del summary["engine"]
    return Trial(quantised, fixed, reference, summary)


def _sample_bits(quantised: Quantised) -> int:
    largest = max(int(quantised.samples.max()), ~int(quantised.samples.min()))
    return largest.bit_length() + quantised.settings.signed + quantised.settings.shift


def _common_threshold(fixed: Result, reference: np.ndarray) -> float:
    threshold = chosen_threshold(fixed.job, reference, fixed.truth)
    if threshold is None:
        threshold = evaluation.false_alarm_threshold(reference, FALSE_ALARM_RATE, fixed.truth)
    if "threshold" not in fixed.job.options and (reference > threshold).any():
        # It was some pixel's own score, which the least rounding would tip over.
        threshold = (threshold + float(reference[reference > threshold].min())) / 2
    return threshold


def _agreement(fixed: Result, reference: np.ndarray, detected: np.ndarray | None) -> dict[str, Any]:
    """Both engines' detections at one threshold. `agreement` is the share of them that both make.

    `detected` are float's, from a detector that has thresholds of its own.
    """
    settings = fixed.job.settings
    if fixed.job.has_own_thresholds or settings.detector.stages(Gives.DETECTIONS):
        threshold, by_fixed = settings.floor, np.asarray(fixed.detected)
        by_float = through_tail(Scored(reference, detected), settings, Gives.DETECTIONS).detected
    else:
        threshold = _common_threshold(fixed, reference)
        by_float, by_fixed = (evaluation.binary_map(scores, threshold) for scores in (reference, fixed.scores))
    both, either = int((by_float & by_fixed).sum()), int((by_float | by_fixed).sum())
    return {
        "threshold": threshold,
        "detections": {
            "both": both,
            "float_only": int(by_float.sum()) - both,
            "fixed_only": int(by_fixed.sum()) - both,
        },
        "agreement": both / either if either else 1.0,
    }
