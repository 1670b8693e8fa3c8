"""The order in which a sliding square's steps come: six nested loops, as counters."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ....describe.backgrounds import Background
from ....golden.restarts import SEGMENTS, longest_segment
from ... import layouts as frame
from ...parts.pipeline import register
from ...parts.selection import pick
from ..geometry import WoodburyGeometry
from ..layouts import Kind
from .sweeps import sweeps

#: The number of the sweep that fills an empty window.
FILL = 0


class WindowWalk(wiring.Component):
    """Counts through a line as this would, one step for each `advance`::

        for group in ...:                           # `interleave` neighbouring segments, each `length` long
            for position in range(length):          # where the window stands in its segment
                for sweep in this position's:       # fill or slide; then target, score; at the last, flush
                    for column in range(sweep.columns):
                        for row in range(sweep.rows):
                            for turn in range(interleave):      # which segment of the group, and so which context
                                x = group's first column + turn * length + position

    A batch is `SEGMENTS` segments of one length, and so one or more groups. Every condition is a register, worked out
    in the `SETTLE` cycles that must pass between one `advance` and the next.

    Members
    -------
    config : In(frame.config)
    slides : In(1)
        If it is low, every segment is one position long. It holds for the line.
    start, advance : In(1)
        Strobes: go to the line's first step, or to the next one.
    x, turn, row, column : Out
        As above, from the next cycle. `x` may be beyond the line's end.
    sweep : Out
        An index into `table`, likewise.
    last : Out(1)
        This is the line's last step; `SETTLE` cycles later.
    """

    SETTLE = 5

    def __init__(self, geometry: WoodburyGeometry, background: Background) -> None:
        self._turns, self._longest = geometry.interleave, longest_segment(background)
        self._shape = shape = sweeps(background, geometry.build.words)
        self._target = [shape.score[0]._replace(kind=Kind.TARGET)] if geometry.build.scores_targets else []
        #: Every sweep, in the order of their numbers.
        self.table = [shape.fill, *shape.slide, *self._target, *shape.score, *shape.flush]
        super().__init__(
            {
                "config": In(frame.config(geometry)),
                "slides": In(1),
                "start": In(1),
                "advance": In(1),
                "x": Out(range(geometry.build.max_width + SEGMENTS * self._longest)),
                "turn": Out(range(self._turns)),
                "row": Out(range(background.outer)),
                "column": Out(range(background.outer)),
                "sweep": Out(range(len(self.table))),
                "last": Out(1),
            }
        )

    def _count(self, m: Module, counter: Signal, when: Value | int, following: Value) -> None:
        """One loop: `counter` starts at 0, and becomes `following` after each step at which `when` holds."""
        with m.If(self.start):
            m.d.sync += counter.eq(0)
        with m.Elif(self.advance & when):
            m.d.sync += counter.eq(following)

    def _length(self, m: Module, origin: Value, begins_batch: Value) -> Value:
        """A batch shares out what is left of the line among its segments, up to `longest_segment` each."""
        share = register(m, (self.config.width + (SEGMENTS - 1) - origin)[SEGMENTS.bit_length() - 1 :])
        length = Signal(range(self._longest + 1), reset_less=True)
        with m.If(begins_batch):
            m.d.sync += length.eq(Mux(self.slides, Mux(share > self._longest, self._longest, share), 1))
        return length

    def _next_sweep(self, m: Module, sweep: Value, last_sweep: Value, last_position: Value) -> Value:
        """The fill and the slide both lead to scoring, which skips the target's sweep if there is no target."""
        first_slide, last_slide = FILL + 1, FILL + len(self._shape.slide)
        scoring = last_slide + 1 + Mux(self.config.measure == 0, len(self._target), 0)
        same_position = Mux(sweep.matches(FILL, last_slide), scoring, sweep + 1)
        next_position = Mux(last_position, FILL, first_slide)
        return register(m, Mux(last_sweep, next_position, same_position), name="next_sweep")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        turn, row, column, sweep, x = (
            Signal.like(getattr(self, name), reset_less=True, name=f"at_{name}")
            for name in ("turn", "row", "column", "sweep", "x")
        )
        m.d.comb += [self.turn.eq(turn), self.row.eq(row), self.column.eq(column), self.sweep.eq(sweep), self.x.eq(x)]
        position = Signal(range(self._longest + 1), reset_less=True)
        group = Signal(range(SEGMENTS // self._turns), reset_less=True)  # within its batch
        origin = Signal.like(x)  # `x` at turn 0
        length = self._length(m, origin, begins_batch=(group == 0) & (position == 0))

        # Each loop on its own is at its last value.
        last_turn = register(m, turn == self._turns - 1)
        last_row = register(m, row == pick([each.rows - 1 for each in self.table], sweep))
        last_column = register(m, column == pick([each.columns - 1 for each in self.table], sweep))
        last_position = register(m, position + 1 == length)
        final = len(self.table) - 1
        last_sweep = register(m, sweep == Mux(last_position, final, final - len(self._shape.flush)))
        # So are all the loops inside it.
        ends_column = register(m, last_turn & last_row)
        ends_sweep = register(m, ends_column & last_column)
        ends_position = register(m, ends_sweep & last_sweep)
        ends_group = register(m, ends_sweep & last_sweep & last_position)

        # Each loop moves when the one inside it ends. `turn` and `group` count to powers of two, and wrap round.
        self._count(m, turn, 1, turn + 1)
        self._count(m, row, last_turn, Mux(ends_column, 0, row + 1))
        self._count(m, column, ends_column, Mux(ends_sweep, 0, column + 1))
        self._count(m, sweep, ends_sweep, self._next_sweep(m, sweep, last_sweep, last_position))
        self._count(m, position, ends_position, Mux(ends_group, 0, position + 1))
        self._count(m, group, ends_group, group + 1)

        # `x` follows by additions alone. The next group begins just after the last position of this one's last turn.
        next_origin = register(m, Mux(ends_position, Mux(last_position, x, origin) + 1, origin))
        self._count(m, origin, last_turn, next_origin)
        self._count(m, x, 1, Mux(last_turn, next_origin, x + length))
        line_covered = register(m, x + 1 >= self.config.width)
        m.d.comb += self.last.eq(register(m, ends_group & line_covered, name="ends_line"))
        return m
