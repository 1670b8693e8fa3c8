"""The verbs as functions. Keywords are the command line's options without their dashes.

See docs/reference/commands.md.
"""

import os
from typing import Any

from .describe.default import default_loading
from .describe.errors import require_choice
from .intake.scene import load_scene
from .intake.targets import loading_peak
from .options.resolver import resolve_options
from .report.result import Result, evaluate
from .run.job import Job, prepare, take_reading

ENGINES = ("float", "fixed")


def detect(cube: Any, *, engine: str = "float", **options: Any) -> Result:
    """Score `cube`, a path or an array of rows × columns × bands, in float64 or in the bit-exact model."""
    require_choice("engine", engine, ENGINES)
    return score(prepare(cube, gateware=engine == "fixed", **options), engine)


def score(job: Job, engine: str) -> Result:
    if engine == "float":
        maps, detected = job.float_judged()
        return evaluate(job, maps, {"engine": engine}, detected=detected)
    from .run.engines import run_fixed

    return run_fixed(job)


def simulate(
    cube: Any, *, waves: str | os.PathLike[str] | None = None, progress: bool = False, **options: Any
) -> Result:
    """Score `cube` in the RTL. `summary["mismatches"]` counts the scores that differ from the bit-exact model's."""
    job = prepare(cube, gateware=True, **options)
    from .run.engines import run_rtl

    return run_rtl(job, waves=waves, progress=progress)


def info(cube: Any, **options: Any) -> dict[str, Any]:
    """What was read from `cube`, and what was assumed."""
    reading = take_reading(options)
    scene = load_scene(cube, resolve_options(options), **reading)
    found, wavelengths = scene.survey, scene.cube.wavelengths
    return {
        "files": [str(path) for path in scene.cube.sources],
        "format": scene.cube.format,
        **dict(zip(("rows", "columns", "bands"), scene.shape, strict=True)),
        "file_bands": scene.cube.file_bands,
        "dtype": scene.cube.dtype.name,
        "wavelengths_nm": None
        if wavelengths is None
        else {"from": float(min(wavelengths)), "to": float(max(wavelengths))},
        "georeferenced": scene.cube.georeference is not None,
        "valid_pixels": found.valid_pixels,
        "minimum": found.low,
        "maximum": found.high,
        "hot_pixels": found.hot_pixels,
        "default_loading": default_loading(loading_peak(scene.targets, found)),
        "truth_pixels": None if scene.truth is None else int(scene.truth.sum()),
        **({"targets": [each.name for each in scene.targets]} if scene.targets else {}),
        "notes": scene.notes,
    }
