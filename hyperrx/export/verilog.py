"""The AXI core as one Verilog-2005 file."""

import re

from amaranth.back import verilog

from ..golden.settings import Settings
from ..hdl.axi import AxiCore


def axi_verilog(settings: Settings, name: str, interleave: str) -> str:
    """Every module's name starts with `name`, so that several exports can share a design."""
    text = verilog.convert(AxiCore(settings.built(), interleave), name=name, emit_src=False, strip_internal_attrs=True)
    # Yosys starts each `always @*` block with the initial value of a dummy register. In SystemVerilog a value given
    # in a declaration is no event, and the blocks would stay unknown until an input changed. `initial` is one in both.
    return re.sub(r"reg (\\\$auto\$verilog_backend\S+) += 0;", r"reg \1 ;\n  initial \1  = 0;", text)
