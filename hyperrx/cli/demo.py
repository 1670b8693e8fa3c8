"""`hyperrx demo`: a made-up scene through the RTL. By default farmland, with a record for each object in it."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from ..options.detector import named_preset
from ..options.resolver import resolve_options
from . import options

if TYPE_CHECKING:
    import numpy as np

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


def job(given: dict[str, Any]) -> tuple["np.ndarray", dict[str, Any]]:
    """The cube, and the keywords of `simulate`: the options that were `given`, over what their detector needs."""
    from ..scenes.farmland import farmland_scene, known_spectra
    from ..scenes.panels import MATERIALS, builtin_spectra, panel_scene

    given = {name: value for name, value in given.items() if value is not None}
    if "config" in given:
        cube, truth = farmland_scene(ROWS, COLUMNS, BANDS)
        return cube, given | {"truth": truth}
    given = {"preset": PRESET} | given
    preset = named_preset(resolve_options(given))
    assert preset
    if preset.has_bank:  # alone it finds only what it is told of, and most of the farmland's objects are strangers
        cube, truth = panel_scene(ROWS, COLUMNS, BANDS)
        targets = {f"mineral {n}": each for n, each in enumerate(builtin_spectra(BANDS)[:MATERIALS], 1)}
    else:
        (cube, truth), targets = farmland_scene(ROWS, COLUMNS, BANDS), known_spectra(BANDS)
    bank = {"targets": targets, "learn_every": LEARN_EVERY} if preset.with_bank else {}
    judged = OBJECTS | {"objects_only": True} if preset.finds_objects else {"pf": FALSE_ALARMS}
    return cube, judged | bank | given | {"truth": truth}


def run(args: Namespace) -> dict[str, Any]:
    from ..api import detect, simulate
    from ..report import plots

    plots.check_path(args.output)
    cube, chosen = job(options.given_options(args))
    result = simulate(cube, progress=True, **chosen)
    result.plot(args.output, boxes=not result.job.settings.has_bank)
    scored = detect(cube, engine="fixed", **chosen | {"objects_only": False}) if result.job.settings.objects else result
    return (
        result.summary
        | {key: scored.summary[key] for key in JUDGED if key in scored.summary}
        | {"picture": args.output}
    )
