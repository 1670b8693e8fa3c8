"""A cube with its truth and its target, after the band list and principal components, in the input's own units."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..describe.errors import require
from ..describe.settings import MAX_INPUT_BANDS
from ..files import Cube, own_truth, read_cube, read_target, read_truth
from ..files.cubes.axes import arrange
from ..files.limits import check_memory
from ..files.maps.labels import marked
from ..files.messages import dimensions
from ..options.table import Options
from . import reduction
from .camera import CameraView, Faults
from .fills import apply_no_data
from .survey import Survey, survey

Blocks = Iterator[tuple[np.ndarray, np.ndarray]]

#: A cube of more samples than this is read again for each pass, and never held whole by the float engine.
LARGE = 1 << 22
#: Hot pixels are scaled down to this many times the peak. Beyond it, running sums in float64 would lose the rest.
HOTTEST = 1e4
#: The squares of samples, summed over an image, must stay well inside float64.
MAGNITUDES = (1e-60, 1e60)


@dataclass
class Scene:
    name: str
    cube: Cube
    #: Starts a pass over the scene: (lines × columns × bands, valid) pairs, with zeros at invalid pixels.
    blocks: Callable[[], Blocks]
    bands: int
    truth: np.ndarray | None = None
    target: np.ndarray | None = None
    #: Every file that was read. No output may replace one.
    inputs: list[Path] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    #: None where a core could not make `blocks` from the file's own bands.
    camera: CameraView | None = None
    #: Pixels that are invalid only because of --saturation.
    saturated_pixels: int = 0

    @property
    def shape(self) -> tuple[int, int, int]:
        return (self.cube.shape[0], self.cube.shape[1], self.bands)

    @property
    def large(self) -> bool:
        return self.cube.shape[0] * self.cube.shape[1] * self.cube.shape[2] > LARGE

    @cached_property
    def survey(self) -> Survey:
        return survey(self.blocks, self.shape, self._no_data_option)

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
        """Put the cube and the target through `change`."""
        self.blocks, self.bands = self.mapped(change), bands
        self.target = None if self.target is None else change(self.target)


def is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def open_cube(source: Any, options: Options, *, variable: str | None, axes: str | None, raw: Any) -> Cube:
    """`source`, a path or an array, with --no-data applied."""
    require(is_path(source) or raw is None, "raw is for files: give rows × columns × bands")
    require(is_path(source) or variable is None, "variable is for files: give the array itself")
    if is_path(source):
        source = read_cube(source, variable=variable, axes=axes, raw=raw)
    elif axes is not None:
        require(not isinstance(source, Cube) and np.size(source) > 0, "axes needs an array that has samples")
        source = arrange(np.asanyarray(source), axes)
    cube = source if isinstance(source, Cube) else Cube.from_array(source)
    if "no_data" in options:
        apply_no_data(cube, options["no_data"])
    return cube


def load_scene(
    source: Any,
    options: Options,
    *,
    variable: str | None = None,
    axes: str | None = None,
    raw: Any = None,
    truth: Any = None,
    truth_variable: str | None = None,
    target: Any = None,
    target_variable: str | None = None,
    least_bands: int = 0,
) -> Scene:
    """`source`, `truth` and `target` are each a path or an array. `least_bands` are those of a core that exists."""
    require(target is not None or target_variable is None, "--target-variable names part of a file: give --target too")
    cube = open_cube(source, options, variable=variable, axes=axes, raw=raw)
    scene = Scene(cube.sources[0].name if cube.sources else "array", cube, cube.blocks, cube.shape[2])
    scene.truth = _truth(cube, truth, truth_variable)
    if scene.truth is not None and scene.truth.mean() > 0.5:
        scene.remarks.append(
            f"the truth marks {scene.truth.mean():.0%} of the pixels as targets, and may be inverted: background is 0"
        )
    in_use = _select(scene, options["band_list"]) if "band_list" in options else list(range(scene.bands))
    _mend_and_screen(scene, options, in_use)
    if scene.bands < least_bands <= cube.file_bands and not options.keys() & {"band_list", "components"}:
        in_use, scene.camera = _with_dropped_bands(scene), None
    if not scene.large:
        held = list(scene.blocks())
        scene.blocks = lambda: iter(held)
    if target is not None:
        _add_target(scene, target, target_variable, in_use)
    scene.inputs = [*cube.sources, *([Path(truth)] if is_path(truth) else [])]
    _clear_dead_bands(scene)
    _limit_range(scene)
    if "components" in options:
        scene.reduce(reduction.principal_components(scene.blocks(), options["components"]), options["components"])
        scene.remarks[:0] = scene.survey.notes
        scene.survey = replace(survey(scene.blocks, scene.shape), notes=())
    return scene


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


def _select(scene: Scene, wanted: tuple[int, ...]) -> list[int]:
    """`wanted` counts the file's bands, some of which the reader may have dropped. Returns the cube's that are used."""
    last = scene.cube.file_bands - 1
    require(max(wanted) <= last, f"there is no band {max(wanted)}: give --band-list bands from 0 to {last}")
    places = {band: place for place, band in enumerate(scene.cube.kept_bands.tolist())}
    kept = [places[band] for band in wanted if band in places]
    require(bool(kept), "every band of --band-list is a bad or empty one: list others")
    if len(kept) < len(wanted):
        scene.remarks.append(f"{len(wanted) - len(kept)} of the listed bands are bad or empty, and are left out")
    scene.reduce(reduction.selection(scene.bands, kept), len(kept))
    return kept


def _mend_and_screen(scene: Scene, options: Options, in_use: list[int]) -> None:
    """Apply --bad-elements and --saturation, and keep the way back to the camera's own samples."""
    cube, selected = scene.cube, scene.blocks
    bands = cube.kept_bands[in_use].tolist()
    faults = Faults.of(options, cube.shape[1], cube.file_bands, bands)
    if faults.bad or faults.saturation is not None:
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

    if bands == sorted(set(bands)) and cube.file_bands <= MAX_INPUT_BANDS and "components" not in options:
        scene.camera = CameraView(whole_spectra, cube.file_bands, faults)


def _with_dropped_bands(scene: Scene) -> list[int]:
    """Put zeros in place of the bands that the reader dropped. Returns the cube's band for each, or -1."""
    places = np.full(scene.cube.file_bands, -1)
    places[scene.cube.kept_bands] = np.arange(scene.bands)
    scene.reduce(lambda values: np.where(places < 0, 0, values[..., places]), len(places))
    scene.remarks.append("the core needs more bands than are left, so it gets the dropped ones as zeros")
    return places.tolist()


def _add_target(scene: Scene, target: Any, variable: str | None, in_use: list[int]) -> None:
    """The background has no variance in a dead band, nor between a band and its copy.

    A target that differed from the cube there would get nearly all its weight from that difference.
    """
    found = scene.survey
    dead = np.isin(np.arange(scene.cube.shape[2]), np.array(in_use)[found.dead])
    values = read_target(target, scene.cube, variable=variable, dead=dead)[in_use]
    scene.target = np.where(found.dead, 0, values[found.originals])
    if found.dead.any():
        scene.remarks.append("the constant bands do not count for the target: they are 0 in it and in the samples")
    if np.any(values != values[found.originals]):
        scene.remarks.append("the target differs between duplicated bands: it has the first one's value in each")


def _clear_dead_bands(scene: Scene) -> None:
    """Zeros carry no weight under either statistics, and leave the number of bands and their groups as they were."""
    found = scene.survey
    cleared = found.fill_bands if scene.target is None else found.dead
    if cleared.any():
        scene.blocks = scene.mapped(lambda block: np.where(cleared, 0, block))
        scene.camera = scene.camera and scene.camera.cleared(cleared)
        scene.survey = replace(found, lows=np.where(cleared, 0, found.lows), highs=np.where(cleared, 0, found.highs))
    if found.fill_bands.any():
        scene.remarks.append("constant bands beyond the peak are taken for a fill: they are 0, and set no loading")


def _limit_range(scene: Scene) -> None:
    found = scene.survey
    require(
        found.peak == 0 or MAGNITUDES[0] < found.peak < MAGNITUDES[1],
        f"samples of order {found.peak:.0e} are beyond the arithmetic: check the file's type and byte order",
    )
    limit = HOTTEST * found.peak
    if max(found.high, -found.low) > limit:
        scene.blocks = scene.mapped(
            lambda block: block * (limit / np.abs(block, dtype=np.float64).max(axis=2, keepdims=True, initial=limit))
        )
        scene.remarks.append(f"the hottest pixels are scaled down to {limit:.4g}, so that float64 can sum the rest")
