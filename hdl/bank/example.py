"""Made-up targets and a frame's height that exercise a whole bank, for the self-test and the exported bench."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...describe.bank import busiest
from ...describe.settings import Settings
from ...describe.targets import ABSORPTION, FILTER, SPECTRUM, Target
from ...golden.bank.sampling import LAG
from ...golden.formats import sample_range
from ...golden.restarts import warm_up

#: So low that noise reaches it, and some pixels are named.
NAMING_SCORE = 1.5


def warm_rows(settings: Settings, columns: int) -> int:
    """The lines that a bank scores as warming up when it is at its `busiest`. 0 if there is none that learns."""
    if not settings.with_bank or settings.built().only_filters:
        return 0
    return warm_up(settings.bank_alone().bands) // (columns // busiest(settings, columns)) + LAG


def with_example_targets(settings: Settings, columns: int) -> Settings:
    """A target in every slot, of each kind in turn. A filter's output is about 1 on samples that fill their word."""
    built, random, (low, high) = settings.built(), np.random.default_rng(0), sample_range(settings)
    kinds, targets = (FILTER,) if built.only_filters else (SPECTRUM, ABSORPTION, FILTER), []
    bands = settings.bank_alone().bands
    for number in range(built.most_targets):
        kind, shares = kinds[number % len(kinds)], random.random(bands)
        kind = kind if settings.covariance or kind != ABSORPTION else FILTER
        weights = (shares - 0.5) * 12 / ((high - low) * bands**0.5)
        values = {SPECTRUM: np.rint(low + shares * (high - low)), ABSORPTION: -shares, FILTER: weights}[kind]
        offset = -weights.sum() * (low + high) / 2 * (kind == FILTER)
        targets.append(Target(f"example {number}", kind, tuple(values), float(offset)))
    controls = replace(settings.controls, learn_every=busiest(settings, columns), name_threshold=NAMING_SCORE)
    plain: dict[str, Any] = {"measure": "anomaly", "targets": ()}
    return replace(built, **vars(controls) | plain).looking_for(targets, "cem")
