"""The Woodbury datapath's sizes: how the matrix is cut into lanes, how many inverses, how much line buffer."""

from functools import cached_property

from ...describe.backgrounds import Background
from ...golden.formats import folds
from ...golden.restarts import SEGMENTS
from ..geometry import OVERRUN, Geometry
from ..input.line_buffer import Demand

#: No pass starts sooner than this after the last one. Every block that works once a pass is sized to keep up with it.
SHORTEST_PASS = 10
#: No block of rows is shorter, so that a column's running sum is written back before the next block reads it.
SHORTEST_BLOCK = 6
#: Roughly the cycles from the end of a pass until its update is ready. It only decides how many segments interleave.
LOOP_ALLOWANCE = 90
#: Pixels between the schedule and the output when every background follows the stream.
PIXELS_IN_FLIGHT = 16


def history(background: Background, width: int) -> int:
    """Pixels before the line being scored that a background still reads."""
    if background.is_array:
        return background.outer
    return 0 if background.sums_windows else background.outer // 2 * width


def lines_ahead(background: Background, line: int) -> int:
    """Lines that must have arrived, counting from `line` itself, before it is scored. A frame's end waives this."""
    return max(background.lines_ahead + 1, (background.outer - line) * background.is_centred)


class WoodburyGeometry(Geometry):
    """The words used here are defined in `layouts`."""

    #: Whether the engine is given each z ready-made, and gives G out, as a bank's is. Else it reads a line buffer.
    takes_vectors = False

    @property
    def forgets(self) -> bool:
        """Whether any inverse takes LOAD and HALVE passes."""
        return self.has(lambda each: each.grows)

    @property
    def slides(self) -> bool:
        """Whether any inverse has pixels removed, and so needs the guard."""
        return self.has(lambda each: not each.grows)

    @property
    def has_residual(self) -> bool:
        """Whether any score needs ‖G‖²."""
        return self.has(lambda each: each.scores_residual)

    @property
    def has_summation(self) -> bool:
        return self.has(lambda each: each.sums_windows)

    @property
    def has_score_unit(self) -> bool:
        return self.has(lambda each: not each.sums_windows)

    @property
    def folds(self) -> bool:
        """Whether the lanes keep a sum of inverses beside each inverse."""
        return any(folds(background, self.build.words) for background in self.backgrounds)

    @property
    def size(self) -> int:
        """Rows of the inverse: the bands and the constant."""
        return self.build.bands + 1

    @property
    def lanes(self) -> int:
        """Rows that are worked on at once. Row i belongs to lane i mod `lanes`."""
        return min(self.build.lanes, self.size)

    @cached_property
    def block_starts(self) -> range:
        """A block is one row for each lane. It stores the columns from its first row on; symmetry gives the rest."""
        return range(0, self.size, self.lanes)

    @property
    def whole_rows(self) -> bool:
        """An iCE40 has no tiles for the mirror image, so its one lane takes each row whole, from the diagonal round."""
        one_inverse = len(self.backgrounds) == 1 and self.forgets
        return self.build.is_lean and self.lanes == 1 and one_inverse and self.size >= SHORTEST_BLOCK

    @property
    def symmetric(self) -> bool:
        """Whether an entry above the diagonal blocks also stands for its mirror image, which is not stored."""
        return len(self.block_starts) > 1 and not self.whole_rows

    @property
    def last_rows(self) -> int:
        """Rows in the last block, where the other lanes idle."""
        return self.size - self.block_starts[-1]

    @property
    def shortest_block(self) -> int:
        """Cycles to which a short block is padded, so that the lanes can give out their rows one by one."""
        return max(self.lanes, SHORTEST_BLOCK) if self.symmetric else self.size

    @cached_property
    def lane_words(self) -> int:
        """Entries of one inverse in one lane."""
        return sum(self.size - start * self.symmetric for start in self.block_starts)

    @cached_property
    def pass_length(self) -> int:
        """Cycles for which a pass holds a lane."""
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
        squares = any(not background.follows_stream for background in self.backgrounds)
        firsts, free = [], self.interleave if squares else 0
        for background in self.backgrounds:
            firsts.append(free if background.follows_stream else 0)
            free += 1 if background.grows else 2 if background.is_array else 0
        return [*firsts, free]

    @property
    def contexts(self) -> int:
        """Inverses in all."""
        return self.first_contexts[-1]

    @property
    def by_pixel(self) -> bool:
        """The unit of scheduling, a run, is a pixel if every background follows the stream, and a line otherwise."""
        return all(background.follows_stream for background in self.backgrounds)

    @property
    def longest_run(self) -> int:
        return 1 if self.by_pixel else self.build.max_width

    @property
    def runs_in_flight(self) -> int:
        """Runs that may be scheduled and not yet delivered: those that `Results` has room for."""
        return PIXELS_IN_FLIGHT if self.by_pixel else 2

    @property
    def reach(self) -> int:
        """More lines than any square spans."""
        return 2 + self.build.reach.side

    @property
    def history(self) -> int:
        """Pixels that stay in the line buffer after their release."""
        return max(history(background, self.build.max_width) for background in self.backgrounds)

    @cached_property
    def capacity(self) -> int:
        """Pixels in the line buffer: what is still read, what is read ahead, and room to receive meanwhile."""
        if self.by_pixel:
            return self.history + PIXELS_IN_FLIGHT // 2 + OVERRUN
        lines = 1 + max(lines_ahead(background, self.reach) for background in self.backgrounds)
        return self.history + lines * self.build.max_width + OVERRUN

    @property
    def demand(self) -> Demand:
        return Demand(self.capacity, self.history, self.by_pixel)

    @property
    def most_pixels(self) -> int:
        """The most pixels that any inverse holds, in the middle of a slide."""
        return max(self.build.memory if each.grows else each.pixels + 2 * each.outer for each in self.backgrounds)
