"""`hyperrx objects`: read the records that a core sent."""

import os
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ..describe.errors import require
from . import options

if TYPE_CHECKING:
    from ..files.georeference import Georeference
    from ..intake.scene import Scene


class Ground(NamedTuple):
    """What is known of the image that the records came from."""

    inputs: list[Path]
    shape: tuple[int, ...] | None = None
    georeference: "Georeference | None" = None
    scene: "Scene | None" = None


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("records", metavar="FILE", help="what a core sent, or what --objects or --records wrote")
    parser.add_argument("-o", "--output", metavar="FILE", help="write the objects as .csv or .geojson, and print none")
    parser.add_argument("--picture", metavar="FILE", help="draw their boxes, over the cube if it is given")
    parser.add_argument("--frame", type=int, metavar="NUMBER", help="keep only this frame's objects")
    parser.add_argument("--name", action="append", metavar="TEXT", help="of a class; repeat it, from class 0 on")
    group = parser.add_argument_group("the image")
    group.add_argument("--cube", metavar="CUBE", help="the cube, or only its ENVI header, for map coordinates")
    options.add_layout_options(group)
    options.add_target_options(parser.add_argument_group("in place of --name: the targets that the core was given"))


def _ground(args: Namespace) -> Ground:
    from ..files.cubes.reader import read_cube
    from ..files.envi_header import Header
    from ..files.envi_pair import find_binaries
    from ..files.georeference import Georeference
    from ..intake.scene import load_scene
    from ..run.job import take_reading

    inputs = [Path(args.records)]
    only_header = args.cube and Path(args.cube).suffix.lower() == ".hdr" and Path(args.cube).is_file()
    only_header = only_header and not list(find_binaries(Path(args.cube)))
    require(not args.targets or (args.cube and not only_header), "targets are read for a cube: give --cube, or --name")
    require(not (args.targets and args.name), "--name and the targets both name the classes: give one of them")
    if args.cube is None:
        return Ground(inputs)
    if only_header:
        header = Header(Path(args.cube))
        shape = header.integer("lines"), header.integer("samples")
        return Ground([*inputs, Path(args.cube)], shape, Georeference.from_envi(header.fields))
    layout = {name: getattr(args, name) for name in ("variable", "axes", "raw")}
    if not args.picture and not args.targets:  # then its samples need not be read
        cube = read_cube(args.cube, **layout)
        return Ground([*inputs, *cube.sources], cube.shape[:2], cube.georeference)
    scene = load_scene(args.cube, {}, **take_reading(layout | {"targets": args.targets}))
    return Ground([*inputs, *scene.inputs], scene.shape[:2], scene.cube.georeference, scene)


def run(args: Namespace) -> dict[str, Any]:
    from ..describe.targets import NO_CLASS
    from ..files.atomic import check_output
    from ..files.maps.downlink import read_objects
    from ..files.maps.objects import is_table, object_rows, strongest_first, write_table
    from ..files.maps.places import Places

    sent, ground = read_objects(args.records), _ground(args)
    found, frames, notes = sent.objects, sent.frames, list(sent.notes)
    names = [each.name for each in ground.scene.targets] if ground.scene and args.targets else args.name or []
    require(all(map(str.isprintable, names)), "--name holds a character that cannot be shown: give plain text")
    if args.frame is not None:
        require(args.frame in frames, f"there is no frame {args.frame}: give one from {min(frames)} to {max(frames)}")
        found, frames = found[found["frame"] == args.frame], {args.frame: frames[args.frame]}
    for frame, (lines, width) in frames.items() if ground.shape else ():
        assert ground.shape
        widths = sent.reports["width"][sent.reports["frame"] == frame]
        require(
            lines <= ground.shape[0] and width <= ground.shape[1] and bool((widths == ground.shape[1]).all()),
            f"frame {frame} has {lines} lines of {width} pixels, and {args.cube} has {ground.shape[0]} of "
            f"{ground.shape[1]}: give the cube that the records came from" + ", or --frame" * (len(frames) > 1),
        )
    if ground.shape and len(frames) > 1:
        notes.append(f"all {len(frames)} frames are placed on the one cube: choose its own with --frame")
    if names and (unnamed := set(found["class"].tolist()) - {NO_CLASS, *range(len(names))}):
        notes.append(f"class {min(unnamed)} has no name: name every target of the core, in its order")

    files = [path for path in (args.output, args.picture) if path is not None]
    require(len(set(map(os.path.realpath, files))) == len(files), "two outputs name one file: give each its own")
    if args.output is not None:
        require(is_table(args.output), f"{args.output} names no format for a table: end it in .csv or .geojson")
        check_output(args.output, ground.inputs)
    if args.picture is not None:
        from ..report import boxes, plots

        first = next(iter(frames))
        notes += [f"the picture shows frame {first}: choose another with --frame"] * (len(frames) > 1)
        shape = ground.shape or tuple(max(side, 1) for side in frames[first])
        figure = boxes.objects_picture(found[found["frame"] == first], shape, names, ground.scene)
        plots.save(figure, args.picture, ground.inputs)
    if args.output is not None:
        notes += write_table(args.output, found, names, ground.georeference, ground.inputs)
    latest = sent.reports[-1:]
    return {
        "version": sent.version,
        "frames": len(frames),
        "lines": sum(lines for lines, _ in frames.values()),
        "objects": len(found),
        "damaged": sent.damaged,
        "dropped": sent.dropped,
        "rejected": sent.rejected,
        "ended": sent.ended,
        "threshold": latest["threshold"].item() if len(latest) else None,
        "files": files,
        "table": [] if args.output else object_rows(strongest_first(found), names, Places(ground.georeference)),
        "gaps": sent.gaps,
        "notes": notes,
    }


def describe(result: dict[str, Any]) -> str:
    """The table leaves out the columns that say nothing in any row."""
    from ..describe.targets import NO_CLASS
    from . import printing

    usual = {"frame": 0, "class": NO_CLASS, "name": "", "cut": 0, "continued": 0, "status": 0}
    rows = result["table"]
    idle = {key for key, value in usual.items() if all(row[key] == value for row in rows)} | {"x", "y"}
    shown = [{key: value for key, value in row.items() if key not in idle} for row in rows]
    for row in shown:
        row |= {key: f"{row[key]:.6f}" for key in ("longitude", "latitude") if row.get(key) is not None}
        row |= {"class": None} if row.get("class") == NO_CLASS else {}
    return printing.describe(result | {"table": shown})
