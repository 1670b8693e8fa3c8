"""`hyperrx compare`."""

from argparse import ArgumentParser, Namespace
from typing import Any

from ..options.table import THRESHOLD_OPTIONS
from . import options
from .printing import describe as describe_plainly
from .printing import table, word
from .process import announcing_compilation, interruptible

LIMITS = {
    "tolerance": "the error allowed at the 99th percentile (default: 1e-3)",
    "max_tolerance": "the error allowed at the worst pixel (default: ten times --tolerance)",
    "auc_tolerance": "the difference in AUC allowed (default: 0.0005)",
}
WORDS = ("sample", "inverse", "gain")


def lengths(text: str) -> list[int]:
    return [int(part) for part in text.split(",")]


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("-o", "--report", metavar="FILE.html", help="write the report as one HTML page")
    parser.add_argument("--save", metavar="FILE.toml", help="save the setting for --config: the cheapest, with --sweep")
    group = parser.add_argument_group("sweep")
    group.add_argument("--sweep", action="store_true", help="find the cheapest word lengths that meet the tolerance")
    for name, text in LIMITS.items():
        group.add_argument(options.flag(name), type=float, metavar="ERROR", help=text)
    for name in WORDS:
        group.add_argument(f"--sweep-{name}", type=lengths, metavar="BITS,...", help=f"lengths of the {name} to try")
    options.add_cube_options(parser, nargs="+")
    options.add_detector_options(parser)
    options.add_options(parser, "threshold", THRESHOLD_OPTIONS)
    options.add_build_options(parser, only=("lanes", "width", "most_targets", "no_targets"))
    options.add_camera_options(parser)


@announcing_compilation()
def run(args: Namespace) -> dict[str, Any]:
    from ..report.comparison.comparison import check_path, compare, prepare_all

    jobs = prepare_all(args.cube, **options.api_keywords(args))
    for path, suffix in ((args.report, ".html"), (args.save, ".toml")):
        if path is not None:
            check_path(path, suffix, [each for job in jobs for each in job.scene.inputs])
    names = ("sweep", *LIMITS, *(f"sweep_{name}" for name in WORDS))
    keywords = {name: getattr(args, name) for name in names if getattr(args, name) is not None}
    comparison = interruptible(lambda: compare(jobs, progress=True, **keywords))
    result = dict(comparison.summary)
    if args.report:
        comparison.report(args.report)
        result["report"] = args.report
    if result.get("best", True) is None:
        result["error"] = "no setting meets the tolerance: raise --tolerance or --loading"
    elif args.save:
        comparison.save(args.save)
        result["config"] = args.save
    return result


def describe(result: dict[str, Any]) -> str:
    parts = [describe_scene(scene) for scene in result["scenes"]]
    verdict = "meets" if result["meets"] else "misses"
    parts.append(
        f"{priced(result['words'] | result)}\n{verdict} the tolerance on these pixels ({word(result['tolerance'])})"
    )
    if "sweep" in result:
        sizes = ", ".join(f"{each['rows']} × {each['columns']}" for each in result["streams"])
        parts.append(f"{table(result['sweep'])}\nthe stream errors are those of each scene mirrored to {sizes} pixels")
    if result.get("best"):
        hint = "" if "config" in result else "; --save FILE.toml keeps it"
        parts.append(f"cheapest that meets the tolerance{hint}:\n{priced(result['best'])}")
    of_scenes = tuple(note for scene in result["scenes"] for note in scene["notes"])
    parts += [f"note: {note}" for note in result["notes"] if not note.endswith(of_scenes)]
    return "\n\n".join(parts) + "".join(f"\nwrote {result[key]}" for key in ("report", "config") if key in result)


def describe_scene(scene: dict[str, Any]) -> str:
    kinds = {"error": "arithmetic error", "quantising": "quantising error", "total": "total error"}
    return describe_plainly(
        {key: scene.get(key) for key in ("scene", "rows", "columns", "bands", "backgrounds", "fuse", "measure")}
        | {
            name: {rank: f"{scene[f'{kind}_{rank}']:.1e}" for rank in ("p50", "p99", "max")}
            for kind, name in kinds.items()
        }
        | {key: scene.get(key) for key in ("auc_unquantised", "auc_float", "auc_fixed", "threshold", "detections")}
        | {"against_global": scene["against_global"]}
        | {"bits_used": {stage: f"{bits['used']}/{bits['available']}" for stage, bits in scene["headroom"].items()}}
        | {key: scene[key] for key in ("status", "notes")}
    )


def priced(point: dict[str, Any]) -> str:
    flags = " ".join(f"--{name}-bits {point[f'{name}_bits']}" for name in WORDS)
    return f"{flags}: an estimated {point['multipliers']} multipliers, {point['rams']} RAMs and {point['luts']} LUTs"
