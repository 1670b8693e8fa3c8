"""Checks that setting the PLL after routing gives the very bitstream that the tools write for that clock.

A blinker is routed for two clocks. The first, with its PLL set to the second's clock, must equal the second.
Where a board is timed as another device, nextpnr must also write the same for both from a design that is only a wire.
"""

import json
import shutil
import sys
import tempfile
from pathlib import Path

from amaranth import ClockDomain, Elaboratable, Module, Signal
from amaranth.build import Platform
from amaranth.lib import io

from hyperrx.boards.board import Board, all_boards, find_board
from hyperrx.boards.families.ecp5 import timed_device, with_device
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
        words, config = ("top.asc",), folder / "top.config"
        if config.exists():
            config.write_text(with_device(config.read_text(), flow.board.platform.device))
            words = ("--compress", config.name)
        flow.run(folder, flow.family.packer, *words, "bitstream")
        return (folder / "bitstream").read_bytes()


def same_die(flow: Flow) -> bool:
    platform, texts = flow.board.platform(), []
    ports = {"a": {"direction": "input", "bits": [2]}, "b": {"direction": "output", "bits": [2]}}
    package = flow.family.route_arguments(platform)[1:5]
    with tempfile.TemporaryDirectory() as name:
        Path(name, "top.json").write_text(json.dumps({"modules": {"top": {"ports": ports}}}))
        for device in (platform.device, timed_device(platform.device)):
            files = "--json", "top.json", "--textcfg", "top.config", "--no-route"
            flow.run(Path(name), flow.family.nextpnr, platform._nextpnr_device_options[device], *package, *files)
            lines = with_device(Path(name, "top.config").read_text(), platform.device).splitlines()
            texts.append([line for line in lines if not line.startswith(".comment")])
    return texts[0] == texts[1] and len(texts[0]) > 100


def main() -> int:
    failures = 0
    for board in map(find_board, sys.argv[1:] or all_boards()):
        flow = Flow(board)
        fast, slow = (board.family.dividers(board.oscillator_mhz, board.family.target_mhz * x) for x in (1, 0.7))
        first, second = (flow.route(flow.synthesise(Blinker(board, each)), seed=1) for each in (fast, slow))
        same = flow.pack(first, slow).read_bytes() == direct(flow, second) != direct(flow, first)
        print(f"{board.name}: {fast.mhz:.4g} to {slow.mhz:.4g} MHz: {'identical' if same else 'DIFFERENT'}")
        if timed_device(board.platform.device) != board.platform.device:
            same &= (alike := same_die(flow))
            print(f"{board.name}: as {timed_device(board.platform.device)}: {'identical' if alike else 'DIFFERENT'}")
        failures += not same
    return failures


if __name__ == "__main__":
    sys.exit(main())
