"""`compare`, and what it returns."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...describe.errors import require
from ...describe.settings import Settings
from ...describe.stages import Gives
from ...files.atomic import atomic_path, check_output
from ...options.saved import config_text
from ...options.table import WORD_OPTIONS, Options
from ...run.job import Job, prepare
from . import sweep as sweeps
from .trial import Trial, run_trial

#: Figures that stand for several scenes by their worst, and by their mean.
WORST = [f"{kind}_{rank}" for kind in ("error", "quantising", "total") for rank in ("p50", "p99", "max")]
MEAN = ["auc_unquantised", "auc_float", "auc_fixed"]
#: A strength is made of logarithms of a fixed length, so no sweep brings its error far below this.
STRENGTH_TOLERANCE = 0.01


@dataclass(frozen=True, repr=False)
class Comparison:
    #: What `--json` prints.
    summary: dict[str, Any]
    trials: list[Trial]
    #: The core that takes every scene.
    core: Settings

    @property
    def inputs(self) -> list[Path]:
        return [path for trial in self.trials for path in trial.job.scene.inputs]

    @property
    def options(self) -> Options:
        """Keywords for the compared detector, with the cheapest word lengths if there was a sweep."""
        chosen = self.summary.get("best", self.summary["words"])
        require(chosen is not None, "no setting meets the tolerance: raise --tolerance or --loading")
        core, given = self.core, self.trials[0].job.options
        windows = [(each.inner, each.outer) if each.inner else (each.outer,) for each in core.backgrounds if each.outer]
        weights = [each.loading_weight for each in core.backgrounds]
        averaged = any(trial.job.settings.bands < trial.job.settings.input_bands for trial in self.trials)
        return given | {
            "detector": [each.detector for each in core.backgrounds],
            **({"window": windows} if windows else {}),
            **({"loading_weight": weights} if any(weights) else {}),
            **({"cut_windows": core.cut_windows} if core.cut_windows else {}),
            **{each.option: getattr(core, each.setting) for each in core.detector.stages(Gives.SCORES)},
            "fuse": core.fuse,
            "statistics": core.statistics,
            "bands": core.bands if averaged else "all",
            "memory": core.memory,
            "input_bands": self.trials[0].quantised.settings.input_bands if core.has_camera else core.input_bands,
            "width": core.max_width,
            **({"most_targets": core.detector.classes} if core.with_bank and not core.built().only_filters else {}),
            **{name: chosen[name] for name in WORD_OPTIONS},
            **({"sensor_bits": min(given["sensor_bits"], chosen["sample_bits"])} if "sensor_bits" in given else {}),
        }

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write `options` as a file for --config."""
        self._write(path, ".toml", config_text(self.options))

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write the HTML report."""
        from .report import page

        self._write(path, ".html", page(self.summary, self.trials))

    def _write(self, path: str | os.PathLike[str], suffix: str, text: str) -> None:
        check_path(path, suffix, self.inputs)
        with atomic_path(path) as temporary:
            temporary.write_text(text, encoding="utf-8", errors="replace")

    def __repr__(self) -> str:
        return f"Comparison(error_p99={self.summary['error_p99']!r}, error_max={self.summary['error_max']!r})"


def check_path(path: str | os.PathLike[str], suffix: str, inputs: Sequence[Path]) -> None:
    check_output(path, inputs)
    require(
        Path(path).suffix.lower() in (suffix, suffix[:4]), f"{path} is to hold {suffix[1:].upper()}: end it in {suffix}"
    )


def compare(
    cubes: Any,
    *,
    sweep: bool = False,
    tolerance: float = 1e-3,
    max_tolerance: float | None = None,
    auc_tolerance: float = 5e-4,
    sweep_sample: Sequence[int] | None = None,
    sweep_inverse: Sequence[int] | None = None,
    sweep_gain: Sequence[int] | None = None,
    progress: bool = False,
    **options: Any,
) -> Comparison:
    """Fixed point against float on a cube, or a list of cubes or of jobs.

    `tolerance` bounds the error at the 99th percentile, and `max_tolerance` (ten times that) at the worst pixel.
    """
    limits = sweeps.Tolerance(tolerance, 10 * tolerance if max_tolerance is None else max_tolerance, auc_tolerance)
    trials = [run_trial(job) for job in prepare_all(cubes, **options)]
    core = max((trial.job.settings for trial in trials), key=lambda each: (each.bands, each.input_bands))
    core = replace(core, max_width=max(trial.job.settings.max_width for trial in trials))
    scenes = [trial.summary for trial in trials]
    summary = dict(scenes[0]) if len(scenes) == 1 else _joined(scenes)
    summary |= {
        "words": {f"{name}_bits": bits for name, bits in vars(core.words).items()},
        "lanes": core.build.lanes,
        "width": core.max_width,
        **sweeps.cost(core),
        "tolerance": vars(limits),
        "meets": limits.met_by(sweeps.worst(trials, [trial.fixed.scores for trial in trials])),
        "scenes": scenes,
    }
    if core.finds_objects and tolerance < STRENGTH_TOLERANCE:
        note = (
            f"a strength is a few thousandths out with any word lengths: judge it by --tolerance {STRENGTH_TOLERANCE}"
        )
        summary["notes"] = [*summary["notes"], note]
    if sweep or sweep_sample or sweep_inverse or sweep_gain:
        lengths = {"sample": sweep_sample, "inverse": sweep_inverse, "gain": sweep_gain}
        points = sweeps.sweep(trials, core, limits, progress=progress, **lengths)
        summary["streams"] = [{"rows": rows, "columns": width} for rows, width in sweeps.stream_shapes(trials, core)]
        summary |= {"sweep": points, "best": next((point for point in points if point["meets"]), None)}
    return Comparison(summary, trials, core)


def prepare_all(cubes: Any, **options: Any) -> list[Job]:
    cubes = cubes if isinstance(cubes, list | tuple) else [cubes]
    require(len(cubes) > 0, "no cube to compare on: give one or more")
    require(len(cubes) == 1 or options.get("truth") is None, "--truth is one scene's: compare that cube alone")
    return [cube if isinstance(cube, Job) else prepare(cube, gateware=True, **options) for cube in cubes]


def _joined(scenes: list[dict[str, Any]]) -> dict[str, Any]:
    """What the scenes share, their worst errors, and the mean AUCs of those that have truth."""
    shared = ("rows", "columns", "bands", "backgrounds", "fuse", "statistics", "measure")
    judged = [scene for scene in scenes if "auc_float" in scene]
    return {
        **{
            key: scenes[0][key] for key in shared if all(key in each and each[key] == scenes[0][key] for each in scenes)
        },
        **{key: max(scene[key] for scene in scenes) for key in WORST},
        **{key: float(np.mean([scene[key] for scene in judged])) for key in MEAN if judged},
        "agreement": min(scene["agreement"] for scene in scenes),
        "notes": [f"{scene['scene']}: {note}" for scene in scenes for note in scene["notes"]],
    }
