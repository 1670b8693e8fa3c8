import math
import re

import pytest

from hyperrx.boards.floorplan import RAM, TILE, floorplan


def netlist(lanes, banks):
    tiles = [f"lanes.lane_{n}.{block}.${i}" for n in range(lanes) for block in ("along", "update") for i in range(4)]
    tiles += [f"woodbury.gain.scale.${i}" for i in range(6)]
    rams = [f"lanes.lane_{n}.inverse.0.{i}" for n in range(lanes) for i in range(2)] + ["score_unit.programs.0.0"]
    rams += [f"core.line_buffer.samples_{n}.0.{i}" for n in range(banks) for i in range(16)]
    kinds = dict.fromkeys(tiles, TILE) | dict.fromkeys(rams, RAM) | {"some.lut": "LUT4"}
    return {"cells": {name: {"type": kind, "attributes": {}} for name, kind in kinds.items()}}


@pytest.mark.parametrize(("lanes", "banks"), [(1, 0), (6, 9), (18, 7)])
def test_each_block_has_a_site_of_its_own_and_neighbouring_lanes_are_near(lanes, banks):
    module = netlist(lanes, banks)
    floorplan(module)
    assert module["cells"].pop("some.lut")["attributes"] == {}
    bels = {name: cell["attributes"]["NEXTPNR_BEL"] for name, cell in module["cells"].items()}
    assert len(set(bels.values())) == len(bels)
    assert all(("MULT" in bel) == (module["cells"][name]["type"] == TILE) for name, bel in bels.items())
    at = {name: [int(each) for each in re.findall(r"[XY](\d+)", bel)] for name, bel in bels.items()}
    for lane in range(1, lanes):
        first = at[f"lanes.lane_{lane}.update.$0"]
        assert math.dist(first, at[f"lanes.lane_{lane - 1}.along.$3"]) < 30
        assert math.dist(first, at[f"lanes.lane_{lane}.inverse.0.0"]) < 30


def test_a_design_that_does_not_fit_is_left_alone():
    module = netlist(20, 0)
    floorplan(module)
    assert not any(cell["attributes"] for cell in module["cells"].values())
