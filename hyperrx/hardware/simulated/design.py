"""A board's top level as Verilog, inside a module `board` whose ports are the same for every board."""

from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from ... import boards, describe, golden, hdl
from ...boards.board import Board
from ...boards.ethernet.address import Address
from ...boards.families.family import Dividers
from ...boards.top import BoardTop
from ...describe.settings import Settings
from ...hdl.tooling.cache import cached
from ...hdl.tooling.verilog import converting, tidied
from ...sim.collisions import with_garbage

#: Behind a serial line the core mostly waits, so it gets about the slowest clock that the faster baud rate allows.
SERIAL_MHZ = 25
_FOLDERS = (*(Path(package.__path__[0]) for package in (describe, golden, hdl, boards)), Path(__file__).parent)
_SOURCES = [file.read_bytes() for folder in _FOLDERS for file in sorted(folder.rglob("*.py"))]

WRAPPER = """module board(
  input oscillator, pll, rx, rx_clk, rx_ctrl, input [3:0] rx_data,
  output tx, tx_clk, tx_ctrl, output [3:0] tx_data, output phy_reset_n, output [3:0] leds
);
  wire clock_pin = oscillator, rx_pin = rx;  // an iCE40's pins go both ways
  wire [3:0] led_pins;
  assign leds = led_pins ^ {inverted};
  top pins({connections});
endmodule
"""


class Design(NamedTuple):
    """What `BoardTop` is made from."""

    settings: Settings
    board: Board
    address: Address | None = None

    @property
    def dividers(self) -> Dividers:
        family = self.board.family
        return family.dividers(self.board.oscillator_mhz, family.typical_mhz if self.address else SERIAL_MHZ)

    def sources(self) -> dict[str, str]:
        """File names and their Verilog. `leds` are high when lit, in the order of `lights.ROLES`."""
        tools = [version(name) for name in ("amaranth", "amaranth-boards", "liteeth")]
        folder = cached("board", (self.settings.built(), self.board.name, self.address, tools, _SOURCES), self._write)
        files = (*sorted(folder.glob("*.v")), Path(__file__).with_name("primitives.v"))
        return {file.name: with_garbage(file.read_text("utf-8")) for file in files}

    def _write(self, folder: Path) -> None:
        platform, top = self.board.platform(), BoardTop(self.settings.built(), self.board, self.dividers, self.address)
        with converting():
            prepared = platform.prepare(top, name="top", emit_src=False, debug_verilog=True).files
        files = {"top.v": tidied(prepared["top.debug.v"]), "board.v": self._wrapper(), **platform.extra_files}
        for name, text in files.items():
            (folder / name).write_text(text, "utf-8")

    def _wrapper(self) -> str:
        board, platform = self.board, self.board.platform()
        pins, inverted = {f"{platform.default_clk}_0": "clock_pin"}, 0
        if self.address:
            wires = (f"{way}_{name}" for way in ("rx", "tx") for name in ("clk", "ctrl", "data"))
            pins |= {f"{board.rgmii}_0__{wire}": wire for wire in wires} | {f"{board.rgmii}_0__rst": "phy_reset_n"}
        else:
            pins |= {"uart_0__rx": "rx_pin", "uart_0__tx": "tx"}
        for index, led in enumerate(board.leds[: 4 if self.address else 3]):
            port = led.request(platform)
            pins[port.io.name.removesuffix("__io")] = f"led_pins[{index}]"
            inverted |= port.invert[0] << index
        connections = ", ".join(f".{pin}__io({wire})" for pin, wire in pins.items())
        return WRAPPER.format(inverted=inverted, connections=connections)
