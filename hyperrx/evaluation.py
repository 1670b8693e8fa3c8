"""How good a score map is, and how to turn it into detections. Pixels whose score is NaN are left out."""

import csv
import io
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .describe.errors import require
from .files.text import as_cell
from .golden.fusion import normalise


class Roc(NamedTuple):
    """Pf and Pd when every score at or above each threshold is a detection. It runs from (0, 0) to (1, 1)."""

    false_alarm: np.ndarray
    detection: np.ndarray
    thresholds: np.ndarray


def _present(scores: np.ndarray) -> np.ndarray:
    scores = np.asarray(scores, np.float64)
    values = scores[~np.isnan(scores)]
    require(values.size > 0, "no pixel has a score: check the cube's no-data value")
    return values


def _counted(scores: np.ndarray, truth: np.ndarray | None) -> np.ndarray:
    """With no score where the truth is a masked array, and says to ignore the pixel."""
    ignored = False if truth is None else np.ma.getmask(truth)
    return np.where(ignored, np.nan, scores) if np.shape(ignored) == np.shape(scores) else scores


def _targets(scores: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """Which of the scored pixels are targets."""
    require(
        np.shape(scores) == np.shape(truth),
        f"the truth is {np.shape(truth)} and the scores are {np.shape(scores)}: give this scene's truth",
    )
    targets = np.asarray(truth)[~np.isnan(scores)] > 0
    require(bool(targets.any()), "the truth marks no valid pixel as a target: give a map with targets above 0")
    require(not targets.all(), "the truth marks every pixel as a target: give a map whose background is 0")
    return targets


def _require_rate(rate: float) -> None:
    require(0 <= rate <= 1, f"false-alarm rate {rate}: give a share from 0 to 1")


def roc(scores: np.ndarray, truth: np.ndarray) -> Roc:
    """The exact curve: one point for each distinct score, so ties move together."""
    scores = _counted(scores, truth)
    levels, level = np.unique(_present(scores), return_inverse=True)
    targets = _targets(scores, truth)
    false_alarm, detection = (
        np.cumsum(np.bincount(level[group], minlength=len(levels) + 1)[::-1]) / group.sum()
        for group in (~targets, targets)
    )
    return Roc(false_alarm, detection, np.append(np.inf, levels[::-1]))


def auc(scores: np.ndarray, truth: np.ndarray) -> float:
    """AUC(Pd, Pf): the chance that a target outscores a background pixel, a tie counting half."""
    curve = roc(scores, truth)
    return float(np.trapezoid(curve.detection, curve.false_alarm))


def auc_false_alarm(scores: np.ndarray, truth: np.ndarray) -> float:
    """AUC(Pf, τ) for scores stretched to 0..1, which is the background's mean. Lower is better."""
    scores = _counted(scores, truth)
    return float(normalise(_present(scores))[~_targets(scores, truth)].mean())


def detection_rate(scores: np.ndarray, truth: np.ndarray, false_alarm: float) -> float:
    """The highest Pd that any threshold gives with Pf at or below `false_alarm`."""
    _require_rate(false_alarm)
    curve = roc(scores, truth)
    return float(curve.detection[curve.false_alarm <= false_alarm][-1])


def false_alarm_threshold(scores: np.ndarray, rate: float, truth: np.ndarray | None = None) -> float:
    """The lowest threshold that at most `rate` of the background exceeds. With no truth, every pixel is background."""
    _require_rate(rate)
    scores = _counted(scores, truth)
    values = _present(scores)
    values = np.sort(values if truth is None else values[~_targets(scores, truth)])
    allowed = math.floor(round(rate * len(values), 6))
    return float(values[-1 - allowed] if allowed < len(values) else np.nextafter(values[0], -np.inf))


def otsu_threshold(scores: np.ndarray) -> float:
    """The threshold with the most variance between its two classes. Every split is tried, with no histogram."""
    values = np.sort(_present(scores))
    if values[0] == values[-1]:
        return float(values[0])
    unit = normalise(values)
    below = np.arange(1.0, len(values))
    between = np.cumsum(unit - unit.mean())[:-1] ** 2 / (below * below[::-1])
    return float(values[np.argmax(between)])


def binary_map(scores: np.ndarray, threshold: float) -> np.ndarray:
    """True where the score is above the threshold, as in the core."""
    return np.asarray(scores) > threshold


def detections_csv(
    scores: np.ndarray, threshold: float, classes: Any = None, layers: Any = None, names: Sequence[str] = ()
) -> str:
    """The detections as CSV text, strongest first. Rows and columns count from 0.

    With `names`, each also has its class, that target's name, and with `layers` its amount.
    """
    rows, columns = np.nonzero(binary_map(scores, threshold))
    order = np.argsort(-scores[rows, columns], kind="stable")
    cells = list(map(as_cell, names))
    table = csv.writer(text := io.StringIO(), lineterminator="\n")
    table.writerow(
        header := ["row", "column", "score", *["class", "name", "amount"][: bool(names) * (2 + (layers is not None))]]
    )
    for place in zip(rows[order], columns[order], strict=True):
        named = [""] * (len(header) - 3)  # as for an anomaly that no target has named
        if names and (found := classes[place]) < len(names):
            named = [found, cells[found], *([] if layers is None else [f"{layers[place][found]:.9g}"])]
        table.writerow([*place, f"{scores[place]:.9g}", *named])
    return text.getvalue()


def spans_decades(scores: np.ndarray) -> bool:
    """Whether a linear scale would leave most of the map black: the top thousandth is 100 times the median or more."""
    positive = scores[scores > 0]
    if not positive.size or (scores < 0).any():
        return False
    median, top = np.percentile(positive, [50, 99.9], method="lower")
    return bool(top >= 100 * median)


def decibels(scores: np.ndarray) -> np.ndarray:
    """10 log₁₀ of the scores. Those at or below 0 are shown as the lowest positive one."""
    positive = scores[scores > 0]
    return 10 * np.log10(np.maximum(scores, positive.min() if positive.size else 1.0))


def progressive(scores: np.ndarray, steps: int = 6) -> Iterator[np.ndarray]:
    """A causal detector's map as it stood at evenly spaced moments, with NaN where no pixel had arrived."""
    require(steps >= 1, f"{steps} steps: give 1 or more")
    order = np.arange(scores.size).reshape(scores.shape)
    return (np.where(order < scores.size * step // steps, scores, np.nan) for step in range(1, steps + 1))
