"""Steps along a line: which columns enter and leave each window, and which lane takes each job."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .. import layouts as frame
from ..parts.counting import Tally, timer
from ..parts.pipeline import delay, register
from ..parts.selection import pick
from . import layouts
from .column_sums import column_cycles, column_latency
from .geometry import CholeskyGeometry
from .ring import Pointer
from .shapes import Box


def column_wait(geometry: CholeskyGeometry) -> int:
    """From the start of a column's sums to the first step that may use them. It follows their writes into the ring."""
    return column_cycles(geometry) + max(0, column_latency(geometry) - len(geometry.entries) + 1)


class Sequencer(wiring.Component):
    """A line has `lead` + width *positions*, and each has one step for every background. No tile and no RAM.

    The first `lead` positions only fill the windows. Each later one scores a pixel, and its steps are *jobs*. Jobs go
    to the lanes in turn, and a *batch* ends at the last lane or at the end of the line.
    """

    #: From `begin` to the first `start`, and from `inbox_freed` or `space` to a `start` that has waited for it.
    FIRST, FREED, SPACE = 6, 3, 2

    def __init__(self, geometry: CholeskyGeometry) -> None:
        self._geometry = geometry
        super().__init__(
            {
                "config": In(frame.config(geometry)),  # the frame's registers
                "begin": In(1),  # a strobe: the next line's masks are ready
                "partial": In(len(geometry.backgrounds)),  # from the line tracker
                "done": Out(1),  # a strobe, one cycle after the `start` of a line's last step
                "start": Out(1),  # a strobe for each step, at most once in `step` cycles
                "order": Out(layouts.order(geometry)),  # with `start`
                "read": Out(1),  # a strobe, with one `start` of each position: read what the next position needs
                "wants_column": Out(1),  # with `read`
                "wants_pixel": Out(1),  # with `read`
                "space": In(1),  # the other datapath has room for that pixel
                "inbox_freed": In(1),  # a strobe: the lanes have finished a batch
                "empty": Out(1),  # they have finished every batch that it has begun
                "upset": In(1),  # a strobe: a sample has failed its parity check
                "doubtful": Out(1),  # from the next cycle on, for as long as a window may hold that sample
            }
        )

    def _turns(self, m: Module, name: str, box: Box, position: Value, left: Value) -> tuple[Value, Value]:
        """Whether a column enters `box` at this position, and whether one leaves. `left` counts the later positions."""
        lead = self._geometry.lead
        if box.aside:  # it slides in from beyond the line's start, and out past its end
            enters = register(m, (position >= lead - box.right) & (left >= box.right), name=f"{name}_enters")
            return enters, register(m, (position > lead - box.left) & (left >= box.left - 1), name=f"{name}_leaves")
        fills = register(
            m, (position >= 1) & (position <= box.first_columns) & (left >= lead - 1), name=f"{name}_fills"
        )
        # A box that shifts stays against the border until it is centred, and again from where it meets the other one.
        rests = box.right if box.shifts else 0
        slides = register(m, (position > lead + rests) & (left >= max(box.right, 0)), name=f"{name}_slides")
        leaves = slides if box.shifts else register(m, position > lead - box.left, name=f"{name}_leaves")
        return register(m, fills | slides, name=f"{name}_enters"), leaves

    def _moves(self, m: Module, name: str, box: Box, position: Value, left: Value, moved: Value) -> Value:
        """The `move` of `box` for each bank."""
        geometry, pairs = self._geometry, self._geometry.ring_pairs[box.ring]
        enters, leaves = self._turns(m, name, box, position, left)
        head = Pointer(m, f"{name}_head", geometry, pairs, self.begin, moved & enters)
        tail = Pointer(m, f"{name}_tail", geometry, pairs, self.begin, moved & leaves)
        moves = []
        for bank in range(2):
            entering, leaving = enters & (head.bank == bank), leaves & (tail.bank == bank)
            moves.append(Cat(Mux(entering, head.base, tail.base), *(entering, leaving)[:: box.sign]))
        return register(m, Cat(moves), name=f"{name}_moves")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        geometry, start, order = self._geometry, self.start, self.order
        lead, half, count = geometry.lead, geometry.half_width, len(geometry.backgrounds)
        position = Signal(range(geometry.build.max_width + lead + 1), reset_less=True)
        left = Signal.like(position, reset_less=True)
        number = Signal(range(count))  # of the background whose step is next
        lane = Signal(range(geometry.lanes))
        half_in_use = Signal()
        pixel = Signal()
        running = Signal()

        # All of this is settled long before the next start.
        job = register(m, position >= lead)
        ends_position = register(m, number == count - 1)
        ends_line = register(m, ends_position & (left == 0))
        ends_batch = register(m, ends_line | (lane == geometry.lanes - 1))
        opens_batch = register(m, job & (lane == 0))
        reads = register(m, number == geometry.widest)
        filling = register(m, (position < lead) & (left >= lead))
        sliding = register(m, (position >= max(lead, 2 * lead - half - 1)) & (left > half))
        m.d.sync += [self.wants_column.eq(filling | sliding), self.wants_pixel.eq((position >= lead - 1) & (left != 0))]

        moved = register(m, start & ends_position, reset=True)
        moves = [
            Cat(
                self._moves(m, f"box_{background}_{index}", box, position, left, moved)
                for index, box in enumerate(each)
            )
            for background, each in enumerate(geometry.boxes)
        ]
        m.d.comb += [
            order.background.eq(number),
            order.restart.eq(register(m, position == 0, name="restart")),
            order.moves.eq(register(m, pick(moves, number), name="moves")),
            order.job.eq(job),
            order.partial.eq(register(m, pick(list(self.partial), number), name="partial")),
            order.pixel.eq(pixel),
            order.lane.eq(lane),
            order.half.eq(half_in_use),
            order.last.eq(ends_batch),
            self.read.eq(start & reads),
        ]

        inboxes = Tally(m, "free_inboxes", 2, up=self.inbox_freed, down=start & opens_batch, start=2)
        allowed = register(m, (inboxes.at_least(1) | ~opens_batch) & (self.space | ~(reads & self.wants_pixel)))
        # `start` is a register, so each timer must end one cycle early.
        step_free = timer(m, "step", start, geometry.step - 1, geometry.step)
        column_free = timer(m, "column", self.read, column_wait(geometry) - 1, column_wait(geometry))
        opens_position = register(m, number == 0)
        m.d.sync += start.eq(running & allowed & step_free & (column_free | ~opens_position) & ~start)
        m.d.sync += self.done.eq(start & ends_line)
        m.d.comb += self.empty.eq(inboxes.at_least(2))
        with m.If(start):
            m.d.sync += [number.eq(Mux(ends_position, 0, number + 1)), running.eq(~ends_line)]
            with m.If(job):
                m.d.sync += [lane.eq(Mux(ends_batch, 0, lane + 1)), half_in_use.eq(half_in_use ^ ends_batch)]
                m.d.sync += pixel.eq(pixel ^ ends_position)
        with m.If(moved):
            m.d.sync += [position.eq(position + 1), left.eq(left - 1)]
        settled = delay(m, self.begin, self.FIRST - 2, reset=True)
        with m.If(self.begin):
            m.d.sync += [position.eq(0), left.eq(self.config.width + (lead - 1))]
        with m.If(settled):
            m.d.sync += running.eq(1)

        # The sums are exact, so a bad sample leaves them with its column. At a border that takes longest.
        doubt = Signal(range(3 * half + 6))
        with m.If(moved & self.doubtful):
            m.d.sync += [doubt.eq(doubt - 1), self.doubtful.eq(doubt != 1)]
        with m.If(self.upset):
            m.d.sync += [doubt.eq(3 * half + 5), self.doubtful.eq(1)]
        return m
