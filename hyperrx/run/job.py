"""A scene and a detector, checked against each other, and the float engine's scores for them."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..describe.default import BACKGROUNDS
from ..describe.errors import require
from ..describe.rules import MAX_WIDTH
from ..describe.settings import Settings
from ..describe.stages import Gives
from ..describe.targets import SPECTRUM
from ..golden.targets import Named
from ..golden.windows import require_fit
from ..intake import reduction
from ..intake.scene import Scene, is_path, load_scene
from ..intake.survey import Survey
from ..intake.targets import averaged, loading_peak, require_apart
from ..intake.training import learning_advice, load_training, match_bands, trained_on
from ..options import resolver
from ..options.camera import NO_RAM
from ..options.table import REFERENCE_OPTIONS, Options, flag
from ..options.targets import requested_kinds, take_requests
from . import fast
from .fast.naming import judge_named
from .fast.tail import Scored, through_tail
from .fast.whole import Training

SCENE_KEYWORDS = ("variable", "axes", "raw", "truth", "truth_variable", "target_variable", "wavelengths")
_IN_COUNTS = "the camera's counts are scored, a target is turned into counts, and the loading is in counts too"


@dataclass(frozen=True)
class Job:
    scene: Scene
    #: In the input's own units.
    settings: Settings
    options: Options
    #: Starts a pass over the cube of `--train`.
    training: Training = tuple
    #: That cube, with the scene's bands.
    trained: Scene | None = None

    @property
    def notes(self) -> list[str]:
        return self.scene.notes

    @property
    def names(self) -> tuple[str, ...]:
        """Those of the targets."""
        return tuple(each.name for each in self.scene.targets)

    @property
    def scores_amount(self) -> bool:
        """Whether the score is the amount of a single `target`: one background's CEM, as it is."""
        settings = self.settings
        is_changed = len(settings.backgrounds) > 1 or settings.fuse == "vote" or settings.detector.stages(Gives.SCORES)
        return settings.target is not None and settings.measure == "cem" and not is_changed

    @property
    def has_own_thresholds(self) -> bool:
        """Whether a detector of objects draws them by its own rule, and not at a level that the scores give."""
        return self.settings.finds_objects and not ("pf" in self.options or self.options.get("otsu"))

    def require_layers(self) -> None:
        """Refuse to give classes or amounts where there are none."""
        require(bool(self.names), "layers and classes are those of targets: give --target, --absorption or --filter")
        require(
            bool(self.settings.targets) or self.scores_amount,
            "this detector's score is not the target's amount: use one background with CEM, or --detector global",
        )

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
            **({"targets": list(self.names)} if self.names else {}),
            **({"albedo": True} if settings.albedo else {}),
            **({"learn_every": settings.learn_every, "probes": settings.probes} if settings.with_bank else {}),
            **({"trained": True, "hold": settings.hold} if settings.keep else {}),
            "loading": settings.loading,
            **({"bad_elements": len(self.options["bad_elements"])} if "bad_elements" in self.options else {}),
            **({"saturated_pixels": self.scene.saturated_pixels} if "saturation" in self.options else {}),
        }

    def float_scores(self) -> np.ndarray:
        return self.float_judged()[0].scores

    def float_judged(self) -> tuple[Named, np.ndarray | None]:
        """What the float engine makes of the unquantised cube, with NaN at invalid pixels, and any objects' pixels."""
        scene, tuning = self.scene, resolver.resolve_tuning(self.options)
        if (settings := self.settings).name_objects:
            maps, detected = judge_named(scene.blocks, settings, tuning=tuning, training=self.training)
            return maps, through_tail(Scored(maps.scores, detected), settings, Gives.DETECTIONS).detected
        settings = replace(settings, input_bands=settings.bands)
        average = reduction.averaging(scene.bands, settings.bands) if settings.bands < scene.bands else np.asarray
        with np.errstate(over="ignore"):  # a product of many scores may overflow, which the result notes
            if settings.targets:
                return fast.name_stream(scene.mapped(average), settings, self.training), None
            if scene.large:
                found = fast.judge_stream(scene.mapped(average), settings, tuning=tuning, training=self.training)
            else:
                cube, valid = scene.gather(average)
                found = fast.judge(cube, settings, valid, tuning=tuning, training=self.training)
        if settings.finds_objects:
            found = through_tail(found, settings, Gives.DETECTIONS)
        return Named(found.scores), found.detected


def take_reading(keywords: dict[str, Any]) -> dict[str, Any]:
    """Remove from the API's `keywords` those that say what to read, and give them as `load_scene` takes them."""
    return {name: keywords.pop(name, None) for name in SCENE_KEYWORDS} | {"targets": take_requests(keywords)}


def prepare(
    cube: Any, *, gateware: bool = False, registers: bool = False, core: Settings | None = None, **keywords: Any
) -> Job:
    """Read a scene and settle its detector. `keywords` are those of `hyperrx.detect`.

    With `gateware`, a detector that has none is refused before anything is read. `core` is one that exists
    already, or any other setting to take the place of the default detector. That, and a core whose `registers` are
    wanted, is meant to stand behind a camera, and so scores counts.
    """
    gateware, in_counts = gateware or registers, registers or core is not None
    reading = take_reading(keywords)
    options = resolver.resolve_options(keywords)
    resolver.resolve_tuning(options)
    if gateware:
        resolver.require_gateware(options, core, requested_kinds(reading["targets"], options))
    for name in filter(options.get, ("detections_only", "objects_only")):
        require(
            resolver.has_threshold(options, core),
            f"{flag(name)} needs a threshold that a core can apply: give --alarm-rate or --threshold",
        )
    measure = resolver.resolve_measure(options, bool(reading["targets"]))

    scene = load_scene(
        cube, options, least_bands=core.bank_alone().bands if core else 0, in_counts=in_counts, **reading
    )
    scene.inputs += [Path(keywords[name]) for name in ("config", "bad_elements") if is_path(keywords.get(name))]
    rows, columns, bands = scene.shape
    require(
        not gateware or columns <= MAX_WIDTH,
        f"the cube has {columns} columns, and a core takes lines of up to {MAX_WIDTH} pixels: "
        "score it in float, or cut it into strips",
    )
    if gateware and options.keys() & REFERENCE_OPTIONS:
        scene.remarks.append(f"{NO_RAM}: {_IN_COUNTS if in_counts else 'the host has applied them to its samples'}")
    if training := load_training(options, reading["axes"], reading["raw"]):
        scene.inputs += training.inputs
        scene.remarks += [f"--train: {note}" for note in training.notes if note not in scene.notes]
    found = _matched(training, scene) if training else scene.survey
    settings = resolver.resolve_settings(
        options,
        targets=[each.kind for each in scene.targets],
        streams=gateware,
        cube=resolver.CubeFacts(columns, bands, found.peak, loading_peak(scene.targets, found)),
        core=core,
        notes=scene.remarks if gateware else None,
    )
    for background in settings.backgrounds:
        require_fit(background, rows, columns)
    settings = replace(settings, signed=any(each.survey.low < 0 for each in filter(None, (scene, training))))
    if scene.targets:
        settings = _looking_for(scene, settings, measure)
    scene.remarks += _doubts(scene, settings)
    if gateware:
        settings.require_gateware()
    return Job(scene, settings, options, trained_on(training, settings), training)


def _matched(training: Scene, scene: Scene) -> Survey:
    """Give `training` the scene's bands. Its survey sets the loading, which must not depend on what is scored."""
    numbers = scene.numbers or []
    match_bands(training, scene.cube.file_bands, numbers, scene.cube.centres(numbers), scene.cleared)
    return training.survey


def _looking_for(scene: Scene, settings: Settings, measure: str) -> Settings:
    """With the scene's targets, on the averaged bands."""
    # Only a detector of the whole image knows its mean. One that streams must score as it would behind a camera.
    mean = scene.mean if settings.names_targets and settings.backgrounds[0].is_whole else None
    bands = settings.bank_alone().bands
    targets = [averaged(each, bands, mean) for each in scene.targets]
    negative = any(each.kind == SPECTRUM and min(each.values) < 0 for each in targets)
    settings = replace(settings, signed=settings.signed or negative).looking_for(targets, measure)
    if settings.targets and settings.covariance:
        average = reduction.averaging(scene.bands, bands)
        require_apart(targets, average(scene.mean), average(scene.survey.highs.astype(float) - scene.survey.lows))
    return settings


def _doubts(scene: Scene, settings: Settings) -> list[str]:
    """What may surprise the user about this detector on this scene."""
    if settings.keep:
        return []
    if settings.name_objects:
        advice = learning_advice(scene, settings.bank_alone(), share=1 / 2) if settings.targets else ""
        return [f"few objects can be named, as the scene's first half {advice}"] * bool(advice)
    if settings.has_bank:
        advice = learning_advice(scene, settings, share=1 / 2)
        return [f"most scores are 0 and flagged as warming up, as the scene's first half {advice}"] * bool(advice)
    notes = []
    sizes = [each.pixels for each in settings.backgrounds if each.kind.window and not each.scores_residual]
    pixels = min([scene.survey.valid_pixels, *sizes])
    if pixels <= settings.bands and (pixels == scene.survey.valid_pixels or settings.backgrounds != BACKGROUNDS):
        remedy = "the loading keeps its matrix invertible" if settings.loading else "its pseudo-inverse is used"
        notes.append(f"a background of {pixels} pixels is too small for {settings.bands} bands: {remedy}")
    return notes
