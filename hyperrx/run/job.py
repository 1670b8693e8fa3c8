"""A scene and a detector, checked against each other, and the float engine's scores for them."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..describe.default import BACKGROUNDS
from ..describe.errors import require
from ..describe.settings import MAX_WIDTH, Settings
from ..describe.stages import Gives
from ..golden.targets import Named
from ..golden.windows import require_fit
from ..intake import reduction
from ..intake.scene import Scene, is_path, load_scene
from ..options import resolver
from ..options.camera import NO_RAM
from ..options.table import REFERENCE_OPTIONS, Options
from . import fast

SCENE_KEYWORDS = ("variable", "axes", "raw", "truth", "truth_variable", "target", "target_variable")
_IN_COUNTS = "the camera's counts are scored, a target is turned into counts, and the loading is in counts too"


@dataclass(frozen=True)
class Job:
    scene: Scene
    #: In the input's own units.
    settings: Settings
    options: Options

    @property
    def notes(self) -> list[str]:
        return self.scene.notes

    def summary(self) -> dict[str, Any]:
        """The JSON keys that say what was scored, and how."""
        settings = self.settings
        weights = [each.loadings for each in settings.backgrounds]
        return {
            "rows": self.scene.shape[0],
            "columns": self.scene.shape[1],
            "bands": settings.bands,
            "input_bands": settings.input_bands,
            "backgrounds": [str(background) for background in settings.backgrounds],
            **({"fuse": settings.fuse} if len(settings.backgrounds) > 1 or settings.fuse == "vote" else {}),
            **{each.option: getattr(settings, each.setting) for each in settings.detector.stages(Gives.SCORES)},
            **({"cut_windows": settings.cut_windows} if settings.cut_windows else {}),
            **({"loading_weights": weights} if any(each.loading_weight for each in settings.backgrounds) else {}),
            "statistics": settings.statistics,
            "measure": settings.measured,
            "loading": settings.loading,
            **({"bad_elements": len(self.options["bad_elements"])} if "bad_elements" in self.options else {}),
            **({"saturated_pixels": self.scene.saturated_pixels} if "saturation" in self.options else {}),
        }

    def float_scores(self) -> np.ndarray:
        return self.float_maps().scores

    def float_maps(self) -> Named:
        """What the float engine makes of the unquantised cube, with NaN at invalid pixels."""
        scene, tuning = self.scene, resolver.resolve_tuning(self.options)
        settings = replace(self.settings, input_bands=self.settings.bands)
        average = reduction.averaging(scene.bands, settings.bands) if settings.bands < scene.bands else np.asarray
        with np.errstate(over="ignore"):  # a product of many scores may overflow, which the result notes
            if settings.targets:
                return fast.name_stream(scene.mapped(average), settings)
            if scene.large:
                return Named(fast.score_stream(scene.mapped(average), settings, tuning=tuning))
            cube, valid = scene.gather(average)
            return Named(fast.score(cube, settings, valid, tuning=tuning))


def prepare(
    cube: Any, *, gateware: bool = False, registers: bool = False, core: Settings | None = None, **keywords: Any
) -> Job:
    """Read a scene and settle its detector. `keywords` are those of `hyperrx.detect`.

    With `gateware`, a detector that has none is refused before anything is read. `core` is one that exists
    already, or any other setting to take the place of the default detector. That, and a core whose `registers` are
    wanted, is meant to stand behind a camera, and so scores counts.
    """
    gateware, in_counts = gateware or registers, registers or core is not None
    reading = {name: keywords.pop(name, None) for name in SCENE_KEYWORDS}
    options = resolver.resolve_options(keywords)
    resolver.resolve_tuning(options)
    if gateware:
        resolver.require_gateware(options, core)
    require(
        not options.get("detections_only") or "threshold" in options or bool(options.get("alarm_rate")),
        "--detections-only needs a threshold that a core can apply: give --alarm-rate or --threshold",
    )
    measure = resolver.resolve_measure(options, reading["target"] is not None)

    scene = load_scene(cube, options, least_bands=core.bands if core else 0, in_counts=in_counts, **reading)
    scene.inputs += [Path(keywords[name]) for name in ("config", "bad_elements") if is_path(keywords.get(name))]
    rows, columns, bands = scene.shape
    require(
        not gateware or columns <= MAX_WIDTH,
        f"the cube has {columns} columns, and a core takes lines of up to {MAX_WIDTH} pixels: "
        "score it in float, or cut it into strips",
    )
    if gateware and options.keys() & REFERENCE_OPTIONS:
        scene.remarks.append(f"{NO_RAM}: {_IN_COUNTS if in_counts else 'the host has applied them to its samples'}")
    settings = resolver.resolve_settings(
        options,
        for_target=scene.target is not None,
        cube=resolver.CubeFacts(columns, bands, scene.survey.peak),
        core=core,
        notes=scene.remarks if gateware else None,
    )
    for background in settings.backgrounds:
        require_fit(background, rows, columns)
    target = None if scene.target is None else reduction.averaging(bands, settings.bands)(scene.target)
    settings = replace(
        settings,
        measure=measure,
        target=None if target is None else tuple(target.tolist()),
        signed=scene.survey.low < 0 or (target is not None and bool(target.min() < 0)),
    )
    scene.remarks += _doubts(scene, settings)
    if gateware:
        settings.require_gateware()
    return Job(scene, settings, options)


def _doubts(scene: Scene, settings: Settings) -> list[str]:
    """What may surprise the user about this detector on this scene."""
    notes = []
    sizes = [each.pixels for each in settings.backgrounds if each.kind.window and not each.scores_residual]
    pixels = min([scene.survey.valid_pixels, *sizes])
    if pixels <= settings.bands and (pixels == scene.survey.valid_pixels or settings.backgrounds != BACKGROUNDS):
        remedy = "the loading keeps its matrix invertible" if settings.loading else "its pseudo-inverse is used"
        notes.append(f"a background of {pixels} pixels is too small for {settings.bands} bands: {remedy}")
    return notes
