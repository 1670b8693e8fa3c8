"""Local summation. Window p holds pixels p + i × columns + j of the flattened frame."""

import numpy as np

from ..formats import FOLD_BITS, FOLDED_FRACTION, TERM_FRACTION
from .arithmetic import kernel, multiply, to_single, window_term
from .frame import WARMING_UP, Frame
from .windows import segment_starts, strip
from .woodbury import (
    COUNT,
    FAULTS,
    REFUSED,
    SATURATED,
    SCALARS,
    Integers,
    Job,
    denominator_root,
    load_vector,
    new_context,
    project,
    run_pass,
    settle,
    strains,
    wide_delta,
)

TOTAL, VISITS = range(2)


@kernel
def _windows(frame: Frame, outer: int) -> int:
    return len(frame.pixels) - (outer - 1) * (frame.columns + 1) if frame.columns >= outer else 0


@kernel
def _move(context: Integers, job: Job, frame: Frame, position: int, outer: int, restart: bool) -> None:
    y, x = divmod(position, frame.columns)
    if restart:
        context[SCALARS, COUNT] = 0
        for column in range(x, x + outer):
            strip(context, job, frame, 1, column, y, y + outer)
    else:
        strip(context, job, frame, 1, x + outer - 1, y, y + outer)
        strip(context, job, frame, -1, x - 1, y, y + outer)


@kernel
def _means(frame: Frame, job: Job, sums: Integers, fraction: int) -> None:
    for index in range(len(frame.pixels)):
        if sums[VISITS, index]:
            mean = max(sums[TOTAL, index] // sums[VISITS, index] - (int(job.covariance) << fraction), 0)
            frame.values[index] = to_single(mean / (1 << fraction))
        else:
            frame.status[index] = WARMING_UP


@kernel
def _visit(context: Integers, job: Job, frame: Frame, index: int, leave_out: bool) -> int:
    """One window's term for one of its pixels."""
    count = context[SCALARS, COUNT] - int(leave_out)
    load_vector(context, job, frame.pixels, index)
    leverage = run_pass(context, job, False)
    root = denominator_root(job, wide_delta(job) - leverage * int(leave_out))
    term, saturated = window_term(leverage, count, root, job.form, TERM_FRACTION)
    saturated |= leave_out and strains(job, leverage, -1)
    flags = SATURATED * saturated | REFUSED * (root[0] == 0) | WARMING_UP * (count == 0)
    frame.status[index] |= context[SCALARS, FAULTS] | flags
    return term


@kernel
def by_window(frame: Frame, job: Job, outer: int, longest: int, leave_out: bool) -> Integers:
    """Every window scores every one of its pixels."""
    context, sums = new_context(job, frame.target), np.zeros((2, len(frame.pixels)), np.int64)
    starts = segment_starts(frame.columns, longest)
    for position in range(_windows(frame, outer)):
        _move(context, job, frame, position, outer, starts[position % frame.columns])
        for column in range(outer):
            for row in range(outer):
                index = position + row * frame.columns + column
                if frame.valid[index]:
                    sums[TOTAL, index] += _visit(context, job, frame, index, leave_out)
                    sums[VISITS, index] += 1
    _means(frame, job, sums, TERM_FRACTION)
    return context[SCALARS]


@kernel
def by_folding(frame: Frame, job: Job, outer: int, longest: int) -> Integers:
    """Keep C = Σ n δP over a segment. A pixel's terms sum to zᵀC z as it leaves the window, less that as it entered."""
    context, sums = new_context(job, frame.target), np.zeros((2, len(frame.pixels)), np.int64)
    starts, windows, size = segment_starts(frame.columns, longest), _windows(frame, outer), job.bands + 1
    folded, folds, root = np.zeros((size, size), np.int64), 0, denominator_root(job, wide_delta(job))

    def cross(top: int, sign: int, folds: int) -> None:
        for index in range(top, top + outer * frame.columns, frame.columns):
            if frame.valid[index]:
                load_vector(context, job, frame.pixels, index)
                leverage = project(context, job, folded)
                term, saturated = window_term(leverage, 1, root, job.form, FOLDED_FRACTION + FOLD_BITS)
                sums[TOTAL, index] += sign * term
                sums[VISITS, index] += sign * folds
                frame.status[index] |= context[SCALARS, FAULTS] | SATURATED * saturated

    for position in range(windows):
        restart = starts[position % frame.columns]
        _move(context, job, frame, position, outer, restart)
        settle(context, job, False)
        if restart:
            folded[:], folds = 0, 0
        else:
            cross(position + outer - 1, -1, folds)
        for row in range(size):
            for column in range(size):
                weighted = multiply(context[row, column], context[SCALARS, COUNT], job.form.product_drop)
                folded[row, column] += multiply(weighted, 1, FOLD_BITS - job.form.product_drop)
        folds += 1
        last = position + 1 == windows or starts[(position + 1) % frame.columns]
        for column in range(outer if last else 1):
            cross(position + column, 1, folds)
    _means(frame, job, sums, FOLDED_FRACTION)
    return context[SCALARS]
