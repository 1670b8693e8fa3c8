"""`hyperrx demo`: made-up farmland through the RTL, which sends a record for each object in it."""

from argparse import ArgumentParser, Namespace
from typing import Any

from ..options.detector import named_preset
from ..options.resolver import resolve_options
from . import options

ROWS, COLUMNS, BANDS = 80, 112, 64
PRESET = "dual"
#: More lanes than HYPSO's camera needs make a shorter simulation.
OBJECTS: dict[str, Any] = {"object_threshold": 5, "least_size": 2, "lanes": 8, "width": COLUMNS}
#: So short a scene must teach a bank sooner than a flight would.
LEARN_EVERY = 4
#: For a detector that has no threshold of its own.
FALSE_ALARMS = 0.002
#: The figures that need every score, and so come from the bit-exact model.
JUDGED = ("auc", "auc_pf_tau", "pd", "pf")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("-o", "--output", metavar="FILE", default="demo.png", help="the picture (default: %(default)s)")
    options.add_build_options(parser, only=("lanes",))


def keywords(given: dict[str, Any]) -> dict[str, Any]:
    """Those of `simulate`: the options that were `given`, over what their detector needs for this scene."""
    from ..scenes.farmland import known_spectra

    given = {name: value for name, value in given.items() if value is not None}
    if "config" in given:
        return given
    given = {"preset": PRESET} | given
    preset = named_preset(resolve_options(given))
    assert preset
    bank = {"targets": known_spectra(BANDS), "learn_every": LEARN_EVERY} if preset.with_bank else {}
    return (OBJECTS | {"objects_only": True} if preset.finds_objects else {"pf": FALSE_ALARMS}) | bank | given


def run(args: Namespace) -> dict[str, Any]:
    from ..api import detect, simulate
    from ..report import plots
    from ..scenes.farmland import farmland_scene

    plots.check_path(args.output)
    cube, truth = farmland_scene(ROWS, COLUMNS, BANDS)
    chosen: dict[str, Any] = keywords(options.given_options(args)) | {"truth": truth}
    result = simulate(cube, progress=True, **chosen)
    result.plot(args.output, boxes=True)
    scored = detect(cube, engine="fixed", **chosen | {"objects_only": False}) if result.job.settings.objects else result
    return (
        result.summary
        | {key: scored.summary[key] for key in JUDGED if key in scored.summary}
        | {"picture": args.output}
    )
