"""Cubes in HDF5 and netCDF, with the CF conventions' fills, scales and named dimensions."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import numpy as np

from ....describe.errors import HyperrxError
from ... import wavelengths
from ...limits import MAX_BANDS, check_shape
from ...messages import reading
from .. import chunked, tags
from ..axes import BY_BAND_AXIS, NAMES, bands_last, stored_order
from ..cube import Cube
from . import companions, contents, netcdf3
from .choice import choose
from .contents import Variable, as_numbers, as_stored, attributes, coordinate, last_name, stored_type
from .grid import find_georeference
from .missions import Mission, Part

#: What dimensions are called, for rows, columns and bands in turn.
DIMENSIONS = (
    re.compile(r"^(y|lat)$|latitude|northing|row|line|(down|along).?track|height|frame"),
    re.compile(r"^(x|lon)$|longitude|easting|col|sample|(cross).?track|width|pixel"),
    re.compile(r"band|wave|wvl|^wl$|lambda|channel|spectr"),
)


class Listed(NamedTuple):
    """A list of numbers in the file, which may describe the bands. `name` is as `tags.plain_key` gives it."""

    name: str
    values: np.ndarray
    units: str


def hdf5_cube(path: Path, variable: str | None, axes: str | Sequence[str] | None) -> Cube:
    with reading(path), contents.open_hdf5(path) as file:
        found = contents.datasets(file)
        mission, parts = choose(path, found, variable)
        variables = [each for _, each in parts]
        first, root = variables[0], attributes(file)
        lists = list(_lists(first, found, mission))
        axes = axes or _axes(path, first, mission, lists)
        order = stored_order(first.shape, axes)
        if first.is_stack and order[2] != 2:
            raise HyperrxError(f"{first} in {path} is one variable for each band, so --axes must end in bands")
        pieces = [piece.transposed(order) for each in variables for piece in each.pieces(path)]
        if len({piece.shape[:2] for piece in pieces}) > 1:
            raise HyperrxError(f"{path}: {' and '.join(map(str, variables))} differ in size; pick one with --variable")
        shape = (*pieces[0].shape[:2], sum(piece.shape[2] for piece in pieces))
        check_shape(path, shape)
        members = [member for each in variables for member in each.members]
        dtype, nodata = np.result_type(*set(map(stored_type, members))), _fills(members, mission)

        notes = [f"read {' and '.join(map(str, variables))} as {axes}"]
        if fractions := parts[0][0].fractions:
            pieces = [companions.with_fractions(path, first, fractions, found, order)]
            dtype, nodata = np.dtype(float), []
            notes.append(f"added the fractions in {fractions}")
        described = [_bands(each, part, mission, each.shape[order[2]], root, lists, notes) for part, each in parts]
        centres, good, gains, offsets = np.hstack(described)
        located, flagged = np.isfinite(centres).any(), np.zeros(shape[2], bool)
        graded = [companions.grades(path, each, part, found, order) for part, each in parts]
        if any(graded) and len(graded) == len(pieces):
            used = (good != 0) & (np.isfinite(centres) | ~located)
            masked, flagged = companions.apply_flags(path, pieces, graded, used, notes)
            if masked:
                pieces, dtype = masked, np.result_type(dtype, np.float32)

        stored = chunked.line_reader(path, pieces, dtype)
        if len(parts) > 1 and located:
            rising, unsorted = np.argsort(centres, kind="stable"), stored
            centres, good, gains, offsets, flagged = (each[rising] for each in (centres, good, gains, offsets, flagged))
            stored = lambda step: (block[..., rising] for block in unsorted(step))  # noqa: E731
            notes.append("put the bands in the order of their wavelengths")
        scale = as_numbers(attributes(members[0]).get(mission.reflectance_scale))
        cube = Cube(
            stored,
            shape,
            dtype,
            format=f"{mission.name} {'netCDF-3' if isinstance(file, netcdf3.File) else 'HDF5'}".strip(),
            sources=[path],
            wavelengths=centres if located else None,
            good_bands=good,
            nodata=nodata,
            valid_range=_valid_range(members),
            gains=gains,
            offsets=offsets,
            reflectance_scale=None if scale is None else float(scale[0]),
            georeference=find_georeference(first, order, found, root, notes),
            notes=notes,
        )
    cube.drop(_in_bad_ranges(centres, lists)[cube.kept_bands], "that the file says water vapour absorbs")
    cube.drop(flagged[cube.kept_bands], "that the file's quality flags mark as bad at many pixels")
    return cube


def _lists(variable: Variable, found: dict[str, Any], mission: Mission) -> Iterator[Listed]:
    """The nearest to the variable first: its coordinates, its attributes and its groups', then any other dataset.

    A dataset whose name says nothing of bands is never read, so no oddity of its own can keep the cube from opening.
    """
    item = variable.members[0]

    def listed(dataset: Any) -> Iterator[Listed]:
        name = "" if dataset is None else tags.plain_key(last_name(dataset))
        telling = wavelengths.NAME.search(name) or re.search("band|channel|bbl", name)
        if (telling or (name and name == tags.plain_key(mission.spare_wavelengths))) and dataset.size <= MAX_BANDS:
            if (values := contents.list_values(dataset)) is not None:
                yield Listed(name, values, str(next(contents.inherited(dataset)).get("units", "")))

    for axis in variable.axes:
        yield from listed(coordinate(item, axis))
    for own in contents.inherited(item):
        for name, value in own.items():
            if (values := as_numbers(value)) is not None:
                yield Listed(name, values, str(own.get("wavelength units", own.get("wavelengths units", ""))))
    groups = set(PurePosixPath(variable.name).parents)
    for name in sorted(found, key=lambda name: -len(groups.intersection(PurePosixPath(name).parents))):
        yield from listed(found[name])


def _centre_lists(lists: list[Listed]) -> list[Listed]:
    """Those with the very name of wavelengths, then those with such a name or a band's name and such values."""
    named = [each for each in lists if tags.WAVELENGTHS.fullmatch(each.name)]
    return named + [
        each
        for each in lists
        if (wavelengths.NAME.search(each.name) or re.fullmatch("bands?|channels?", each.name))
        and not wavelengths.NOT_CENTRES.search(each.name)
        and wavelengths.in_names([f"{value:f}" for value in each.values]) is not None
    ]


def _axes(path: Path, variable: Variable, mission: Mission, lists: list[Listed]) -> str:
    """By the dimensions' names, the mission, or the number of wavelengths. Failing those, the bands come last."""
    if variable.is_stack:
        return BY_BAND_AXIS[2]
    dataset, roles = variable.members[0], []
    for axis in variable.axes:
        scale = coordinate(dataset, axis)
        label = (contents.label(dataset, axis) or ("" if scale is None else last_name(scale))).lower()
        # From the last, so that `pixels_per_line` is columns and `number_of_lines` rows.
        roles.append(next((NAMES[role] for role in (2, 1, 0) if DIMENSIONS[role].search(label)), ""))
    if set(roles) == set(NAMES):
        return ",".join(roles)
    if roles.count("bands") == 1:
        return BY_BAND_AXIS[roles.index("bands")]
    if set(roles) == {"rows", "columns", ""}:
        return ",".join(role or "bands" for role in roles)
    counts = {len(each.values) for each in _centre_lists(lists)}
    fitting = [BY_BAND_AXIS[axis] for axis, size in enumerate(variable.shape) if size in counts]
    if mission.axes and (mission.axes in fitting or not fitting):
        return mission.axes
    if len(fitting) == 1:
        return fitting[0]
    check_shape(path, tuple(sorted(variable.shape, reverse=True)))
    return bands_last(f"{variable.name} in {path}", variable.shape, chunked.sample(variable.pieces(path)[0]))


def _bands(
    variable: Variable,
    part: Part,
    mission: Mission,
    count: int,
    root: dict[str, Any],
    lists: list[Listed],
    notes: list[str],
) -> np.ndarray:
    """Four rows: each band's wavelength or NaN, whether it is good, its gain and its offset."""
    own = [attributes(member) for member in variable.members]
    offered = _called(part.wavelengths, lists) or _centre_lists(lists)
    centres = _fitting(offered, count)
    if variable.is_stack:
        each_band = tags.by_band([{name: str(value) for name, value in each.items()} for each in own])
        names = {"band names": [last_name(member) for member in variable.members]}
        stated = tags.find_wavelengths([each_band, *([names] if centres is None else [])], count, notes)
        centres = centres if stated is None else stated
    if centres is None:
        centres = _fitting(_called(mission.spare_wavelengths, lists), count)
    if centres is None and offered:
        notes.append(f"ignored the file's wavelengths, which are not those of {count} bands")

    good = np.ones(count, bool)
    for each in lists:
        if tags.GOOD_BANDS.fullmatch(each.name) and len(each.values) == count:
            good &= each.values != 0
    if part.calibration:
        gains, offsets = map(np.ravel, part.calibration(root))
    else:
        gains, offsets = _stated(variable, own, "scale_factor", 1), _stated(variable, own, "add_offset", 0)
    if not {len(gains), len(offsets)} <= {1, count}:
        raise HyperrxError(f"{variable.name} has {count} bands, but other numbers of scales or offsets; correct them")
    return np.vstack(np.broadcast_arrays(np.nan if centres is None else centres, good, gains, offsets))


def _called(name: str, lists: list[Listed]) -> list[Listed]:
    return [each for each in lists if name and each.name == tags.plain_key(name)]


def _fitting(lists: list[Listed], count: int) -> np.ndarray | None:
    """The first list that is the wavelengths of `count` bands, in nanometres."""
    converted = (wavelengths.nanometres(each.values, each.units) for each in lists if len(each.values) == count)
    return next((each for each in converted if each is not None), None)


def _stated(variable: Variable, own: list[dict[str, Any]], name: str, absent: float) -> np.ndarray:
    """The numbers in that attribute of each member."""
    values = [numbers for each in own if (numbers := as_numbers(each.get(name, absent))) is not None]
    if len(values) < len(own):
        raise HyperrxError(f"the {name} of {variable.name} is not a number; correct or remove it")
    return np.hstack(values)


def _in_bad_ranges(centres: np.ndarray, lists: list[Listed]) -> np.ndarray:
    inside = np.zeros(len(centres), bool)
    for each in lists:
        if tags.BAD_RANGES.fullmatch(each.name) and len(each.values) == 2:
            inside |= (each.values.min() <= centres) & (centres <= each.values.max())
    return inside


def _fills(members: list[Any], mission: Mission) -> list[float]:
    if stated := [fill for member in members for fill in contents.fills(member)]:
        return list(dict.fromkeys(stated))
    if mission.nodata is not None:
        return [mission.nodata]
    return [netcdf3.UNWRITTEN] if members[0].fillvalue == netcdf3.UNWRITTEN else []


def _valid_range(members: list[Any]) -> tuple[float, float] | None:
    """A cube has one range, so it is the least that holds those of all its variables."""
    lows, highs = zip(*map(_limits, members), strict=True)
    return (min(lows), max(highs)) if np.isfinite([min(lows), max(highs)]).any() else None


def _limits(dataset: Any) -> tuple[float, ...]:
    """CF gives them in stored values. Limits of another kind than the samples are in physical units, and are let be."""
    own, widest = attributes(dataset), (-np.inf, np.inf)
    limits = np.ravel(own.get("valid_range", [])).tolist() or [own.get("valid_min"), own.get("valid_max")]
    kind = float if dataset.dtype.kind == "f" else int
    if len(limits) != 2:
        return widest
    return tuple(
        as_stored(dataset, each) if isinstance(each, kind) else end for each, end in zip(limits, widest, strict=True)
    )
