"""Makes a record of each object that is wanted, and the reports: heartbeats, and one for the end of each frame."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...describe.targets import CLASS_BITS, NO_CLASS
from ...golden.records import CHECKED_BYTES, END, HEARTBEAT, OBJECT_RECORD, OBJECT_VERSION
from ..arithmetic.keys import from_key, to_key
from ..layouts import PACKET
from ..output.packet_queue import MEMORY
from ..parts.pipeline import Taps, register
from .sealer import WORDS, Sealer

#: Places in the queue, and those that only a frame's last record may take.
RECORDS, RESERVED = MEMORY.depth // WORDS, 8
_LAYOUT = data.FlexibleLayout(
    8 * OBJECT_RECORD.itemsize,
    {name: data.Field(8 * kind.itemsize, 8 * at) for name, (kind, at, *_) in (OBJECT_RECORD.fields or {}).items()},
)


class Reporter(wiring.Component):
    """Matches `objects.object_records`. Each turn has room for an object's record, and then for a report.

    It never waits. An object that finds no room in the queue is dropped and counted. A report that finds none is left
    out, which loses nothing, as the counts run from the reset. No tile, no RAM.

    Members
    -------
    start : In(1)
        The other inputs hold from here on, for `CYCLES`.
    group, leaves
        From the `Joiner`.
    heartbeat, ends : In(1)
        Which report is due, if any.
    row : In(32)
        The line that is being joined, from 0.
    lines, threshold : In(32)
        For a report: the lines done, and the threshold in force as a single.
    config, frame
        As in `StageBlock`.
    used : In(range)
        That of the `PacketQueue`.
    output : Out(stream of `PACKET`)
    """

    # The cycle of each step, counted from `start`.
    _JUDGE = 1  # the object, after it is compared with the least size and the threshold
    OBJECT = _JUDGE + 1  # the `Sealer` starts on its record
    REPORT = OBJECT + Sealer.CYCLES + 1  # and on the report, after the object is counted
    CYCLES = REPORT + Sealer.CYCLES

    def __init__(self, config: data.StructLayout, group: data.StructLayout) -> None:
        super().__init__(
            {
                "start": In(1),
                "group": In(group),
                "leaves": In(1),
                "heartbeat": In(1),
                "ends": In(1),
                "row": In(32),
                "lines": In(32),
                "threshold": In(32),
                "config": In(config),
                "frame": In(32),
                "used": In(range(MEMORY.depth + 1)),
                "output": Out(stream.Signature(PACKET, always_ready=True)),
            }
        )

    def _object(self, m: Module, record: data.View) -> None:
        group, ended = self.group, ~self.group.in_line  # one that has ended is a line above its ages' own
        bottom = register(m, (self.row - ended)[:32])
        row_above = register(m, group.age - ended)
        top_above = register(m, group.top - ended)
        named = Signal(8, reset_less=True)
        m.d.sync += named.eq(NO_CLASS)
        if len(group.named):
            with m.If(group.named.any()):
                m.d.sync += named.eq(from_key(group.named)[:CLASS_BITS])
        m.d.comb += [record.flags.eq(Cat(group.status, group.in_line, group.continued)), record["class"].eq(named)]
        m.d.comb += [record.bottom.eq(bottom), record.row_above.eq(row_above), record.top_above.eq(top_above)]
        m.d.comb += [record[name].eq(group[name]) for name in ("left", "right", "column", "pixels")]
        m.d.comb += record.strength.eq(from_key(group.key))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.sealer = sealer = Sealer()
        wiring.connect(m, sealer.output, wiring.flipped(self.output))
        config, step = self.config, Taps(m, self.start, reset=True)
        step[self.CYCLES - 1]  # builds the taps, outside any condition
        sequence = Signal(16)
        dropped = Signal(32)
        rejected = Signal(32)
        any_sent = Signal()  # of this frame's records
        reporting = Signal()  # the turn is in its second half
        sending = Signal()  # the sealer has a record

        of_object = Signal(_LAYOUT)
        report = Signal(_LAYOUT)
        record = Signal(_LAYOUT)
        self._object(m, of_object)
        m.d.comb += [report.flags.eq(Mux(self.ends, END, HEARTBEAT)), report.lines.eq(self.lines)]
        m.d.comb += [report.width.eq(config.width), report.least_size.eq(config.least_size)]
        m.d.comb += [report.threshold.eq(self.threshold), report.dropped.eq(dropped), report.rejected.eq(rejected)]
        m.d.comb += record.eq(Mux(reporting, report.as_value(), of_object.as_value()))
        m.d.comb += [record.version.eq(OBJECT_VERSION), record.length.eq(OBJECT_RECORD.itemsize)]
        m.d.comb += [record.sequence.eq(sequence), record.frame.eq(self.frame)]
        m.d.comb += [sealer.record.eq(record.as_value()[: 8 * CHECKED_BYTES]), sealer.first.eq(~any_sent)]
        m.d.comb += sealer.last.eq(reporting & self.ends)

        # `used` lags, and may lack the record that has just been made. So one more place is kept free.
        room = register(m, self.used <= (RECORDS - RESERVED - 1) * WORDS)
        room_to_end = register(m, self.used <= (RECORDS - 2) * WORDS)
        least_key = register(m, to_key(config.object_threshold))
        large = register(m, self.group.pixels >= config.least_size)
        strong = register(m, self.group.key > least_key)
        judged = step[self._JUDGE] & self.leaves
        dropping = register(m, judged & large & strong & ~room, reset=True)
        rejecting = register(m, judged & ~(large & strong), reset=True)
        reports = step[self.REPORT - 1] & ((self.heartbeat & room) | (self.ends & room_to_end))
        m.d.sync += sealer.start.eq((judged & large & strong & room) | reports)
        with m.If(dropping):
            m.d.sync += dropped.eq(dropped + 1)
        with m.If(rejecting):
            m.d.sync += rejected.eq(rejected + 1)
        with m.If(sealer.start):
            m.d.sync += sending.eq(1)
        with m.If(step[self.REPORT - 1] | step[self.CYCLES - 1]):
            m.d.sync += [reporting.eq(~reporting), sending.eq(0), sequence.eq(sequence + sending)]
            m.d.sync += any_sent.eq((any_sent | sending) & ~(reporting & self.ends))
        return m
