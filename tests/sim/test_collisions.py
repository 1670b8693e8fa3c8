"""A word that is read as it is written comes out as garbage in every simulated core and board.

So the other tests show that no such word is used. These show that they would notice.
"""

import re
import subprocess
from dataclasses import replace
from pathlib import Path

import migen
import pytest
from amaranth import ClockDomain, ClockSignal, Module, Signal
from amaranth.lib import memory, wiring
from litex.gen.fhdl import verilog as litex_verilog
from support.boards import ethernet_board
from support.boards.rgmii_bench import AVERAGING, DESIGN
from support.boards.simulated_board import serial_board
from support.small_cores import CAUSAL, FACTORED, assert_board_scores, assert_exact, noise

from hyperrx.boards.host import Link
from hyperrx.hdl.bus.registers import register_map
from hyperrx.hdl.parts.ram import Ram
from hyperrx.hdl.payloads import frame_words
from hyperrx.hdl.tooling.verilog import to_verilog
from hyperrx.sim import Script, core_verilog, play, runner, simulate
from hyperrx.sim.collisions import REPORT, with_garbage

DEPTH, BITS = 8, 40
KINDS = ("ours", "second_port", "forwarded", "by_byte", "two_clocks", "migen")
BENCH = f"""
import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge

@cocotb.test()
async def print_what_differs(top):
    Clock(top.clk, 10, "ns").start()
    await ClockCycles(top.clk, {DEPTH})
    for lead in range({DEPTH}):
        top.lead.value = lead
        await ClockCycles(top.clk, 4)
        for _ in range({DEPTH}):
            await RisingEdge(top.clk)
            for kind in {KINDS}:
                if top["plain_" + kind].value != top["spoilt_" + kind].value:
                    print("differs:", kind, lead)
            old = top.plain_ours.value.to_unsigned()
            assert top.spoilt_forwarded.value == old + {DEPTH} * (lead == 0)
"""


class DelayLines(wiring.Component):
    """RAMs that are written round and round, and read `lead` words ahead. At 0 they count on the old word."""

    def __init__(self):
        super().__init__({"lead": wiring.In(3)} | {kind: wiring.Out(BITS) for kind in KINDS[:-1]})

    def elaborate(self, platform):
        m = Module()
        time = Signal(BITS)
        m.d.sync += time.eq(time + 1)
        ram = Ram(m, "bins", BITS, DEPTH)  # a keyword of SystemVerilog, so its name is escaped
        ram.write(time, time, 1)
        m.d.comb += [self.ours.eq(ram.read(time + self.lead)), self.second_port.eq(ram.read(time + self.lead + DEPTH))]
        m.d.comb += self.forwarded.eq(ram.read_forwarded(time + self.lead))
        m.domains.late = ClockDomain(local=True, reset_less=True)
        m.d.comb += ClockSignal("late").eq(~ClockSignal())
        for kind, domain in (("by_byte", "sync"), ("two_clocks", "late")):
            m.submodules[f"{kind}_words"] = words = memory.Memory(shape=BITS, depth=DEPTH, init=[])
            write, read = words.write_port(granularity=8), words.read_port(domain=domain)
            m.d.comb += [write.addr.eq(time), write.data.eq(time), write.en.eq(1 << time[:2])]
            m.d.comb += [read.addr.eq(time + self.lead), read.en.eq(~time[-1]), getattr(self, kind).eq(read.data)]
        return m


def migen_delay_line(name):
    top, time, words = migen.Module(), migen.Signal(BITS), migen.Memory(BITS, DEPTH)
    lead, word = migen.Signal(3, name="lead"), migen.Signal(BITS, name="word")
    write, read = words.get_port(write_capable=True), words.get_port(has_re=True, mode=migen.READ_FIRST)
    top.clock_domains.cd_sys = domain = migen.ClockDomain("sys", reset_less=True)
    top.specials += [words, write, read]
    top.sync += time.eq(time + 1)
    top.comb += [write.adr.eq(time), write.dat_w.eq(time), write.we.eq(1)]
    top.comb += [read.adr.eq(time + lead), read.re.eq(1), word.eq(read.dat_r)]
    return litex_verilog.convert(top, {domain.clk, lead, word}, name).main_source


def test_a_design_that_uses_a_colliding_word_goes_wrong_and_a_careful_one_does_not(tmp_path):
    sources, top = {}, "module top(input clk, input [2:0] lead);\n"
    for name, change in (("plain", str), ("spoilt", with_garbage)):
        sources[f"{name}.v"] = change(to_verilog(DelayLines(), name) + migen_delay_line(f"{name}_line"))
        ports = ", ".join(f".{kind}({name}_{kind})" for kind in KINDS[:-1])
        top += f"wire [{BITS - 1}:0] {', '.join(f'{name}_{kind}' for kind in KINDS)};\n"
        top += f"{name} {name}(.clk, .rst(1'b0), .lead, {ports});\n"
        top += f"{name}_line {name}_line(.sys_clk(clk), .lead, .word({name}_migen));\n"
    (tmp_path / "bench.py").write_text(BENCH)
    log = runner.run(sources | {"top.v": top + "endmodule\n"}, "top", tmp_path / "bench.py")
    # With a lead of 7 the word was written a cycle ago. On the other clock, that is only half a cycle.
    wrong = [f"{kind} 0" for kind in KINDS if kind != "forwarded"] + ["two_clocks 7"]
    assert sorted(re.findall(r"differs: (\w+ \d)", log)) == sorted(wrong * DEPTH)


@pytest.fixture
def collided(monkeypatch, tmp_path):
    """A function that gives the RAMs in which the test's simulators have had a collision."""
    start, report = subprocess.Popen, tmp_path / "collisions"

    def reporting(command, **options):
        if Path(command[0]).name != "model":
            return start(command, **options)
        with report.open("a") as file:
            return start([*command, REPORT], **options | {"stderr": file})

    monkeypatch.setattr(subprocess, "Popen", reporting)
    return lambda: " ".join(re.findall(r"collision in (\S+)", report.read_text()))


def untouched(verilog):
    """The memories that are written, and yet never give garbage."""
    return [
        name
        for module in verilog.split("endmodule")
        for name in re.findall(r"reg .*?([\w$]+) *\[\d+:\d+\];", module)
        if re.search(rf"\b{re.escape(name)} ?\[.* <= ", module) and f'%m.{name}"' not in module
    ]


def test_words_collide_in_both_datapaths_and_no_score_changes(collided):
    assert untouched(core_verilog(FACTORED)) and not untouched(with_garbage(core_verilog(FACTORED)))
    assert simulate(noise(FACTORED), FACTORED).mismatches == 0
    assert ".woodbury." in collided() and ".cholesky." in collided()


def test_words_collide_in_the_serial_link(collided):
    with serial_board(CAUSAL) as cable, Link(cable.port, timeout=2) as link:
        assert_board_scores(link, noise(CAUSAL, 2, 3), CAUSAL)
    assert ".transport." in collided()


def test_words_collide_in_the_ethernet_link_and_between_its_clocks(collided):
    # LiteEth's table of hardware addresses is read with no clock, or is promised the new word.
    assert untouched("".join(DESIGN.sources().values())) == ["mem"]
    cable = ethernet_board.Cable()
    try:
        assert_board_scores(Link(cable, timeout=ethernet_board.TIMEOUT), noise(AVERAGING, 2, 3), AVERAGING)
    finally:
        cable.unplug()
    assert all(ram in collided() for ram in ("requests.ring", "inward.", "outward.", ".storage_1"))


@pytest.mark.sweep
def test_the_host_may_write_the_target_while_a_frame_copies_it():
    """It writes the same target again, a cycle later in each frame, so that no score should change.

    The camera's queue takes the first sample before the frame opens, which frees the script to write.
    """
    settings = replace(CAUSAL, front_end="camera", measure="cem", target=(9000.0, 20000.0, 15000.0))
    samples, script = noise(settings, 2, 3), Script(settings).configure(settings, 3)
    words, address = frame_words(samples, settings), register_map(settings)["TARGET"].address
    for cycles in range(30):
        script.send(words[:1]).wait(cycles).write_words({address + 2: 15000}).send(words[1:]).drain()
    frames = play(script).frames()
    assert len(frames) == 30
    for frame in frames:
        assert_exact(frame, samples, settings)
