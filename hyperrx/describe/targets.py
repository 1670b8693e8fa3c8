"""What a detector looks for, when it looks for more than one spectrum."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from .errors import require, require_choice

SPECTRUM, ABSORPTION, FILTER = TARGET_KINDS = "spectrum", "absorption", "filter"
#: A class is one byte: a target's place in the list, or this at a pixel that has no score.
NO_CLASS = 255
#: A core's scores have one format, so a bank puts the class in the lowest bits of the score, which are only rounding.
CLASS_BITS = 5
#: Those bits of a strength that no target has named.
UNNAMED = (1 << CLASS_BITS) - 1


@dataclass(frozen=True)
class Target:
    """One thing to look for. With x the pixel and μ the background's mean, `values` are one for each band:

    | kind       | values                                       | its amount at x                      |
    |------------|----------------------------------------------|--------------------------------------|
    | spectrum   | t                                            | the matched filter for t − μ         |
    | absorption | k, the change in log radiance for one unit   | the same, with t − μ = μ k           |
    | filter     | w, weights that were made elsewhere          | wᵀx + `offset`, with no background   |
    """

    name: str
    kind: str
    values: tuple[float, ...]
    offset: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "values", tuple(map(float, self.values)))
        require_choice("kind of target", self.kind, TARGET_KINDS)
        require(self.name.isprintable() and bool(self.name.strip()), f"{self.name!r} cannot name a target: give text")
        require(all(map(math.isfinite, (*self.values, self.offset))), f"{self} is not finite: correct its values")
        require(self.kind == FILTER or not self.offset, f"{self} has an offset, which only a filter takes: drop it")
        require(
            self.kind == SPECTRUM or any(self.values),
            f"{self} is zero in every band that counts: give one that acts on the cube's bands",
        )

    def scaled(self, scale: float) -> Self:
        """The same target, with the same amounts, for samples that are `scale` times as large."""
        factor = {SPECTRUM: scale, ABSORPTION: 1.0, FILTER: 1 / scale}[self.kind]
        return replace(self, values=tuple(value * factor for value in self.values))

    def __str__(self) -> str:
        return f"the {self.kind} {self.name!r}"


def is_plain(kinds: Sequence[str]) -> bool:
    """Whether targets of these kinds are one spectrum alone, which any detector that has CEM and ACE takes."""
    return tuple(kinds) == (SPECTRUM,)


def require_distinct(targets: Sequence[Target]) -> None:
    """The second of two equal targets would never be a pixel's class."""
    seen: dict[object, Target] = {}
    for each in targets:
        key = each.kind, each.values, each.offset
        require(key not in seen, f"{each} equals {seen.get(key)} in the bands that are scored: drop one of them")
        require(each.name not in seen, f"two targets are named {each.name!r}: give each its own name")
        seen[key] = seen[each.name] = each
