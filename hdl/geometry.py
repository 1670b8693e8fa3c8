"""The sizes that follow from the settings: how the matrix is cut into lanes, how many inverses, how much buffer."""

from dataclasses import dataclass
from functools import cached_property

from ..golden.formats import Formats, folds, formats
from ..golden.restarts import SEGMENTS
from ..golden.settings import Background, Settings

STREAMS = ("causal", "causal-array")
SUMMATIONS = ("ls", "bs-ls")

#: No pass starts sooner than this after the last one. Every block that works once a pass is sized to keep up with it.
SHORTEST_PASS = 10
#: No block of rows is shorter, so that a column's running sum is written back before the next block reads it.
SHORTEST_BLOCK = 6
#: Roughly the cycles from the end of a pass until its update is ready. It only decides how many segments interleave.
LOOP_ALLOWANCE = 90
#: Pixels that the source may still send after the buffer has said that it is full.
OVERRUN = 3
#: Pixels between the schedule and the output when every background follows the stream.
PIXELS_IN_FLIGHT = 16


def history(background: Background, width: int) -> int:
    """Pixels before the line being scored that a background still reads."""
    if background.detector == "causal-array":
        return background.outer
    return 0 if background.detector in SUMMATIONS else background.outer // 2 * width


def lines_ahead(background: Background, line: int) -> int:
    """Lines that must have arrived, counting from `line` itself, before it is scored. A frame's end waives this."""
    if background.detector in SUMMATIONS:
        return background.outer + 1
    if background.detector in ("local", "crd"):
        return max(background.outer // 2 + 1, background.outer - line)
    return 1


@dataclass(frozen=True)
class Geometry:
    settings: Settings

    @cached_property
    def form(self) -> Formats:
        return formats(self.settings.words)

    @property
    def backgrounds(self) -> tuple[Background, ...]:
        return self.settings.backgrounds

    def has(self, *detectors: str) -> bool:
        return any(background.detector in detectors for background in self.backgrounds)

    @property
    def folds(self) -> bool:
        """Whether the lanes keep a sum of inverses beside each inverse."""
        return any(folds(background, self.settings.words) for background in self.backgrounds)

    @property
    def size(self) -> int:
        """Rows of the inverse: the bands and the constant."""
        return self.settings.bands + 1

    @property
    def lanes(self) -> int:
        return min(self.settings.lanes, self.size)

    @cached_property
    def block_starts(self) -> range:
        """A block is one row for each lane. It stores the columns from its first row on; symmetry gives the rest."""
        return range(0, self.size, self.lanes)

    @property
    def whole_rows(self) -> bool:
        """An iCE40 has no tiles for the mirror image, so its one lane takes each row whole, from the diagonal round."""
        one_inverse = [each.detector for each in self.backgrounds] == ["causal"]
        return self.settings.tile < Settings.tile and self.lanes == 1 and one_inverse and self.size >= SHORTEST_BLOCK

    @property
    def symmetric(self) -> bool:
        return len(self.block_starts) > 1 and not self.whole_rows

    @property
    def last_rows(self) -> int:
        return self.size - self.block_starts[-1]

    @property
    def shortest_block(self) -> int:
        return max(self.lanes, SHORTEST_BLOCK) if self.symmetric else self.size

    @cached_property
    def lane_words(self) -> int:
        """Entries of one inverse in one lane."""
        return sum(self.size - start * self.symmetric for start in self.block_starts)

    @cached_property
    def pass_length(self) -> int:
        return sum(max(self.size - start, self.shortest_block) for start in self.block_starts)

    @property
    def period(self) -> int:
        """Cycles from one pass to the next."""
        return max(self.pass_length, SHORTEST_PASS)

    @cached_property
    def interleave(self) -> int:
        """Segments that take turns on the lanes, each with its own inverse."""
        turns = 1 + -(-(LOOP_ALLOWANCE + self.lanes) // self.period)
        return min(SEGMENTS, 1 << (turns - 1).bit_length())

    @cached_property
    def first_contexts(self) -> list[int]:
        """Each background's first inverse, then the number of inverses. All sliding squares share theirs."""
        squares = any(background.detector not in STREAMS for background in self.backgrounds)
        firsts, free = [], self.interleave if squares else 0
        for background in self.backgrounds:
            firsts.append(free if background.detector in STREAMS else 0)
            free += {"causal": 1, "causal-array": 2}.get(background.detector, 0)
        return [*firsts, free]

    @property
    def contexts(self) -> int:
        return self.first_contexts[-1]

    @property
    def by_pixel(self) -> bool:
        """The unit of scheduling, a run, is a pixel if every background follows the stream, and a line otherwise."""
        return all(background.detector in STREAMS for background in self.backgrounds)

    @property
    def longest_run(self) -> int:
        return 1 if self.by_pixel else self.settings.max_width

    @property
    def runs_in_flight(self) -> int:
        return PIXELS_IN_FLIGHT if self.by_pixel else 2

    @property
    def reach(self) -> int:
        """More lines than any square spans."""
        return 2 + max((each.outer for each in self.backgrounds if each.detector not in STREAMS), default=0)

    @property
    def history(self) -> int:
        return max(history(background, self.settings.max_width) for background in self.backgrounds)

    @cached_property
    def capacity(self) -> int:
        """Pixels in the line buffer: what is still read, what is read ahead, and room to receive meanwhile."""
        if self.by_pixel:
            return self.history + PIXELS_IN_FLIGHT // 2 + OVERRUN
        lines = 1 + max(lines_ahead(background, self.reach) for background in self.backgrounds)
        return self.history + lines * self.settings.max_width + OVERRUN

    @property
    def most_pixels(self) -> int:
        """The most pixels that any inverse holds, in the middle of a slide."""
        return max(
            self.settings.memory if each.detector == "causal" else each.pixels + 2 * each.outer
            for each in self.backgrounds
        )
