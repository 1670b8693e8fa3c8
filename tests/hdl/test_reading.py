"""The gateware can be read: its ports are described, and its registers have names."""

import ast
import io
import re
import tokenize

import pytest
from amaranth import Module, Signal
from amaranth.lib import data, wiring
from support import ROOT

from hyperrx.describe.presets import PRESETS
from hyperrx.describe.settings import Background, Settings
from hyperrx.hdl.axi import AxiCore
from hyperrx.hdl.parts.pipeline import Taps, delay, register
from hyperrx.hdl.parts.ram import Ram
from hyperrx.hdl.tooling.verilog import to_verilog

#: Every path of the Woodbury datapath, on few lanes so that their registers do not hide the rest.
EVERY_PATH = Settings(
    (Background("causal"), Background("causal-array", 8), Background("crd", 3), Background("ls", 9)),
    bands=2,
    input_bands=5,
    lanes=2,
    max_width=16,
    fuse="product",
)


def is_port(node):
    return isinstance(node, ast.Call) and getattr(node.func, "id", None) in ("In", "Out")


def members_of(docstring):
    """The names in a `Members` section that have a description below them, or that name a layout, which has its own."""
    described = r"^(\w+(?:, \w+)*)(?: : .*\(.*(?:\w\.\w|`[A-Z_]+`).*\)$|(?: : .*)?\n +\S)"
    entries = re.findall(described, (docstring or "").partition("Members\n")[2], re.MULTILINE)
    return {name for entry in entries for name in entry.split(", ")}


def name_of(port, lines):
    """What stands before `In(` or `Out(`. A numbered port such as f"input_{index}" is `input_N`."""
    before = re.sub(r"{\w+}", "N", lines[port.lineno - 1][: port.col_offset])
    return re.search(r"(\w*)\W*$", before)[1]


def undescribed(source):
    """The ports with no comment of their own, on or just above their line, and no entry under `Members`."""
    tree, lines = ast.parse(source), source.splitlines()
    comments = {
        token.start[0]
        for token in tokenize.generate_tokens(io.StringIO(source).readline)
        if token.type == tokenize.COMMENT and not re.match(r"# (noqa|type:|fmt:)", token.string)
    }
    listed = set()
    for block in ast.walk(tree):
        if isinstance(block, ast.ClassDef | ast.FunctionDef):
            names = members_of(ast.get_docstring(block))
            listed |= {port for port in filter(is_port, ast.walk(block)) if name_of(port, lines) in names}
    ports = [node for node in ast.walk(tree) if is_port(node) and node not in listed]
    starts = [port.lineno for port in ports]

    def commented(port):
        above = port.lineno - 1 in comments and lines[port.lineno - 2].lstrip().startswith("#")
        return starts.count(port.lineno) == 1 and (above or {port.lineno, port.end_lineno} & comments)

    return {name_of(port, lines) for port in ports if not commented(port)}


@pytest.mark.parametrize("folder", ["hdl", "boards"])
def test_every_port_is_described(folder):
    files = {file.relative_to(ROOT).as_posix(): file.read_text("utf-8") for file in (ROOT / folder).rglob("*.py")}
    bare = {f"{path}: {port}" for path, source in files.items() for port in undescribed(source)}
    assert files and not bare, "give each port a line and a comment, as hdl/ports.py does:\n" + "\n".join(sorted(bare))


def test_a_bare_port_is_found():
    source = '''class Block:
    """Members
    -------
    a, b : In(1)
        Described here.
    c : In(1)
    config : In(layouts.config)
    """
    config: In(layouts.config(geometry))

    a: In(1)
    b: In(1)
    c: In(1)
    d: Out(1)  # beside it
    e: Out(1)
    #: Above it.
    f: Out(1)
    g: Out(1)  # noqa: E501
    more = {"h": In(1), "i": In(1)}  # one comment for two
'''
    assert undescribed(source) == set("ceghi")


def registers(verilog):
    """The flip-flops of each module, as (module, name). A RAM's words and its read latch are not among them."""
    found = set()
    for module, body in re.findall(r"^module (\S+?) ?\((.*?)^endmodule", verilog, re.MULTILINE | re.DOTALL):
        rams = set(re.findall(r"^  reg (?:\[\d+:0\] )?(\S+) +\[\d+:0\];", body, re.MULTILINE))
        for name, source in re.findall(r"^ +(?:if \(.*\) |else )?([^\s[]+) ?\S* +<= ([^\s[;]+)", body, re.MULTILINE):
            if not {name, source} & rams:
                found.add((module, name.lstrip("\\")))
    return found


def is_unnamed(name):
    """Amaranth's `$signal` and `$like`, Yosys's `$12` and `_12_`, and whatever is named after one of them."""
    return bool(re.search(r"^\$|\$[a-z]|^_\d+_$", name))


@pytest.mark.parametrize(
    ("settings", "interleave"), [(PRESETS["tiny"], "bip"), (EVERY_PATH, "bil")], ids=["tiny", "every path"]
)
def test_under_two_percent_of_an_exports_registers_are_unnamed(settings, interleave):
    found = registers(to_verilog(AxiCore(settings, interleave), "core"))
    unnamed = sorted(f"{module}: {name}" for module, name in found if is_unnamed(name))
    assert len(found) > 300
    assert len(unnamed) < 0.02 * len(found), "see hdl/parts/pipeline.py:\n" + "\n".join(unnamed)


class Named(wiring.Component):
    """One register for each rule of `parts.pipeline`, and one that has no name."""

    def __init__(self):
        super().__init__({"index": wiring.In(4), "out": wiring.Out(1)})

    def elaborate(self, platform):
        m = Module()
        tag = Signal(data.StructLayout({"count": 2, "command": data.StructLayout({"last": 1, "scored": 1})}))
        m.d.comb += tag.eq(self.index)
        total = register(m, self.index + 1)
        late = delay(m, total, 2)
        line = Taps(m, late)
        nameless = [Signal() for _ in range(1)]
        m.d.sync += nameless[0].eq(self.index[0])
        kept = [
            line[2],
            register(m, self.index, name="chosen"),
            delay(m, self.index, 2),
            register(m, register(m, tag.command.scored)),
            register(m, tag.count, enable=total[0]),
            register(m, self.index == 3),
            Ram(m, "table", 4, 16).read(self.index),
            *nameless,
        ]
        m.d.comb += self.out.eq(sum(kept).xor())
        return m


def test_how_registers_get_their_names():
    assert {name for _, name in registers(to_verilog(Named(), "named"))} == {
        *("total", "late_early1", "late", "line_d1", "line_d2", "chosen", "index_d1", "index_d2", "table_word"),
        *("tag_command_scored_d1", "tag_command_scored_d2", "tag_count_held", "from_index_d1", "$signal"),
    }
