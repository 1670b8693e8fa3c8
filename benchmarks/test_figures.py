"""The benchmarks take too long to run here. These are their imports, and the way of a figure into the manual."""

import shutil
from importlib import import_module

import pytest

from benchmarks import figures
from benchmarks.figures import HERE
from benchmarks.gateware import rates, routed
from hyperrx.boards.board import find_board
from hyperrx.boards.plan import for_board
from hyperrx.describe.identity import build_id


@pytest.fixture(autouse=True)
def copied(tmp_path, monkeypatch):
    ignored = shutil.ignore_patterns("__pycache__")
    monkeypatch.setattr(figures, "HERE", shutil.copytree(HERE, tmp_path / "copy", ignore=ignored))


def test_every_script_imports():
    scripts = sorted(HERE.glob("*/*.py"))
    assert scripts and all(import_module(f"benchmarks.{file.parent.name}.{file.stem}").__doc__ for file in scripts)


def test_a_run_of_some_cases_keeps_the_others():
    first, *others = figures.stored("accuracy.scenes")
    figures.publish("accuracy.scenes", ["detector", "worst pixel"], [[first["detector"], "a short run"]], store=False)
    assert figures.stored("accuracy.scenes") == [first, *others]
    figures.publish("accuracy.scenes", ["detector", "flagged pixels"], [[first["detector"], 1234]])
    assert figures.stored("accuracy.scenes") == [first | {"flagged pixels": "1,234"}, *others]


def manifest(name, **changes):
    settings, board, link = routed.BUILDS[name]
    made = {"build_id": build_id(for_board(settings, find_board(board))), "board": board, "link": {"kind": link}}
    used = {"multipliers": 100, "rams": 20, "luts": 3000, "flip_flops": 4000}
    return made | used | {"clock_mhz": 60.0, "tools": {"yosys": "1.0"}, "seed": 2} | changes


def test_each_build_is_known_by_its_manifest():
    assert [routed.name_of(manifest(name)) for name in routed.BUILDS] == list(routed.BUILDS)
    with pytest.raises(SystemExit, match="no row"):
        routed.name_of(manifest("window", build_id=0))


def test_a_manifest_replaces_its_row_and_what_follows_from_it(monkeypatch):
    figures.publish("routed.speed", ["build", "cycles a pixel", "pixels a second"], [["`window`", "1.0", 100_000]])
    figures.publish("routed.cpu", ["build", *routed.RATIOS], [["`window`", "2", ""]])
    flight = routed.stored_row("speed", "flight")
    monkeypatch.setattr(routed, "rate", lambda settings: rates.Rate(200.0, None, 0))  # as the stored cycles are stale
    routed.enter(manifest("window"))
    row = routed.stored_row("speed", "window")
    assert (row["LUTs"], row["pixels a second"], row[figures.SETUP]) == ("3,000", "300,000", "Yosys 1.0, seed 2")
    assert [routed.stored_row("cpu", "window")[each] for each in routed.RATIOS] == ["6.00", ""]
    assert routed.stored_row("speed", "flight") == flight


@pytest.mark.parametrize("name", routed.LARGE)
def test_the_stored_cycles_are_still_the_cores(name):
    planned = routed.planned_cycles(routed.LARGE[name].settings)
    assert routed.stored_row("speed", name)["cycles a pixel"] == f"{planned:,.1f}"
