"""Maps of detections that are hard to join in one pass."""

import numpy as np

from hyperrx.describe.targets import CLASS_BITS
from hyperrx.golden.records import TALLEST
from hyperrx.golden.scores import Scores, Status


def nested(width):
    """Arches within arches, and then cups within cups: the deepest stack that a line of this width can need."""
    rows, columns = np.indices((width, width))
    rings = np.minimum.reduce([rows, columns, width - 1 - rows, width - 1 - columns]) % 2 == 0
    return np.vstack([rings[: width // 2 + 1], np.zeros((1, width), bool), rings[width // 2 :], rings])


def endless(width, random):
    """Columns that start and stop, and are bridged now and then, so that pieces are cut at unlike lines."""
    height = 2 * TALLEST + 40
    detected = random.random((height, width)) < 0.01
    for column in range(0, width, 3):
        start = random.integers(30)
        detected[start : start + random.choice([TALLEST - 1, TALLEST, TALLEST + 1, height]), column] = True
    for row in random.integers(height, size=3):
        detected[row, random.integers(width) :] = True
    return detected


def hard_maps(width, seed=0):
    random = np.random.default_rng(seed)
    dense = (np.indices((6, width)) % 2 == 0).all(axis=0)  # as many objects as a line can hold
    sizes = [(1, 1), (9, 1), (1, width), (7, 2), (8, max(width - 1, 1))]
    maps = [nested(width), dense, np.ones((3, width), bool), np.zeros((2, width), bool)]
    maps += [random.random((rows, min(columns, width))) < 0.6 for rows, columns in sizes]
    return maps + [random.random((24, width)) < share for share in (0.15, 0.3, 0.4, 0.5)]


def scored(detected, seed=0):
    """Scores of both signs that often tie, with a class in their low bits, and a few flags."""
    random = np.random.default_rng(seed)
    words = random.choice([-7.5, -1.0, 0.5, 3.0, 1e20], detected.shape).astype(np.float32).view(np.uint32)
    words = words | random.choice([0, 2, 5, (1 << CLASS_BITS) - 1], detected.shape, p=[0.1, 0.1, 0.1, 0.7])
    flags = random.choice([0, *(each for each in Status if each != Status.INVALID)], detected.shape)
    status = np.where(random.random(detected.shape) < 0.1, flags, 0).astype(np.uint8)
    return Scores(words.astype(np.uint32).view(np.float32), status, detected)


def classes_of(scores, count):
    classes = (scores.values.view(np.uint32) % (1 << CLASS_BITS)).astype(np.uint8)
    return np.where(classes < count, classes, np.uint8(255))
