"""The three ways to score a job: float, the bit-exact model, and the RTL."""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from ..golden import exact
from ..golden.detections import recorded_scores
from ..golden.scores import Scores
from ..intake.quantise import Quantised, quantise
from ..report.objects import in_fixed_point, in_input_units
from ..report.result import Result, evaluate
from . import accuracy
from .job import Job


def run_fixed(job: Job) -> Result:
    quantised = quantise(job)
    every = replace(quantised.settings.with_scores(), layers=False)
    scores = exact.score(quantised.samples, every, quantised.valid, training=quantised.training, amounts=True)
    if not job.settings.objects:
        return core_result(job, quantised, scores)
    records = exact.packets(scores, quantised.settings)
    return core_result(job, quantised, recorded_scores(records, scores.values.shape), records=records)


def run_rtl(job: Job, *, waves: str | os.PathLike[str] | None = None, progress: bool = False) -> Result:
    from .. import sim
    from ..files.atomic import check_output

    if waves is not None:
        waves = os.fspath(waves)
        check_output(waves, job.scene.inputs)
    quantised = quantise(job)
    frame = quantised.samples, quantised.settings, quantised.valid
    run = sim.simulate(*frame, waves=waves, progress=progress, training=quantised.training)
    return core_result(
        job,
        quantised,
        run.scores,
        records=run.records,
        engine="rtl",
        lanes=job.settings.build.lanes,
        mismatches=run.mismatches,
        cycles=run.cycles,
        cycles_per_pixel=run.cycles_per_pixel,
        lanes_busy=run.working_cycles / run.cycles,
        cycles_per_second=run.cycles_per_second,
    )


def core_result(
    job: Job,
    quantised: Quantised,
    scores: Scores,
    *,
    reference: np.ndarray | None = None,
    records: Any = None,
    **figures: Any,
) -> Result:
    """The result for `scores` from the model, the RTL or a board, with their error against float64.

    Where the core sent `records`, `scores` are those that they hold.
    """
    if reference is None:
        reference = accuracy.reference_scores(
            quantised.samples, quantised.settings, quantised.valid, quantised.training
        )
    if job.settings.sends_packets:  # the other scores never leave the core
        reference = np.where(scores.detected, reference, np.nan)
    errors = accuracy.error_summary(accuracy.score_errors(scores.values, reference, quantised.settings))
    figures = {"engine": "fixed", "scale": quantised.scale, "clipped_samples": quantised.clipped, **figures, **errors}
    figures["loading"] = quantised.loading
    if (core := quantised.settings).has_camera or core.by_line:
        figures |= {"input_bands": core.input_bands, "interleave": core.interleave, "front_end": core.front_end}
        figures["sensor_bits"] = core.words.sample - core.shift
    maps = quantised.named(scores)
    modelled = in_fixed_point(scores.values, scores.status, core, quantised.score_scale)
    joining = (lambda *_: in_input_units(records, quantised.score_scale)) if core.objects else modelled
    return evaluate(job, maps, figures, quantised.notes, scores.status, scores.detected, joining)
