"""`hyperrx build`: a bitstream for a board."""

import sys
import time
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from ..boards.ethernet.address import DEFAULT_HOST, DEFAULT_PORT
from .options import (
    add_build_options,
    add_camera_options,
    add_detector_options,
    add_link_option,
    add_unheld_references,
    build_settings,
)
from .plan import BOARDS


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("board", metavar="BOARD", help=BOARDS)
    parser.add_argument("-o", "--output", metavar="FOLDER", help="default: build/BOARD[-PRESET][-ethernet]")
    parser.add_argument(
        "--clock", type=float, metavar="MHZ", help="the core's clock (default: the fastest that it can)"
    )
    parser.add_argument("--seed", type=int, default=1, help="nextpnr's seed (default: 1)")
    parser.add_argument(
        "--no-block-registers",
        dest="block_registers",
        action="store_false",
        help="leave the registers in an ECP5's RAMs and multiplier tiles unused, for a slower clock",
    )
    parser.add_argument("--program", action="store_true", help="load the bitstream with openFPGALoader")
    add_link_option(parser)
    parser.add_argument(
        "--address", metavar="IP[:PORT]", help=f"the board's own, on Ethernet (default: {DEFAULT_HOST}:{DEFAULT_PORT})"
    )
    add_detector_options(parser)
    add_build_options(parser)
    add_camera_options(parser)
    add_unheld_references(parser)


def run(args: Namespace) -> dict[str, Any]:
    from ..boards.board import find_board
    from ..hardware.bitstream import build

    link = "uart" if args.link is None else args.link
    board = find_board(args.board).with_link(link)
    settings = build_settings(args, board=board)
    folder = args.output or Path(
        "build", "-".join(filter(None, (board.name, args.preset, None if link == "uart" else link)))
    )
    start = time.monotonic()

    def say(words: str) -> None:
        minutes, seconds = divmod(round(time.monotonic() - start), 60)
        print(f"[{minutes:2}:{seconds:02}] {words}", file=sys.stderr, flush=True)

    choices = {"clock_mhz": args.clock, "seed": args.seed, "block_registers": args.block_registers}
    return build(settings, board, folder, **choices, link=link, address=args.address, program=args.program, say=say)
