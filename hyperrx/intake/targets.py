"""Targets on the bands that are scored. Each kind follows a change of bands in its own way, or is refused."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from ..describe.bands import band_edges
from ..describe.errors import require
from ..describe.targets import ABSORPTION, FILTER, SPECTRUM, Target
from ..files import Cube
from ..files.messages import listing
from ..files.spectra.reader import Spectrum
from ..files.spectra.target import read_targets
from ..options.detector import named_preset
from ..options.table import Options
from ..options.targets import Request
from . import reduction
from .references import References
from .survey import Survey

#: A spectrum is the mean if it differs by no more than this share of it in any band: six digits, as text keeps them.
SAME = 1e-5
#: Where the samples have a large offset, it must also be within this share of the band's range.
SAME_IN_RANGE = 1e-3
#: A gas's own bands are those in which it has this share of its strongest absorption.
STRONG = 0.25


def on_used_bands(
    requests: Sequence[Request],
    cube: Cube,
    options: Options,
    in_use: Sequence[int],
    *,
    variable: str | None = None,
    dead: np.ndarray | None = None,
    to_counts: References | None = None,
) -> tuple[Target, ...]:
    """Read and name what was asked for, with a value for each band that is `in_use`.

    Those count the kept bands of `cube`, and -1 is one that it dropped. `dead` marks the ones that are constant.
    `to_counts` are references that the samples have not been through.
    """
    places, targets = np.array(in_use), dict[str, Target]()
    unused = ~np.isin(np.arange(cube.shape[2]), places if dead is None else places[~dead])
    for request in requests:
        _require_possible(request.kind, options, to_counts)
        found = read_targets(request.kind, request.source, cube, variable=variable, dead=unused)
        for each in found:
            own = f"{request.name} {each.name}" if len(found) > 1 else request.name or each.name
            name = _free_name(own, request.kind, list(targets))
            if request.kind == FILTER:
                values = _weights(f"the filter {name!r}", each, cube, places, options)
            elif request.kind == SPECTRUM and to_counts:
                values = to_counts.counts(each.values, cube.kept_bands.tolist())[places]
            else:
                values = each.values[places]
            targets[name] = Target(name, request.kind, tuple(values), each.offset)
    return tuple(targets.values())


def _require_possible(kind: str, options: Options, to_counts: References | None) -> None:
    require(
        kind == SPECTRUM or "components" not in options,
        f"--{kind} acts band by band, and principal components mix the bands: use --band-list in place of --components",
    )
    require(
        kind != ABSORPTION or not (to_counts and to_counts.dark.any()),
        "a gas dims the light and not the dark level, which a core's counts still hold: subtract it in the camera",
    )
    require(
        kind != FILTER or not to_counts,
        "a core scores counts, and has no references: give a filter for counts, without --dark and --white",
    )


def _free_name(wanted: str, kind: str, taken: list[str]) -> str:
    """One line of text that no other target has."""
    name = " ".join("".join(each if each.isprintable() else " " for each in wanted).split())
    name = name or f"{'target' if kind == SPECTRUM else kind} {len(taken)}"
    return next(each for copy in count(1) if (each := f"{name} ({copy})" if copy > 1 else name) not in taken)


def _weights(subject: str, found: Spectrum, cube: Cube, places: np.ndarray, options: Options) -> np.ndarray:
    """Weights cannot be resampled or left out: wᵀx must stay what its maker meant.

    They are for the file's bands, the kept ones, the listed ones or the averaged ones: the first that they fit.
    """
    weights, used, preset = found.values, len(places), named_preset(options)
    numbers = np.where(places < 0, -1, cube.kept_bands[places])  # in the file
    averaged = options.get("bands", preset.bands if preset else used)
    counts = sorted({cube.file_bands, cube.shape[2], used, used if averaged == "all" else min(averaged, used)})
    require(
        len(weights) in counts,
        f"{subject} has {len(weights)} weights: give one for each band, {' or '.join(map(str, counts))} of them",
    )
    centres = np.full(cube.file_bands, np.nan)
    if cube.wavelengths is not None:
        centres[cube.kept_bands] = cube.wavelengths
    if len(weights) in (cube.file_bands, cube.shape[2]):
        bands = np.arange(cube.file_bands) if len(weights) == cube.file_bands else cube.kept_bands
        lost = np.setdiff1d(bands[weights != 0], numbers)
        require(
            not len(lost),
            f"{subject} weighs band {listing(map(str, lost))} (from 0), which is left out: keep it, or give it 0",
        )
        shares = (numbers[:, None] == bands).astype(float)  # a band may be listed twice
        spread, centres = shares @ (weights / np.maximum(shares.sum(axis=0), 1)), centres[bands]
    else:
        sizes = np.diff(band_edges(used, len(weights)))
        spread, centres = np.repeat(weights / sizes, sizes), reduction.averaging(used, len(weights))(centres[numbers])
    if found.wavelengths is not None:
        require(
            len(found.wavelengths) == len(centres) and not (abs(found.wavelengths / centres - 1) > 0.002).any(),
            f"{subject} is for other wavelengths than the cube's, and weights cannot be resampled: make it again",
        )
    return spread


def without_constants(target: Target, constant: np.ndarray, levels: np.ndarray) -> Target:
    """For samples whose `constant` bands are set from their `levels` to 0. A filter's offset takes over their part."""
    if target.kind == FILTER:
        return replace(target, offset=target.offset + float(np.array(target.values)[constant] @ levels[constant]))
    return replace(target, values=tuple(np.where(constant, 0, target.values)))


def averaged(target: Target, bands: int, mean: np.ndarray | None = None) -> Target:
    """For samples that are averaged to `bands`. `mean` is the background's before that, if it is known.

    A gas takes most from the brightest bands of a group, so k is weighted by the mean. Without one they count alike.
    """
    values = np.array(target.values)
    if len(values) == bands:
        return target
    average, sizes = reduction.averaging(len(values), bands), np.diff(band_edges(len(values), bands))
    means = average(values)
    if target.kind == FILTER:
        require(
            np.allclose(values, np.repeat(means, sizes), rtol=1e-9, atol=0),
            f"{target} tells apart bands that are averaged: give --bands all, or weights for the {bands} averages",
        )
        means = means * sizes
    elif target.kind == ABSORPTION and mean is not None:
        level = average(mean)
        means = np.divide(average(mean * values), level, out=means, where=level > 0.5 * average(abs(mean)))
    return replace(target, values=tuple(means))


def loading_peak(targets: Sequence[Target], found: Survey) -> float:
    """The peak that sets the default loading: the cube's, or that of a gas's own bands if it is lower.

    Radiance is ten times as high in the visible as where methane absorbs, and a loading that suits it hides the gas.
    """
    peaks = np.maximum(np.abs(found.lows, dtype=float), np.abs(found.highs, dtype=float))
    gases = (np.abs(each.values) for each in targets if each.kind == ABSORPTION)
    return min([found.peak, *(float(peaks[k >= STRONG * k.max()].max()) or found.peak for k in gases)])


def require_apart(targets: Sequence[Target], mean: np.ndarray, ranges: np.ndarray) -> None:
    """Refuse a target that is the `mean` of a scene whose bands span `ranges`. Its filter would be rounding noise."""
    for each in targets:
        values = np.array(each.values)
        if each.kind == SPECTRUM:
            is_mean = (abs(values - mean) <= np.minimum(SAME * abs(mean), SAME_IN_RANGE * ranges)).all()
            require(not is_mean, f"{each} is the scene's mean, so nothing sets it apart: give another")
        elif each.kind == ABSORPTION:
            acts = (abs(mean) > SAME * ranges)[values != 0].any()
            require(acts, f"{each} acts only on bands whose mean is 0: give radiance or reflectance, uncentred")
