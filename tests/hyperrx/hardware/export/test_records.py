"""An export's detections-only output, through Icarus Verilog and the C header."""

from dataclasses import replace

import numpy as np
import pytest
from support.exports import assert_true_in_c, run_bench
from support.small_cores import CAUSAL

from hyperrx import read_records
from hyperrx.golden.records import END, RECORD, VERSION
from hyperrx.hardware.export import export


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    made = tmp_path_factory.mktemp("records")
    export(replace(CAUSAL, bands=1, input_bands=1, lanes=1, records=True), made, name="rx")
    return made


def test_the_header_has_the_record(folder):
    offsets = {name: RECORD.fields[name][1] for name in RECORD.names}
    members = {f"value.{name}" if at == offsets["score"] else name: at for name, at in offsets.items()}
    checks = [f"offsetof(rx_record, {name}) == {at}" for name, at in members.items()]
    checks += [f"sizeof(rx_record) == {RECORD.itemsize}", f"RX_RECORD_END == {END}", f"RX_RECORD_VERSION == {VERSION}"]
    assert_true_in_c("c", [folder / "rx.h"], checks)


@pytest.mark.needs("iverilog", "vvp")
def test_the_beats_are_records_to_a_sink_that_stalls(folder):
    bench = (
        (folder / "rx_tb.v")
        .read_text()
        .replace(", m_axis_tready} = ~0;", "} = ~0;\nassign m_axis_tready = &cycle[2:0];")
    )
    assert "&cycle" in bench
    (folder / "slow.v").write_text(bench.replace("if (m_axis_tvalid)", "if (m_axis_tvalid && m_axis_tready)"))
    beats = [int(line, 16) for line in (folder / "rx_scores.hex").read_text().splitlines()[1:]]
    assert f"PASS: {len(beats)} " in run_bench(folder, bench="slow.v")
    assert [beat >> 64 for beat in beats] == [2, *[0] * (len(beats) - 2), 1]  # tuser, and tlast
    records = read_records(np.array([beat % 2**64 for beat in beats], "<u8").tobytes())
    assert len(records) > 1 and (records["flags"][-1], records["row"][-1]) == (END, 4)
