import re
import runpy
from dataclasses import replace

import numpy as np
import pytest
from support import ROOT
from support.small_cores import CAUSAL, noise

from hyperrx.describe.errors import HyperrxError
from hyperrx.golden import exact
from hyperrx.hdl.timing import frame_cycles
from hyperrx.sim import core_verilog, simulate


def test_a_frame_matches_the_model_in_the_predicted_cycles():
    samples = noise(CAUSAL)
    result = simulate(samples, CAUSAL)
    assert result.mismatches == 0
    assert np.array_equal(result.scores.values, exact.score(samples, CAUSAL).values)
    assert result.cycles == frame_cycles(CAUSAL, 7, 9) == round(result.cycles_per_pixel * 63)
    assert 0 < result.working_cycles <= result.cycles
    paused = simulate(samples, CAUSAL, gaps=0.99, stalls=0.9)
    assert paused.mismatches == 0 and paused.cycles > result.cycles


def test_run_time_settings_share_one_elaboration(monkeypatch):
    text = core_verilog(CAUSAL)
    monkeypatch.setattr("hyperrx.sim.elaborate.Core", None)
    assert core_verilog(replace(CAUSAL, statistics="correlation", loading=7)) == text


@pytest.mark.parametrize(
    ("samples", "message"),
    [
        (np.zeros((4, 5), int), "rows × columns × bands"),
        (np.zeros((4, 4, 3), int), "5 bands"),
        (np.zeros((0, 4, 5), int), "5 bands"),
        (np.zeros((4, 4, 5)), "takes integers"),
        (np.full((4, 4, 5), -1), "outside 0 to 65535"),
        (np.zeros((4, 13, 5), int), "larger --width"),
    ],
)
def test_samples_that_do_not_fit_are_refused(samples, message):
    with pytest.raises(HyperrxError, match=message):
        simulate(samples, CAUSAL)


def test_the_manuals_examples_run(tmp_path):
    manual = (ROOT / "docs" / "guides" / "verilog.md").read_text("utf-8")
    scripts, bench = re.findall(r"```python\n(.*?)```", manual, re.DOTALL)
    (tmp_path / "scripts.py").write_text(scripts)
    (tmp_path / "bench.py").write_text(bench)
    assert runpy.run_path(tmp_path / "scripts.py")["recording"].reads == [3]
    assert "TESTS=1 PASS=1" in runpy.run_path(tmp_path / "bench.py", run_name="__main__")["log"]
