"""`hyperrx demo`: the panel scene through the RTL."""

from argparse import ArgumentParser, Namespace
from typing import Any

from . import options

#: Small enough to compile and simulate in under a minute.
SIDE, INPUT_BANDS = 48, 32
DETECTOR: dict[str, Any] = {"detector": "local", "window": (7, 11), "bands": 8}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("-o", "--output", metavar="FILE", default="demo.png", help="the picture (default: %(default)s)")
    options.add_build_options(parser, only=("lanes",))


def run(args: Namespace) -> dict[str, Any]:
    from .. import plots
    from ..api import simulate
    from ..synthetic import panel_scene

    plots.check_path(args.output)
    cube, truth = panel_scene(SIDE, SIDE, INPUT_BANDS)
    detector = {} if args.preset or args.config else DETECTOR
    result = simulate(cube, truth=truth, progress=True, **options.given_options(args) | detector)
    result.plot(args.output, db=result.job.settings.fuse != "vote")
    return result.summary | {"picture": args.output}
