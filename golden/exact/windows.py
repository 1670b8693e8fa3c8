"""The schedules that slide a square along each line. Each returns its context's scalars, for their peaks.

A window is filled column by column at the start of a segment. After that, pixels are added before any is removed.
"""

import numpy as np
from numpy.typing import NDArray

from ..restarts import SEGMENTS
from .arithmetic import ZERO, kernel
from .frame import WARMING_UP, Frame
from .scoring import probe_target, score_as_is
from .woodbury import (
    ACE,
    CEM,
    COUNT,
    FAULTS,
    SCALARS,
    Integers,
    Job,
    load_vector,
    new_context,
    run_pass,
    update,
)


@kernel
def segment_starts(columns: int, longest: int) -> NDArray[np.bool_]:
    """The positions of a line at which the window restarts."""
    starts = np.zeros(columns, np.bool_)
    first = 0
    while first < columns:
        length = min(longest, (columns - first + SEGMENTS - 1) // SEGMENTS)
        for column in range(first, min(first + SEGMENTS * length, columns), length):
            starts[column] = True
        first += SEGMENTS * length
    return starts


@kernel
def strip(context: Integers, job: Job, frame: Frame, sign: int, column: int, top: int, bottom: int) -> None:
    """Add or remove a column's valid pixels, from row `top` up to `bottom`. A column may wrap to the next line."""
    for row in range(max(top, 0), min(bottom, frame.rows)):
        index = row * frame.columns + column
        if frame.valid[index]:
            update(context, job, frame.pixels, index, sign)


@kernel
def _probe(context: Integers, job: Job, frame: Frame, index: int, partial: bool) -> None:
    if not frame.valid[index]:
        return
    count = context[SCALARS, COUNT]
    target_leverage = probe_target(context, job) if job.measure == CEM or job.measure == ACE else ZERO
    load_vector(context, job, frame.pixels, index)
    run_pass(context, job, False)
    if count:
        frame.values[index] = score_as_is(context, job, count, target_leverage)
    frame.status[index] = context[SCALARS, FAULTS] | WARMING_UP * (partial or count == 0)


@kernel
def _edge(centre: int, side: int, limit: int) -> int:
    """Where a centred window begins once it is shifted inside 0 to `limit`."""
    return max(0, min(centre - side // 2, limit - side))


@kernel
def local(frame: Frame, job: Job, outer: int, inner: int, longest: int) -> Integers:
    context = new_context(job, frame.target)
    starts = segment_starts(frame.columns, longest)
    for y in range(frame.rows):
        top, inner_top = _edge(y, outer, frame.rows), _edge(y, inner, frame.rows)
        for x in range(frame.columns):
            left, inner_left = _edge(x, outer, frame.columns), _edge(x, inner, frame.columns)
            if starts[x]:
                context[SCALARS, COUNT] = 0
                for column in range(left, min(left + outer, frame.columns)):
                    gap = inner if inner_left <= column < inner_left + inner else 0
                    strip(context, job, frame, 1, column, top, inner_top)
                    strip(context, job, frame, 1, column, inner_top + gap, top + outer)
            else:
                height = outer * (left - _edge(x - 1, outer, frame.columns))
                inner_height = inner * (inner_left - _edge(x - 1, inner, frame.columns))
                strip(context, job, frame, 1, left + outer - 1, top, top + height)
                strip(context, job, frame, 1, inner_left - 1, inner_top, inner_top + inner_height)
                strip(context, job, frame, -1, left - 1, top, top + height)
                strip(context, job, frame, -1, inner_left + inner - 1, inner_top, inner_top + inner_height)
            _probe(context, job, frame, y * frame.columns + x, min(frame.rows, frame.columns) < outer)
    return context[SCALARS]


@kernel
def causal_matrix(frame: Frame, job: Job, outer: int, longest: int) -> Integers:
    context = new_context(job, frame.target)
    starts, half = segment_starts(frame.columns, longest), outer // 2
    for y in range(frame.rows):
        for x in range(frame.columns):
            if starts[x] or y < half:  # a window that the top border leaves with few pixels does not slide
                context[SCALARS, COUNT] = 0
                for column in range(max(x - half, 0), min(x + half + 1, frame.columns)):
                    strip(context, job, frame, 1, column, y - half, y + int(column < x))
            else:
                if x + half < frame.columns:
                    strip(context, job, frame, 1, x + half, y - half, y)
                strip(context, job, frame, 1, x - 1, y, y + 1)
                if x > half:
                    strip(context, job, frame, -1, x - half - 1, y - half, y + 1)
            _probe(context, job, frame, y * frame.columns + x, y < half)
    return context[SCALARS]
