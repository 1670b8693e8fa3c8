"""hyperrx export: the core as Verilog for another design."""

from argparse import ArgumentParser, Namespace
from typing import Any

from .options import add_build_options, add_detector_options, build_settings


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", metavar="FOLDER", default="hyperrx-export", help="where to write (default: %(default)s)"
    )
    parser.add_argument("--name", default="hyperrx", help="of the top module and the files (default: %(default)s)")
    parser.add_argument(
        "--interleave",
        choices=("bip", "bil"),
        type=str.lower,
        default="bip",
        help="samples arrive band-interleaved by pixel or by line (default: %(default)s)",
    )
    add_detector_options(parser)
    add_build_options(parser)


def run(args: Namespace) -> dict[str, Any]:
    from ..export import export
    from ..hdl.timing import cycles_per_pixel

    settings = build_settings(args)
    files = export(settings, args.output, name=args.name, interleave=args.interleave)
    return {
        "module": args.name,
        "detector": [str(background) for background in settings.backgrounds],
        "input_bands": settings.input_bands,
        "bands": settings.bands,
        "interleave": args.interleave,
        "max_width": settings.max_width,
        "lanes": settings.built().lanes,
        "cycles_per_pixel": cycles_per_pixel(settings, settings.max_width),
        "verilog": files[0],
        "files": files,
    }
