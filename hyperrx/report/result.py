"""A score map with what is known about it."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from .. import evaluation
from ..describe.errors import HyperrxError, require
from ..describe.stages import Gives
from ..describe.targets import NO_CLASS
from ..files import write_scores
from ..files.atomic import atomic_path
from ..files.maps.formats import Map
from ..files.maps.objects import check_objects_path, is_table, write_table
from ..files.maps.scores import write_map
from ..golden.detections import peak_records
from ..golden.objects import recorded_objects
from ..golden.records import RECORD
from ..golden.scores import Status
from ..golden.targets import Named
from ..golden.warm_up import WarmUp
from ..run.fast.tail import Scored, through_tail
from ..run.job import Job
from .objects import Joining, in_float, object_counts


@dataclass(frozen=True, repr=False)
class Result:
    #: Rows × columns of float64, with NaN at invalid pixels. With records, at all but the pixels that they name.
    scores: np.ndarray
    #: What `--json` prints.
    summary: dict[str, Any]
    job: Job
    #: The core's status bits. None from the float engine, but for the bank.
    status: np.ndarray | None = None
    #: None when no threshold was given.
    detected: np.ndarray | None = None
    #: Each pixel's target, and the amount of every target, as in `Named`.
    classes: np.ndarray | None = None
    layers: np.ndarray | None = None
    #: Makes `object_records`, when they are first wanted.
    _join: Callable[[], np.ndarray] | None = None

    @property
    def auc(self) -> float | None:
        return self.summary.get("auc")

    @property
    def notes(self) -> list[str]:
        return self.summary["notes"]

    @property
    def names(self) -> tuple[str, ...]:
        """The targets', in the order of `layers` and as `classes` counts them."""
        return self.job.names

    @property
    def truth(self) -> np.ndarray | None:
        """None when the scene has none that can judge these scores."""
        return None if self.auc is None else self.job.scene.truth

    @property
    def records(self) -> np.ndarray | None:
        """A record for each detected peak, and one that ends the frame. None when no threshold was given."""
        if self.detected is None:
            return None
        records = peak_records(self.scores, self.detected, self.status)
        records["dropped"][-1] = self.summary.get("dropped", 0)
        return records

    @property
    def object_records(self) -> np.ndarray | None:
        """What a core sends for the `objects`, with its reports. None without a threshold, or with only peaks."""
        return self._join() if self._join else None

    @property
    def objects(self) -> np.ndarray | None:
        """The groups of detections that touch, with the fields of an objects CSV. None likewise."""
        return recorded_objects(self._join()) if self._join else None

    def save_objects(self, path: str | os.PathLike[str]) -> None:
        """Write the objects as .csv or .geojson, or under any other name as their records."""
        require(self._join is not None, "objects need a threshold, and every score: give threshold or alarm_rate")
        assert self._join
        scene, records = self.job.scene, self._join()
        check_objects_path(path, scene.inputs)
        if is_table(path):
            found = recorded_objects(records)
            self.notes.extend(write_table(path, found, self.names, scene.cube.georeference, scene.inputs))
            return
        with atomic_path(path, scene.inputs) as temporary:
            temporary.write_bytes(records.tobytes())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the scores in the format that the suffix names. A PNG's greys are decibels if they span decades."""
        scores = self.scores
        if os.fspath(path).lower().endswith(".png") and evaluation.spans_decades(scores):
            scores = evaluation.decibels(scores)
        write_scores(path, scores, like=self.job.scene.cube, inputs=self.job.scene.inputs)
        self._note_georeferencing()

    def save_layers(self, path: str | os.PathLike[str]) -> None:
        """Write each target's amount, with the names, in the format that the suffix names."""
        self._save_named(path, "layers", self.layers)

    def save_classes(self, path: str | os.PathLike[str]) -> None:
        """The same for each pixel's class."""
        self._save_named(path, "classes", self.classes)

    def _save_named(self, path: str | os.PathLike[str], variable: str, values: Any) -> None:
        self.job.require_layers()
        require(values is not None, "the core sent no amounts: give amounts=True")
        write_map(path, Map(variable, values, self.names), like=self.job.scene.cube, inputs=self.job.scene.inputs)
        self._note_georeferencing()

    def _note_georeferencing(self) -> None:
        self.notes.extend(note for note in self.job.scene.cube.notes if note not in self.notes)

    def plot(self, path: str | os.PathLike[str], *, db: bool | None = None, boxes: bool = False) -> None:
        """Write a picture of the scene, the scores, any classes and any ROC. `db` forces decibels on or off.

        `boxes` draws the objects on the scene. Where only they have left the core, that is the whole picture.
        """
        from . import plots
        from .boxes import draw_boxes, objects_picture

        found = self.objects if boxes or self.job.settings.objects else None
        if found is not None and self.job.settings.objects:
            figure = objects_picture(found, self.scores.shape, self.names, self.job.scene)
            return plots.save(figure, path, self.job.scene.inputs)
        scene, engine, threshold = self.job.scene, self.summary["engine"], self.summary.get("threshold")
        threshold = None if self.summary.keys() & {"alarm_rate", "grow_threshold"} else threshold
        figure = plots.overview(
            scene,
            self.scores,
            engine,
            detected=self.detected,
            threshold=threshold,
            truth=self.truth,
            classes=self.classes,
            db=db,
        )
        if found is not None:
            draw_boxes(figure.axes[0], found, self.scores.shape, self.names)
        plots.save(figure, path, scene.inputs)

    def __repr__(self) -> str:
        shown = (f"{key}={self.summary[key]!r}" for key in ("rows", "columns", "bands", "auc") if key in self.summary)
        return f"Result({', '.join(shown)})"


def status_counts(status: np.ndarray) -> dict[str, int]:
    return {str(bit.name).lower(): int(np.count_nonzero(status & bit)) for bit in Status}


def chosen_threshold(job: Job, scores: np.ndarray, truth: np.ndarray | None) -> float | None:
    if "pf" in job.options:
        return evaluation.false_alarm_threshold(scores, job.options["pf"], truth)
    return evaluation.otsu_threshold(scores) if job.options.get("otsu") else job.options.get("threshold")


def evaluate(
    job: Job,
    maps: Named,
    figures: dict[str, Any],
    notes: tuple[str, ...] = (),
    status: np.ndarray | None = None,
    detected: np.ndarray | None = None,
    joining: Joining | None = None,
) -> Result:
    """Judge an engine's `maps`. `figures` and `notes` are the engine's own. `detected` and `joining` are a core's."""
    settings, scores = job.settings, maps.scores
    if job.scores_amount:
        maps = Named(scores, np.isnan(scores) * np.uint8(NO_CLASS), scores[..., None])
    if status is None and settings.has_bank:
        valid = ~np.isnan(maps.scores)
        status = np.where(valid, WarmUp(settings)(valid) * Status.WARMING_UP, Status.INVALID).astype(np.uint8)
    summary, truth = job.summary() | figures, None if settings.sends_packets else job.scene.truth
    if infinite := int(np.isinf(scores).sum()):
        notes = (*notes, f"{infinite} scores overflow and are infinite: use fewer windows, or --fuse max")
    if truth is not None:
        try:
            summary |= {"auc": evaluation.auc(scores, truth), "auc_pf_tau": evaluation.auc_false_alarm(scores, truth)}
        except HyperrxError as error:
            truth, notes = None, (*notes, f"no AUC, as {error}")
    threshold = chosen_threshold(job, scores, truth)
    if threshold is not None:
        summary["threshold"] = threshold
    if has_own := job.has_own_thresholds:
        summary |= {"threshold": settings.floor, "large_threshold": settings.large_threshold}
        summary["grow_threshold"], threshold = settings.grow_threshold, settings.floor
    if judges := settings.detector.stages(Gives.DETECTIONS):
        summary |= {each.option: getattr(settings, each.setting) for each in judges}
        detected = through_tail(Scored(scores), settings, Gives.DETECTIONS).detected if detected is None else detected
    elif threshold is None:
        detected = None
    elif detected is None or not (has_own or "threshold" in job.options):
        detected = evaluation.binary_map(scores, threshold)
    join = None
    if detected is not None:
        if not settings.records:
            join = cache(partial(joining or in_float(maps, status, settings), detected, threshold))
        if settings.sends_packets:
            if settings.records or not joining:  # a core's objects have been reduced to a pixel each already
                scores, detected = through_tail(Scored(scores, detected), settings, Gives.PACKETS)
            status = None if status is None else np.where(detected, status, np.uint8(0))
            if maps.layers is not None:
                maps = Named._make(each[detected] for each in maps).placed(detected)
            of_peaks = {"dropped": summary.get("dropped", 0), "bytes": RECORD.itemsize * (int(detected.sum()) + 1)}
            summary |= object_counts(join()) if join else of_peaks
        summary["detections"] = int(detected.sum())
        if len(job.names) > 1:
            summary["detections_by_target"] = np.bincount(maps.classes[detected], minlength=NO_CLASS)[
                : len(job.names)
            ].tolist()
        if truth is not None:
            valid = ~np.isnan(scores) & ~np.ma.getmaskarray(truth)
            summary |= {"pd": float(detected[truth & valid].mean()), "pf": float(detected[~truth & valid].mean())}
    if status is not None:
        summary["status"], counts = status_counts(status), status_counts(status[status & Status.INVALID == 0])
        if doubtful := ", ".join(
            f"{counts[name]} {name}" for name in ("saturated", "refused", "upset") if counts[name]
        ):
            notes = (*notes, f"some scores are flagged ({doubtful}): raise --loading or the word lengths")
    summary["notes"] = [*job.notes, *notes]
    return Result(scores, summary, job, status, detected, maps.classes, maps.layers, join)
