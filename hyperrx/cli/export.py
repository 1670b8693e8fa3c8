"""hyperrx export: the core as Verilog for another design."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from typing import Any

from ..describe.errors import require
from ..describe.settings import Settings
from ..options.table import CAMERA_OPTIONS, OBJECT_OPTIONS
from .options import (
    add_build_options,
    add_camera_options,
    add_detector_options,
    add_options,
    add_pace_options,
    add_registers_option,
    add_unheld_references,
    build_settings,
    given_options,
)
from .plan import PARTS


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("part", metavar="PART", nargs="?", help=f"{PARTS}, or a board: chooses the lanes that suit it")
    add_pace_options(parser)
    parser.add_argument(
        "-o", "--output", metavar="FOLDER", default="hyperrx-export", help="where to write (default: %(default)s)"
    )
    parser.add_argument("--name", default="hyperrx", help="of the top module and the files (default: %(default)s)")
    parser.add_argument(
        "--dma", action="store_true", help="ports for an AXI DMA: counted frames, bounded packets and an interrupt"
    )
    add_registers_option(parser)
    add_detector_options(parser)
    add_build_options(parser)
    add_options(parser, "objects", OBJECT_OPTIONS)
    add_camera_options(parser, only=(*CAMERA_OPTIONS, "band_list", "bad_elements", "saturation"))
    add_unheld_references(parser)


def run(args: Namespace) -> dict[str, Any]:
    from ..hardware.export import export
    from ..hardware.register_values import register_values
    from ..hdl.dma.registers import PACKET_BYTES
    from ..hdl.latency import latency_keys
    from ..hdl.timing import cycles_per_pixel, frame_gap

    if args.band_list is not None:  # here it is for the core; one in a settings file may be for the host
        require(args.front_end is None or "camera" in args.front_end.lower(), "--band-list needs --front-end camera")
        args.front_end = "camera"
    settings, planned = planned_settings(args)
    require(
        not args.registers or (args.targets is None and args.measure in (None, "anomaly")),
        "export reads no target: for its registers, run detect with --target and --registers on a cube",
    )
    registers = register_values(settings, settings.max_width) if args.registers else {}
    files = export(settings, args.output, name=args.name, dma=args.dma)
    if args.part and not args.dma:
        args.notes.append("these ports need tuser, which an AXI DMA does not send: for one, add --dma")
    return {
        "module": args.name,
        **({"dma": True, "packet_bytes": PACKET_BYTES} if args.dma else {}),
        "detector": [str(background) for background in settings.backgrounds],
        "input_bands": settings.input_bands,
        "bands": settings.bands,
        "interleave": settings.interleave,
        "front_end": settings.front_end,
        "max_width": settings.max_width,
        "lanes": settings.build.lanes,
        "cycles_per_pixel": cycles_per_pixel(settings, settings.max_width),
        "frame_gap_cycles": frame_gap(settings, settings.max_width),
        **latency_keys(settings, planned.get("clock_mhz"), planned.get("line_rate")),
        "verilog": files[0],
        "files": files,
        **planned,
        **registers,
    }


def planned_settings(args: Namespace) -> tuple[Settings, dict[str, Any]]:
    """With a part or a line rate, the lanes are `plan`'s, and its figures are given too."""
    from ..boards.parts import ANY_PART, find_device
    from ..boards.plan import plan, require_pace
    from ..options.camera import sensor_line_rate
    from ..options.resolver import resolve_options

    if args.part is None and args.line_rate is None:
        require(args.clock is None, "--clock only guides the choice of lanes: give a PART or --line-rate too")
        settings = build_settings(args)
        settings.require_gateware()
        if args.lanes is None and settings.lanes == 1 < settings.most_lanes:
            args.notes.append("one lane is the smallest core and the slowest: give a PART, --line-rate or --lanes")
        return settings, {}
    device = ANY_PART if args.part is None else find_device(args.part)
    line_rate = sensor_line_rate(resolve_options(given_options(args))) if args.line_rate is None else args.line_rate
    require_pace(line_rate, args.clock)
    settings = build_settings(args, board=device, line_rate=line_rate, clock_mhz=args.clock)
    found = plan(settings, device, line_rate=line_rate, clock_mhz=args.clock)
    keys = [
        "clock_mhz",
        "pixels_per_second",
        "lines_per_second",
        "line_rate",
        "keeps_up",
        "multipliers",
        "rams",
        "luts",
    ]
    keys += ["available", "fits", "notes"] if args.part else ["notes"]
    named = {"part": device.name} if args.part else {}
    return replace(settings, tile=device.tile), named | {key: found[key] for key in keys if key in found}
