import re
import shlex

import pytest
from support.command_line import command
from support.small_cores import CAUSAL, noise

from hyperrx import sim
from hyperrx.boards.board import all_boards
from hyperrx.boards.plan import plan
from hyperrx.describe import default
from hyperrx.describe.presets import PRESETS


@pytest.mark.parametrize("board", all_boards())
def test_every_board_s_default_fits(capsys, board):
    found = command(capsys, "plan", board)
    assert found["fits"], found["notes"]
    if board.endswith("85f"):
        assert found["backgrounds"] == list(map(str, default.BACKGROUNDS))


@pytest.mark.parametrize("preset", PRESETS)
def test_every_preset_fits_the_85f(capsys, preset):
    assert command(capsys, "plan", "--preset", preset)["fits"]


def test_cycles_are_the_rtl_s():
    run = sim.simulate(noise(CAUSAL, 7, CAUSAL.max_width), CAUSAL)
    assert plan(CAUSAL, "ulx3s-85f", height=7)["cycles_per_pixel"] == run.cycles_per_pixel


def test_the_advised_lanes_are_the_fewest_that_keep_up(capsys):
    sensor = ("plan", "--detector", "causal", "--bands", 120, "--width", 684, "--clock", 80)
    found = command(capsys, *sensor, "--line-rate", 22)
    assert found["keeps_up"] and found["lanes"] == found["advised_lanes"] > 1
    slower = command(capsys, *sensor, "--line-rate", 22, "--lanes", found["lanes"] - 1)
    assert not slower["keeps_up"] and f"--lanes {found['lanes']}" in slower["notes"][0]
    hopeless = command(capsys, *sensor, "--line-rate", 1e4)
    assert not hopeless["keeps_up"] and "at most" in hopeless["notes"][0]


def test_the_note_gives_the_best_rate_of_the_table(capsys):
    """The preset's eight lanes are faster than the advised seven, by too little to be advised."""
    found = command(capsys, "plan", "ulx3s-85f", "--preset", "flight", "--sensor", "fx17", "--line-rate", 1000)
    assert found["lanes"] > found["advised_lanes"] and found["lines_per_second"] == found["best_lines_per_second"]
    assert f"reaches {found['lines_per_second']:.2f} lines a second at most" in found["notes"][0]


@pytest.mark.parametrize(
    ("words", "short"),
    [
        (("ulx3s-25f", "--preset", "hypso"), "multiplier tiles"),
        (("ulx3s-25f", "--window", "9,21", "--width", 512), "block RAMs"),
        (("ulx3s-85f", "--preset", "local", "--width", 2048), "block RAMs"),
    ],
)
def test_each_remedy_works(capsys, words, short):
    found = command(capsys, "plan", *words)
    assert not found["fits"] and short in found["notes"][0]
    remedies = re.findall(r"(?:--[a-z-]+ ?\d* ?)+", found["notes"][0])
    assert remedies and all(command(capsys, "plan", *words, *shlex.split(each))["fits"] for each in remedies)


@pytest.mark.parametrize("words", [("--line-rate", 0), ("--clock", "nan"), ("--height", -3), ("--detector", "global")])
def test_bad_input(capsys, words):
    assert command(capsys, "plan", *words, status=1)["error"]


def test_a_bank_that_no_learning_rate_would_fit_is_sent_to_a_larger_board(capsys):
    found = command(capsys, "plan", "ulx3s-25f", "--preset", "materials")
    assert not found["fits"] and "use a larger board" in found["notes"][0]
