"""What a streaming detector loses against `global`, which sees the whole cube before it scores a pixel."""

from dataclasses import replace
from typing import Any

import numpy as np

from ... import evaluation
from ...describe.backgrounds import Background
from ...describe.settings import Settings
from ..result import Result

#: Without truth, the two are compared on this share of the pixels: the strongest of each.
STRONGEST = 0.01


def _strongest(scores: np.ndarray, valid: np.ndarray) -> np.ndarray:
    places = np.flatnonzero(valid)
    return places[np.argsort(-scores.ravel()[places], kind="stable")[: max(1, round(STRONGEST * len(places)))]]


def against_global(streamed: Result) -> dict[str, Any]:
    """`found` is the share of `global`'s strongest pixels that are among this detector's, and `same_class` the share of
    them that it names alike. With truth there are `global`'s `auc`, and `auc_lost`, which is negative for a gain."""
    job, own = streamed.job, streamed.job.settings
    own = own.unnamed() if own.name_objects else own
    kept = ("bands", "input_bands", "statistics", "measure", "target", "targets", "albedo", "loading")
    whole = replace(job, settings=Settings((Background("global"),), **{name: getattr(own, name) for name in kept}))
    maps = replace(whole, training=tuple).float_judged()[0]
    valid = ~np.isnan(maps.scores) & ~np.isnan(streamed.scores)
    if not valid.any():
        return {}
    wanted = _strongest(maps.scores, valid)
    figures: dict[str, Any] = {"found": float(np.isin(wanted, _strongest(streamed.scores, valid)).mean())}
    if len(own.targets) > 1 and streamed.classes is not None:
        figures["same_class"] = float((maps.classes == streamed.classes).ravel()[wanted].mean())
    if streamed.truth is not None and streamed.auc is not None:
        figures["auc"] = evaluation.auc(maps.scores, streamed.truth)
        figures["auc_lost"] = figures["auc"] - streamed.auc
    return figures
