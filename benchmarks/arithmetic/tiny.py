"""What the iCEBreaker's short words cost, on the ABU and HYDICE scenes.

HYPERRX_DATA=... python -m benchmarks.arithmetic.tiny
"""

from dataclasses import replace

from hyperrx import evaluation
from hyperrx.describe.presets import PRESETS
from hyperrx.golden import exact
from hyperrx.intake.quantise import quantise
from hyperrx.run import accuracy
from hyperrx.run.job import prepare

from ..figures import publish
from ..scenes import ABU, HYDICE, data_folder


def main() -> None:
    rows = []
    for name in ABU + HYDICE:
        job = prepare(data_folder() / "scenes" / f"{name}.mat", gateware=True, preset="tiny")
        quantised = quantise(job)
        frame = quantised.samples, replace(quantised.settings, loading=PRESETS["tiny"].loading), quantised.valid
        fixed, reference = exact.score(*frame).values, accuracy.reference_scores(*frame)
        errors = accuracy.error_summary(accuracy.score_errors(fixed, reference, frame[1]))
        aucs = (f"{evaluation.auc(each, job.scene.truth):.3f}" for each in (fixed, reference))
        rows.append([name, *aucs, f"{errors['error_p50']:.1%}", f"{errors['error_p99']:.0%}"])
    publish("tiny.scenes", ["scene", "AUC, `tiny`", "AUC, float64", "median error", "99th percentile"], rows)


if __name__ == "__main__":
    main()
