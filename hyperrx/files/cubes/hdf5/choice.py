"""Which variables of an HDF5 or netCDF file are the cube."""

import re
from collections import defaultdict
from pathlib import Path
from typing import Any

from ....describe.errors import HyperrxError
from ..tags import is_ancillary
from .contents import Variable, described, is_numeric
from .missions import ANY, MISSIONS, SECOND_CHOICE, Mission, Part

#: A variable that is one band, as `products/Lt_450`.
NUMBERED = re.compile(r"(.*[^\d_./-])[_-]?(\d+(?:\.\d+)?)(?:nm)?")
#: Fewer numbered variables than this are not taken for a cube unless they are named.
LEAST_STACK = 3


def choose(path: Path, found: dict[str, Any], name: str | None) -> tuple[Mission, list[tuple[Part, Variable]]]:
    """The mission whose layout the file has, or else `ANY`, and the variables whose bands make up the cube."""
    single = [Variable(key, [item]) for key, item in found.items() if is_numeric(item)]
    cubes = [each for each in single if len(each.shape) == 3]
    stacks = _stacks(single)
    if name is not None:
        cubes, stacks = [_named(path, [*cubes, *stacks], single, name)], []
    for mission in MISSIONS:
        if mission.group and not any(key.startswith(f"{mission.group}/") for key in found):
            continue
        fitting = [
            (part, [each for each in (*cubes, *stacks) if re.fullmatch(part.path, each.name)]) for part in mission.parts
        ]
        if parts := [(part, _only(path, variables, single)) for part, variables in fitting if variables]:
            return mission, parts
    # A colour picture or a one-band map is often saved beside the cube.
    cubes = [each for each in cubes if not {each.shape[0], each.shape[2]} & {1, 3}] or cubes
    return ANY, [(Part(""), _only(path, cubes or [each for each in stacks if each.shape[2] >= LEAST_STACK], single))]


def _stacks(variables: list[Variable]) -> list[Variable]:
    """Images of one size whose names differ only in a number, in the order of that number."""
    families = defaultdict(list)
    for each in variables:
        if each.members[0].ndim == 2 and (match := NUMBERED.fullmatch(each.name)):
            families[match[1], each.shape].append((float(match[2]), each.members[0]))
    return [
        Variable(name, [member for _, member in sorted(members, key=lambda pair: pair[0])])
        for (name, _), members in families.items()
        if len(members) > 1
    ]


def _named(path: Path, cubes: list[Variable], everything: list[Variable], name: str) -> Variable:
    """By its whole path, or by the end of it."""
    wanted = name.strip("/")
    found = [each for each in cubes if each.name == wanted]
    found = found or [each for each in cubes if each.name.endswith(f"/{wanted}")]
    if not found:
        raise HyperrxError(f"{path} has no three-dimensional variable {name!r}; it holds {described(everything)}")
    return _only(path, found, everything)


def _only(path: Path, candidates: list[Variable], everything: list[Variable]) -> Variable:
    candidates = [each for each in candidates if not re.fullmatch(SECOND_CHOICE, each.name)] or candidates
    candidates = [each for each in candidates if not is_ancillary(each.name)] or candidates
    if not candidates:
        raise HyperrxError(f"{path} has no cube, which has three dimensions; it holds {described(everything)}")
    if len(candidates) > 1:
        raise HyperrxError(f"{path} has more than one cube: {described(candidates)}; pick one with --variable")
    return candidates[0]
