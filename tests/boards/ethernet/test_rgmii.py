"""The gigabit link's pins: against cocotbext-eth, and against what the board's public designs do."""

import re

from amaranth.sim import Simulator
from support.boards.rgmii_bench import DESIGN, measure

from hyperrx.boards.ethernet.port import PhyReset
from hyperrx.boards.top import BoardTop


def test_the_link_carries_80_megabytes_a_second(tmp_path):
    (found,) = measure(10, [0], tmp_path)
    assert found["wrong"] == 0 and 80e6 < found["bytes"] / found["seconds"] < 125e6


def test_pins_straps_delays_and_clocks():
    """The pins, pull-ups and delays are those of the ECPIX-5 in litex-boards."""
    platform = DESIGN.board.platform()
    top = BoardTop(DESIGN.settings.built(), DESIGN.board, DESIGN.dividers, DESIGN.address)
    constraints = platform.prepare(top).files["top.lpf"]
    sites = re.findall(r'LOCATE COMP "eth_rgmii_0__(\w+?)__io\S*" SITE "(\w+)"', constraints)
    assert {name: " ".join(site for each, site in sites if each == name) for name, _ in sites} == {
        "rst": "C13",
        "mdc": "C11",
        "tx_clk": "A12",
        "tx_ctrl": "C9",
        "tx_data": "D8 C8 B8 A8",
        "rx_clk": "E11",
        "rx_ctrl": "A11",
        "rx_data": "B11 A10 B10 A9",
    }
    assert re.findall(r'IOBUF PORT "eth_rgmii_0__(\w+?)__io.*PULLMODE=UP', constraints) == ["rx_data"] * 4
    assert sorted(map(float, re.findall(r"FREQUENCY .* (\S+) HZ", constraints))) == [50e6, 100e6, 125e6]
    delays = re.findall(r"DEL_VALUE \(\d+'d(\d+)\)[^;]*\.Z \((\w+)", platform.extra_files["liteeth.v"])
    assert len(delays) == 11 and [(taps, pin) for taps, pin in delays if taps != "0"] == [("80", "tx_clk")]


def test_the_phy_is_held_in_reset_for_twenty_milliseconds():
    reset, levels = PhyReset(clock_mhz=0.01), []

    async def bench(context):
        for _ in range(600):
            levels.append(context.get(reset.held))
            await context.tick("link")

    simulator = Simulator(reset)
    simulator.add_clock(1e-4, domain="link")
    simulator.add_testbench(bench)
    simulator.run()
    assert levels == [1] * 201 + [0] * 399
