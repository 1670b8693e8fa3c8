"""Each block's stated memories against those that it builds. `tests/boards/test_synthesis.py` goes on to cells."""

from dataclasses import replace

import pytest
from support.banks import FILTER, bank
from support.sizes import SCOUT
from support.small_cores import CAUSAL, FACTORED, SUMS, WINDOWS
from support.stated_costs import blocks

from hyperrx.describe.presets import PRESETS

CORES = {
    "windows": WINDOWS,
    "sums": SUMS,
    "short words": PRESETS["tiny"],
    "both datapaths, a camera": replace(FACTORED, front_end="camera"),
    "by line": replace(CAUSAL, interleave="bil", max_width=700, peak=True, with_records=True, with_alarm_rate=True),
    "objects": replace(CAUSAL, max_width=700, with_objects=True),
    "sizes": replace(SCOUT, max_width=700),
    "bank": bank(interleave="bil", layers=True, max_width=700),
    "fixed filters": bank([FILTER]),
}


def alike(stated, built):
    """A FIFO keeps one of its words in a register, and a `Ram` has at least two."""
    bits, depth = pytest.approx(built.bits, rel=0.1), pytest.approx(built.depth, rel=0.1, abs=1)
    return (stated.bits, stated.depth, stated.written) == (bits, depth, built.written)


@pytest.mark.parametrize("name", [*CORES, *(pytest.param(name, marks=pytest.mark.sweep) for name in PRESETS)])
def test_a_block_states_each_of_its_memories(name):
    for path, block in blocks((CORES | PRESETS)[name]).items():
        unbuilt, unstated = sorted(block.stated.elements()), []
        for built in sorted(block.built):
            if stated := next((each for each in unbuilt if alike(each, built)), None):
                unbuilt.remove(stated)
            else:
                unstated.append(built)
        assert (unbuilt, unstated) == ([], []), path
