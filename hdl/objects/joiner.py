"""Joins detected pixels into objects, in one pass and in the same cycles for every pixel.

Look at two lines together: the one above, and this one. A *span* is a run of columns in which either has a detected
pixel. All pixels of a span touch, so they go into one *group*. Two spans can only be linked through earlier lines:

    earlier      A A A A A A A A A A A
    above        A . . . B B . . . . A
    this line    x x . . . x x . . x .
    spans        ─1─     ──2──     ─3─

Objects cannot cross, so those links nest like brackets, and a stack finds them. Span 1 meets A, which reaches further
right, so its group waits on the stack. Span 2 is complete by itself. Span 3 meets a pixel above that opens no object,
so that is the waiting group's.

A complete group with a pixel in this line is stored for the next, and its first column is marked as *opening* it. One
with none has ended. Two spans never share a pair of columns, so a table with a slot for each pair holds the stored
groups and the stack as well, and is never full.
"""

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...describe.targets import CLASS_BITS
from ...golden.records import TALLEST
from ..arithmetic.keys import to_key
from ..datapath import Cost, Memory
from ..parts.pipeline import Taps, register
from ..parts.ram import Ram
from ..ports import SCORE
from .group import MERGE_CYCLES, empty, group_layout, merge, slots

#: What a column of the line above holds.
MARK = data.StructLayout({"detected": 1, "opens": 1})


def joiner_cost(max_width: int, classes: int) -> Cost:
    bits = group_layout(max_width, classes > 0).size
    return Cost(0, (Memory(bits, max(slots(max_width), 2)), Memory(MARK.size, max(max_width, 2))), 5 * bits)


class Joiner(wiring.Component):
    """Matches `exact.objects.joined`. No tile, and 5 block RAMs for lines of 1,024 pixels, or 6 with classes.

    Members
    -------
    start : In(1)
        A pixel's turn begins. The other inputs hold until it is over, and `column` has held for `Ram.LATENCY`.
    score : In(SCORE)
        The pixel. Its marks are not read.
    column : In(range)
        Its column, from 0.
    first_line, line_end : In(1)
        It lies in the frame's first line, and it is the last of its line.
    group : Out(group_layout)
        With `leaves`, an object. It holds from `LATENCY` after `start` until the next `start`.
    leaves : Out(1)
        An object has ended above this pixel or its left neighbour, or, if it is `in_line`, has reached `TALLEST` lines.
    """

    # The cycle of each step, counted from `start`, in which the last object is cleared away.
    _CHOOSE = 2  # the slot to read, after the group's reach is compared with the column
    _LOAD = _CHOOSE + 1 + Ram.LATENCY  # that slot's group
    _PIXEL = _LOAD + MERGE_CYCLES  # is loaded in the last cycle of that merge
    _JUDGE = _PIXEL + MERGE_CYCLES + 2  # the span, after the merged group's reach and height are compared
    _STORE = _JUDGE + 2  # the group, after it has been made ready
    LATENCY = _JUDGE + 1

    def __init__(self, max_width: int, classes: int) -> None:
        self._max_width, self._classes, self._layout = max_width, classes, group_layout(max_width, classes > 0)
        super().__init__(
            {
                "start": In(1),
                "score": In(SCORE),
                "column": In(self._layout["column"].shape),
                "first_line": In(1),
                "line_end": In(1),
                "group": Out(self._layout),
                "leaves": Out(1),
            }
        )

    def _as_group(self, m: Module, other: data.View) -> None:
        """Load the pixel into `other`, as a group of one."""
        key = to_key(self.score.value)
        m.d.sync += other.eq(0)
        m.d.sync += [other[name].eq(self.column) for name in ("column", "left", "right", "first", "last")]
        m.d.sync += [other.key.eq(key), other.status.eq(self.score.status), other.pixels.eq(1), other.in_line.eq(1)]
        with m.If(self.score.value[:CLASS_BITS] < self._classes):
            m.d.sync += other.named.eq(key)

    def _to_store(self, m: Module, group: data.View, waits: Value, cut: Value, top: Value) -> data.View:
        """The group as the stack holds it, or as the next line will find it."""
        stored, blank = Signal(self._layout, reset_less=True), empty(self._layout)
        m.d.sync += [stored.eq(group), stored.under.eq(top)]
        with m.If(cut):  # its pixels leave, and only the fact that they touch is kept
            m.d.sync += [stored.eq(blank), stored.continued.eq(1)]
        with m.Elif(~waits):
            m.d.sync += [stored.age.eq(group.age + 1), stored.top.eq(group.top + 1)]
        with m.If(~waits):
            m.d.sync += [stored[name].eq(blank[name]) for name in ("in_line", "first", "last")]
            m.d.sync += stored.reach.eq(group.last)
        return stored

    def elaborate(self, platform: object) -> Module:
        m = Module()
        table = Ram(m, "table", self._layout, slots(self._max_width))
        marks = Ram(m, "marks", MARK, self._max_width)
        group = Signal(self._layout, reset_less=True)
        other = Signal(self._layout, reset_less=True)  # what is being merged into it
        top = Signal.like(group.under, reset_less=True)  # the slot of the stack's top
        slot = Signal.like(top, reset_less=True)  # the one to read, and then the one to write
        span_slot = Signal.like(top, reset_less=True)  # that of the span's last column so far
        in_span = Signal()  # the group holds a span that the last pixel left open
        step = Taps(m, self.start, reset=True)
        step[self._STORE]  # builds the taps, outside any condition
        m.d.comb += self.group.eq(group)

        mark = register(m, marks.read(self.column), enable=step[0])
        above = register(m, mark.detected & ~self.first_line)
        occupied = register(m, above | self.score.detected)
        beyond = register(m, self.column > group.reach)
        fetches = register(m, above & (mark.opens | beyond), enable=step[self._CHOOSE])
        found = table.read(slot)
        with m.If(step[self._CHOOSE]):
            m.d.sync += slot.eq(top)
            with m.If(mark.opens):
                m.d.sync += slot.eq(self.column[1:])
        with m.If(step[self._LOAD]):
            m.d.sync += other.eq(found)
            with m.If(fetches & ~mark.opens):
                m.d.sync += top.eq(found.under)
        with m.If(step[self._PIXEL]):
            self._as_group(m, other)
        merging = register(m, (step[self._LOAD] & fetches) | (step[self._PIXEL] & self.score.detected), reset=True)
        merges = Taps(m, merging, reset=True)
        merges[MERGE_CYCLES - 1]
        merge(m, group, other, merges)

        closes = register(m, (in_span & ~occupied) | (occupied & self.line_end))
        waits = register(m, group.reach > self.column)
        tall = register(m, group.top == TALLEST - 1)
        has_pixels = register(m, group.pixels != 0)  # none has, if it ended with the piece that was cut
        cut = register(m, tall & group.in_line & ~waits)
        keeps = register(m, step[self._JUDGE] & closes & (waits | group.in_line), reset=True)
        storing = register(m, keeps, reset=True)
        with m.If(step[self._JUDGE]):
            m.d.sync += [self.leaves.eq(closes & ~waits & has_pixels & (tall | ~group.in_line)), slot.eq(span_slot)]
            m.d.sync += in_span.eq(occupied & ~self.line_end)
            with m.If(~waits):
                m.d.sync += slot.eq(group.first[1:])
            with m.If(occupied):
                m.d.sync += span_slot.eq(self.column[1:])
        table.write(slot, self._to_store(m, group, waits, cut, top), storing)
        with m.If(storing & waits):
            m.d.sync += top.eq(slot)

        # The pixel's own mark is written first, since it may be the one that opens the group.
        opening = keeps & ~waits
        marked = Signal.like(self.column, reset_less=True)
        m.d.sync += marked.eq(self.column)
        with m.If(opening):
            m.d.sync += marked.eq(group.first)
        new_mark = register(m, Cat(self.score.detected | opening, opening))
        marks.write(marked, new_mark, register(m, step[self._LOAD] | opening, reset=True, name="marking"))
        with m.If(self.start & ~in_span):
            m.d.sync += group.eq(empty(self._layout))
        return m
