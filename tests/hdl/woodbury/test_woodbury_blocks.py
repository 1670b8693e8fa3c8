"""Each block of the Woodbury datapath alone, against the bit-exact model. The benches are in `woodbury_benches`."""

import re
from dataclasses import replace

import pytest
from support.block_bench import SideBySide, Timetable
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


@pytest.mark.parametrize("compact_words", [0, lane.COMPACT_WORDS], ids=["deep", "compact"])
def test_a_lane_flags_a_word_of_odd_parity_with_that_words_own_product(compact_words, monkeypatch):
    monkeypatch.setattr(lane, "COMPACT_WORDS", compact_words)
    monkeypatch.setattr(lane, "_parity", lambda *_: 0)  # so a word is sound if its entry has an even number of ones
    geometry = WoodburyGeometry(BENCHES["lane"][2].build)
    block, at, bits = lane.Lane(geometry), lane.stages(geometry), geometry.form.inverse - 1

    async def bench(context):
        unused = (block.row_gain, block.read_address, block.write_address, block.double, block.summed, block.fold)
        table, now = Timetable(block, strobes=[block.write, *unused]), 0
        for entry in (1 << first | 1 << second for first in range(bits) for second in (0, first)):
            for fresh in (1, 0):  # it is stored, and then read
                now += at.entry + 2
                table.give(now + at.shift, (block.fresh, fresh), (block.start_value, entry))
                table.give(now + at.shift + 1, (block.fresh, 1 - fresh))
                table.give(now + at.entry, (block.write, 1))
                table.give(now + at.product, (block.block_start, 1))
                table.expect(now + at.total, block.row, {"upset": 0 if fresh else entry.bit_count() % 2})
        await table.run(context)

    run(block, bench)
