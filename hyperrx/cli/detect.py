"""`hyperrx detect`."""

from argparse import ArgumentParser, Namespace
from typing import Any

from . import options, outputs
from .process import announcing_compilation, interruptible


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--engine", choices=("float", "fixed"), default="float", help="fixed is the core's exact model")
    options.add_cube_options(parser)
    options.add_detector_options(parser)
    options.add_tuning_options(parser)
    outputs.add_output_options(parser)
    options.add_build_options(parser, only=("detections_only", "objects_only"))
    options.add_camera_options(parser)


@announcing_compilation()
def run(args: Namespace) -> dict[str, Any]:
    from ..api import score
    from ..run.job import prepare

    job = prepare(args.cube, gateware=args.engine == "fixed", registers=args.registers, **options.api_keywords(args))
    outputs.check_outputs(args, job)
    if args.registers and args.engine == "float":
        from ..intake.quantise import with_core_loading

        job = with_core_loading(job)
    return outputs.write_outputs(args, interruptible(lambda: score(job, args.engine)))
