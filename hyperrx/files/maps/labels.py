"""What the values of a truth map mean: classes of target, the soft edge of a resized mask, or "ignore this pixel"."""

import numpy as np

from ..messages import listing

#: Labelling tools mark pixels that must not count with the largest value of the map's type.
IGNORE = (255, 65535)
#: A mask of grey levels has a peak of at least this. Labels of classes count up from 1.
LEAST_GREY_PEAK = 64


def is_labels(values: np.ndarray) -> bool:
    """Whether the values are whole numbers, or no more than two."""
    finite = values[np.isfinite(values)]
    return values.dtype.kind != "f" or bool(np.all(finite == np.rint(finite))) or len(np.unique(finite)) <= 2


def has_ignore_label(values: np.ndarray) -> bool:
    """Whether the map holds 0, some classes, and far above them the label for "ignore"."""
    levels = np.unique(values[values >= 0])
    if len(levels) < 3 or levels[0] or levels[-1] not in IGNORE or levels[-2] >= LEAST_GREY_PEAK:
        return False
    return bool(levels[-2] == len(levels) - 2) or not has_soft_edges(values)


def has_soft_edges(values: np.ndarray) -> bool:
    """Whether the values under half the peak are a halo around stronger ones, or the speckle that JPEG leaves."""
    from scipy import ndimage

    values = np.nan_to_num(values.astype(float), posinf=0).clip(0)
    peak, marked = values.max(), values > 0
    faint = marked & (values < peak / 2)
    if values.ndim != 2 or not faint.any() or marked.mean() > 0.5 or (peak < LEAST_GREY_PEAK and is_labels(values)):
        return False
    # A class is flat, but a halo rises towards its target. And a halo is outermost, unlike a class inside an outline.
    rising = ndimage.maximum_filter(values, 3) > values
    outermost = marked & ndimage.binary_dilation(~marked)
    halo = rising[faint].mean() > 0.75 and outermost.any() and (values[outermost] < peak).mean() > 0.5
    quarters = np.histogram(np.unique(values[marked]), 4, (0, peak))[0]
    return bool(halo or (min(quarters[0], quarters[3]) >= 3 and not quarters[1:3].any()))


def marked(values: np.ndarray, notes: list[str]) -> np.ndarray:
    """True at the targets. If some pixels must not count, it is a masked array that is false and masked there."""
    truth, ignored = np.ma.filled(values > 0, False), np.ma.getmaskarray(values)
    values = np.ma.filled(values, 0)
    levels = np.unique(values[np.isfinite(values)]).astype(float)
    if len(levels) > 2:
        found = f"the truth holds {listing(f'{level:g}' for level in levels)}"
        unsure = (values < 0) & (0 in levels)
        if has_ignore_label(values):
            unsure |= values == levels[-1]
        if unsure.any():
            labels = listing(f"{level:g}" for level in np.unique(values[unsure]))
            meaning = f'took {labels} to mean "ignore", so {unsure.sum()} pixels are neither target nor background'
            ignored = ignored | unsure
        elif has_soft_edges(values):
            truth = values >= levels[-1] / 2
            meaning = f"took it for a mask with soft edges, and cut it at half its peak, {levels[-1] / 2:g}"
        else:
            meaning = "every value above 0 is a target"
        note = f"{found}: {meaning}; if that is wrong, give a map of 0 and 1"
        notes += [note] * (note not in notes)
    return np.ma.array(truth & ~ignored, mask=ignored) if ignored.any() else truth
