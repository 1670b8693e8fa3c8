"""A few bands that are far beyond the others, and would set the loading for all of them.

Dividing by a white reference, or by the atmosphere, leaves large noise in the bands that got almost no light.
"""

import numpy as np

from ..files.messages import listing

#: Pairs of neighbouring pixels that are gathered, and the fewest that tell noise from ground.
PAIRS, LEAST_PAIRS = 2048, 16
#: A noisy band changes from pixel to pixel by this many times as much as the median band.
NOISE_RATIO = 4.0
#: Noisy bands are set aside if that lowers the peak by this factor. Other bands are named if they raise it by that.
NOISY_PEAK_RATIO, BRIGHT_PEAK_RATIO = 2.0, 4.0
#: The most that are "a few", as a share of the bands.
NOISY_SHARE, BRIGHT_SHARE = 1 / 3, 1 / 8


def noisy_bands(pairs: np.ndarray, reach: np.ndarray, live: np.ndarray) -> np.ndarray:
    """For each band, whether it holds little but noise. `pairs` is pixels × 2 × bands, and `reach` each band's peak.

    A bright band is not noisy: its level is beyond the others too. Nor is one that shows the ground, in which
    neighbours agree. Nor is any, if the others are centred on zero, as principal components are.
    """
    none = np.zeros_like(live)
    if len(pairs) < LEAST_PAIRS:
        return none
    with np.errstate(over="ignore", invalid="ignore"):
        middle = np.median(pairs[:, 0], axis=0)
        change, spread = np.quantile(np.abs([pairs[:, 0] - pairs[:, 1], pairs[:, 0] - middle]), 0.9, axis=1)
    level, usual = np.abs(middle), np.median(change[live])
    noisy = live & (change > NOISE_RATIO * usual) & (change > spread)
    noisy &= level <= reach[live & ~noisy].max(initial=0) + change / 4
    return noisy if noisy.sum() <= NOISY_SHARE * live.sum() and np.median(level[live]) > usual / 2 else none


def bright_note(reach: np.ndarray, numbers: np.ndarray) -> list[str]:
    """A note if a few of the bands, which have these peaks and these `numbers` in the file, stand apart."""
    order = np.argsort(-reach, kind="stable")
    for count in range(1, int(BRIGHT_SHARE * len(reach)) + 1):
        if 0 < BRIGHT_PEAK_RATIO * (rest := reach[order[count]]) < reach[order[count - 1]]:
            return [
                f"the default loading is set by {count} bands ({listing(map(str, np.sort(numbers[order[:count]])))}) "
                f"that reach {reach.max():.4g} where the rest stay within {rest:.4g}: "
                "if they hold noise or a fault, leave them out with --band-list"
            ]
    return []
