"""Registers moved into an ECP5's RAMs and tiles: the netlist behaves as before, and the bitstream holds them."""

import json
import random
import re
from collections import Counter
from dataclasses import replace
from types import SimpleNamespace

import pytest
from amaranth import Cat, Const, Module, Mux, Signal, signed
from amaranth.back import rtlil
from amaranth.lib import memory, wiring
from amaranth.sim import Simulator
from support.boards.ecp5_netlist import UNKNOWN, netlist_sources

from hyperrx.boards.board import find_board
from hyperrx.boards.flow import Flow
from hyperrx.golden.exact.arithmetic import multiply
from hyperrx.hdl.arithmetic.multiplier import Multiplier
from hyperrx.hdl.tooling.processes import execute
from hyperrx.sim.verilate import compile_model

CYCLES = 600
#: Width and depth. Yosys gives each a block of that width, and joins three for the last.
RAMS = {"x1": (1, 16384), "x2": (2, 8192), "x4": (4, 4096), "x9": (9, 2048), "x18": (18, 1024), "x36": (36, 512)}
RAMS |= {"deep": (18, 3072)}
MAIN = f"""#include "Vtop.h"
double sc_time_stamp() {{ return 0; }}
int main() {{
  Vtop& top = *new Vtop;
  for (int half = 0; half <= 2 * {CYCLES}; half++) top.clk = half % 2, top.eval();
}}
"""


class Cases(wiring.Component):
    """Every kind of register that can move, and some that must not, each with an output of its own."""

    x: wiring.In(80)

    def __init__(self):
        super().__init__()
        self.m, self.outputs = Module(), {}
        a, b, (enable, other, clear, write) = self.x[:35].as_signed(), self.x[35:70].as_signed(), self.x[70:74]

        wide = Multiplier(35, 35, 18, drop=9)
        self.latency = 1 + wide.latency
        self.show("wide", wide(self.m, "wide", self.held(a), self.held(b)))
        self.product("short", self.held(a[3:12].as_signed()), self.held(b[1:8].as_signed()), keep=slice(2, 11))
        self.product("enabled", self.held(a[:17], enable), self.held(b[:17], ~other))
        self.product("cleared", self.held(a[1:17], other, clear), self.held(b[1:17], clear=enable))
        self.product("ones", self.held(Cat(1, a[2:14])), self.held(Cat(Mux(clear, 0b0110, b[20:24]), b[24:34])))
        self.product("shared", self.show("operand", self.held(a[18:30])), self.held(b[18:30], other))
        self.product("one_operand", a[4:20], self.held(b[4:20]))
        self.product("two_enables", Cat(self.held(a[5:9], enable), self.held(a[9:13], other)), self.held(b[5:13]))
        self.product("held_product", self.held(a[6:20]), self.held(b[6:20]), enable=enable)

        for name, (width, depth) in RAMS.items():
            self.show(name, self.held(self.ram(name, width, depth, write)))
        self.show("output_enable", self.held(self.ram("output_enable", 36, 512, write), ~enable))
        self.show("bare", self.ram("bare", 9, 2048, write))
        self.show("read_enable", self.held(self.ram("read_enable", 9, 2048, write, other)))
        self.m.submodules.rom = rom = memory.Memory(
            shape=18, depth=1024, init=random.Random(1).sample(range(1 << 18), 1024)
        )
        first, second = rom.read_port(), rom.read_port()
        self.m.d.comb += [first.addr.eq(a), second.addr.eq(b)]
        self.product("from_rom", self.held(first.data)[:16], self.held(second.data)[:16])

    def held(self, value, enable=1, clear=0):
        register = Signal(value.shape(), reset_less=True)
        with self.m.If(clear):
            self.m.d.sync += register.eq(0)
        with self.m.Elif(enable):
            self.m.d.sync += register.eq(value)
        return register

    def show(self, name, value):
        self.outputs[name] = Signal(len(value), name=f"{name}_out")
        self.m.d.comb += self.outputs[name].eq(value)
        return value

    def product(self, name, a, b, keep=slice(None), enable=1):
        self.m.submodules[name] = inner = Module()
        product = Signal((a * b).shape())
        inner.d.comb += product.eq(a * b)
        self.show(name, self.held(product[keep], enable))

    def ram(self, name, width, depth, write, read=1):
        """It uses a few words at each end and in the middle, and never reads the one that it writes."""
        self.m.submodules[name] = ram = memory.Memory(shape=width, depth=depth, init=[], attrs={"no_rw_check": 1})
        writer, reader = ram.write_port(), ram.read_port()
        gap = len(writer.addr) - 5
        to, back = (
            Cat(bits[:3], bits[2].replicate(gap), bits[3], bits[4] & ~bits[3]) for bits in (self.x[75:], self.x)
        )
        self.m.d.comb += [writer.addr.eq(to), writer.data.eq(self.x[8:]), writer.en.eq(write & (to != back))]
        self.m.d.comb += [reader.addr.eq(back), reader.en.eq(read)]
        return reader.data

    def elaborate(self, platform):
        return self.m


class Unpinned:
    """A platform that keeps a design's ports as they are."""

    extra_files = ()

    def prepare(self, top, name):
        text = rtlil.convert(top, name=name, ports=[top.x, *top.outputs.values()])
        return SimpleNamespace(files={"top.il": text, "top.lpf": ""})


FLOW = Flow(replace(find_board("ulx3s-25f"), platform=Unpinned))


@pytest.fixture(scope="module")
def netlist():
    return FLOW.synthesise(Cases())


def blocks(netlist):
    cells = json.loads((netlist / "top.json").read_text())["modules"]["top"]["cells"]
    return {name: cell for name, cell in cells.items() if cell["type"] in ("MULT18X18D", "DP16KD")}


def run_source(inputs):
    cases, rows = Cases(), []

    async def bench(context):
        for value in inputs:
            context.set(cases.x, value)
            await context.tick()
            rows.append({name: context.get(signal) for name, signal in cases.outputs.items()})

    simulator = Simulator(cases)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return rows, cases.latency


def run_netlist(netlist, inputs, names, folder):
    """Under Verilator. The blocks' open inputs get noise, which no output may show."""
    noise = random.Random(2)
    (folder / "steps.hex").write_text("".join(f"{noise.getrandbits(len(UNKNOWN)) << 80 | x:x}\n" for x in inputs))
    outputs = ", ".join(f"top.{name}_out" for name in names)
    bench = f"""module bench(input clk);
      reg [{79 + len(UNKNOWN)}:0] steps[0:{len(inputs) - 1}];
      initial $readmemh("steps.hex", steps);
      integer step = 0;
      top top(.clk(clk), .rst(1'b0), .x(steps[step][79:0]), .unknown(steps[step] >> 80));
      always @(negedge clk) begin $display("{" %0d" * len(names)}", {outputs}); step <= step + 1; end
    endmodule"""
    (folder / "main.cpp").write_text(MAIN)
    model = compile_model(netlist_sources(netlist, folder) | {"bench.v": bench}, "bench", main=folder / "main.cpp")
    return [dict(zip(names, line.split(), strict=True)) for line in execute([model], folder=folder).splitlines()]


def test_every_cycle_is_as_in_the_source_and_the_model(netlist, tmp_path):
    generator = random.Random(0)
    inputs = [generator.getrandbits(80) for _ in range(CYCLES)]
    expected, latency = run_source(inputs)
    found = run_netlist(netlist, inputs, list(expected[0]), tmp_path)
    for name in expected[0]:
        assert len({row[name] for row in expected}) > 1
        assert [row[name] for row in found[2:]] == [str(row[name]) for row in expected[2:]], name
    for value, row in zip(inputs, found[latency - 1 :], strict=False):
        a, b = (Const(value >> shift, signed(35)).value for shift in (0, 35))
        assert int(row["wide"]) == multiply(a, b, 9) % (1 << 61)


def test_only_the_registers_that_cannot_move_stay_and_the_log_names_them(netlist):
    left = re.findall(r"^  (\w+ \w+): (\w+)\.", (netlist / "yosys.log").read_text().split("\nhyperrx: ")[1], re.M)
    assert sorted(left) == [
        ("RAM outputs", "bare"),
        ("RAM outputs", "read_enable"),
        ("tile inputs", "from_rom"),
        ("tile inputs", "one_operand"),
        ("tile inputs", "two_enables"),
        ("tile outputs", "held_product"),
    ]
    rams = [cell["parameters"] for cell in blocks(netlist).values() if cell["type"] == "DP16KD"]
    assert {int(ram["DATA_WIDTH_B"], 2) for ram in rams if ram["REGMODE_B"] == "OUTREG"} == {1, 2, 4, 9, 18, 36}
    assert Counter(name.split(".")[0] for name in blocks(netlist))["deep"] == 3


def test_a_build_can_do_without(netlist):
    plain = blocks(FLOW.synthesise(Cases(), block_registers=False))
    assert plain.keys() == blocks(netlist).keys()
    assert not re.search("OUTREG|CLK0", json.dumps(plain))
