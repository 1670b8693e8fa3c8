"""Checks that setting the PLL after routing gives the very bitstream that the tools write for that clock.

A blinker is routed for two clocks. The first, with its PLL set to the second's clock, must equal the second.
"""

import shutil
import sys
import tempfile
from pathlib import Path

from amaranth import ClockDomain, Elaboratable, Module, Signal
from amaranth.build import Platform
from amaranth.lib import io

from hyperrx.boards.board import Board, all_boards
from hyperrx.boards.families.family import Dividers
from hyperrx.boards.flow import Flow


class Blinker(Elaboratable):
    def __init__(self, board: Board, dividers: Dividers) -> None:
        self.board, self.dividers = board, dividers

    def elaborate(self, platform: Platform) -> Module:
        m = Module()
        m.domains += [ClockDomain(name, reset_less=True) for name in ("sync", "oscillator")]
        m.submodules.pll = self.board.family.pll(
            platform.request(platform.default_clk, dir="-"), self.dividers, Signal()
        )
        m.submodules.pin = pin = io.Buffer("o", platform.request("uart", dir="-").tx)
        m.d.sync += pin.o.eq(~pin.o)
        return m


def direct(flow: Flow, routed: Path) -> bytes:
    """The bitstream of nextpnr's own output."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(shutil.copytree(routed, Path(name, "design")))
        words = ("--compress", "top.config") if (folder / "top.config").exists() else ("top.asc",)
        flow.run(folder, flow.family.packer, *words, "bitstream")
        return (folder / "bitstream").read_bytes()


def main() -> int:
    failures = 0
    for board in all_boards().values():
        flow = Flow(board)
        fast, slow = (board.family.dividers(board.oscillator_mhz, board.family.target_mhz * x) for x in (1, 0.7))
        first, second = (flow.route(flow.synthesise(Blinker(board, each)), seed=1) for each in (fast, slow))
        same = flow.pack(first, slow).read_bytes() == direct(flow, second) != direct(flow, first)
        print(f"{board.name}: {fast.mhz:.4g} to {slow.mhz:.4g} MHz: {'identical' if same else 'DIFFERENT'}")
        failures += not same
    return failures


if __name__ == "__main__":
    sys.exit(main())
