"""`hyperrx bad-elements`: the list that --bad-elements takes, from a cube of the same camera."""

from argparse import ArgumentParser, Namespace
from collections import Counter
from typing import Any

from ..describe.conditioning import MAX_BAD_ELEMENTS
from ..options.table import INPUT_OPTIONS
from . import options

#: Elements that are printed. The file has them all.
SHOWN = 20


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("-o", "--output", metavar="FILE", help="write the list, as CSV")
    options.add_file_options(parser, {"no_data": INPUT_OPTIONS["no_data"]})


def run(args: Namespace) -> dict[str, Any]:
    from ..files.atomic import check_output
    from ..files.elements import write_elements
    from ..intake.calibration import find_faults, open_capture

    reading = {name: getattr(args, name) for name in ("variable", "axes", "raw")}
    cube = open_capture(args.cube, args.no_data, **reading)
    if args.output:
        check_output(args.output, cube.sources)
    faults, notes = find_faults(cube), list(cube.notes)
    if args.output:
        write_elements(args.output, faults, cube.sources)
    elif len(faults) > SHOWN:
        notes.append(f"the first {SHOWN} are shown: -o writes them all")
    if len(faults) > MAX_BAD_ELEMENTS:
        band, count = Counter(band for _, band in faults).most_common(1)[0]
        notes.append(
            f"a core mends up to {MAX_BAD_ELEMENTS}: leave the worst bands out with --band-list, such as {band}, "
            f"which has {count}"
        )
    return {
        "columns": cube.shape[1],
        "bands": cube.file_bands,
        "bad_elements": len(faults),
        "output": args.output,
        "elements": [{"column": at[0], "band": at[1], "fault": faults[at]} for at in sorted(faults)[:SHOWN]],
        "notes": notes,
    }
