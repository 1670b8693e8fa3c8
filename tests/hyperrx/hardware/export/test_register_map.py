"""The exported SystemRDL, as another project's compiler reads it."""

from dataclasses import replace

import pytest
from support.small_cores import WINDOWS
from systemrdl import RDLCompiler, warnings

from hyperrx.hardware.export import export
from hyperrx.hdl.bus.registers import register_map
from hyperrx.hdl.dma.registers import DMA_REGISTERS

EVERY_REGISTER = replace(WINDOWS, fuse="vote", front_end="camera", with_alarm_rate=True, with_records=True)


@pytest.mark.parametrize("dma", [False, True])
def test_the_register_map_is_the_cores(dma, without_verilog, tmp_path, capsys):
    export(EVERY_REGISTER, tmp_path, name="level", dma=dma)  # a keyword of SystemRDL
    compiler = RDLCompiler(warning_flags=warnings.ALL & ~warnings.MISSING_RESET & ~warnings.IMPLICIT_ADDR)
    compiler.compile_file(str(tmp_path / "level.rdl"))
    found = {each.inst_name: each for each in compiler.elaborate("level").top.registers()}
    assert capsys.readouterr().err == ""

    registers = register_map(EVERY_REGISTER) | (DMA_REGISTERS if dma else {})
    assert found.keys() == registers.keys()
    for name, register in registers.items():
        node, fields = found[name], found[name].fields()
        assert (node.raw_absolute_address, node.get_property("desc")) == (4 * register.address, register.doc)
        assert node.total_size == 4 * (register.count or 1) and node.is_array == (register.count is not None)
        described = [(each.name, each.offset, each.bits) for each in register.fields] or [("value", 0, register.bits)]
        assert [(each.inst_name, each.low, each.width) for each in fields] == described
        assert {each.get_property("sw").name for each in fields} == {register.access}
        assert sum((each.get_property("reset") or 0) << each.low for each in fields) == register.reset
