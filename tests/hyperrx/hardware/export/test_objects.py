"""An export that sends objects, for a DMA: through Icarus Verilog and the C header."""

from dataclasses import replace
from random import Random

import numpy as np
import pytest
from support import blocks
from support.exports import assert_true_in_c, run_bench
from support.small_cores import CAUSAL

from hyperrx import read_objects
from hyperrx.describe.settings import Words
from hyperrx.golden.records import COMMON_FIELDS, OBJECT_FIELDS, OBJECT_RECORD, REPORT_FIELDS
from hyperrx.hardware.export import export
from hyperrx.hdl.dma.packer import Packer

CORE = replace(CAUSAL, bands=1, input_bands=1, lanes=1, words=Words(16, 32, 16), with_targets=False)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    made = tmp_path_factory.mktemp("objects")
    export(replace(CORE, objects=True, heartbeat=1), made, name="rx", dma=True)
    return made


def test_the_header_has_both_records(folder):
    checks = []
    for kind, own in (("rx_object", OBJECT_FIELDS), ("rx_report", REPORT_FIELDS)):
        fields = {name.replace("class", "class_number"): at for name, (_, at) in (COMMON_FIELDS | own).items()}
        checks += [f"offsetof({kind}, {name}) == {at}" for name, at in fields.items()]
        checks += [f"sizeof({kind}) == {OBJECT_RECORD.itemsize}"]
    assert_true_in_c("c++", [folder / "rx_dma.c"], checks)


@pytest.mark.needs("iverilog", "vvp")
def test_packets_hold_whole_records(folder):
    beats = [int(line, 16) for line in (folder / "rx_scores.hex").read_text().splitlines()[1:]]
    assert f"PASS: {len(beats)} " in run_bench(folder)
    ends = [count for count, beat in enumerate(beats, 1) if beat >> 64]
    assert len(ends) > 1 and not any(count % 4 for count in ends)
    sent = read_objects(np.array([beat % 2**64 for beat in beats], "<u8").tobytes())
    assert len(sent.objects) and (len(sent.reports), sent.damaged, sent.ended) == (5, 0, True)


@pytest.mark.parametrize(("most_bytes", "timeout", "beats"), [(0, 0, 4), (95, 0, 8), (4096, 1, 4)])
def test_neither_a_size_nor_a_timeout_cuts_a_record(most_bytes, timeout, beats):
    packer, count, got = Packer(OBJECT_RECORD.itemsize), 24, []
    sent = [{"data": at, "first": at == 0, "last": at == count - 1, "is_record": 1} for at in range(count)]

    async def source(context):
        context.set(packer.most_bytes, most_bytes)
        context.set(packer.timeout, timeout)
        await blocks.send(context, packer.input, sent, Random(0), gaps=0.7)

    async def sink(context):
        got.extend(await blocks.receive(context, packer.output, count, Random(1)))

    blocks.run(packer, source, sink)
    assert [(each.data, each.last) for each in got] == [(at, at % beats == beats - 1) for at in range(count)]
