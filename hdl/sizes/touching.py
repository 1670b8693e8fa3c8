"""Which of a pixel's earlier neighbours were detected."""

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..datapath import Memory
from ..parts.ram import Ram


def touching_memory(max_width: int) -> Memory:
    return Memory(1, max_width)


class Touching(wiring.Component):
    """Keeps one line of detections. No tile, and `touching_memory`."""

    #: From `advance` until `above` is right, and from a change in `first` or `last`.
    LATENCY, MARKS = 1 + Ram.LATENCY + 1, 1

    def __init__(self, max_width: int) -> None:
        self._max_width = max_width
        super().__init__(
            {
                "first": In(1),  # the pixel in hand is a frame's first
                "last": In(1),  # it ends a line
                "detected": In(1),  # with `advance`: what was decided for it
                "advance": In(1),  # one cycle, when `above` is right: go on to the next pixel
                "above": Out(1),  # one of the three pixels above it was detected
                "left": Out(1),  # the one before it in its line was, from the cycle after `advance`
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        line = Ram(m, "line", 1, self._max_width)
        column = Signal(range(max(self._max_width, 2)))
        following = Signal.like(column, init=1)
        starts_line = Signal(init=1)
        has_above = Signal()
        leftmost = Signal()  # this line's first pixel was detected
        above_left = Signal()
        above = Signal()
        above_right = line.read(following) & has_above & ~self.first & ~self.last
        m.d.sync += self.above.eq((above_left | above | above_right) & ~self.first)
        line.write(column, self.detected, self.advance)
        begun = Mux(starts_line, self.detected, leftmost)
        with m.If(self.advance):
            m.d.sync += [starts_line.eq(self.last), leftmost.eq(begun), self.left.eq(self.detected & ~self.last)]
            with m.If(self.last):
                m.d.sync += [column.eq(0), following.eq(1), has_above.eq(1), above_left.eq(0), above.eq(begun)]
            with m.Else():
                m.d.sync += [column.eq(following), following.eq(following + 1), has_above.eq(has_above & ~self.first)]
                m.d.sync += [above_left.eq(above & ~self.first), above.eq(above_right)]
        return m
