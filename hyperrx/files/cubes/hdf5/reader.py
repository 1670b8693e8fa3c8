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
from . import netcdf3
from .choice import choose
from .contents import Variable, attributes, coordinate, datasets, list_values, open_hdf5, stored_type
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
    with reading(path), open_hdf5(path) as file:
        found = datasets(file)
        mission, parts = choose(path, found, variable)
        variables = [each for _, each in parts]
        first, root = variables[0], attributes(file)
        lists = list(_lists(first, found))
        axes = axes or _axes(path, first, mission, lists)
        order = stored_order(first.shape, axes)
        if first.is_stack and order[2] != 2:
            raise HyperrxError(f"{first} in {path} is one variable for each band, so --axes must end in bands")
        pieces = [piece.transposed(order) for each in variables for piece in each.pieces(path)]
        if len({piece.shape[:2] for piece in pieces}) > 1:
            raise HyperrxError(f"{path}: {' and '.join(map(str, variables))} differ in size; pick one with --variable")
        shape = (*pieces[0].shape[:2], sum(piece.shape[2] for piece in pieces))
        check_shape(path, shape)
        dtype = np.result_type(*{stored_type(member) for each in variables for member in each.members})

        notes = [f"read {' and '.join(map(str, variables))} as {axes}"]
        described = [_bands(each, part, each.shape[order[2]], root, lists, notes) for part, each in parts]
        centres, good, gains, offsets = np.hstack(described)
        stored = chunked.line_reader(path, pieces, dtype)
        if len(parts) > 1 and np.isfinite(centres).any():
            rising, unsorted = np.argsort(centres, kind="stable"), stored
            centres, good, gains, offsets = (each[rising] for each in (centres, good, gains, offsets))
            stored = lambda step: (block[..., rising] for block in unsorted(step))  # noqa: E731
            notes.append("put the bands in the order of their wavelengths")
        own = attributes(first.members[0])
        container = "netCDF-3" if isinstance(file, netcdf3.File) else "HDF5"
        return Cube(
            stored,
            shape,
            dtype,
            format=f"{mission.name} {container}" if mission else container,
            sources=[path],
            wavelengths=centres if np.isfinite(centres).any() else None,
            good_bands=good,
            nodata=_fills(first, mission),
            valid_range=_valid_range(first.members[0]),
            gains=gains,
            offsets=offsets,
            reflectance_scale=own.get(mission.reflectance_scale if mission else "reflectance_scale_factor"),
            georeference=find_georeference(first, order, found, root, notes),
            notes=notes,
        )


def _lists(variable: Variable, found: dict[str, Any]) -> Iterator[Listed]:
    """The nearest to the variable first: its coordinates, its attributes and its groups', then any other dataset."""
    item = variable.members[0]

    def listed(dataset: Any) -> Iterator[Listed]:
        if dataset is not None and dataset.size <= MAX_BANDS and (values := list_values(dataset)) is not None:
            units = {name.lower(): value for name, value in attributes(dataset).items()}.get("units", "")
            yield Listed(tags.plain_key(dataset.name.rpartition("/")[2]), values, str(units))

    for axis in variable.axes:
        yield from listed(coordinate(item, axis))
    holder = item
    while holder is not None:
        own = {tags.plain_key(name): value for name, value in attributes(holder).items()}
        for name, value in own.items():
            values = tags.numbers(value) if isinstance(value, str) else np.ravel(value)
            if values is not None and values.dtype.kind in "buif":
                yield Listed(name, values.astype(float), str(own.get("wavelength units", "")))
        holder = None if holder.name == "/" else holder.parent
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


def _axes(path: Path, variable: Variable, mission: Mission | None, lists: list[Listed]) -> str:
    """By the dimensions' names, the mission, or the number of wavelengths. Failing those, the bands come last."""
    if variable.is_stack:
        return BY_BAND_AXIS[2]
    dataset, roles = variable.members[0], []
    for axis in variable.axes:
        scale = coordinate(dataset, axis)
        label = (dataset.dims[axis].label or (scale is not None and scale.name) or "").rpartition("/")[2].lower()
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
    if mission and (mission.axes in fitting or not fitting):
        return mission.axes
    if len(fitting) == 1:
        return fitting[0]
    check_shape(path, tuple(sorted(variable.shape, reverse=True)))
    return bands_last(f"{variable.name} in {path}", variable.shape, chunked.sample(variable.pieces(path)[0]))


def _bands(
    variable: Variable,
    part: Part,
    count: int,
    root: dict[str, Any],
    lists: list[Listed],
    notes: list[str],
) -> np.ndarray:
    """Four rows: each band's wavelength or NaN, whether it is good, its gain and its offset."""
    own = [attributes(member) for member in variable.members]
    offered = _centre_lists(lists)
    if part.wavelengths in root:
        offered = [Listed("", np.ravel(root[part.wavelengths]), "")]
    converted = (wavelengths.nanometres(each.values, each.units) for each in offered if len(each.values) == count)
    centres = next((each for each in converted if each is not None), None)
    if variable.is_stack:
        each_band = tags.by_band([{name: str(value) for name, value in each.items()} for each in own])
        names = {"band names": [member.name.rpartition("/")[2] for member in variable.members]}
        stated = tags.find_wavelengths([each_band, *([names] if centres is None else [])], count, notes)
        centres = centres if stated is None else stated
    if centres is None and offered:
        notes.append(f"ignored the file's wavelengths, which are not those of {count} bands")

    good = np.ones(count, bool)
    for each in lists:
        if tags.GOOD_BANDS.fullmatch(each.name) and len(each.values) == count:
            good &= each.values != 0
    if part.calibration:
        gains, offsets = map(np.ravel, part.calibration(root))
    else:
        gains, offsets = (
            np.hstack([each.get(name, absent) for each in own]).astype(float)
            for name, absent in (("scale_factor", 1), ("add_offset", 0))
        )
    if not {len(gains), len(offsets)} <= {1, count}:
        raise HyperrxError(f"{variable.name} has {count} bands, but other numbers of scales or offsets; correct them")
    return np.vstack(np.broadcast_arrays(np.nan if centres is None else centres, good, gains, offsets))


def _fills(variable: Variable, mission: Mission | None) -> list[float]:
    fills: list[float] = []
    for member in variable.members:
        for name, value in attributes(member).items():
            if tags.NO_DATA.fullmatch(tags.plain_key(name)):
                stated = tags.numbers(value) if isinstance(value, str) else np.ravel(value)
                fills += [] if stated is None else [_as_stored(member, each) for each in stated.tolist()]
    if not fills and mission and mission.nodata is not None:
        return [mission.nodata]
    first = variable.members[0]
    return list(dict.fromkeys(fills)) or ([netcdf3.UNWRITTEN] if first.fillvalue == netcdf3.UNWRITTEN else [])


def _as_stored(dataset: Any, value: float) -> float:
    """The attributes of a variable marked `_Unsigned` are signed, as its samples are."""
    return value % 256**dataset.dtype.itemsize if stored_type(dataset).kind != dataset.dtype.kind else value


def _valid_range(dataset: Any) -> tuple[float, float] | None:
    """CF gives it in stored values. Limits of another kind than the samples are in physical units, and are let be."""
    own = attributes(dataset)
    limits = np.ravel(own.get("valid_range", [])).tolist() or [own.get("valid_min"), own.get("valid_max")]
    kind = float if dataset.dtype.kind == "f" else int
    if len(limits) != 2 or not any(isinstance(each, kind) for each in limits):
        return None
    low, high = (
        _as_stored(dataset, each) if isinstance(each, kind) else widest
        for each, widest in zip(limits, (-np.inf, np.inf), strict=True)
    )
    return low, high
