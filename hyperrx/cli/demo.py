"""`hyperrx demo`: a synthetic scene through the RTL of the `flight` preset."""

from argparse import ArgumentParser, Namespace
from typing import Any

from . import options

#: About a million cycles of `flight`.
SIDE, INPUT_BANDS = 64, 224
#: Another preset may work on every band that arrives, so it gets fewer.
FEWER_BANDS = 32
DETECTOR: dict[str, Any] = {"preset": "flight"}
FALSE_ALARMS = 0.002


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("-o", "--output", metavar="FILE", default="demo.png", help="the picture (default: %(default)s)")
    options.add_build_options(parser, only=("lanes",))


def run(args: Namespace) -> dict[str, Any]:
    from ..api import simulate
    from ..report import plots
    from ..scenes.farmland import farmland_scene

    plots.check_path(args.output)
    own = args.config or args.preset not in (None, "flight")
    cube, truth = farmland_scene(SIDE, FEWER_BANDS if own else INPUT_BANDS)
    chosen: dict[str, Any] = ({} if own else DETECTOR) | ({} if args.config else {"pf": FALSE_ALARMS})
    result = simulate(cube, truth=truth, progress=True, **options.given_options(args) | chosen)
    result.plot(args.output)
    return result.summary | {"picture": args.output}
