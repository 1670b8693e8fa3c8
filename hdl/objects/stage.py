"""The objects-only output: a frame as a record for each object."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import wiring

from ...describe.detector import Build
from ...describe.stages import OBJECTS
from ..arithmetic.keys import from_key, to_key
from ..datapath import Cost, total_cost
from ..geometry import Geometry
from ..output.allowance import ONE_PIXEL
from ..output.packet_queue import MEMORY, PacketQueue
from ..output.stage import StageBlock
from ..parts.pipeline import delay, register
from ..parts.ram import Ram
from ..ports import SCORE
from ..sinks import Sink
from .joiner import Joiner, joiner_cost
from .reporter import Reporter
from .sealer import Sealer

#: A turn's cycles, counted from the one in which its score is taken: the joiner starts, and the reporter.
_JOIN = Ram.LATENCY
_REPORT = _JOIN + Joiner.LATENCY
#: From one turn to the next.
TURN = _REPORT + Reporter.CYCLES
#: From a turn's first cycle until a ready sink has taken its object's record, and its report.
OBJECT_SENT, REPORT_SENT = (
    _REPORT + start + Sealer.CYCLES - 1 + PacketQueue.PERIOD for start in (Reporter.OBJECT, Reporter.REPORT)
)


class _Turns(Sink):
    period = TURN

    def __init__(self, width: int) -> None:
        self._width, self._free = width, 0

    def take(self, offered: int) -> int:
        taken = max(offered, self._free)
        self._free = taken + TURN
        return taken

    def flush(self, taken: int) -> int:
        return taken + self._width * TURN + REPORT_SENT


class Objects(StageBlock):
    """Matches `exact.objects.frame_objects`. A frame's records are one packet.

        input → Joiner → Reporter → PacketQueue → output

    Each pixel takes one `TURN`, whatever it holds and whatever the sink does. After a frame it joins a line with no
    detection, which ends every object. No tile, and 7 block RAMs for lines of 1,024 pixels, or 8 with classes.
    """

    STAGE = OBJECTS
    WATCHES = True

    def __init__(self, geometry: Geometry) -> None:
        self._classes = geometry.build.classes
        super().__init__(geometry)

    @staticmethod
    def cost(build: Build) -> Cost:
        return total_cost([joiner_cost(build.max_width, build.classes), Cost(0, (MEMORY,), 1400)])

    @staticmethod
    def sink(after: Sink, width: int, under_way: bool) -> Sink:
        return _Turns(width)

    def _threshold(self, m: Module, taken: Value) -> Value:
        """The one in force when the last score was `taken`: THRESHOLD, or the alarm rate's level if that is higher."""
        if "alarm_level" not in self.seen.shape().members:
            return self.config.threshold
        level = register(m, to_key(self.seen.alarm_level), enable=taken)
        floor = register(m, to_key(self.config.threshold))
        follows = register(m, self.config.alarm_interval > ONE_PIXEL)
        higher = register(m, level > floor)
        return register(m, from_key(Mux(follows & higher, level, floor)), name="in_force")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.joiner = joiner = Joiner(self._max_width, self._classes)
        m.submodules.reporter = reporter = Reporter(self.config.shape(), joiner.group.shape())
        m.submodules.queue = queue = PacketQueue()
        wiring.connect(m, reporter.output, queue.input)
        wiring.connect(m, queue.output, wiring.flipped(self.output))
        score = Signal(SCORE, reset_less=True)
        column = Signal.like(joiner.column)
        row = Signal(32)
        first_line = Signal(init=1)
        since_heartbeat = Signal.like(self.config.heartbeat, init=1)  # lines, with this one
        free = Signal(init=1)  # no turn is under way
        is_open = Signal()  # a frame has begun, and its last report has not been made
        flushing = Signal()  # this line lies below the frame

        taken = self.input.valid & free
        begins = taken | (free & is_open & register(m, self.ended, name="all_taken"))
        m.d.comb += [self.input.ready.eq(free), self.drained.eq(self.ended & ~is_open)]
        with m.If(free):
            m.d.sync += [score.eq(self.input.payload), flushing.eq(~self.input.valid)]
            m.d.sync += score.detected.eq(self.input.payload.detected & self.input.valid)
        with m.If(begins):
            m.d.sync += [free.eq(0), is_open.eq(1)]
        joining = delay(m, begins, _JOIN, reset=True)
        reporting = delay(m, joining, _REPORT - _JOIN, reset=True)
        finishing = delay(m, reporting, TURN - 1 - _REPORT, reset=True)

        last_column = register(m, self.config.width - 1)
        line_end = register(m, column == last_column)
        is_due = register(m, (since_heartbeat == self.config.heartbeat) & self.config.heartbeat.any())
        heartbeat = register(m, line_end & is_due & ~flushing)
        ends = register(m, line_end & flushing)
        lines = register(m, (row + ~flushing)[:32])
        m.d.comb += [joiner.start.eq(joining), joiner.score.eq(score), joiner.column.eq(column)]
        m.d.comb += [joiner.first_line.eq(first_line), joiner.line_end.eq(line_end)]
        m.d.comb += [reporter.start.eq(reporting), reporter.group.eq(joiner.group), reporter.leaves.eq(joiner.leaves)]
        m.d.comb += [reporter.heartbeat.eq(heartbeat), reporter.ends.eq(ends), reporter.row.eq(row)]
        m.d.comb += [reporter.lines.eq(lines), reporter.threshold.eq(self._threshold(m, taken))]
        m.d.comb += [reporter.config.eq(self.config), reporter.frame.eq(self.frame), reporter.used.eq(queue.used)]
        m.d.comb += self.delivered.eq(queue.empty)
        with m.If(finishing):
            m.d.sync += [free.eq(1), column.eq(column + 1)]
            with m.If(line_end):
                m.d.sync += [column.eq(0), row.eq(row + 1), first_line.eq(0)]
                m.d.sync += since_heartbeat.eq(Mux(is_due, 1, since_heartbeat + 1))
            with m.If(ends):
                m.d.sync += [row.eq(0), first_line.eq(1), since_heartbeat.eq(1), is_open.eq(0)]
        return m
