"""Simulates the very netlist that `hyperrx build` routes for a ULX3S, through its serial pins, against the model.

It takes the options of `build`, and shares its cache:

python -m benchmarks.gateware.simulate_netlist ulx3s-25f --preset small
"""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
from support.boards.ecp5_netlist import netlist_sources
from support.boards.simulated_board import simulated_board
from support.small_cores import noise

from hyperrx.boards.board import find_board
from hyperrx.boards.flow import Flow
from hyperrx.boards.host import Link
from hyperrx.boards.plan import for_board
from hyperrx.boards.top import BoardTop
from hyperrx.cli import build
from hyperrx.cli.options import build_settings
from hyperrx.golden import exact
from hyperrx.hdl.payloads import score_words

#: A PLL that passes its 25 MHz on, and the pins.
AROUND_NETLIST = """
module EHXPLLL(input CLKI, CLKFB, RST, STDBY, PLLWAKESYNC, PHASESEL0, PHASESEL1, PHASEDIR, PHASESTEP, PHASELOADREG,
               output CLKOP, CLKOS, LOCK);
  parameter CLKI_DIV = 0, CLKFB_DIV = 0, CLKOP_DIV = 0, CLKOP_CPHASE = 0, CLKOS_DIV = 0, CLKOS_CPHASE = 0;
  parameter FEEDBK_PATH = "", CLKOP_ENABLE = "", CLKOS_ENABLE = "";
  assign {CLKOP, CLKOS, LOCK} = {CLKI, CLKI, 1'b1};
endmodule
module input_pin(input B, I, T, output O); assign O = B; endmodule
module output_pin(input I, T, output B, O); assign B = I; endmodule
module linked(input clk, rst, oscillator_clk, oscillator_rst, rx, output tx);
  wire clock_pin = clk, rx_pin = rx;
  top pins(.clk25_0__io(clock_pin), .uart_0__rx__io(rx_pin), .uart_0__tx__io(tx));
endmodule
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    build.add_arguments(parser)
    parser.add_argument("--frame", type=int, nargs=2, default=(7, 9), metavar=("ROWS", "COLUMNS"))
    args = parser.parse_args()
    if not args.board.startswith("ulx3s"):
        parser.error("only the ULX3S's pins are modelled")
    board = find_board(args.board)
    settings = for_board(build_settings(args, board=board), board)
    dividers = board.family.dividers(board.oscillator_mhz, args.clock or board.family.target_mhz)
    top = BoardTop(settings.built(), board, dividers)
    netlist = Flow(board, print).synthesise(top, block_registers=args.block_registers)
    with tempfile.TemporaryDirectory() as folder:
        sources = netlist_sources(netlist, Path(folder)) | {"linked.v": AROUND_NETLIST}
    samples, valid = noise(settings, *args.frame), np.random.default_rng(0).random(args.frame) > 0.1
    with simulated_board(sources, bit=round(board.oscillator_mhz)) as cable, Link(cable.port, timeout=120) as link:
        found = score_words(link.score(samples, settings, valid))
    wrong = int((found != score_words(exact.score(samples, settings, valid))).sum())
    print(f"{wrong} of {found.size} scores differ from the model's, and {len(np.unique(found))} are distinct")
    sys.exit(bool(wrong))


if __name__ == "__main__":
    main()
