"""What settings lower to, and that its consumers need nothing else to learn of a stage."""

from dataclasses import dataclass, fields, replace

import numpy as np
import pytest
from support.small_cores import CAUSAL, FACTORED, noise

from hyperrx.describe import settings as lowering
from hyperrx.describe.conditioning import Conditioning
from hyperrx.describe.controls import Controls, Register
from hyperrx.describe.kinds import DATAPATHS, KINDS
from hyperrx.describe.settings import Background, Settings
from hyperrx.describe.stages import ALARM_RATE, PEAK, SHORTLIST, STAGES, Gives, Stage
from hyperrx.describe.tuning import DEFAULT_TUNING
from hyperrx.golden import exact
from hyperrx.golden.exact import tail as exact_tail
from hyperrx.golden.raster import Raster
from hyperrx.hdl.bus.registers import all_writes
from hyperrx.hdl.cost import core_cost
from hyperrx.hdl.datapath import Cost
from hyperrx.hdl.datapaths import PLANS
from hyperrx.hdl.output import tail as gateware_tail
from hyperrx.hdl.output.stage import StageBlock
from hyperrx.hdl.sinks import Holding
from hyperrx.hdl.timing import frame_cycles
from hyperrx.options.table import OPTIONS
from hyperrx.options.units import score_scale
from hyperrx.run import fast
from hyperrx.run.fast import tail as float_tail
from hyperrx.run.fast.lines import score_lines

EVERYTHING = replace(FACTORED, peak=True, with_alarm_rate=True, with_records=True, with_keep=True, front_end="camera")
CHANGED = {
    "statistics": "correlation",
    "measure": "cem",
    "target": (1, 2, 3),
    "loading": 7.0,
    "threshold": 2.0,
    "vote_thresholds": (1, 2, 3),
    "signed": True,
    "alarm_rate": 0.1,
    "records": True,
    "conditioning": Conditioning(12),
    "learn_every": 3,
    "keep": True,
    "hold": True,
    "least_size": 4,
    "object_threshold": 3.0,
    "heartbeat": 5,
}


def test_every_table_has_every_row():
    assert set(float_tail.TAIL) == set(exact_tail.TAIL) == set(gateware_tail.TAIL) == set(STAGES)
    assert set(PLANS) == set(DATAPATHS) == {name for kind in KINDS.values() for name in kind.datapaths}
    assert all(kind.datapaths or KINDS[kind.nearest].datapaths for kind in KINDS.values())
    controls = {each.name for each in fields(Controls)}
    for stage in STAGES:
        assert stage.option in OPTIONS and (stage.setting in controls) == bool(stage.spare)


def test_controls_leave_the_build_alone_and_all_else_changes_it():
    used = replace(EVERYTHING, **CHANGED)
    assert used.controls == Controls(**CHANGED) and used.build == EVERYTHING.build
    others = {"lanes": 2, "max_width": 9, "memory": 256, "peak": False, "with_records": False, "interleave": "bil"}
    builds = [replace(EVERYTHING, **{name: value}).build for name, value in others.items()]
    assert len({repr(each) for each in (EVERYTHING.build, *builds)}) == 1 + len(others)


def test_a_build_has_the_stages_that_its_detector_does_not_use():
    assert EVERYTHING.detector.stages() == (PEAK,) and EVERYTHING.build.stages() == (PEAK, ALARM_RATE, SHORTLIST)
    assert [each.name for each in EVERYTHING.build.outputs] == ["scores", "records"]


def test_a_core_has_one_kind_of_record():
    both = replace(EVERYTHING, with_objects=True)
    kinds = [each.build.outputs[1:] for each in (both, replace(EVERYTHING, objects=True), replace(both, records=True))]
    assert [output.name for (output,) in kinds] == ["objects", "objects", "records"]


@pytest.mark.parametrize(
    ("background", "peak"),
    [(Background("local", 5, 3), True), (Background("causal-array", 13), True), (Background("ls", 3), False)],
)
def test_a_line_moves_the_scores_within_the_reach(background, peak):
    settings = Settings((background,), 3, peak=peak)
    reach, cube = settings.detector.reach, noise(settings, 20, 6).astype(float)
    changed = cube.copy()
    changed[10] *= 2
    moved = np.flatnonzero(~np.isclose(fast.score(changed, settings), fast.score(cube, settings)).all(axis=1))
    assert moved.min() == 10 - reach.ahead - reach.tail and moved.max() <= 10 + reach.lines(6) + reach.tail


def test_a_new_stage_needs_only_its_rows(monkeypatch):
    """This one adds to each score the one that is two lines below it."""

    def summed(scores):
        return scores + np.pad(scores, ((0, 2), (0, 0)))[2:]

    gain = Register("GAIN", 14, "rw", "A register of its own", word=lambda controls: 5)
    stage = Stage("summing", Gives.SCORES, "sums", "sums", lines=2, power=2, registers=(gain,))

    class Block(StageBlock):
        STAGE = stage
        cost = staticmethod(lambda build: Cost(tiles=3))
        sink = staticmethod(lambda after, width, under_way: Holding(1000, after))

    @dataclass(frozen=True)
    class Later(Settings):
        sums: bool = False

    monkeypatch.setattr(lowering, "STAGES", (stage, *STAGES))
    monkeypatch.setitem(float_tail.TAIL, stage, lambda _: lambda lines: float_tail.Scored(summed(lines.scores)))
    monkeypatch.setitem(exact_tail.TAIL, stage, lambda scores, *_: replace(scores, values=summed(scores.values)))
    monkeypatch.setitem(gateware_tail.TAIL, stage, Block)
    without = Later(**vars(replace(CAUSAL, input_bands=3)))
    used, cube = replace(without, sums=True), noise(without, 6, 4)

    np.testing.assert_array_equal(fast.score(cube, used), summed(fast.score(cube, without)))
    lines = score_lines((Raster.of(line[None], 3) for line in cube), used, DEFAULT_TUNING)
    np.testing.assert_allclose(np.concatenate([each.scores for each, _ in lines]), fast.score(cube, used))
    np.testing.assert_array_equal(exact.score(cube, used).values, summed(exact.score(cube, without).values))
    assert used.detector.reach.tail == 2 and used.build.checksum != without.build.checksum
    assert set(all_writes(used, 4)) - set(all_writes(without, 4)) == {(14, 5)}
    assert core_cost(used).tiles == core_cost(without).tiles + 3
    assert frame_cycles(used, 1, 1) == frame_cycles(without, 1, 1) + 1000
    assert score_scale(replace(used, backgrounds=(Background("crd", 3),)), 3) == 9
