"""The pictures of the report."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .. import plots
from .trial import Trial

#: Errors are drawn on a log axis, from here up.
LEAST_ERROR = 1e-9
STREAM_POINTS = 400


def scene_figure(trial: Trial, tolerance: dict[str, float]) -> Figure:
    figure, axes = plots.panels(3, rows=2, inches=3.7)
    db = trial.job.settings.measure == "anomaly" and trial.job.settings.fuse not in ("vote", "sizes")
    (reference, unit), (fixed, _) = (plots.in_scale(each, db) for each in (trial.reference, trial.fixed.scores))
    errors = np.maximum(trial.errors(trial.fixed.scores), LEAST_ERROR)
    plots.draw_scene(axes[0], trial.job.scene)
    plots.draw_map(axes[1], reference, f"Float scores{unit}")
    plots.draw_map(axes[2], fixed, f"Fixed-point scores{unit}", plots.colour_range(reference))
    plots.draw_map(axes[3], np.log10(errors), "Error of the arithmetic, log₁₀", colours="viridis")
    _draw_stream(axes[4], errors.ravel(), tolerance)
    if trial.fixed.truth is None:
        axes[5].text(0.5, 0.5, "No truth map, so no ROC", ha="center", color="0.4")
        axes[5].set_axis_off()
    else:
        plots.draw_roc(axes[5], {"float": trial.reference, "fixed": trial.fixed.scores}, trial.fixed.truth)
    return figure


def _draw_stream(axes: Axes, errors: np.ndarray, tolerance: dict[str, float]) -> None:
    places = np.flatnonzero(~np.isnan(errors))
    runs = np.array_split(places, min(len(places), STREAM_POINTS))
    for name, figure in (("worst", np.max), ("median", np.median)):
        axes.semilogy([run[0] for run in runs], [figure(errors[run]) for run in runs], linewidth=0.8, label=name)
    axes.axhline(max(tolerance["error_max"], LEAST_ERROR), color="0.3", linestyle=":", label="worst allowed")
    axes.set(title="Error along the stream", xlabel="pixel")
    axes.grid(alpha=0.3)
    axes.legend(loc="best", fontsize="small")


def sweep_figure(summary: dict[str, Any]) -> Figure:
    """Error and AUC against the inverse's length, a line for each gain; then error against cost."""
    points, best = summary["sweep"], summary["best"]
    judged = points[0]["auc_fixed"] is not None
    figure, axes = plots.panels(2 + judged, inches=3.7)
    longest = max(point["sample_bits"] for point in points)
    for gain in sorted({point["gain_bits"] for point in points}):
        line = [each for each in points if (each["sample_bits"], each["gain_bits"]) == (longest, gain)]
        line.sort(key=lambda each: each["inverse_bits"])
        lengths = _column(line, "inverse_bits")
        axes[0].semilogy(lengths, _column(line, "error_p99"), "o-", markersize=4, label=f"gain of {gain} bits")
        if judged:
            axes[1].plot(lengths, _column(line, "auc_fixed"), "o-", markersize=4)
    axes[0].set(title=f"Error, {longest}-bit samples", xlabel="bits of the inverse", ylabel="99th percentile")
    if judged:
        axes[1].axhline(summary["auc_float"], color="0.3", linestyle=":", label="float")
        axes[1].set(title="AUC in fixed point", xlabel="bits of the inverse")
    for meets, style, label in ((True, "og", "meets the tolerance"), (False, "xr", "misses it")):
        group = [point for point in points if point["meets"] == meets]
        axes[-1].semilogy(_column(group, "multipliers"), _judged_errors(group), style, markersize=4, label=label)
    if best:
        axes[-1].plot(best["multipliers"], _judged_errors([best]), "k*", markersize=11, label="cheapest")
    axes[-1].set(title="Error against cost, streams included", xlabel="multiplier tiles, estimated")
    for each in (axes[0], axes[-1]):
        each.axhline(max(summary["tolerance"]["error_p99"], LEAST_ERROR), color="0.3", linestyle=":")
    for each in axes:
        each.grid(alpha=0.3)
        each.legend(fontsize="small")
    return figure


def _judged_errors(points: list[dict[str, Any]]) -> list[float]:
    """The 99th percentile on the scenes, or on their streams where those were run and gave a higher one."""
    return [max(point["error_p99"], point["stream_error_p99"] or 0, LEAST_ERROR) for point in points]


def _column(points: list[dict[str, Any]], key: str) -> list[float]:
    return [max(point[key], LEAST_ERROR) for point in points]
