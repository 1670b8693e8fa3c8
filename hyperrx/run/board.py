"""A job through a board, a block of lines at a time, with its first lines checked against the bit-exact model."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from tqdm import tqdm

from ..boards.host import Lines, Link, least_loading
from ..describe.errors import require
from ..describe.settings import Settings
from ..golden import exact
from ..golden.detections import recorded_scores
from ..golden.factoring import least_trusted_loading
from ..golden.formats import LOADING_FRACTION, loading_word
from ..golden.objects import closing_lines, recorded_objects
from ..golden.scores import Scores, Status
from ..hdl.payloads import score_words
from ..intake.quantise import Quantiser, quantiser
from ..report.result import Result
from . import accuracy
from .engines import core_result
from .job import Job

#: Unless told otherwise, it checks as many lines as have this many samples. The model needs them all in memory.
CHECKED_SAMPLES = 1 << 26


def run_on_board(link: Link, job: Job, check_lines: int | None = None) -> Result:
    """`job` must have been prepared for `link.settings`. Only the scores and the checked lines are held."""
    job, source = _with_enough_loading(job)
    settings, (rows, columns, bands) = source.settings, source.source.shape
    checked = min(rows, max(1, CHECKED_SAMPLES // (columns * bands)) if check_lines is None else check_lines)
    reach = settings.detector.reach  # the checked lines must not notice that the model's frame ends early
    held = min(rows, checked + reach.lines(columns) + reach.tail + 1) if checked else 0
    samples, valid = np.empty((held, columns, bands), np.int32), np.empty((held, columns), bool)

    def blocks() -> Iterator[tuple[np.ndarray, np.ndarray]]:
        row = 0
        with tqdm(total=rows, unit="line", disable=None, leave=False) as bar:
            for block, mask in source.source.mapped(source.to_samples)():
                kept = slice(min(row, held), min(row + len(block), held))
                samples[kept], valid[kept] = block[: kept.stop - kept.start], mask[: kept.stop - kept.start]
                for start in range(0, len(block), step := max(1, len(block) // 16)):  # the bar moves on a slow link too
                    yield block[start : start + step], mask[start : start + step]
                    bar.update(len(mask[start : start + step]))
                row += len(block)

    lines, start, records = Lines(rows, columns, blocks(), source.training), link.wire.now(), None
    figures: dict[str, Any] = {}
    if settings.sends_packets:
        records = link.record_lines(lines, settings).copy()
        if settings.records:
            _flag_low_loading(records["flags"][:-1], settings)
        scores, figures["dropped"] = recorded_scores(records, (rows, columns)), int(records["dropped"][-1])
    else:
        scores = link.score_lines(lines, settings)
        _flag_low_loading(scores.status, settings)
    figures |= {"pixels_per_second": rows * columns / (link.wire.now() - start), "checked_rows": checked}

    reference = np.full((rows, columns), np.nan)
    if checked:
        modelled = exact.score(samples, settings, valid, training=source.training)
        if records is None:
            _check_scores(scores, modelled, checked)
        else:
            (_check_objects if settings.objects else _check_records)(
                records, exact.packets(modelled, settings, frame=int(settings.keep)), checked
            )
        reference[:checked] = accuracy.reference_scores(samples, settings, valid, source.training)[:checked]
    if checked < rows:
        job.scene.remarks.append(f"{checked} of {rows} lines are checked and give the errors: see --check-lines")
    result = core_result(
        job,
        source.holding(samples, valid),
        scores,
        reference=reference,
        records=records,
        engine="board",
        mismatches=0,
        **figures,
    )
    if not checked:  # nothing was measured, which is not the same as no error
        result.summary.update(dict.fromkeys(("mismatches", *accuracy.error_summary(reference))))
    return result


def _flag_low_loading(status: np.ndarray, settings: Settings) -> None:
    """A core knows the least loading as a constant, which in release 0.1.0 is too low for three bands or fewer."""
    if loading_word(settings) < least_trusted_loading(settings) * 2**LOADING_FRACTION:
        status[status & Status.INVALID == 0] |= np.uint8(Status.SATURATED)


def _with_enough_loading(job: Job) -> tuple[Job, Quantiser]:
    source, least = quantiser(job), least_loading(job.settings)
    if "loading" in job.options or source.settings.loading >= least:
        return job, source
    loading = least / source.scale**2
    job.scene.remarks.append(f"the loading is raised to {loading:.4g}, as the board's short words need")
    job = replace(job, settings=replace(job.settings, loading=loading))
    return job, quantiser(job)


def _check_scores(scores: Scores, modelled: Scores, rows: int) -> None:
    wrong = int((score_words(scores)[:rows] != score_words(modelled)[:rows]).sum())
    require(not wrong, f"{wrong} of the board's scores differ from the bit-exact model: try --self-test")


def _all_counted(got: set[Any], wanted: set[Any], records: np.ndarray, is_whole: bool) -> bool:
    """The board counts the records that it has dropped, but cannot say from which lines of the frame."""
    missing, dropped = len(wanted) - len(got), int(records["dropped"][-1])
    return got <= wanted and (missing == dropped if is_whole else missing <= dropped)


def _check_records(records: np.ndarray, modelled: np.ndarray, rows: int) -> None:
    got, wanted = ({each.tobytes() for each in found[:-1] if each["row"] < rows} for found in (records, modelled))
    agree = _all_counted(got, wanted, records, rows == records["row"][-1])
    require(agree, "the board's records differ from the bit-exact model's: try --self-test")


def _check_objects(records: np.ndarray, modelled: np.ndarray, rows: int) -> None:
    """Those that leave within `rows`. Once one is dropped, the sequence numbers differ too."""
    whole = rows == records["lines"][-1]
    objects = map(recorded_objects, (records, modelled))
    got, wanted = (set(each[whole | (closing_lines(each) < rows)].tolist()) for each in objects)
    agree = _all_counted(got, wanted, records, whole)
    if whole and len(records) == len(modelled):
        agree = records.tobytes() == modelled.tobytes()
    require(agree, "the board's objects differ from the bit-exact model's: try --self-test")
