"""Bits flipped in the RAM are flagged and heal, and a bit changed in the design is caught."""

import inspect
from dataclasses import replace

import pytest
from support.small_cores import CAUSAL, assert_exact, noise
from support.upsets import CHOLESKY, WOODBURY, inject

from hyperrx.describe.settings import Background
from hyperrx.hdl.core import Core
from hyperrx.hdl.tooling.verilog import to_verilog
from hyperrx.hdl.woodbury import lane, lanes
from hyperrx.sim import Script, play


@pytest.mark.parametrize(
    ("backgrounds", "bounds"),
    [
        pytest.param((Background("causal"),), (1, 1), id="causal"),
        pytest.param(
            (Background("causal-array", 7), Background("local", 3, 1)), (9, 36), id="windows", marks=pytest.mark.sweep
        ),
    ],
)
def test_a_flipped_bit_changes_only_flagged_scores_and_heals(backgrounds, bounds):
    """A bad word of the inverse lasts until its restart. One in the line buffer reaches every window that holds it."""
    settings = replace(CAUSAL, backgrounds=backgrounds, with_targets=False)
    trials = list(inject(noise(settings, 8), settings, flips=60))
    assert not any(trial.silent or trial.unflagged for trial in trials)
    for memory in WOODBURY:
        own = [trial for trial in trials if trial.memory == memory]
        assert sum(trial.upset > 0 for trial in own) >= 5, memory
        assert max(trial.span for trial in own) <= bounds[memory != "inverse"], memory


@pytest.mark.sweep
def test_a_flipped_bit_in_the_cholesky_datapath_is_flagged_or_gone_by_the_next_line():
    settings = replace(CAUSAL, backgrounds=(Background("local", 3, 1),), with_targets=False, datapath="cholesky")
    trials = list(inject(noise(settings, 6), settings, flips=50, memories=CHOLESKY))
    stored, *others = ([trial for trial in trials if trial.memory == memory] for memory in CHOLESKY)
    assert sum(trial.upset > 0 for trial in stored) >= 5 and not any(trial.unflagged for trial in stored)
    for own in others:
        assert any(trial.span for trial in own) and all(trial.lines <= 1 for trial in own)


def test_a_one_bit_change_in_the_rounding_is_caught(monkeypatch):
    """Without its carry in, the lane's adder cuts the update off instead of rounding it."""
    source, changed = inspect.getsource(lane.Lane), dict(vars(lane))
    assert source.count("Cat(1, base)") == 1, "the lane rounds in another way now: change one bit of that"
    exec(source.replace("Cat(1, base)", "Cat(0, base)"), changed)
    samples = noise(CAUSAL, 40)
    script = Script(CAUSAL).configure(CAUSAL, 9).frame(samples).drain()
    assert_exact(play(script).words, samples, CAUSAL)
    # Only now: the run above may fill the cache of Verilog, which must never hold the changed lane.
    monkeypatch.setattr(lanes, "Lane", changed["Lane"])
    with pytest.raises(AssertionError, match=r"^[1-9]\d* mismatches, 0 scores missing"):
        assert_exact(play(script, verilog=to_verilog(Core(CAUSAL), "core")).words, samples, CAUSAL)
