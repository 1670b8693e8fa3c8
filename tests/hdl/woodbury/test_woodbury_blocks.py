"""Each block of the Woodbury datapath alone, against the bit-exact model. The benches are in `woodbury_benches`."""

import re
from dataclasses import replace

import pytest
from support.block_bench import SideBySide
from support.blocks import run
from support.woodbury_benches import BENCHES, prepare

from hyperrx.hdl.arithmetic.fixed import shift_down
from hyperrx.hdl.tooling.verilog import to_verilog
from hyperrx.hdl.woodbury import dispatcher, gain, lane, pivot, products, summation
from hyperrx.hdl.woodbury.geometry import SHORTEST_PASS, WoodburyGeometry
from hyperrx.sim import runner


def test_each_block_equals_the_model_under_cocotb():
    verilog = to_verilog(SideBySide({name: prepare(name)[0] for name in BENCHES}), "blocks")
    log = runner.run({"blocks.v": verilog}, "blocks", "support.woodbury_benches.under_cocotb")
    assert set(re.findall(r"name=(\w+) +PASS", log)) == set(BENCHES)


def never_clamped(value, bits):
    return value[:bits].as_signed(), value[bits - 1] ^ value[bits]


def never_rounded(m, value, amount, bits):
    return shift_down(m, value, amount, bits) & ~1


@pytest.mark.parametrize(
    ("name", "module", "attribute", "mistake"),
    [
        ("lane", lane, "saturate", never_clamped),
        ("pivot", pivot, "MAX_GAIN_EXPONENT", 6),
        ("gain", gain, "shift_down", never_rounded),
        ("products_with_target", products, "saturate", never_clamped),
        ("dispatcher", dispatcher, "TARGET_REFRESH", 32),
        ("summation", summation, "MOST", summation.MOST - 1),
    ],
)
def test_a_bench_finds_a_mistake(name, module, attribute, mistake, monkeypatch):
    monkeypatch.setattr(module, attribute, mistake)
    with pytest.raises(AssertionError, match=r"^(cycle|pass) \d+"):
        run(*prepare(name))


def shapes(name, latency):
    """Bands and lanes for every period up to two cycles beyond a block's `latency`. Longer ones change nothing.

    Outside the sweep are the shortest, and those at which the latency is a whole number of periods.
    """
    found, quick = {}, {SHORTEST_PASS}
    for lanes in range(1, 64):
        for bands in range(max(lanes - 1, 3), 64):
            shape = {"bands": bands, "input_bands": bands, "lanes": lanes}
            geometry = WoodburyGeometry(replace(BENCHES[name][2], **shape).build)
            if geometry.period <= latency(geometry) + 2:
                found.setdefault(geometry.period, shape)
                if found[geometry.period] is shape and latency(geometry) % geometry.period == 0:
                    quick.add(geometry.period)
    assert sorted(found) == list(range(SHORTEST_PASS, max(found) + 1))
    return [
        pytest.param(name, found[period], id=f"{name}-{period}", marks=() if period in quick else pytest.mark.sweep)
        for period in sorted(found)
    ]


@pytest.mark.parametrize(
    ("name", "shape"),
    [*shapes("pivot", pivot.pivot_latency), *shapes("summation", lambda each: summation.summation_latency(each, 9))],
)
def test_a_block_that_works_once_a_pass_is_exact_at_every_period(name, shape):
    run(*prepare(name, **shape))
