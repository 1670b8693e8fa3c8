"""What every block knows of its core: the build, and the number formats that follow from it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from amaranth import Const, Value

from ..describe.backgrounds import Background
from ..describe.detector import Build
from ..describe.rules import MEASURES
from ..golden.formats import Formats, formats
from .parts.selection import pick

#: Pixels that the source may still send after the line buffer has said that it is full.
OVERRUN = 3


@dataclass(frozen=True)
class Geometry:
    """A datapath extends this with its own sizes. A background's *number* is its index in `backgrounds`."""

    build: Build

    @cached_property
    def form(self) -> Formats:
        return formats(self.build.words)

    @property
    def backgrounds(self) -> tuple[Background, ...]:
        return self.build.backgrounds

    @property
    def measures(self) -> tuple[str, ...]:
        """Those that `config.measure` can choose from."""
        return MEASURES if self.build.scores_targets else MEASURES[:1]

    def has(self, test: Callable[[Background], bool]) -> bool:
        """Whether any background passes `test`."""
        return any(map(test, self.backgrounds))

    def whether(self, number: Value, test: Callable[[Background], bool]) -> Value:
        """A bit that says whether background `number` passes `test`. It is a constant where they all agree."""
        answers = [test(each) for each in self.backgrounds]
        return pick([Const(each, 1) for each in (answers if len(set(answers)) > 1 else answers[:1])], number)
