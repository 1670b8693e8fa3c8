"""A short frame of every shipped preset through the RTL: its scores against the model, its cycles against `timing`."""

import numpy as np
import pytest
from support.small_cores import noise
from support.sweeps import swept

from hyperrx.describe.presets import PRESETS
from hyperrx.hdl.timing import frame_cycles
from hyperrx.sim import simulate


def short_frame(settings):
    """Rows and columns: two lines, or a whole window of a local summation, and enough columns for a square to slide."""
    squares = [each for each in settings.backgrounds if not each.follows_stream]
    rows = max([2] + [each.outer for each in squares if each.sums_windows])
    return rows, max([4] + [each.outer + 1 + each.inner * each.is_beside for each in squares])


@pytest.mark.parametrize("name", swept(list(PRESETS), quick=["tiny"]))
def test_a_preset_equals_the_model_in_the_cycles_planned(name):
    settings = PRESETS[name]
    shape = short_frame(settings)
    run = simulate(noise(settings, *shape), settings)
    assert run.mismatches == 0 and len(np.unique(run.scores.values)) > run.scores.values.size // 2
    assert run.cycles == frame_cycles(settings, *shape)
