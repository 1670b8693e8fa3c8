"""The share of alarms on the eight ABU scenes joined end to end, and the size of the list of detections.

HYPERRX_DATA=... python -m benchmarks.detection.alarm_rate [--engine fixed]

Each scene is averaged to 16 bands and mirrored to fill its part of the strip. Its first 50,000 pixels are not counted.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import hyperrx
from hyperrx.describe.stages import Gives
from hyperrx.golden.detections import local_peaks
from hyperrx.golden.records import RECORD
from hyperrx.intake.reduction import averaging
from hyperrx.run.fast.tail import Scored, through_tail

from ..figures import publish
from ..scenes import ABU, load

SETTLING, BANDS = 50_000, 16
#: A capture of HYPSO-1.
CAPTURE = 956 * 684
CAUSAL = {"detector": "causal", "bands": 8}
#: The target is an aircraft in the first scene.
DETECTORS = {
    "`flight`": {"preset": "flight"},
    "`causal`": CAUSAL,
    "CEM": CAUSAL | {"target": "aircraft"},
    "ACE": CAUSAL | {"target": "aircraft", "measure": "ace"},
    "a vote of three": {"detector": ["causal", "local"], "window": ["3,5", "5,7"], "bands": 8, "vote_threshold": 16},
}
#: The rows and columns that each scene fills, the detectors and the rates.
STRIPS = (((1000, 100), tuple(DETECTORS), (0.001, 0.01)), ((200, 684), ("`flight`",), (0.0001, 0.001, 0.01)))


def joined(rows: int, columns: int) -> tuple[np.ndarray, np.ndarray]:
    """The strip, and an aircraft's spectrum."""
    scenes = [(averaging(cube.shape[2], BANDS)(cube).round(), truth) for cube, truth in map(load, ABU)]
    sizes = [((0, rows - cube.shape[0]), (0, columns - cube.shape[1]), (0, 0)) for cube, _ in scenes]
    parts = [np.pad(cube.astype(np.int16), size, "symmetric") for (cube, _), size in zip(scenes, sizes, strict=True)]
    return np.concatenate(parts), scenes[0][0][scenes[0][1]].mean(axis=0)


def spread(detected: np.ndarray, rate: float) -> str:
    """The least and the greatest of the scenes' shares, over the one that was asked for."""
    shares = detected.reshape(len(ABU), -1)[:, SETTLING:].mean(axis=1) / rate
    return f"{shares.min():.2f} to {shares.max():.2f}"


def shares(strip: np.ndarray, rates: tuple[float, ...], engine: str, options: dict) -> Iterator[tuple[str, ...]]:
    result = None
    for rate in rates:
        if result is None or engine == "fixed":
            result = hyperrx.detect(strip, engine=engine, alarm_rate=rate, **options)
            detected = np.asarray(result.detected)
        else:  # the same scores serve
            job = replace(result.job, settings=replace(result.job.settings, alarm_rate=rate))
            detected = through_tail(Scored(result.scores), job.settings, Gives.DETECTIONS).detected
        fixed = result.scores > np.quantile(result.scores, 1 - rate)
        size = RECORD.itemsize * (CAPTURE * (detected & local_peaks(result.scores)).mean() + 1)
        yield f"{rate:g}", spread(detected, rate), spread(fixed, rate), f"{round(size, -2):,.0f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--engine", choices=("float", "fixed"), default="float", help="only float's are stored")
    engine, rows = parser.parse_args().engine, []
    for size, names, rates in STRIPS:
        strip, aircraft = joined(*size)
        for name in names:
            options = DETECTORS[name] | ({"target": aircraft} if "target" in DETECTORS[name] else {})
            rows += [(name, size[1], *cells) for cells in shares(strip, rates, engine, options)]
    header = ("detector", "line", "rate", "share ÷ rate", "the same, with one fixed threshold", "bytes a HYPSO capture")
    publish("alarm_rate.shares", header, rows, keys=3, store=engine == "float")


if __name__ == "__main__":
    main()
