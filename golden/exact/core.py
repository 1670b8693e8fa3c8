"""The whole core: band averaging, each background's schedule, fusion and the tail."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...describe.backgrounds import Background
from ...describe.bands import band_edges
from ...describe.errors import require
from ...describe.kinds import Extent
from ...describe.rules import MEASURES
from ...describe.settings import Settings
from ..formats import (
    constant_bits,
    folds,
    formats,
    guard_limits,
    loading_word,
    sensor_range,
    target_words,
    vote_thresholds,
)
from ..restarts import longest_segment, warm_up
from ..scores import Scores, Status, Training
from . import sizes, streams, summation, window_sums, windows
from .alarms import AlarmState
from .arithmetic import LARGEST_SINGLE, kernel, to_single
from .bank.lines import Bank
from .camera import conditioned, every_band, screened
from .frame import Frame
from .state import RESIDUAL, Setup, State, new_state
from .tail import as_single, through_tail


def average(samples: NDArray[np.integer], settings: Settings) -> NDArray[np.int32]:
    """Adjacent bands averaged down to `settings.bands`, rounded half up, after `settings.conditioning`."""
    samples = conditioned(samples, settings)
    if settings.bands == samples.shape[-1]:
        return np.ascontiguousarray(samples, np.int32)
    edges = band_edges(samples.shape[-1], settings.bands)
    sizes = np.diff(edges).astype(np.int32)
    return (np.add.reduceat(samples, edges[:-1], axis=-1, dtype=np.int32) + sizes // 2) // sizes


@kernel
def _product(a: NDArray[np.float32], b: NDArray[np.float32]) -> None:
    for index in range(len(a)):
        a[index] = to_single(np.float64(a[index]) * np.float64(b[index]))


def woodbury_setup(background: Background, settings: Settings) -> Setup:
    return Setup(
        form=formats(settings.words),
        bands=settings.bands,
        covariance=settings.covariance,
        measure=RESIDUAL if background.scores_residual else MEASURES.index(settings.measure),
        delta=background.loadings * loading_word(settings),
        slides=not background.grows,
        guard=guard_limits(background, settings),
        constant_bits=constant_bits(background, settings.words),
    )


def _run(frame: Frame, background: Background, settings: Settings, training: Frame | None) -> list[State]:
    """Fill in one background's scores, and return the states that it used."""
    if settings.datapath_of(background) == "cholesky":
        window_sums.slide(frame, background, settings)
        return []
    state, setup, longest = new_state(frame.target), woodbury_setup(background, settings), longest_segment(background)
    match background.kind.extent:
        case Extent.GROWING:
            for each in filter(None, (training, None if settings.hold else frame)):
                streams.causal(state, setup, each, settings.memory, warm_up(settings.bands))
            if settings.hold:
                streams.held(state, setup, frame, warm_up(settings.bands))
        case Extent.ARRAY:
            second = new_state(frame.target)
            streams.causal_array(state, second, setup, frame, background.outer)
            return [state, second]
        case Extent.HALF_SQUARE:
            windows.causal_matrix(state, setup, frame, background.outer, longest)
        case Extent.SUMMED if folds(background, settings.words):
            summation.by_folding(state, setup, frame, background.outer, longest)
        case Extent.SUMMED:
            summation.by_window(state, setup, frame, background.outer, longest, background.leaves_out)
        case Extent.CENTRED:
            windows.local(state, setup, frame, background.outer, background.inner, longest)
    return [state]


def _banked(frame: Frame, settings: Settings, training: Frame | None) -> tuple[list[State], NDArray[np.float32]]:
    """As `_run`, and the amounts."""
    bank = Bank(woodbury_setup(settings.backgrounds[0], settings), settings)
    for each, hold in [(training, False)] * bool(training) + [(frame, settings.hold)]:
        assert each
        shape = each.rows, each.columns
        values, status, amounts = bank.frame(each.pixels.reshape(*shape, -1), each.valid.reshape(shape), hold)
    frame.values[:], frame.status[:] = values.ravel(), status.ravel()
    return [bank.learner.state], amounts


def _on_every_band(frame: Frame, samples: NDArray[np.integer], settings: Settings) -> Frame:
    return frame._replace(pixels=every_band(samples, settings).reshape(-1, settings.input_bands))


def _frame(samples: NDArray[np.integer], settings: Settings, valid: ArrayLike | None) -> tuple[Frame, NDArray]:
    """What the front end gives on, and which pixels it has taken out as saturated."""
    valid = np.ones(samples.shape[:2], bool) if valid is None else np.asarray(valid, bool)
    _check(samples, settings, valid)
    valid, saturated = screened(samples, settings, valid)
    pixels = np.require(average(samples, settings).reshape(-1, settings.bands), requirements=["C", "W"])
    target = np.array(target_words(settings) if settings.measure != "anomaly" else [0] * settings.bands, np.int64)
    results = np.zeros(valid.size, np.float32), np.zeros(valid.size, np.uint8)
    rows, columns = valid.shape
    return Frame(rows, columns, pixels, valid.flatten(), target, *results), saturated


def _check(samples: NDArray[np.integer], settings: Settings, valid: NDArray[np.bool_]) -> None:
    settings.require_gateware()
    require(bool(settings.targets) or not settings.has_bank, "a bank has nothing to score: give its settings `targets`")
    require(
        samples.ndim == 3 and samples.shape[2] == settings.input_bands and samples.dtype.kind in "iu",
        f"the model takes integers as rows × columns × {settings.input_bands}, not {samples.dtype} {samples.shape}",
    )
    require(valid.shape == samples.shape[:2], f"a mask of {valid.shape} does not fit samples of {samples.shape}")
    settings.conditioning.require_columns(samples.shape[1])
    low, high = sensor_range(settings)
    inside = (samples.min(axis=2) >= low) & (samples.max(axis=2) <= high)
    require(bool((inside | ~valid).all()), f"samples lie outside {low} to {high}: scale them to the sample word")


def score(
    samples: NDArray[np.integer],
    settings: Settings,
    valid: NDArray[np.bool_] | None = None,
    *,
    headroom: dict[str, tuple[int, int]] | None = None,
    alarms: AlarmState | None = None,
    training: Training | None = None,
    amounts: bool = False,
) -> Scores:
    """What the gateware gives for one frame of rows × columns × input bands, bit for bit.

    `headroom`, if given, is filled with the bits that each stage used and the bits that it has. `alarms` carries an
    alarm rate's state from one frame to the next; without it, this frame is the first. `training` is the frame before,
    for `settings.keep`. With `amounts` a bank's are given, whether or not the core would send them.
    """
    given, saturated = _frame(samples, settings, valid)
    before = _frame(training.samples, settings, training.valid)[0] if training and settings.keep else None
    valid, values, status = given.valid.reshape(saturated.shape), given.values, given.status
    states, maps, layers, beside = list[State](), [], None, []
    for number, background in enumerate(settings.backgrounds):
        frame = given._replace(values=np.zeros_like(values), status=np.zeros_like(status))
        if background.is_bank:
            states, layers = _banked(frame, settings, before)
        else:
            states += _run(frame, background, settings, before)
        status |= frame.status
        if settings.finds_objects:
            maps.append(frame.values.reshape(valid.shape))
        elif settings.fuse == "vote":
            values += frame.values > as_single(vote_thresholds(settings)[number])
        elif number == 0:
            values = frame.values
        elif settings.fuse == "max":
            values = np.maximum(values, frame.values)
        else:
            _product(values, frame.values)
        status[np.maximum(abs(values), abs(frame.values)) == LARGEST_SINGLE] |= np.uint8(Status.SATURATED)
    if headroom is not None and states:
        form = formats(settings.words)
        for stage, peaks, bits in (
            ("inverse", [each.inverse_peak for each in states], form.inverse),
            ("projection", [each.projection_peak for each in states], form.inverse),
            ("leverage", [each.leverage_peak for each in states], form.total),
        ):
            headroom[stage] = (int(max(peaks, default=0)).bit_length() + 1, bits)
    values = sizes.outputs(maps, settings) if maps else np.where(valid, values.reshape(valid.shape), np.float32(0))
    status = np.where(valid, status.reshape(valid.shape), np.uint8(Status.INVALID))
    status[saturated] |= np.uint8(Status.SATURATED)
    if settings.name_objects:
        frame = given._replace(values=np.zeros(valid.size, np.float32), status=np.zeros(valid.size, np.uint8))
        if settings.targets:
            before = _on_every_band(before, training.samples, settings) if before and training else None
            _, layers = _banked(_on_every_band(frame, samples, settings), settings.bank_alone(), before)
        beside = [each.reshape(valid.shape) for each in (frame.values, frame.status)]
    scores = through_tail(values, status, settings, alarms, beside)
    if (amounts or settings.layers) and layers is not None:
        return replace(scores, amounts=np.where(valid[..., None], layers, np.float32(0)))
    return scores
