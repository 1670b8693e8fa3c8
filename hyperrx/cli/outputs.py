"""The files that a verb can write from a score map."""

import os
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ..describe.errors import require
from ..describe.targets import is_plain
from ..options.table import OBJECT_OPTIONS, THRESHOLD_OPTIONS, THRESHOLDS, flag
from .options import add_options, add_registers_option
from .parser import OnOrOff

if TYPE_CHECKING:
    from ..describe.settings import Settings
    from ..report.result import Result
    from ..run.job import Job

MAPS = ("output", "binary", "layers", "classes")
OUTPUTS = {
    "output": "the score map: .npy, .npz, .mat, .h5, .tif, .hdr or .png",
    "binary": "the map of detections, in the same formats",
    "layers": "the amount of each target, with their names, in the same formats",
    "classes": "each pixel's likeliest target, counted from 0, with their names, in the same formats",
    "detections": "the detections as CSV, strongest first",
    "records": "a record for each detected peak, as a core sends them; as CSV if FILE ends in .csv",
    "objects": "each group of detections that touch: as .csv, as .geojson, or else as the records that a core sends",
    "roc": "the ROC as CSV",
    "picture": "a picture of the scene, the scores, the classes and the ROC: .png, .svg or .pdf",
    "progressive": "a picture of a causal detector's map at six moments of the stream",
}


def add_output_options(parser: ArgumentParser) -> None:
    group = add_options(parser, "output", THRESHOLD_OPTIONS | OBJECT_OPTIONS)
    for name, text in OUTPUTS.items():
        group.add_argument(*["-o"] * (name == "output"), flag(name), metavar="FILE", help=text)
    group.add_argument("--db", action=OnOrOff, help="draw in decibels (default: where the scores span decades)")
    add_registers_option(group)


def check_outputs(args: Namespace, job: "Job") -> None:
    """Refuse now what could not be written after the run."""
    from ..files import check_scores_path
    from ..files.atomic import check_output
    from ..files.maps.objects import check_objects_path

    scene, files = job.scene, []
    for name in (*OUTPUTS, "waves"):
        if (path := getattr(args, name, None)) is None:
            continue
        if name in MAPS:
            files += check_scores_path(path, like=scene.cube, inputs=scene.inputs)
            continue
        if name in ("picture", "progressive"):
            from ..report.plots import check_path

            check_path(path)
        if name == "objects":
            check_objects_path(path)
        check_output(path, scene.inputs)
        files.append(path)
    require(len(set(map(os.path.realpath, files))) == len(files), "two outputs name one file: give each its own")
    if args.layers or args.classes:
        job.require_layers()
    judged = job.settings.alarm_rate > 0 or any(job.options.get(name, False) is not False for name in THRESHOLDS)
    judged |= job.settings.finds_objects
    require(
        judged or not (args.binary or args.detections or args.records or args.objects),
        "detections need a threshold: give --threshold, --alarm-rate, --pf or --otsu",
    )
    for name in ("roc", "picture", "progressive", "objects") if job.settings.records else ():
        require(getattr(args, name) is None, f"--{name} needs every score: drop --detections-only")
    for name in ("roc", "progressive", "records", "layers") if job.settings.objects else ():
        require(getattr(args, name) is None, f"--{name} needs every score: drop --objects-only")
    for name in () if args.objects or job.settings.objects or args.registers else OBJECT_OPTIONS:
        require(getattr(args, name) is None, f"{flag(name)} acts on objects: give --objects FILE too")
    require(not args.roc or (scene.truth is not None and bool(scene.truth.any())), "a ROC needs targets: give --truth")
    require(
        not args.progressive or all(each.follows_stream or each.is_half_square for each in job.settings.backgrounds),
        "the progressive view is for causal, causal-array and causal-matrix: give one as --detector",
    )
    require(not args.db or bool(args.picture or args.progressive), "--db is for pictures: give --picture too")


def with_own_objects(args: Namespace, job: "Job", core: "Settings") -> "Job":
    """`job`, with its objects from `core` itself if that has the stage, and if nothing else needs the scores."""
    needs_scores = any(getattr(args, name) for name in OUTPUTS if name != "objects")
    needs_scores |= any(job.options.get(name, False) is not False for name in THRESHOLD_OPTIONS)
    if needs_scores or not args.objects or not core.built().with_objects:
        return job
    return replace(job, settings=replace(job.settings, objects=True))


def write_outputs(args: Namespace, result: "Result") -> dict[str, Any]:
    """Write what was asked for, and return the verb's JSON object."""
    from .. import evaluation
    from ..files import write_scores
    from ..files.atomic import atomic_path
    from ..report.objects import object_counts

    scene, tables = result.job.scene, {}
    if args.registers:
        from ..hardware.register_values import result_registers

        result.summary.update(result_registers(result))
    if args.output:
        result.save(args.output)
    if args.binary and result.detected is not None:
        write_scores(args.binary, result.detected, like=scene.cube, inputs=scene.inputs)
    if args.layers:
        result.save_layers(args.layers)
    if args.classes:
        result.save_classes(args.classes)
    if args.detections and result.detected is not None:
        found = result.scores.copy()
        found[~result.detected] = float("nan")
        names = () if is_plain([each.kind for each in scene.targets]) else result.names
        tables[args.detections] = evaluation.detections_csv(found, float("-inf"), result.classes, result.layers, names)
    if args.records and (records := result.records) is not None:
        from ..files.maps.records import write_records

        write_records(args.records, records, scene.inputs)
    if args.objects:
        result.save_objects(args.objects)
        result.summary.update(object_counts(result.object_records))
    if args.roc and scene.truth is not None:
        points = zip(*evaluation.roc(result.scores, scene.truth), strict=True)
        tables[args.roc] = "pf,pd,threshold\n" + "".join(f"{pf:.9g},{pd:.9g},{at:.9g}\n" for pf, pd, at in points)
    for path, text in tables.items():
        with atomic_path(path, scene.inputs) as temporary:
            temporary.write_text(text, encoding="utf-8")
    if args.picture:
        result.plot(args.picture, db=args.db, boxes=bool(args.objects))
    if args.progressive:
        from ..report import plots

        plots.save(plots.progressive_view(result.scores, db=args.db), args.progressive, scene.inputs)
    return result.summary | {"files": [path for name in (*OUTPUTS, "waves") if (path := getattr(args, name, None))]}
