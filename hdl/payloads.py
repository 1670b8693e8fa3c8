"""Frames as payloads of the sample stream, and scores as payloads of the score stream."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..describe.errors import require
from ..describe.settings import Settings
from ..golden.formats import sensor_range
from ..golden.records import END, OBJECT_VERSION, decode, intact_records
from ..golden.scores import Scores
from .ports import SCORE, WORD_STATUS, sample_layout


def sample_words(bits: int, values: ArrayLike, **marks: ArrayLike) -> NDArray[np.int64]:
    """Payloads of the sample stream. Each of the `marks` (first, last, end, invalid) broadcasts against `values`."""
    layout = sample_layout(bits)
    words = np.asarray(values).astype(np.int64) & ((1 << bits) - 1)
    for name, mark in marks.items():
        words |= np.asarray(mark).astype(np.int64) << layout[name].offset
    return words.ravel()


def marked_samples(
    samples: ArrayLike, settings: Settings, valid: ArrayLike | None = None, *, first: bool = True, end: bool = True
) -> tuple[NDArray[np.uint16], NDArray[np.uint8]]:
    """The values and the marks of lines of rows × columns × input bands, in the order of `settings.interleave`.

    `first` and `end` say whether these lines begin their frame, and end it. It is quick enough for a gigabit link.
    """
    samples = np.asarray(samples)
    require(
        samples.ndim == 3 and samples.size > 0 and samples.shape[2] == settings.input_bands,
        f"samples of shape {samples.shape}: give rows × columns × {settings.input_bands} bands",
    )
    require(samples.dtype.kind in "iu", f"samples of type {samples.dtype}: the core takes integers")
    valid = np.ones(samples.shape[:2], bool) if valid is None else np.asarray(valid, bool)
    require(valid.shape == samples.shape[:2], f"a mask of shape {valid.shape}: give {samples.shape[:2]}")
    (low, high), bits = sensor_range(settings), settings.words.sample
    if samples.min() < low or samples.max() > high:
        outside = ((samples < low) | (samples > high)).any(axis=2) & valid
        require(not outside.any(), f"samples lie outside {low} to {high}: scale them to fit the sample word")
    mark = {name: np.uint8(1 << field.offset - bits) for name, field in sample_layout(bits) if name != "value"}
    invalid = ~valid[..., None]
    if settings.by_line:
        samples, invalid = samples.transpose(0, 2, 1), invalid.transpose(0, 2, 1)
    marks = np.empty(samples.shape, np.uint8)
    marks[...] = invalid * mark["invalid"]
    marks[0, 0, 0] |= mark["first"] * first
    marks[:, -1, -1] |= mark["last"]
    marks[-1, -1, -1] |= mark["end"] * end
    return samples.astype(np.uint16, order="C").ravel() & np.uint16((1 << bits) - 1), marks.ravel()


def frame_words(
    samples: ArrayLike, settings: Settings, valid: ArrayLike | None = None, *, end: bool = True
) -> NDArray[np.int64]:
    """The payloads of a well-formed frame of rows × columns × input bands, in the order of `settings.interleave`."""
    values, marks = marked_samples(samples, settings, valid, end=end)
    return marks.astype(np.int64) << settings.words.sample | values


def score_field(words: ArrayLike, name: str) -> NDArray[np.int64]:
    """One field of payloads of the score stream."""
    return np.asarray(words, np.int64) >> SCORE[name].offset & (1 << SCORE[name].width) - 1


def pixel_beats(settings: Settings) -> int:
    """The beats of the score stream for each pixel: its score, and any amounts."""
    return 1 + len(settings.targets) * (settings.layers and settings.has_bank)


def unpack_scores(words: ArrayLike, beats: int = 1) -> Scores:
    """Payloads of the score stream, as arrays of the same shape. A pixel has so many `beats` along the last axis."""
    values = score_field(words, "value").astype(np.uint32).view(np.float32)
    if beats > 1:
        amounts = values.reshape(*values.shape[:-1], -1, beats)[..., 1:]
        return replace(unpack_scores(np.asarray(words)[..., ::beats]), amounts=amounts)
    return Scores(values, score_field(words, "status").astype(np.uint8), score_field(words, "detected").astype(bool))


def score_words(scores: Scores) -> NDArray[np.int64]:
    """The payloads, rows × columns, that carry a frame of scores with its marks. Amounts make the rows longer."""
    if scores.amounts is not None:
        values, rows = np.dstack([scores.values, scores.amounts]), len(scores.values)
        detected = scores.detected[..., None] & (np.arange(values.shape[2]) == 0)
        status = scores.status.repeat(values.shape[2], axis=1)
        scores = Scores(values.reshape(rows, -1), status, detected.reshape(rows, -1))
    first, last = np.zeros((2, *scores.values.shape), bool)
    first[0, 0] = last[:, -1] = True
    value = np.ascontiguousarray(scores.values, np.float32).view(np.uint32)
    fields = {"value": value, "status": scores.status, "detected": scores.detected, "first": first, "last": last}
    return np.sum([field.astype(np.int64) << SCORE[name].offset for name, field in fields.items()], axis=0)


def record_words(records: NDArray[np.void]) -> NDArray[np.int64]:
    """The payloads that carry whole frames' `records`, with their marks."""
    values = np.frombuffer(records.tobytes(), "<u4").astype(np.int64)
    last = np.zeros_like(values)
    last.reshape(-1, records.itemsize // 4)[:, -1] = records["flags"] == END
    fields = {"value": values, "status": np.full_like(last, WORD_STATUS), "first": np.roll(last, 1), "last": last}
    return np.sum([field << SCORE[name].offset for name, field in fields.items()], axis=0)


def unpack_records(words: ArrayLike) -> NDArray[np.void]:
    """The records among payloads of the score stream, of either version."""
    content = score_field(words, "value")[score_field(words, "status") == WORD_STATUS].astype("<u4").tobytes()
    records = intact_records(content)[0] if content[:1] == bytes([OBJECT_VERSION]) else decode(content)
    require(records.nbytes == len(content), "a record is cut short, or fails its check: reset the core, and try again")
    return records
