"""Records after a radio: whatever is intact is kept, and whatever is not is counted."""

import zlib
from dataclasses import replace

import numpy as np
import pytest
from support.small_cores import CAUSAL

from hyperrx import HyperrxError, read_objects, read_records
from hyperrx.golden.detections import peak_records
from hyperrx.golden.objects import Counts, find_objects, object_records, recorded_objects
from hyperrx.golden.records import HEARTBEAT, sealed

SIZE = 32


def frame(seed=0, **before):
    scores = np.random.default_rng(seed).random((40, 9))
    found = find_objects(scores, scores > 0.9)
    return object_records(found, np.full(40, 0.9), 9, replace(CAUSAL, heartbeat=10), Counts(**before))


RECORDS = frame()
SENT = RECORDS.tobytes()


def without(*indices):
    return recorded_objects(RECORDS[np.delete(np.arange(len(RECORDS)), indices)]).tolist()


def test_a_whole_file_has_nothing_to_note():
    got = read_objects(SENT)
    assert got.objects.tolist() == recorded_objects(RECORDS).tolist() and len(got.objects) > 15
    assert (got.damaged, got.notes, got.ended, got.frames, len(got.reports)) == (0, [], True, {0: (40, 9)}, 5)


def test_any_flipped_bit_costs_one_record_and_is_counted():
    for index in (0, 5, len(RECORDS) - 1):
        for bit in range(8 * SIZE):
            content = bytearray(SENT)
            content[index * SIZE + bit // 8] ^= 1 << bit % 8
            got = read_objects(content)
            assert got.objects.tolist() == without(index) and got.damaged == 1


@pytest.mark.parametrize(
    ("content", "lost", "damaged"),
    [
        (SENT[:-5], [len(RECORDS) - 1], 1),
        (SENT[7:], [0], 1),
        (SENT[: 3 * SIZE] + SENT[5 * SIZE :], [3, 4], 2),
        (SENT[: 3 * SIZE + 9] + SENT[4 * SIZE + 2 :], [3, 4], 2),
        (SENT[: 2 * SIZE] + b"\2\x20noise" + SENT[2 * SIZE :], [], 1),
        (SENT[: 6 * SIZE] + SENT[2 * SIZE :], [], 0),
        (SENT[4 * SIZE : 8 * SIZE] + SENT[: 4 * SIZE] + SENT[8 * SIZE :], [], 0),
        (SENT[: 9 * SIZE], range(9, len(RECORDS)), 0),
    ],
    ids=["cut", "no start", "lost", "lost bytes", "noise", "repeated", "late", "no end"],
)
def test_what_a_link_may_do(content, lost, damaged, request):
    got = read_objects(content)
    assert got.objects.tolist() == (without(*lost) if lost else recorded_objects(RECORDS).tolist())
    assert got.damaged == damaged and got.ended == (len(RECORDS) - 1 not in lost)
    assert bool(got.notes) != ("late" in request.node.name)


def test_a_gap_says_between_which_lines_it_lies():
    (gap,) = read_objects(SENT[: 3 * SIZE] + SENT[5 * SIZE :]).gaps
    assert list(gap.values()) == [2, 0, RECORDS["bottom"][2], 0, RECORDS["bottom"][5]]
    first, second = np.flatnonzero(RECORDS["flags"] == HEARTBEAT)[:2]
    (gap,) = read_objects(SENT[: (first + 1) * SIZE] + SENT[second * SIZE :]).gaps
    assert (gap["from_line"], gap["to_line"]) == (9, 19) and RECORDS["bottom"][first + 1] >= 9


def test_numbers_wrap_and_a_reset_starts_them_again():
    wrapping = frame(1, frames=3, records=65530, rejected=4)
    wrapping["dropped"][-1] = 6
    content = sealed(wrapping).tobytes()
    got = read_objects(content[: 5 * SIZE] + content[7 * SIZE :])
    assert [gap["missing"] for gap in got.gaps] == [65530, 2] and (got.dropped, got.rejected) == (6, 4)
    for first in (content, frame(2).tobytes()):
        both, alone = read_objects(first + SENT), read_objects(first)
        assert both.objects.tolist() == alone.objects.tolist() + recorded_objects(RECORDS).tolist()
        assert both.damaged == alone.damaged and any("reset" in note for note in both.notes)


def test_peaks_are_read_as_far_as_they_are_whole():
    scores = np.diag([3.0, 0, 5, 0, 4])
    got = read_objects(peak_records(scores, scores > 0).tobytes()[:-21])
    assert got.objects[["top", "right", "strength"]].tolist() == [(0, 0, 3), (2, 2, 5)]
    assert (got.version, got.damaged, got.ended) == (1, 1, False)


def test_other_files_are_refused():
    later = bytes([3, 12, *bytes(6)])
    later += zlib.crc32(later).to_bytes(4, "little")
    for content, message in (
        (b"", "empty"),
        (b"frame,row\n0,1\n", "no intact"),
        (SENT[:31], "no intact"),
        (later, "version 3"),
    ):
        with pytest.raises(HyperrxError, match=message):
            read_objects(content)
    with pytest.raises(HyperrxError, match="read_objects"):
        read_records(SENT)
