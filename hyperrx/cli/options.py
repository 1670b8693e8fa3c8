"""The arguments that verbs share."""

from argparse import ArgumentParser, Namespace
from functools import partial
from typing import Any

from ..describe.settings import Settings
from ..options import table as tables
from ..options.resolver import resolve_options, resolve_settings
from ..options.table import OPTIONS, Option, flag, switch
from ..options.targets import TARGET_KEYWORDS, Request, requested_kinds

#: They fill one list, so that classes count the targets in the order given, whatever their kinds.
TARGET_OPTIONS = {
    "target": (
        "FILE|ROW,COLUMN",
        "score for this spectrum in place of anomalies; repeat it, or give FILE:A,B or FILE:all",
    ),
    "absorption": ("FILE", "score for a gas, by its change in log radiance for one unit; repeat it for more"),
    "filter": ("FILE", "score by fixed weights and an offset; repeat it for more"),
}


def add_options(parser: ArgumentParser, title: str, options: dict[str, Option]) -> Any:
    group = parser.add_argument_group(title)
    for name, option in options.items():
        if option.parse is switch:
            group.add_argument(flag(name), action="store_true", default=None, help=option.help)
        else:
            action = "append" if option.repeats else "store"
            group.add_argument(flag(name), action=action, metavar=option.form, help=option.help)
    return group


def add_detector_options(parser: ArgumentParser) -> None:
    group = add_options(parser, "detector", tables.DETECTOR_OPTIONS)
    add_target_options(group)
    group.add_argument("--ace", dest="measure", action="store_const", const="ace", help="short for --measure ace")
    add_options(parser, "learning", tables.LEARNING_OPTIONS)


def add_target_options(group: Any) -> None:
    for name, (form, text) in TARGET_OPTIONS.items():
        request = partial(Request, TARGET_KEYWORDS[name])
        group.add_argument(flag(name), dest="targets", action="append", type=request, metavar=form, help=text)


def add_registers_option(group: Any) -> None:
    group.add_argument("--registers", action="store_true", help="print the core's register values for this setting")


def add_pace_options(parser: ArgumentParser) -> None:
    parser.add_argument("--line-rate", type=float, metavar="HZ", help="the sensor's lines a second, of --width pixels")
    parser.add_argument(
        "--clock", type=float, metavar="MHZ", help="the core's clock (default: typical of a board; 100 for a part)"
    )


def add_link_option(parser: ArgumentParser, whose: str = "the board's") -> None:
    parser.add_argument("--link", metavar="uart|ethernet", help=f"{whose} link to the host (default: uart)")


def add_tuning_options(parser: ArgumentParser) -> None:
    add_options(parser, "detectors with no gateware", tables.TUNING_OPTIONS)


def add_build_options(parser: ArgumentParser, *, only: tuple[str, ...] = tuple(tables.BUILD_OPTIONS)) -> None:
    build = {name: tables.BUILD_OPTIONS[name] for name in only}
    add_options(parser, "core", build | tables.WORD_OPTIONS | tables.START_OPTIONS)


def add_camera_options(parser: ArgumentParser, *, only: tuple[str, ...] = tuple(tables.CAMERA_OPTIONS)) -> None:
    add_options(parser, "camera", {name: OPTIONS[name] for name in only})


def add_unheld_references(parser: ArgumentParser) -> None:
    """For a verb with no cube. They only bring a note, where they would otherwise be unknown options."""
    for name in tables.REFERENCE_OPTIONS:
        parser.add_argument(flag(name), metavar="FILE", help="has no effect: a core has no RAM for references")


def add_file_options(parser: ArgumentParser, more: dict[str, Option], *, nargs: str | None = None) -> Any:
    """CUBE, how to read it, and `more` in the same group."""
    parser.add_argument(
        "cube", metavar="CUBE", nargs=nargs, help="ENVI, ESRI, TIFF, netCDF-4, HDF5, .mat, .npy or .npz"
    )
    group = add_options(parser, "input", more)
    add_layout_options(group)
    return group


def add_layout_options(group: Any) -> None:
    """What a cube's file may leave open."""
    group.add_argument(
        "--variable", metavar="NAME", help="the cube's variable or HDF5 path, in a file that holds several"
    )
    group.add_argument("--axes", metavar="ORDER", help="the order of the cube's axes, where the file leaves it open")
    group.add_argument(
        "--raw", metavar="ROWS,COLUMNS,BANDS,TYPE,INTERLEAVE", help="CUBE has no header, as in 956,684,120,uint16,bip"
    )


def add_cube_options(parser: ArgumentParser, *, nargs: str | None = None) -> None:
    """CUBE, how to read and prepare it, and its truth."""
    group = add_file_options(parser, tables.INPUT_OPTIONS, nargs=nargs)
    group.add_argument("--truth", metavar="FILE", help="a truth map; a .mat cube's own is found without it")
    group.add_argument("--truth-variable", metavar="NAME", help="the truth map's variable")
    group.add_argument("--target-variable", metavar="NAME", help="the target's variable, or its name in a library")


def given_options(args: Namespace) -> dict[str, Any]:
    given = {name: getattr(args, name, None) for name in OPTIONS}
    return given | {"amounts": True} if getattr(args, "layers", None) else given


def api_keywords(args: Namespace) -> dict[str, Any]:
    """The keywords of the API's functions, for a verb that called `add_cube_options`."""
    names = ("variable", "axes", "raw", "truth", "truth_variable", "targets", "target_variable")
    return given_options(args) | {name: getattr(args, name, None) for name in names}


def build_settings(args: Namespace, **at_hand: Any) -> Settings:
    """The settings of a verb that has no cube. `at_hand` are keywords of `resolve_settings`.

    Targets are run-time settings, so here they only ask for a core that can take them. Notes on the settings
    are left in `args.notes`, and join those of the verb's result.
    """
    args.notes, options = [], resolve_options(given_options(args))
    return resolve_settings(options, targets=requested_kinds(args.targets or (), options), notes=args.notes, **at_hand)
