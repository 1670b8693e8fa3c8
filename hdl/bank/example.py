"""Made-up targets and a frame's height that exercise a whole bank, for the self-test and the exported bench."""

from dataclasses import replace

import numpy as np

from ...describe.bank import busiest
from ...describe.settings import Settings
from ...describe.targets import ABSORPTION, FILTER, SPECTRUM, Target
from ...golden.formats import sample_range
from ...golden.restarts import warm_up
from ...golden.sampling import LAG


def warm_rows(settings: Settings, columns: int) -> int:
    """The lines that a bank scores as warming up when it is at its `busiest`. 0 if there is none that learns."""
    if not settings.has_bank or settings.built().only_filters:
        return 0
    return warm_up(settings.bands) // (columns // busiest(settings, columns)) + LAG


def with_example_targets(settings: Settings, columns: int) -> Settings:
    """A target in every slot, of each kind in turn. A filter's output is about 1 on samples that fill their word."""
    built, random, (low, high) = settings.built(), np.random.default_rng(0), sample_range(settings)
    kinds, targets = (FILTER,) if built.only_filters else (SPECTRUM, ABSORPTION, FILTER), []
    for number in range(built.most_targets):
        kind, shares = kinds[number % len(kinds)], random.random(settings.bands)
        kind = kind if settings.covariance or kind != ABSORPTION else FILTER
        weights = (shares - 0.5) * 12 / ((high - low) * settings.bands**0.5)
        values = {SPECTRUM: np.rint(low + shares * (high - low)), ABSORPTION: -shares, FILTER: weights}[kind]
        offset = -weights.sum() * (low + high) / 2 * (kind == FILTER)
        targets.append(Target(f"example {number}", kind, tuple(values), float(offset)))
    controls = replace(settings.controls, measure="cem", targets=tuple(targets), learn_every=busiest(settings, columns))
    return replace(built, **vars(controls))
