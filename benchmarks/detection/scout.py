"""The objects that `scout` and `flight` find in fixed point: the scenes' own, and discs of each size.

HYPERRX_DATA=... python -m benchmarks.detection.scout [scenes] [discs] [rate] [search]

Objects are taken strongest first, up to five false ones in 10,000 pixels. `rate` counts the objects that an alarm rate
lets through. `search` chooses among detectors of the preset's kind without each scene in turn.
"""

import sys
from dataclasses import replace
from functools import cache
from itertools import product
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
from scipy import ndimage

import hyperrx
from hyperrx import evaluation
from hyperrx.describe import sizes as constants
from hyperrx.describe.default import default_loading
from hyperrx.describe.presets import PRESETS
from hyperrx.golden import sizes
from hyperrx.golden.detections import local_peaks
from hyperrx.golden.objects import find_objects
from hyperrx.intake.reduction import averaging
from hyperrx.run import fast

from ..figures import markdown, publish
from ..scenes import ABU, HYDICE
from .alarm_rate import SETTLING, joined
from .discs import Ground, as_it_is, with_discs
from .flight import OTHERS, TOUCHING

FALSE_OBJECTS = 5 / 10_000
#: The same for every scene, to show how well strengths compare.
ONE_THRESHOLD = 5
#: An object is false if its strongest pixel lies over so many pixels from any true one.
NEAR = 2
#: The other scenes with enough ground for discs. They have more clutter than ABU's.
HARDER = ("hydice-urban", "sandiego-134", "SDData", "muufl-v73")
SIZES, TOO_LARGE = (3, 7, 15, 31), (45, 60)
#: The search sees the discs of the first seed, and the table those of the others.
SEARCH_SEED, *SEEDS = range(3)
GROUPS = {"ABU": ABU, "harder": HARDER}


class Found(NamedTuple):
    #: Of the true objects.
    share: float
    #: For each that was found: its records, and how the strongest one's box overlaps its own.
    records: list[int]
    overlaps: list[float]
    #: False objects in 10,000 pixels.
    false: float


def _overlap(record: np.void, box: tuple[slice, slice]) -> float:
    """Intersection over union."""
    own = np.array([[record["top"], record["left"]], [record["bottom"] + 1, record["right"] + 1]], int)
    true = np.array([[each.start for each in box], [each.stop for each in box]])
    shared = (np.minimum(own[1], true[1]) - np.maximum(own[0], true[0])).clip(0).prod()
    return shared / ((own[1] - own[0]).prod() + (true[1] - true[0]).prod() - shared)


def judged(objects: np.ndarray, truth: np.ndarray, threshold: float | None = None) -> Found:
    """What `objects` find: those above `threshold`, or else the strongest up to `FALSE_OBJECTS`."""
    labels, count = ndimage.label(truth, TOUCHING)
    distances, nearest = ndimage.distance_transform_edt(~truth, return_indices=True)
    objects = objects[np.argsort(-objects["strength"], kind="stable")]
    hits = np.where(distances <= NEAR, labels[tuple(nearest)], 0)[objects["row"], objects["column"]]
    allowed = np.cumsum(hits == 0) <= round(FALSE_OBJECTS * truth.size)
    kept = allowed if threshold is None else objects["strength"] > threshold
    found, first, records = np.unique(hits[kept & (hits > 0)], return_index=True, return_counts=True)
    boxes = [ndimage.find_objects(labels)[label - 1] for label in found]
    overlaps = list(map(_overlap, objects[kept & (hits > 0)][first], boxes))
    return Found(len(found) / count, records.tolist(), overlaps, 10_000 * np.sum(kept & (hits == 0)) / truth.size)


def run(preset: str, ground: Ground, **options: float) -> tuple[np.ndarray, np.ndarray]:
    """The scores and the objects. Those of `flight` are its records: one for each peak."""
    # Ground that has lost its brightest objects is scaled up further, and the loading must still fit its register.
    loading = min(ground.loading, 12 * default_loading(np.abs(ground.cube).max()))
    result = hyperrx.detect(ground.cube, preset=preset, engine="fixed", loading=loading, **options)
    return result.scores, result.objects if preset == "scout" else find_objects(
        result.scores, local_peaks(result.scores)
    )


def show_scenes() -> None:
    rows = {}
    for name in (*ABU, *HYDICE, *OTHERS):
        ground = as_it_is(name)
        (scores, objects), (small, _) = run("scout", ground), run("scout", ground, large_threshold=np.inf)
        found, before = judged(objects, ground.truth), judged(run("flight", ground)[1], ground.truth)
        aucs = [evaluation.auc(each, ground.truth) for each in (scores, small)]
        count, fixed = ndimage.label(ground.truth, TOUCHING)[1], judged(objects, ground.truth, ONE_THRESHOLD)
        rows[name] = [count, found.share, before.share, fixed.share, fixed.false, *aucs]

    def cells(label: str, names: tuple[str, ...]) -> list[object]:
        _, *shares, false, merged, small = np.mean([rows[name] for name in names], axis=0).tolist()
        return [
            label,
            sum(rows[name][0] for name in names),
            *(f"{each:.2f}" for each in shares),
            f"{false:.0f}",
            merged,
            small,
        ]

    groups = {name: (name,) for name in ABU} | {"**mean of ABU**": ABU}
    groups |= {name: (name,) for name in (*HYDICE, *OTHERS)} | {"**mean of the others**": (*HYDICE, *OTHERS)}
    header = (
        "scene",
        "objects",
        "found, `scout`",
        "found, `flight`",
        f"found above {ONE_THRESHOLD}",
        f"false above {ONE_THRESHOLD}, in 10,000 pixels",
        "AUC",
        "AUC, small output",
    )
    publish("scout.scenes", header, map(cells, groups, groups.values()))


def show_discs() -> None:
    rows = []
    for (group, names), across in product(GROUPS.items(), SIZES + TOO_LARGE):
        grounds = [with_discs(name, across, seed) for name in names for seed in SEEDS]
        found = [judged(run("scout", each)[1], each.truth) for each in grounds]
        before = [judged(run("flight", each)[1], each.truth) for each in grounds[:: len(SEEDS)]]
        shares = [f"{np.mean([each.share for each in those]):.2f}" for those in (found, before)]
        records = np.median([count for each in found for count in each.records])
        overlap = np.median([share for each in found for share in each.overlaps])
        rows.append([group, across, *shares, f"{records:g}", f"{overlap:.2f}"])
    header = ("ground", "pixels across", "found, `scout`", "found, `flight`", "median records", "median overlap")
    publish("scout.discs", header, rows, keys=2)


def show_rate() -> None:
    """On the strip of `alarm_rate.py`, as it is and with its contrast fading, so that the scores keep falling."""
    strip, rows = joined(200, 684)[0].astype(np.float32), []
    parts = strip.reshape(len(ABU), -1, *strip.shape[1:])
    means = parts.mean(axis=(1, 2), keepdims=True)
    fade = 0.5 ** (np.arange(parts.shape[1]) * strip.shape[1] / 60_000)[:, None, None]
    fading = (means + (parts - means) * fade).reshape(strip.shape).round()
    for (label, cube), rate in product({"as it is": strip, "fading": fading}.items(), (0.0001, 0.001)):
        objects = hyperrx.detect(cube.astype(np.int16), preset="scout", engine="fixed", alarm_rate=rate).objects
        scene, row = np.divmod(objects["top"], parts.shape[1])
        counted = row * strip.shape[1] >= SETTLING
        due = rate * (parts[0, ..., 0].size - SETTLING)
        shares = np.bincount(scene[counted], minlength=len(ABU)) / due
        whole = len(objects) / rate / strip[..., 0].size
        rows.append([label, f"{rate:g}", f"{due:.0f}", f"{shares.min():.2f} to {shares.max():.2f}", f"{whole:.2f}"])
    header = ("strip", "rate", "objects due in a scene", "objects ÷ due, by scene", "the same, over the whole strip")
    publish("scout.rate", header, rows, keys=2)


#: What the search may take: the loading weights of the wide ring and of `beside`, and `LARGE_OFFSET`.
CHOICES = list(product((2048, 4096, 8192), (4096, 16384, 65535), (5, 6, 7)))


def choice_shares(ground: Ground) -> list[float]:
    """The share that each of `CHOICES` finds, in float."""
    scout = PRESETS["scout"]
    cube, settings = averaging(ground.cube.shape[2], scout.bands)(ground.cube), replace(scout, loading=ground.loading)
    single = replace(settings, input_bands=scout.bands, fuse="max")
    maps = cache(lambda background: fast.score(cube, replace(single, backgrounds=(background,))))
    (causal, wide, small, beside), shares = scout.backgrounds, []
    for ring, side, offset in CHOICES:
        backgrounds = causal, replace(wide, loading_weight=ring), small, replace(beside, loading_weight=side)
        with patch.object(constants, "LARGE_OFFSET", offset):
            merged = sizes.strengths(sizes.outputs(list(map(maps, backgrounds)), settings), settings)
        shares.append(judged(find_objects(*merged), ground.truth).share)
    return shares


def show_search() -> None:
    names = (*ABU, *HARDER)
    grounds = ([as_it_is(name), *(with_discs(name, across, SEARCH_SEED) for across in SIZES)] for name in names)
    shares = np.array([list(map(choice_shares, each)) for each in grounds])  # scenes × kinds of object × choices
    merit = shares[:, 0] + shares[:, 1:].mean(axis=1)  # a scene's own objects count as much as all its discs
    folds = [int(np.delete(merit, scene, axis=0).mean(axis=0).argmax()) for scene in range(len(names))]
    print(f"Best of {len(CHOICES)} on all scenes: {CHOICES[merit.mean(axis=0).argmax()]}\n")
    means = zip(CHOICES, shares[: len(ABU)].mean(axis=0).T, strict=True)
    table = ([choice, *(f"{each:.2f}" for each in mean)] for choice, mean in means)
    print(markdown(("choice", "ABU's own", *map(str, SIZES)), table), end="\n\n")
    print(markdown(("left out", "chosen"), zip(names, (CHOICES[each] for each in folds), strict=True)), end="\n\n")
    unseen = shares[range(len(names)), :, folds]
    rows = [
        [group, *(f"{each:.2f}" for each in unseen[np.isin(names, own)].mean(axis=0))] for group, own in GROUPS.items()
    ]
    publish("scout.left_out", ("each scene left out", "own objects", *(f"discs of {each}" for each in SIZES)), rows)


if __name__ == "__main__":
    PARTS = {"scenes": show_scenes, "discs": show_discs, "rate": show_rate, "search": show_search}
    for part in sys.argv[1:] or PARTS:
        PARTS.get(part, lambda: sys.exit(__doc__))()
