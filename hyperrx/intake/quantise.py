"""A job as the core sees it: integer samples that fill the sample word, and settings in the same units."""

import math
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from ..describe.conditioning import Conditioning
from ..describe.settings import Settings, Words
from ..describe.targets import NO_CLASS, SPECTRUM
from ..golden.bank.filters import least_bank_loading, slots
from ..golden.factoring import least_trusted_loading
from ..golden.formats import LOADING_FRACTION, loading_word, sample_range, target_words
from ..golden.scores import Scores, Status, Training, split_classes
from ..golden.targets import Named
from ..options.units import background_scales, in_samples, score_scale
from ..run.job import Job
from .camera import CameraView
from .reduction import Reduction
from .scene import Scene
from .survey import HOT_RATIO

#: How far from a whole number of steps a float may lie. Single precision needs 0.004 at 16 bits.
STEP_TOLERANCE = 0.02
#: Whole numbers up to the first are counts as they stand. From the second on, any float32 is whole.
LARGEST_COUNT, LARGEST_WHOLE = 65535, 1 << 23
#: A note says so when the register cannot hold a loading to within this share.
LOADING_TOLERANCE = 1e-3
#: Distinct values that are gathered to guess the step from.
ENOUGH_LEVELS = 4096


@dataclass(frozen=True)
class Quantised:
    samples: np.ndarray
    valid: np.ndarray
    #: Loading, target and thresholds are in samples.
    settings: Settings
    #: Samples per unit of the input, after any shift in the core.
    scale: float
    #: The core's scores over those in the input's units. Only `crd` has units.
    score_scale: float
    clipped: int
    notes: tuple[str, ...]
    #: In the input's units. It is above the job's own where a default had to be raised.
    loading: float
    training: Training | None = None

    def in_input_units(self, scores: Scores) -> np.ndarray:
        """The core's scores as float64, with NaN where they are invalid."""
        return self.named(scores).scores

    def named(self, scores: Scores) -> Named:
        """The same, with a bank's classes and any amounts."""
        invalid, values, classes, layers = scores.status & Status.INVALID != 0, scores.values, None, None
        if self.settings.with_bank:
            classes, values = split_classes(values)
            classes[invalid | (classes >= len(self.settings.targets))] = NO_CLASS
        if scores.amounts is not None:
            layers = np.where(invalid[..., None], np.nan, scores.amounts.astype(np.float64))
        return Named(np.where(invalid, np.nan, values.astype(np.float64) / self.score_scale), classes, layers)


class _Rounding:
    """Turns blocks of a scene into samples from `low` to `high`, and counts those that it clips."""

    def __init__(self, scale: float, step: float | None, low: int, high: int) -> None:
        self._scale, self._step, self._low, self._high = scale, step, low, high
        self.clipped = 0

    def __call__(self, block: np.ndarray, counted: np.ndarray | bool = True) -> np.ndarray:
        step, scale = self._step, self._scale
        if step == 1 and block.dtype.kind in "iu" and float(scale).is_integer():  # a camera's counts, with no floats
            least, most = (int(each) * int(scale) for each in (block.min(initial=0), block.max(initial=0)))
            if self._low <= least and most <= self._high:
                return np.multiply(block, int(scale), dtype=np.int32, casting="unsafe")
        values = np.rint(block / np.float64(step)) * (step * scale) if step else block * np.float64(scale)
        values = np.floor(values + 0.5)
        self.clipped += int(np.count_nonzero(((values < self._low) | (values > self._high)) & counted))
        return values.clip(self._low, self._high).astype(np.int32)

    def level(self, saturation: float) -> int:
        """The sample that stands for a `saturation` level."""
        return int(np.clip(np.ceil(saturation * self._scale - STEP_TOLERANCE), self._low + 1, self._high))


@dataclass(frozen=True)
class Quantiser:
    """A job's samples before any is made, for a scene that need not fit in memory. It serves for one pass."""

    source: Scene
    #: Turns a block of `source` into samples.
    to_samples: Reduction
    rounding: _Rounding
    #: As in `Quantised`.
    settings: Settings
    scale: float
    notes: tuple[str, ...]
    loading: float
    training: Training | None

    def holding(self, samples: np.ndarray, valid: np.ndarray) -> Quantised:
        """The outcome of the pass, with the lines that were kept from it."""
        notes, clipped = self.notes, self.rounding.clipped
        if clipped:
            whose = "noisy bands or hot pixels" if self.source.survey.noisy.any() else "hot pixels"
            notes = (f"{clipped} samples of {whose} are clipped to the sample word: those pixels score too low", *notes)
        scales = self.scale, score_scale(self.settings, self.scale)
        return Quantised(samples, valid, self.settings, *scales, clipped, notes, self.loading, self.training)


def _conditioning(view: CameraView, rounding: _Rounding, sensor_bits: int) -> Conditioning:
    """What the core must do to the samples of `view` to get the scene."""
    faults, used = view.faults, view.faults.bands
    level = None if faults.saturation is None else rounding.level(faults.saturation)
    bad = tuple((column, used[place]) for column, place in faults.bad)
    return Conditioning(sensor_bits, used if len(used) < view.input_bands else (), bad, level)


def _as_camera(scene: Scene, view: CameraView, rounding: _Rounding, level: int | None) -> tuple[Scene, Reduction]:
    """`scene` with the blocks of `view`, and what turns those into samples. `level` is the core's saturation."""
    faults, used = view.faults, list(view.faults.bands)
    good = faults.good_in_file(scene.shape[1], view.input_bands)

    def to_samples(block: np.ndarray) -> np.ndarray:
        if level is None:
            return rounding(block, good)
        samples = rounding(block, good & ~faults.saturated(block[..., used])[..., None])
        # Neither rounding nor clipping may move a sample across the level.
        return np.where(block >= np.float64(faults.saturation), samples.clip(level), samples.clip(None, level - 1))

    arriving = copy(scene)  # with its survey
    arriving.blocks, arriving.bands = view.blocks, view.input_bands
    return arriving, to_samples


def quantise(job: Job, words: Words | None = None) -> Quantised:
    found = quantiser(job, words)
    return found.holding(*found.source.gather(found.to_samples))


def quantiser(job: Job, words: Words | None = None) -> Quantiser:
    scene, settings = job.scene, replace(job.settings, words=words or job.settings.words)
    view, word = scene.camera if settings.has_camera else None, settings.words.sample
    sensor_bits = min(job.options.get("sensor_bits", word), word) if view else word
    low, high = (end >> word - sensor_bits for end in sample_range(settings))
    step, notes = _step(scene), []
    if sensor_bits < word and step and low <= scene.survey.low / step and scene.survey.high / step <= high:
        scale = 1 / step  # the camera's own counts
    else:
        scale = _scale(scene, settings, step, low, high, job.trained)
    rounding = _Rounding(scale, step, low, high)
    to_samples: Reduction = rounding
    if view:
        conditioning, targets = _conditioning(view, rounding, sensor_bits % word), settings.targets
        scene, to_samples = _as_camera(scene, view, rounding, conditioning.saturation)
        if settings.name_objects:  # its bank takes the bands that are not listed as 0
            spread = np.eye(view.input_bands)[list(view.faults.bands)]
            targets = tuple(replace(each, values=tuple(each.values @ spread)) for each in targets)
        settings = replace(settings, input_bands=view.input_bands, conditioning=conditioning, targets=targets)
        settings.require_gateware()
    training = _training(job.trained, job.scene, settings, rounding) if job.trained else None
    if step and step * scale < 1:
        notes.append(f"the samples need more than {sensor_bits} bits: their lowest bits are rounded off")
    if job.options.get("sample_bits", 0) == word < Words.sample and settings.bands < settings.input_bands:
        notes.append(
            f"--sample-bits {word} also rounds each mean of bands to {word} bits: "
            f"for a camera of {word} bits, give --sensor-bits {word} in its place"
        )
    if settings.fuse == "max" and len(set(background_scales(settings, scale))) > 1:
        notes.append(
            "max compares crd's residual, in samples, with scores that have no units: product suits them better"
        )

    scale *= 1 << settings.shift
    settings = in_samples(settings, scale)
    loading = settings.loading
    if "loading" not in job.options and loading < 2.0**-LOADING_FRACTION:
        loading = 2.0**-LOADING_FRACTION
        notes.append(f"the loading is raised to {loading / scale**2:.4g}, the least that these short samples allow")

    def too_small(least: float, fault: str, outcome: str) -> float:
        """A default is raised to `least`, as for a camera's dim scene. The user's own stays, with that `outcome`."""
        is_given = "loading" in job.options
        outcome = outcome if is_given else "the loading is raised to that"
        notes.append(f"below a loading of {least / scale**2:.4g} {fault}: {outcome}")
        return loading if is_given else least

    if loading < (least := least_bank_loading(settings, job.scene.survey.peak * scale)):
        loading = too_small(least, "the bank's scores can be out with no flag", "compare shows by how much")
    if round(loading * 2**LOADING_FRACTION) < (least := least_trusted_loading(settings)) * 2**LOADING_FRACTION:
        loading = too_small(least, "the Cholesky datapath's error bound does not hold", "every score is flagged")
    is_raised, settings = loading != settings.loading, replace(settings, loading=loading)
    slots(settings)
    target_words(settings)  # these and the next refuse what the registers cannot hold, before any long run
    held, reported = loading_word(settings) / 2**LOADING_FRACTION, job.settings.loading
    if is_raised:
        reported = held / scale**2
    elif not math.isclose(held, loading, rel_tol=LOADING_TOLERANCE):
        notes.append(f"the core's register rounds the loading to {held / scale**2:.4g}")
    return Quantiser(scene, to_samples, rounding, settings, scale, tuple(notes), reported, training)


def _training(trained: Scene, scored: Scene, settings: Settings, rounding: _Rounding) -> Training:
    """A core that mends must get the camera's own samples, or it would mend from the zeros of a saturated pixel."""
    if settings.has_camera and scored.camera and trained.camera:
        view = replace(trained.camera, faults=scored.camera.faults).cleared(scored.cleared)
        arriving, to_samples = _as_camera(trained, view, rounding, settings.conditioning.saturation)
        return Training(*arriving.gather(to_samples))
    used, valid = trained.gather(rounding)
    samples = np.zeros((*valid.shape, settings.input_bands), used.dtype)
    samples[..., list(settings.conditioning.band_list) or slice(None)] = used
    return Training(samples, valid)


def with_core_loading(job: Job) -> Job:
    """`job` with the very loading that a core would have, so that float's scores and thresholds hold for that core."""
    core = quantiser(job)
    loading = loading_word(core.settings) / 2**LOADING_FRACTION / core.scale**2
    if not math.isclose(loading, job.settings.loading, rel_tol=LOADING_TOLERANCE):
        job.scene.remarks.append(f"the loading is {loading:.4g}, the nearest that the core can hold and trust")
    return replace(job, settings=replace(job.settings, loading=loading))


def _scale(scene: Scene, settings: Settings, step: float | None, low: int, high: int, trained: Scene | None) -> float:
    """Whole steps are scaled by a power of two, which loses nothing. Other values are stretched to the word's end."""
    surveys = [each.survey for each in filter(None, (scene, trained))]
    peak, spectra = (
        max(each.peak for each in surveys),
        [each.values for each in settings.targets if each.kind == SPECTRUM],
    )
    target = float(np.abs(settings.target or spectra or 0).max())
    if target < HOT_RATIO * peak or not peak:
        peak = max(peak, target)
    if not peak:
        return 1.0
    if not step:
        return high / peak
    power = 2.0 ** math.floor(math.log2(high / max(1, math.ceil(peak / step - STEP_TOLERANCE))))
    fits = all(low <= each.low / step and max(each.high, target) / step <= high for each in surveys)
    return (max(power, 1.0) if fits else power) / step


def _step(scene: Scene) -> float | None:
    """The unit that all samples are whole multiples of, if the cube is a sensor's counts in any units or type."""
    peak, quiet = scene.survey.peak, ~scene.survey.noisy
    levels = np.zeros(1)
    for block, _ in scene.blocks():
        if block.dtype.kind != "f" and peak <= LARGEST_COUNT:
            return 1.0
        levels = np.union1d(levels, _ordinary(block[..., quiet], peak))
        if len(levels) > ENOUGH_LEVELS:
            break
    whole = np.array_equal(levels, np.rint(levels)) and peak < LARGEST_WHOLE
    steps = [1.0] if whole else []
    if (not whole or peak > LARGEST_COUNT) and peak < 2 * LARGEST_COUNT * (spacing := _spacing(levels)):
        steps.insert(0, spacing)
    for step in steps:
        counts = (_ordinary(block[..., quiet], peak) / step for block, _ in scene.blocks())
        if all(np.abs(each - np.rint(each)).max(initial=0) <= STEP_TOLERANCE for each in counts):
            return step
    return None


def _ordinary(block: np.ndarray, peak: float) -> np.ndarray:
    """The pixels that are not hot."""
    block = block.astype(np.float64)
    return block[np.abs(block).max(axis=2) <= peak]


def _spacing(levels: np.ndarray) -> float:
    """The grid that sorted `levels` would lie on. The smallest gap is a coarse estimate, which longer ones refine."""
    gaps = np.sort(np.diff(levels))
    step = gaps[0]
    for reach in 4.0 ** np.arange(1, 10):
        known = gaps[gaps < reach * step]
        step = known.sum() / np.rint(known / step).sum()
    return float(step)
