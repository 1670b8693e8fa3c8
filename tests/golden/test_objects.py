"""The definition of an object, and the one-pass model against it."""

import zlib
from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage
from support.object_maps import classes_of, endless, hard_maps, scored
from support.small_cores import CAUSAL

from hyperrx.golden.exact.objects import joined
from hyperrx.golden.objects import Counts, find_objects, object_records, recorded_objects
from hyperrx.golden.records import CONTINUED, CUT, END, HEARTBEAT, TALLEST

BOX = ["top", "left", "bottom", "right", "pixels"]


def test_a_case_worked_by_hand():
    scores = np.array([[1, 0, 0, 0, 7], [0, 5, 0, 0, 0], [5, 2, 0, 3, 3]], float)
    classes = np.full(scores.shape, 255, np.uint8)
    classes[0, 0], classes[2, 1] = 4, 6
    found = find_objects(scores, scores > 0, classes)
    assert found[BOX].tolist() == [(0, 4, 0, 4, 1), (0, 0, 2, 1, 4), (2, 3, 2, 4, 2)]
    assert found[["row", "column", "strength", "class"]].tolist() == [(0, 4, 7, 255), (1, 1, 5, 6), (2, 3, 3, 255)]


def test_objects_are_scipys_components():
    for detected in hard_maps(23):
        labels, _ = ndimage.label(detected, np.ones((3, 3)))
        boxes = [
            (rows.start, columns.start, rows.stop - 1, columns.stop - 1, (labels == label).sum())
            for label, (rows, columns) in enumerate(ndimage.find_objects(labels), 1)
        ]
        assert sorted(find_objects(scored(detected).values, detected)[BOX].tolist()) == sorted(boxes)


def test_an_object_with_no_end_leaves_in_flagged_pieces():
    detected = np.zeros((2 * TALLEST + 9, 5), bool)
    detected[3:, 0] = detected[: TALLEST - 1, 2] = detected[:TALLEST, 4] = True
    found = find_objects(detected.astype(float), detected)
    assert found[["left", "top", "pixels", "flags"]].tolist() == [
        (2, 0, TALLEST - 1, 0),
        (4, 0, TALLEST, CUT),
        (0, 3, TALLEST, CUT),
        (0, 3 + TALLEST, TALLEST, CUT | CONTINUED),
        (0, 3 + 2 * TALLEST, 6, CONTINUED),
    ]


@pytest.mark.parametrize("seed", range(8))
def test_one_pass_finds_the_defined_objects_in_their_order(seed):
    width = (1, 2, 3, 8, 13, 16, 31, 40)[seed]
    for detected in (*hard_maps(width, seed), endless(width, np.random.default_rng(seed))):
        scores, count = scored(detected, seed), (0, 6, 32)[seed % 3]
        defined = find_objects(scores.values, detected, classes_of(scores, count), scores.status)
        assert joined(scores, count).tolist() == defined.tolist() and defined["pixels"].sum() == detected.sum()


def test_records_hold_the_wanted_objects_and_count_the_rest():
    scores = np.zeros((5, 9))
    scores[0, :2], scores[0, 4], scores[1, 6:], scores[4, :3] = 9, 9, 2, 8
    settings = replace(CAUSAL, least_size=2, object_threshold=2, heartbeat=2)
    found = find_objects(scores, scores > 0)
    records = object_records(found, np.arange(5.0), 9, settings, Counts(frames=7, records=65534, rejected=10))
    assert records["flags"].tolist() == [0, HEARTBEAT, HEARTBEAT, 0, END]
    assert records["sequence"].tolist() == [65534, 65535, 0, 1, 2] and set(records["frame"]) == {7}
    reports = records[[1, 2, 4]][["lines", "threshold", "rejected", "width", "least_size"]]
    assert reports.tolist() == [(2, 1, 11, 9, 2), (4, 3, 12, 9, 2), (5, 4, 12, 9, 2)]
    assert recorded_objects(records)[[*BOX, "strength"]].tolist() == [(0, 0, 0, 1, 2, 9), (4, 0, 4, 2, 3, 8)]
    first = records[:1].tobytes()
    assert first[:2] == bytes([2, 32]) and int.from_bytes(first[28:], "little") == zlib.crc32(first[:28])
