"""Decides when a line can be scored, and which of the store's lines lie under each strip."""

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...describe.backgrounds import Background
from .. import layouts as frame
from ..parts.counting import Tally
from ..parts.pipeline import delay, register
from ..parts.selection import any_of
from ..parts.states import States
from . import layouts
from .geometry import CholeskyGeometry
from .shapes import Strip

#: From a change in the count of lines to the tracker's next look at it.
SETTLE = 3


def lines_needed(geometry: CholeskyGeometry, line: int) -> int:
    """Lines of the frame that must have arrived before `line` is scored, unless the frame has closed."""
    return max(line + geometry.lines_below + 1, geometry.first_lines)


def tracker_latency(geometry: CholeskyGeometry) -> int:
    """From `arrived`, `closed` or `done` to `begin`."""
    return SETTLE + 1 + geometry.lines


def _together(above: Tally, below: Tally, count: int) -> Value:
    """Whether the two tallies add up to `count` or more."""
    return any_of([above.at_least(share) & below.at_least(count - share) for share in range(count)])


def _covers(strip: Strip, row: int, above: Tally, below: Tally) -> Value:
    """Whether `strip` holds the line that is `row` below the one being scored. `below` counts that one too."""
    exists = above.at_least(-row) if row < 0 else below.at_least(row + 1)
    if strip.top <= row <= strip.bottom:
        return exists
    if not strip.shifts:
        return Const(0, 1)
    # It reaches this far only when the frame has too few lines on the other side.
    return exists & ~(below.at_least(strip.rows + row + 1) if row < 0 else above.at_least(strip.rows - row))


class LineTracker(wiring.Component):
    """A line begins once the lines under its windows have arrived, or the frame has closed. No tile and no RAM.

    The masks are found as if the line being scored were the store's line 0, and then rotated to where it is.
    """

    def __init__(self, geometry: CholeskyGeometry) -> None:
        self._geometry = geometry
        super().__init__(
            {
                "config": In(frame.config(geometry)),  # the frame's registers
                "clear": In(1),  # a frame opens
                "arrived": In(1),  # the store's strobe for a whole line
                "closed": In(1),  # its strobe for the frame's end
                "release": Out(1),  # its strobe to free a line, one cycle after `done`
                "begin": Out(1),  # a strobe: score the next line
                "masks": Out(layouts.masks(geometry)),  # from `begin` until `done`
                "partial": Out(len(geometry.backgrounds)),  # likewise: the frame cuts this background's window
                "done": In(1),  # a strobe: nothing more is read for this line
                "finished": Out(1),  # the frame has closed, and every line is done
            }
        )

    def _partial(self, background: Background, above: Tally, below: Tally) -> Value:
        if background.is_half_square:
            return ~above.at_least(background.outer // 2)
        if background.is_beside:
            return Const(0, 1)
        narrow = self.config.width < background.outer
        return (
            narrow
            if background.is_cut(self._geometry.build.cut_windows)
            else narrow | ~_together(above, below, background.outer)
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        state = States(m, "waiting", "rotating", "scoring", "settling")
        geometry, lines, masks = self._geometry, self._geometry.lines, self.masks
        clear = register(m, self.clear)  # it comes from afar, and well before the first line
        above = Tally(m, "above", lines - 1, up=self.done, clear=clear)  # lines before the one to score
        below = Tally(m, "below", lines, up=self.arrived, down=self.done)  # that line, and those after it
        wraps = register(m, clear | (self.done & masks.own[-1]))
        position = Tally(m, "position", lines - 1, up=self.done, clear=wraps)  # of that line in the store
        closed = Signal()
        m.d.sync += closed.eq((closed | self.closed) & ~clear)
        tallest = _together(above, below, geometry.first_lines)
        enough = register(
            m, (tallest & below.at_least(geometry.lines_below + 1)) | (closed & below.at_least(1)), reset=True
        )
        ready = delay(m, enough, SETTLE - 2, reset=True)
        m.d.sync += [
            self.release.eq(self.done & above.at_least(geometry.half)),
            self.finished.eq(closed & ~below.at_least(1) & ~clear),
            self.begin.eq(0),
        ]

        # The line `row` places on in the store is that far below, or else `lines` − `row` above.
        strips = [
            Cat(_covers(strip, row, above, below) | _covers(strip, row - lines, above, below) for row in range(lines))
            for strip in geometry.strips
        ]
        turns = Signal(lines - 1, reset_less=True)  # a one for each rotation still to make
        elapsed = Signal(range(lines), reset_less=True)
        m.d.sync += [turns.eq(turns >> 1), elapsed.eq(elapsed + 1), masks.any.eq(any_of(list(masks.strips)))]
        with state.during("waiting"):
            m.d.sync += [masks.strips.eq(Cat(strips)), masks.own.eq(1), turns.eq(position.ones), elapsed.eq(0)]
            m.d.sync += self.partial.eq(Cat(self._partial(each, above, below) for each in geometry.backgrounds))
            with m.If(ready):
                state.go("rotating")
        with state.during("rotating"):
            with m.If(turns[0]):
                m.d.sync += [each.eq(each.rotate_left(1)) for each in (masks.own, *masks.strips)]
            with m.If(elapsed == lines - 1):
                m.d.sync += self.begin.eq(1)
                state.go("scoring")
        with state.during("scoring"), m.If(self.done):
            state.go("settling")
        settled = delay(m, self.done, SETTLE - 1, reset=True)
        with state.during("settling"), m.If(settled):
            state.go("waiting")
        return m
