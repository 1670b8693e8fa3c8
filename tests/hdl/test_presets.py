"""A short frame of every shipped preset through the RTL: its scores against the model, its cycles against `timing`."""

import numpy as np
import pytest
from support.small_cores import noise
from support.sweeps import swept

from hyperrx import HyperrxError
from hyperrx.describe.presets import PRESETS
from hyperrx.hdl.bank.example import warm_rows, with_example_targets
from hyperrx.hdl.timing import frame_cycles
from hyperrx.sim import simulate

#: A bank has more lines, in which it warms up.
BANK_COLUMNS = 40


def short_frame(settings):
    """Rows and columns: two lines, or a whole window of a local summation, and enough columns for a square to slide."""
    squares = [each for each in settings.backgrounds if not each.follows_stream]
    rows = max([2] + [each.outer for each in squares if each.sums_windows])
    columns = max([4] + [each.outer + 1 + each.inner * each.is_beside for each in squares])
    return (warm_rows(settings, BANK_COLUMNS) + rows, BANK_COLUMNS) if settings.with_bank else (rows, columns)


@pytest.mark.parametrize("name", swept(list(PRESETS), quick=["tiny"]))
def test_a_preset_equals_the_model_in_the_cycles_planned(name):
    settings = PRESETS[name]
    shape = short_frame(settings)
    settings = with_example_targets(settings, shape[1]) if settings.with_bank else settings
    run = simulate(noise(settings, *shape), settings)
    warm = run.scores.values[warm_rows(settings, shape[1]) :]
    assert run.mismatches == 0 and len(np.unique(warm)) > warm.size // 2
    assert run.cycles == frame_cycles(settings, *shape)


def test_a_bank_without_targets_is_refused():
    with pytest.raises(HyperrxError, match="give its settings `targets`"):
        simulate(noise(PRESETS["materials"]), PRESETS["materials"])
