"""`plan` and `export` for Xilinx parts."""

import pytest
from support.command_line import command
from support.xilinx import TOLERANCE, synthesised

import hyperrx
from hyperrx.boards.parts import PARTS
from hyperrx.hardware import export

AVIRIS = ("--detector", "causal", "--input-bands", 224, "--width", 684)


@pytest.fixture
def exported(monkeypatch):
    """The settings of each export, which writes nothing."""
    found = []
    monkeypatch.setattr(export, "export", lambda settings, *_, **__: found.append(settings) or ["hyperrx.v"])
    return found


@pytest.mark.parametrize("part", PARTS)
def test_a_part_gets_the_lanes_that_it_has_room_for(capsys, exported, part):
    planned, found = command(capsys, "plan", part, *AVIRIS), command(capsys, "export", part, *AVIRIS)
    assert planned["fits"] and planned["cycles_per_pixel"] < 2000 and planned["multipliers"] > 156
    assert all(found[key] == planned[key] for key in ("lanes", "cycles_per_pixel", "multipliers", "rams"))
    assert "add --dma" in found["notes"][0] and found["notes"][1:] == planned["notes"]
    assert exported[0].lanes == planned["lanes"] and "your assumption" in found["notes"][-1]


@pytest.mark.parametrize("part", [(), ("xc7z020",)])
def test_a_line_rate_gets_the_fewest_lanes_that_keep_up(capsys, exported, part):
    pace = "--line-rate", 22, "--clock", 150
    found = command(capsys, "export", *part, *AVIRIS, *pace)
    assert found["keeps_up"] and found["lines_per_second"] >= 22 and found["lanes"] > 1
    assert not command(capsys, "export", *part, *AVIRIS, *pace, "--lanes", found["lanes"] - 1)["keeps_up"]


def test_a_preset_s_lanes_give_way_to_the_part_s(capsys):
    assert command(capsys, "plan", "xc7a200t", "--preset", "aviris")["lanes"] > 30


def test_with_no_part_an_export_keeps_one_lane_and_says_so(capsys, exported):
    found = command(capsys, "export", *AVIRIS)
    assert found["lanes"] == 1 and "give a PART, --line-rate or --lanes" in found["notes"][0]


def test_a_core_that_is_too_large_is_sent_to_a_larger_part(capsys):
    found = command(capsys, "plan", "xc7z020", "--preset", "default", "--width", 684)
    assert not found["fits"] and "a larger part" in found["notes"][0]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("plan", "xc7z010"), "choose from"),
        (("plan", "xc7z020", "--link", "uart"), "drop --link"),
        (("plan", "ulx3s-85f", "--link", "ethernet"), "no Ethernet"),
        (("build", "xc7z020"), "use plan and export"),
        (("export", "xc7z020", "--line-rate", 0), "above 0"),
        (("export", "--clock", 100), "give a PART"),
    ],
)
def test_bad_input(capsys, exported, words, message):
    assert message in command(capsys, *words, status=1)["error"] and not exported


@pytest.mark.sweep
def test_the_estimate_is_yosys_s():
    options = {"detector": "local", "window": (3, 9), "bands": 20, "lanes": 2, "width": 200, "no_targets": True}
    planned = hyperrx.plan("xc7z020", **options)
    for key, count in synthesised("xc7z020", **options).items():
        assert planned[key] == pytest.approx(count, rel=TOLERANCE)
