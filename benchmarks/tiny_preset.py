"""What the iCEBreaker's short words cost, on each scene that has a truth map: tiny_preset.py SCENE..."""

import sys
from dataclasses import replace

import numpy as np

from hyperrx import evaluation
from hyperrx.describe.presets import PRESETS
from hyperrx.golden import exact
from hyperrx.intake.quantise import quantise
from hyperrx.run import accuracy
from hyperrx.run.job import prepare


def main(paths: list[str]) -> None:
    rows = []
    print("scene, AUC in fixed point, AUC in float64, median error, 99th percentile, worst")
    for path in paths:
        job = prepare(path, gateware=True, preset="tiny")
        quantised = quantise(job)
        frame = quantised.samples, replace(quantised.settings, loading=PRESETS["tiny"].loading), quantised.valid
        fixed, reference = exact.score(*frame).values, accuracy.reference_scores(*frame)
        errors = accuracy.error_summary(accuracy.score_errors(fixed, reference, frame[1]))
        rows.append([*(evaluation.auc(each, job.scene.truth) for each in (fixed, reference)), *errors.values()])
        print(path, *np.round(rows[-1], 4), sep=", ")
    print("mean", *np.mean(rows, axis=0).round(4), sep=", ")


if __name__ == "__main__":
    main(sys.argv[1:])
