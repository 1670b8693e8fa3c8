"""`hyperrx demo`: made-up farmland through the RTL, which sends a record for each object in it."""

from argparse import ArgumentParser, Namespace
from typing import Any

from . import options

ROWS, COLUMNS, BANDS = 80, 112, 32
DETECTOR: dict[str, Any] = {"preset": "scout", "object_threshold": 5}
#: For another detector, which has no threshold of its own.
FALSE_ALARMS = 0.002
#: The figures that need every score, and so come from the bit-exact model.
JUDGED = ("auc", "auc_pf_tau", "pd", "pf")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("-o", "--output", metavar="FILE", default="demo.png", help="the picture (default: %(default)s)")
    options.add_build_options(parser, only=("lanes",))


def run(args: Namespace) -> dict[str, Any]:
    from ..api import detect, simulate
    from ..report import plots
    from ..scenes.farmland import farmland_scene

    plots.check_path(args.output)
    cube, truth = farmland_scene(ROWS, COLUMNS, BANDS)
    given: dict[str, Any] = options.given_options(args) | {"truth": truth}
    judged = {}
    if args.config or args.preset not in (None, DETECTOR.get("preset")):
        given |= {} if args.config else {"pf": FALSE_ALARMS}
    else:
        modelled = detect(cube, engine="fixed", **given | DETECTOR).summary
        judged = {key: modelled[key] for key in JUDGED}
        given |= DETECTOR | {"objects_only": True, "width": COLUMNS}
    result = simulate(cube, progress=True, **given)
    result.plot(args.output, boxes=True)
    return result.summary | judged | {"picture": args.output}
