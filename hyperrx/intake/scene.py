"""A cube with its truth and its targets, after the band list and principal components, in the input's own units."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..describe.errors import HyperrxError, require
from ..describe.rules import MAX_INPUT_BANDS
from ..describe.targets import FILTER, SPECTRUM, Target
from ..files import Cube, own_truth, read_cube, read_truth
from ..files.cubes.axes import arrange
from ..files.limits import check_memory
from ..files.maps.labels import marked
from ..files.messages import dimensions
from ..files.spectra.choice import split
from ..options.table import Options
from ..options.targets import Request
from . import reduction
from .camera import CameraView, Faults, listed_bands
from .fills import apply_no_data
from .references import read_references, unused_references
from .survey import HOTTEST, Survey, require_magnitude, scaled_down, survey
from .targets import on_used_bands, without_constants

Blocks = Iterator[tuple[np.ndarray, np.ndarray]]

#: A cube of more samples than this is read again for each pass, and never held whole by the float engine.
LARGE = 1 << 22


@dataclass
class Scene:
    name: str
    cube: Cube
    #: Starts a pass over the scene: (lines × columns × bands, valid) pairs, with zeros at invalid pixels.
    blocks: Callable[[], Blocks]
    bands: int
    truth: np.ndarray | None = None
    targets: tuple[Target, ...] = ()
    #: Every file that was read. No output may replace one.
    inputs: list[Path] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    #: None where a core could not make `blocks` from the file's own bands.
    camera: CameraView | None = None
    #: Pixels that are invalid only because of --saturation.
    saturated_pixels: int = 0
    #: Each band's number in the file, for notes.
    numbers: list[int] | None = None
    #: The bands that are made 0, as they hold a constant.
    cleared: Any = False

    @property
    def shape(self) -> tuple[int, int, int]:
        return (self.cube.shape[0], self.cube.shape[1], self.bands)

    @property
    def large(self) -> bool:
        return self.cube.shape[0] * self.cube.shape[1] * self.cube.shape[2] > LARGE

    @cached_property
    def survey(self) -> Survey:
        return survey(self.blocks, self.shape, self._no_data_option, self.numbers)

    @cached_property
    def mean(self) -> np.ndarray:
        """Of the valid pixels. It takes a pass of its own."""
        sums = (block.sum(axis=(0, 1), dtype=np.float64) for block, _ in self.blocks())
        return sum(sums, np.zeros(self.bands)) / self.survey.valid_pixels

    def _no_data_option(self, sample: float) -> str:
        """--no-data takes a stored value. Where gains differ between bands, no one stored value gives `sample`."""
        if not self.cube.calibrated:
            return f"{sample:.9g}"
        with np.errstate(all="ignore"):
            stored = {f"{value:.9g}" for value in ((sample - self.cube.offsets) / self.cube.gains).round(6) + 0}
        return stored.pop() if len(stored) == 1 else "auto"

    @property
    def notes(self) -> list[str]:
        return [*self.cube.notes, *self.survey.notes, *self.remarks]

    def mapped(self, change: reduction.Reduction) -> Callable[[], Blocks]:
        blocks = self.blocks
        return lambda: ((change(block), valid) for block, valid in blocks())

    def gather(self, change: reduction.Reduction) -> tuple[np.ndarray, np.ndarray]:
        """The whole scene after `change`, and its valid pixels. Only the changed samples are held."""
        whole, mask, row = np.empty(0), np.empty(self.shape[:2], bool), 0
        for block, valid in self.mapped(change)():
            if row == 0:
                check_memory(self.name, self.shape[0] * block[0].nbytes)
                whole = np.empty((self.shape[0], *block.shape[1:]), block.dtype)
            whole[row : row + len(block)], mask[row : row + len(block)] = block, valid
            row += len(block)
        return whole, mask

    def reduce(self, change: reduction.Reduction, bands: int) -> None:
        """Put the cube and its target spectra through `change`."""
        self.blocks, self.bands = self.mapped(change), bands
        self.targets = tuple(replace(each, values=tuple(change(np.array(each.values)))) for each in self.targets)


def is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def open_cube(source: Any, *, variable: str | None, axes: str | None, raw: Any) -> Cube:
    """`source` is a path or an array."""
    if is_path(source):
        return read_cube(source, variable=variable, axes=axes, raw=raw)
    require(raw is None, "raw is for files: give rows × columns × bands")
    require(variable is None, "variable is for files: give the array itself")
    if isinstance(source, Cube):
        require(axes is None, "axes needs an array that has samples")
        return source
    try:
        array = np.asanyarray(source)
    except (ValueError, TypeError):
        raise HyperrxError("the cube is ragged, or not numbers: give rows × columns × bands") from None
    require(axes is None or array.size > 0, "axes needs an array that has samples")
    return Cube.from_array(array if axes is None else arrange(array, axes))


def load_scene(
    source: Any,
    options: Options,
    *,
    variable: str | None = None,
    axes: str | None = None,
    raw: Any = None,
    truth: Any = None,
    truth_variable: str | None = None,
    wavelengths: Any = None,
    targets: Sequence[Request] = (),
    target_variable: str | None = None,
    least_bands: int = 0,
    in_counts: bool = False,
    with_truth: bool = True,
) -> Scene:
    """`source` and `truth` are each a path or an array. `least_bands` are those of a core that exists.

    With `in_counts` the scene is for a core behind the camera: references then act on the targets, and not on the cube.
    """
    _require_variable_used(targets, target_variable)
    cube = open_cube(source, variable=variable, axes=axes, raw=raw)
    if wavelengths is not None:
        cube.set_wavelengths(wavelengths)
    references = read_references(options, cube, listed_bands(options, cube), axes, raw)
    applied = None if in_counts else references
    if applied:
        applied.drop_dead_bands(cube)
    faults = Faults.of(options, cube, listed_bands(options, cube), applied)
    cube.use_only(faults.good_in_file(cube.shape[1], cube.file_bands))
    if "no_data" in options:
        apply_no_data(cube, options["no_data"])
    faults = Faults.of(options, cube, listed_bands(options, cube), applied)  # that may have dropped more bands

    scene = Scene(cube.sources[0].name if cube.sources else "array", cube, cube.blocks, cube.shape[2])
    scene.remarks += [*(applied.notes if applied else ()), *unused_references(options, cube)]
    scene.truth = _truth(cube, truth, truth_variable) if with_truth else None
    if scene.truth is not None and scene.truth.mean() > 0.5:
        scene.remarks.append(
            f"the truth marks {scene.truth.mean():.0%} of the pixels as targets, and may be inverted: background is 0"
        )
    scene.numbers, in_use = list(faults.bands), np.searchsorted(cube.kept_bands, faults.bands).tolist()
    if "band_list" in options:
        scene.reduce(reduction.selection(scene.bands, in_use), len(in_use))
        if lost := len(options["band_list"]) - len(in_use):
            scene.remarks.append(f"{lost} of the listed bands are bad or empty, and are left out")
    _mend_and_screen(scene, options, faults)
    if scene.bands < least_bands <= cube.file_bands and not options.keys() & {"band_list", "components"}:
        in_use, scene.camera = _with_dropped_bands(scene), None
    if not scene.large:
        held = list(scene.blocks())
        scene.blocks = lambda: iter(held)
    if targets:
        view = _TargetView(cube, Faults.of(options, cube, faults.bands, references))
        how: dict[str, Any] = {"dead": scene.survey.dead, "to_counts": references if in_counts else None}
        _add_targets(scene, on_used_bands(targets, view, options, in_use, variable=target_variable, **how))
    scene.inputs = [*cube.sources, *([Path(truth)] if is_path(truth) else [])]
    scene.inputs += references.sources if references else []
    _clear_dead_bands(scene)
    _limit_range(scene)
    if "components" in options:
        scene.reduce(reduction.principal_components(scene.blocks(), options["components"]), options["components"])
        scene.remarks[:0] = scene.survey.notes
        scene.survey = replace(survey(scene.blocks, scene.shape), notes=())
    return scene


def _require_variable_used(targets: Sequence[Request], variable: str | None) -> None:
    if variable is not None:
        sources = [each.source for each in targets if each.kind == SPECTRUM]
        require(bool(sources), "--target-variable names part of a file: give --target too")
        require(
            any(not is_path(each) or split(os.fspath(each))[1] in ("", variable) for each in sources),
            "--target FILE:NAME and --target-variable both pick a spectrum: give one of them",
        )


def _truth(cube: Cube, truth: Any, variable: str | None) -> np.ndarray | None:
    if truth is None and variable is None:
        return own_truth(cube)
    if truth is None:
        require(bool(cube.companions), "--truth-variable names part of a file: give --truth too")
        truth = cube.sources[0]
    if is_path(truth):
        return read_truth(truth, cube.shape[:2], variable=variable, notes=cube.notes)
    marks = marked(np.asanyarray(truth), cube.notes)
    require(
        marks.shape == cube.shape[:2],
        f"the truth is {dimensions(marks.shape)} and the cube {dimensions(cube.shape[:2])}: give this scene's truth",
    )
    return marks


def _mend_and_screen(scene: Scene, options: Options, faults: Faults) -> None:
    """Apply --saturation, the references and --bad-elements, and keep the way back to the camera's own samples."""
    cube, selected, bands = scene.cube, scene.blocks, list(faults.bands)
    if faults.bad or faults.saturation is not None or faults.references:
        scene.blocks = lambda: (faults(block, valid) for block, valid in selected())
    if faults.saturation is not None:
        counts = [((faults.saturated(block) & valid).sum(), valid.sum()) for block, valid in selected()]
        scene.saturated_pixels, valid_pixels = np.sum(counts, axis=0).tolist()
        require(
            scene.saturated_pixels < max(valid_pixels, 1),
            f"every pixel reaches {faults.saturation:g}: raise --saturation, or drop a stuck band with --band-list",
        )
    if (0, 0) in faults.bad:
        scene.remarks.append("the first band of column 0 has no neighbour to be mended from: that column is invalid")

    def whole_spectra() -> Blocks:
        for block, valid in cube.blocks():
            whole = np.zeros((*valid.shape, cube.file_bands), block.dtype)
            whole[..., cube.kept_bands] = block
            yield whole, valid

    on_host = faults.references or "components" in options
    if bands == sorted(set(bands)) and cube.file_bands <= MAX_INPUT_BANDS and not on_host:
        scene.camera = CameraView(whole_spectra, cube.file_bands, faults)


def _with_dropped_bands(scene: Scene) -> list[int]:
    """Put zeros in place of the bands that the reader dropped. Returns the cube's band for each, or -1."""
    places = np.full(scene.cube.file_bands, -1)
    places[scene.cube.kept_bands] = np.arange(scene.bands)
    scene.reduce(lambda values: np.where(places < 0, 0, values[..., places]), len(places))
    scene.numbers = list(range(len(places)))
    scene.remarks.append("the core needs more bands than are left, so it gets the dropped ones as zeros")
    return places.tolist()


class _TargetView(Cube):
    """A cube as a target must match it: mended, and in reflectance if there are references. It shares the notes."""

    def __init__(self, cube: Cube, faults: Faults) -> None:
        vars(self).update(vars(cube))
        self._faults = replace(faults, saturation=None)
        if faults.references:
            self.reflectance_scale = None

    def blocks(self) -> Blocks:
        places = np.searchsorted(self.kept_bands, self._faults.bands)
        for block, valid in super().blocks():
            whole = np.zeros(block.shape)
            whole[..., places], valid = self._faults(block[..., places], valid)
            yield whole, valid


def _add_targets(scene: Scene, targets: Sequence[Target]) -> None:
    """The background has no variance in a dead band, nor between a band and its copy.

    A target that differed from the cube there would get nearly all its weight from that difference.
    """
    found = scene.survey
    copied = [
        each if each.kind == FILTER else replace(each, values=tuple(np.array(each.values)[found.originals]))
        for each in targets
    ]
    scene.targets = tuple(without_constants(each, found.dead, found.lows) for each in copied)
    if found.dead.any():
        scene.remarks.append("the constant bands do not count for the target: they are 0 in it and in the samples")
    if copied != list(targets):
        scene.remarks.append("the target differs between duplicated bands: it has the first one's value in each")


def _clear_dead_bands(scene: Scene) -> None:
    """Zeros carry no weight under either statistics, and leave the number of bands and their groups as they were."""
    found = scene.survey
    cleared = scene.cleared = found.dead if scene.targets else found.fill_bands
    if cleared.any():
        scene.blocks = scene.mapped(lambda block: np.where(cleared, 0, block))
        scene.camera = scene.camera and scene.camera.cleared(cleared)
        scene.survey = replace(found, lows=np.where(cleared, 0, found.lows), highs=np.where(cleared, 0, found.highs))
    if found.fill_bands.any():
        scene.remarks.append("constant bands beyond the peak are taken for a fill: they are 0, and set no loading")


def _limit_range(scene: Scene) -> None:
    found = scene.survey
    require_magnitude(found.peak)
    limit = HOTTEST * found.peak
    if max(found.high, -found.low) > limit:
        ends = np.where(found.noisy, limit, np.inf)  # noise is cut off, and must not scale its whole pixel down
        scene.blocks = scene.mapped(lambda block: scaled_down(block.clip(-ends, ends), limit))
        scene.remarks.append(f"the hottest pixels are scaled down to {limit:.4g}, so that float64 can sum the rest")
