"""`hyperrx plan`: speed and fit, with no synthesis."""

from argparse import ArgumentParser, Namespace
from typing import Any

from ..describe.errors import require
from ..hardware.planning import DEFAULT_BOARD, plan
from .options import (
    add_build_options,
    add_camera_options,
    add_detector_options,
    add_link_option,
    add_pace_options,
    add_unheld_references,
    given_options,
)

BOARDS = "ulx3s-25f, ulx3s-45f, ulx3s-85f, ecpix5-85f or icebreaker"
PARTS = "xc7z020, xc7z030, xc7a200t or xczu3eg"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("board", metavar="BOARD", nargs="?", help=f"{BOARDS}; or {PARTS} (default: {DEFAULT_BOARD})")
    parser.add_argument("--board", dest="named_board", metavar="BOARD", help="the same, as an option")
    add_pace_options(parser)
    add_link_option(parser)
    parser.add_argument("--height", type=int, metavar="LINES", help="count one frame's cycles, not an endless one's")
    add_detector_options(parser)
    add_build_options(parser)
    add_camera_options(parser)
    add_unheld_references(parser)


def run(args: Namespace) -> dict[str, Any]:
    require(not args.board or args.named_board in (None, args.board), "two boards are named: give one")
    pace = {"line_rate": args.line_rate, "clock": args.clock, "height": args.height, "link": args.link}
    return plan(args.board or args.named_board or DEFAULT_BOARD, targets=args.targets, **pace, **given_options(args))
