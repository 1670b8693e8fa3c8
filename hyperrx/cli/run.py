"""`hyperrx run`: score a cube on a board, real or simulated, or let the board test itself."""

import sys
from argparse import ArgumentParser, Namespace
from contextlib import closing
from typing import TYPE_CHECKING, Any

from ..describe.errors import require
from ..options.table import BUILD_OPTIONS, CAMERA_OPTIONS, INPUT_OPTIONS, THRESHOLD_OPTIONS, flag
from . import options, outputs
from .process import announcing_compilation

if TYPE_CHECKING:
    from ..boards.host import Link
    from ..hardware.simulated.wire import SimulatedWire

AT_RUN_TIME = ("detections_only", "objects_only", "amounts", "sensor_bits")
#: These say how a simulated board is built. A real one tells its own.
BUILT = ("link", *(name for name in BUILD_OPTIONS | CAMERA_OPTIONS if name not in AT_RUN_TIME))


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--port",
        metavar="PORT",
        help="a serial port, udp://HOST[:PORT], or sim:BOARD to simulate one (default: the board that is plugged in)",
    )
    parser.add_argument("--self-test", action="store_true", help="check the core at full rate; CUBE is then optional")
    parser.add_argument(
        "--timeout", type=float, default=0.1, metavar="SECONDS", help="scales the waits for a reply (default: 0.1)"
    )
    parser.add_argument(
        "--baud", type=int, default=3_000_000, metavar="RATE", help="1000000, or 3000000 if the board can (the default)"
    )
    parser.add_argument(
        "--check-lines",
        type=int,
        metavar="COUNT",
        help="check only the first lines against the model (default: up to 67 million samples)",
    )
    options.add_link_option(parser, "a simulated board's")
    parser.add_argument(
        "--serve", action="store_true", help="offer the simulated board to another program, until Ctrl-C"
    )
    options.add_cube_options(parser, nargs="?")
    options.add_detector_options(parser)
    outputs.add_output_options(parser)
    options.add_build_options(parser)
    options.add_camera_options(parser)


@announcing_compilation()
def run(args: Namespace) -> dict[str, Any]:
    from ..boards.host import Link, require_baud
    from ..hardware.connection import is_simulated

    simulated, works = is_simulated(args.port), args.cube is not None or args.self_test
    require(works or args.serve, "nothing to run: give a CUBE, or --self-test")
    require(not args.serve or (simulated and not works), "--serve takes --port sim:BOARD, and no CUBE or --self-test")
    for name in outputs.OUTPUTS if args.cube is None else ():
        require(getattr(args, name) is None, f"only a cube's scores give --{name}: give a CUBE too")
    require(0 < args.timeout <= 60, f"a timeout of {args.timeout} seconds: give more than 0, and 60 at most")
    require(args.check_lines is None or args.check_lines >= 0, "--check-lines counts lines: give 0 or more")
    require_baud(args.baud)
    for name in () if simulated else BUILT:
        require(getattr(args, name) is None, f"{flag(name)} is for --port sim:BOARD: a real board has been built")
    if args.serve:
        return serve(simulated_board(args))
    with Link(simulated_board(args) if simulated else args.port, timeout=args.timeout, baud=args.baud) as link:
        result = self_test(link) if args.self_test else {}
        if args.cube is not None:
            result |= score_cube(link, args)
        if simulated and args.cube is not None:
            clock = link.wire.design.dividers.mhz  # type: ignore[attr-defined]
            result["notes"].append(f"the rate is in simulated time, with the core at {clock:g} MHz")
        return result | {"port": link.wire.name, "baud": link.baud, "retries": link.retries}


def simulated_board(args: Namespace) -> "SimulatedWire":
    """Options that act on the cube on its way in, or on its scores afterwards, have no part in the build."""
    from tqdm import tqdm

    from ..hardware.connection import simulated_wire

    if args.cube is not None:
        open(args.cube, "rb").close()  # a misspelt name is found before the long compilation
    given = options.given_options(args) | {"targets": args.targets}
    if args.front_end is None and (args.bad_elements or args.saturation):
        given["front_end"] = "camera"
    if args.preset and args.cube is not None:  # the preset's own bitstream, which learns more of a narrower cube
        given["learn_every"] = None
    given = {name: value for name, value in given.items() if name not in INPUT_OPTIONS | THRESHOLD_OPTIONS}
    return simulated_wire(args.port, args.link, given, lambda words: tqdm.write(words, sys.stderr))


def serve(wire: "SimulatedWire") -> dict[str, Any]:
    from ..hardware.simulated import serving

    with closing(wire), serving.open_end(wire) as end:
        print(f"the board is on {end.name} until Ctrl-C. It is slow, so wait seconds for a reply", file=sys.stderr)
        serving.serve(wire, end)
    return {}


def self_test(link: "Link") -> dict[str, Any]:
    test = link.self_test()
    require(
        test.passed,
        f"the self-test failed, with CRC {test.crc:#x} for {test.expected_crc:#x} and {test.cycles} cycles for "
        f"{test.expected_cycles}: build the bitstream again, with a lower --clock",
    )
    return {
        "self_test": "passed",
        "rows": test.rows,
        "columns": test.columns,
        "bands": link.settings.bands,
        "backgrounds": [str(background) for background in link.settings.backgrounds],
        "mismatches": 0,
        "crc": f"{test.crc:#010x}",
        "cycles": test.cycles,
        "cycles_per_pixel": test.cycles / (test.rows * test.columns),
    }


def score_cube(link: "Link", args: Namespace) -> dict[str, Any]:
    from ..run.board import run_on_board
    from ..run.job import prepare

    keywords: dict[str, Any] = options.api_keywords(args) | {"lanes": None, "width": None}
    job = prepare(args.cube, gateware=True, core=link.settings, **keywords)
    link.check(job.settings)
    outputs.check_outputs(args, job)
    job = outputs.with_own_objects(args, job, link.settings)
    return outputs.write_outputs(args, run_on_board(link, job, args.check_lines))
