"""Cores so small that their counters and keys have no bits."""

from dataclasses import replace

import pytest
from amaranth import Module
from amaranth.back.verilog import YosysError
from amaranth.lib import memory, wiring
from support.exports import run_bench

from hyperrx.describe.errors import HyperrxError
from hyperrx.describe.settings import Background, Settings, Words
from hyperrx.hardware.export import export
from hyperrx.hdl.bus.registers import register_map
from hyperrx.hdl.tooling.verilog import converting, to_verilog

ONE_BAND = Settings((Background("causal"),), 1, words=Words(4, 24, 12), loading=0.5, max_width=3, front_end="camera")
ONE_COLUMN = replace(
    ONE_BAND, backgrounds=(Background("local", 3, 1),), datapath="cholesky", max_width=1, interleave="bil", peak=True
)
ONE_SLOT = replace(ONE_BAND, backgrounds=(Background("bank"),), probes=1, learn_every=1, layers=True)


@pytest.mark.needs("iverilog", "vvp")
@pytest.mark.parametrize(
    ("settings", "dma"),
    [(ONE_BAND, False), (ONE_COLUMN, True), (ONE_SLOT, True)],
    ids=["one band", "one column", "one slot"],
)
def test_the_smallest_cores_export_and_pass_their_bench(settings, dma, tmp_path):
    export(settings, tmp_path, name="rx", dma=dma)
    assert "PASS" in run_bench(tmp_path)


@pytest.mark.parametrize("bits", range(4, 17))
def test_every_register_holds_its_reset_value(bits):
    registers = register_map(replace(ONE_BAND, words=Words(bits)))
    assert registers["LOADING"].reset > 0
    assert [each.name for each in registers.values() if each.reset >> each.bits] == []


class NoBits(wiring.Component):
    """A memory with words of no bits, on which Yosys traps."""

    address: wiring.In(1)

    def elaborate(self, platform):
        m = Module()
        m.submodules.ram = ram = memory.Memory(shape=0, depth=2, init=[])
        m.d.comb += ram.read_port().addr.eq(self.address)
        return m


def test_a_failure_of_yosys_is_one_line():
    with pytest.raises(HyperrxError, match=r"^Yosys could not write .*\(wasm trap: integer divide by zero\).*$"):
        to_verilog(NoBits(), "nothing")


@pytest.mark.parametrize(
    ("log", "said"),
    [
        ("Warning: harmless\nERROR: no such cell\nbye\n", r"\(ERROR: no such cell\)"),
        ("Warning: harmless\n", "it was killed"),
        ("std::bad_alloc", "ulimit -v"),
    ],
)
def test_the_line_names_the_cause(log, said):
    with pytest.raises(HyperrxError, match=said), converting():
        raise YosysError(log)
