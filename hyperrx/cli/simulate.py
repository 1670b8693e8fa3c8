"""`hyperrx simulate`."""

from argparse import ArgumentParser, Namespace
from typing import Any

from ..options.table import BUILD_OPTIONS
from . import options, outputs
from .process import announcing_compilation


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--waves", metavar="FILE", help="write waveforms of the start of the run, as .fst or .vcd")
    options.add_cube_options(parser)
    options.add_detector_options(parser)
    options.add_tuning_options(parser)
    outputs.add_output_options(parser)
    options.add_build_options(parser, only=tuple(name for name in BUILD_OPTIONS if name != "input_bands"))
    options.add_camera_options(parser)


@announcing_compilation()
def run(args: Namespace) -> dict[str, Any]:
    from ..run.job import prepare

    job = prepare(args.cube, gateware=True, registers=args.registers, **options.api_keywords(args))
    outputs.check_outputs(args, job)
    from ..run.engines import run_rtl

    job = outputs.with_own_objects(args, job, job.settings)
    return outputs.write_outputs(args, run_rtl(job, waves=args.waves, progress=True))
