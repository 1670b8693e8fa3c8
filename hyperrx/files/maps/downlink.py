"""What reached the ground of a core's records: the objects in it, and what is missing."""

import os
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...describe.errors import require
from ...describe.targets import NO_CLASS
from ...golden.objects import OBJECT, recorded_objects
from ...golden.records import (
    CUT,
    END,
    OBJECT_RECORD,
    OBJECT_VERSION,
    RECORD,
    TALLEST,
    VERSION,
    intact_records,
    is_intact,
    leading_peaks,
)
from .records import Source, record_bytes

SEQUENCES = 1 << 8 * OBJECT_RECORD["sequence"].itemsize
#: A sequence number that is up to so far behind the last is of a record that came late. Any other is ahead.
LATEST = SEQUENCES // 8


@dataclass(frozen=True, repr=False)
class Downlink:
    version: int
    #: An array with the fields of an objects CSV, in the order in which the core sent them.
    objects: NDArray[np.void]
    #: The heartbeats and the ends of frames, as records of version 2.
    reports: NDArray[np.void]
    #: The frames that anything came of, each with its lines so far and its columns.
    frames: dict[int, tuple[int, int]]
    #: Records that came broken, or that the sequence numbers show never came.
    damaged: int
    #: Objects that the core had no room for, and those that it found too small or too weak, since its reset.
    dropped: int
    rejected: int = 0
    #: Each run of missing records: how many, and the frame and line of the good record on each side.
    gaps: list[dict[str, Any]] = field(default_factory=list)
    #: Whether the last record ends a frame. If not, the file may have been cut.
    ended: bool = True
    notes: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        return f"Downlink({len(self.objects)} objects, damaged={self.damaged}, dropped={self.dropped})"


def read_objects(source: Source) -> Downlink:
    """The objects in a file of records, or in bytes. Damage is passed over and counted."""
    content, name = record_bytes(source), os.fspath(source) if isinstance(source, str | os.PathLike) else "the input"
    records, starts = intact_records(content)
    if starts:
        return _of_objects(records, np.diff([-records.itemsize, *starts, len(content)]) - records.itemsize)
    require(len(content) > 0, f"{name} is empty: give what a core sent, or what --objects wrote")
    require(
        not is_intact(content[: sum(content[1:2])]),
        f"{name} has records of version {content[0]}, and this hyperrx reads up to {OBJECT_VERSION}: use a later one",
    )
    peaks = leading_peaks(content)
    require(len(peaks) > 0, f"{name} holds no intact record: give what a core sent, or what --objects FILE.bin wrote")
    return _of_peaks(peaks, len(content) - peaks.nbytes)


def _sessions(records: NDArray[np.void]) -> list[dict[int, int]]:
    """For each stretch between resets of the core: from a record's number, which never wraps, to its index.

    A record that comes again is passed over. Another one under the same number shows a reset, as does a first
    record long after its time.
    """
    sessions, last, content = [dict[int, int]()], 0, records.view(f"V{records.itemsize}").tolist()
    for index, (sequence, frame) in enumerate(records[["sequence", "frame"]].tolist()):
        held = sessions[-1]
        number = last + (sequence - last + LATEST) % SEQUENCES - LATEST if held else sequence
        if number < 0 or (sequence == frame == 0 and number != last + 1):
            number = sequence
        if last - number > LATEST or content[held.get(number, index)] != content[index]:
            sessions.append(held := {})
            number = sequence
        held.setdefault(number, index)
        last = number
    return sessions


def _place(record: Any, side: str) -> dict[str, int | None]:
    """An object's bottom line, or the last that a report counts."""
    if record is None:
        return dict.fromkeys((f"{side}_frame", f"{side}_line"))
    line = int(record["lines"]) - 1 if record["flags"] & END else int(record["bottom"])
    return {f"{side}_frame": int(record["frame"]), f"{side}_line": line}


def _of_objects(records: NDArray[np.void], skipped: np.ndarray) -> Downlink:
    """`skipped` counts the bytes before each record that are no part of a good one, and then those after the last."""
    sessions, gaps, order, totals = _sessions(records), [], [], np.zeros(2, int)
    for held in sessions:
        for earlier, later in pairwise([-1, *sorted(held)]):
            order.append(held[later])
            if later > earlier + 1:
                sides = _place(records[held[earlier]] if earlier >= 0 else None, "from")
                gaps.append({"missing": later - earlier - 1, **sides, **_place(records[held[later]], "to")})
        own = np.array(order[-len(held) :])
        for last in own[records["flags"][own] & END != 0][-1:]:
            totals += records["dropped"][last], records["rejected"][last]
    repeated, records = len(records) - len(order), records[order]
    found, reports = recorded_objects(records), records[records["flags"] & END != 0]
    missing, ended = sum(gap["missing"] or 0 for gap in gaps), bool(records["flags"][-1] == END)
    broken = -(-skipped // records.itemsize)
    damaged = max(missing + int(broken[-1]), int(np.count_nonzero(skipped)))
    frames = _frames(found, reports[["frame", "lines", "width"]].tolist())
    cut, last = np.count_nonzero(found["flags"] & CUT), _place(records[-1], "last")
    notes = {
        f"{skipped.sum()} bytes are no part of an intact record, and are left out": skipped.any(),
        f"the sequence numbers show {missing} missing record{'s' * (missing > 1)}": missing,
        f"frame {last['last_frame']} has no end: nothing is known after its line {last['last_line']}": not ended,
        f"the core had no room for {totals[0]} objects: take its records faster, or raise a threshold": totals[0],
        f"{repeated} records came more than once, and count once": repeated,
        f"the core was reset {len(sessions) - 1} times, so frames of one number may be several": len(sessions) > 1,
        f"{cut} objects reached {TALLEST} lines, and are cut there: any rest is marked as continued": cut,
    }
    (dropped, rejected), noted = totals.tolist(), list(filter(notes.get, notes))
    return Downlink(OBJECT_VERSION, found, reports, frames, damaged, dropped, rejected, gaps, ended, noted)


def _frames(found: NDArray[np.void], reported: list[tuple[int, int, int]]) -> dict[int, tuple[int, int]]:
    frames = dict[int, tuple[int, int]]()
    seen = zip(found["frame"].tolist(), (found["bottom"] + 1).tolist(), (found["right"] + 1).tolist(), strict=True)
    for frame, lines, width in (*reported, *seen):
        known = frames.get(frame, (0, 0))
        frames[frame] = max(known[0], lines), max(known[1], width)
    return frames


def _of_peaks(records: NDArray[np.void], rest: int) -> Downlink:
    """With no checksum to find the records by, version 1 ends at the first damage that can be seen."""
    peaks, ends = records[records["flags"] != END], records[records["flags"] == END]
    found = np.zeros(len(peaks), OBJECT)
    found["frame"], found["strength"], found["flags"] = peaks["frame"], peaks["score"], peaks["flags"]
    found["row"] = found["top"] = found["bottom"] = peaks["row"]
    found["column"] = found["left"] = found["right"] = peaks["column"]
    found["pixels"], found["class"] = 1, NO_CLASS
    ended = bool(records["flags"][-1] == END)
    notes = {
        f"records of version {VERSION} are bare peaks with no checksum: each is shown as one pixel": True,
        f"the last {rest} bytes are cut short or damaged, and are left out": rest,
        f"frame {records['frame'][-1]} has no end: nothing is known after its line {records['row'][-1]}": not ended,
    }
    frames = _frames(found, [(frame, lines, 1) for frame, lines in ends[["frame", "row"]].tolist()])
    damaged, dropped, none = -(-rest // RECORD.itemsize), int(ends["dropped"].sum()), np.zeros(0, OBJECT_RECORD)
    return Downlink(VERSION, found, none, frames, damaged, dropped, ended=ended, notes=list(filter(notes.get, notes)))
