"""Makes a record of each detected peak, and one for the end of each frame."""

from amaranth import Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.records import END, RECORD, VERSION
from ..layouts import PACKET
from ..parts.pipeline import Taps, register
from ..ports import RECORD_WORDS
from ..scoring.neighbourhood import SURROUNDED, Neighbourhood
from .packet_queue import MEMORY, PacketQueue

#: Places in the queue, and those that only a frame's last record may take.
RECORDS, RESERVED = MEMORY.depth // RECORD_WORDS, 16
_LAYOUT = data.FlexibleLayout(
    8 * RECORD.itemsize,
    {name: data.Field(8 * kind.itemsize, 8 * offset) for name, (kind, offset, *_) in (RECORD.fields or {}).items()},
)


class Recorder(wiring.Component):
    """It never waits. A detection that finds no room in the queue is dropped, and counted in the frame's last record.

    If that too finds no room, the count goes on into the next frame's. No tile, no RAM.

    Members
    -------
    input : In(stream of `SURROUNDED`)
        Always ready. Beats are `Neighbourhood.CYCLES` apart at least.
    ended : In(1)
        The frame's last beat has come.
    frame : In(32)
        Its number.
    used : In(range)
        That of the `PacketQueue`.
    output : Out(stream of `PACKET`)
        A record's words, in consecutive cycles from `LATENCY` after its beat.
    drained : Out(1)
        Every record of the frames so far has been made.
    """

    LATENCY = 2
    #: From `ended` to the last record's "beat". A ready sink has then taken the others, so a frame's cycles do not
    #: depend on its scores.
    PAUSE = 2 * RECORD_WORDS * PacketQueue.PERIOD

    def __init__(self, max_width: int) -> None:
        self._max_width = max_width
        super().__init__(
            {
                "input": In(stream.Signature(SURROUNDED)),
                "ended": In(1),
                "frame": In(32),
                "used": In(range(RECORDS * RECORD_WORDS + 1)),
                "output": Out(stream.Signature(PACKET, always_ready=True)),
                "drained": Out(1, init=1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        assert self.LATENCY + RECORD_WORDS < Neighbourhood.CYCLES, "a record must be out before the next beat"
        beat, word = self.input.payload, self.output.payload
        column = Signal(range(self._max_width))
        row = Signal(32)
        dropped = Signal(32)
        any_sent = Signal()  # of this frame's records
        paused = Signal(range(self.PAUSE + RECORD_WORDS + 3))
        m.d.comb += self.input.ready.eq(1)
        m.d.sync += paused.eq(Mux(self.ended & ~self.drained, paused + 1, 0))
        closing = register(m, paused == self.PAUSE - 1, reset=True)

        # A record is chosen in the cycle of its beat. The steps count from there.
        step = Taps(m, self.input.valid | closing, reset=True)
        step[RECORD_WORDS + 1]  # builds the taps, outside any condition
        room = register(m, self.used <= (RECORDS - RESERVED - 1) * RECORD_WORDS)
        room_to_end = register(m, self.used <= (RECORDS - 1) * RECORD_WORDS)
        found = beat.leads & beat.score.detected
        is_end = register(m, closing, enable=step[0])
        sending = register(m, Mux(closing, room_to_end, found & room), enable=step[0])
        dropping = register(m, self.input.valid & found & ~room, reset=True)
        line_end = register(m, beat.score.last, enable=step[0])
        flags = register(m, Mux(closing, END, beat.score.status), enable=step[0])
        value = register(m, Mux(closing, dropped, beat.score.value), enable=step[0])

        record = Signal(_LAYOUT)
        m.d.comb += [record.version.eq(VERSION), record.flags.eq(flags), record.column.eq(column)]
        m.d.comb += [record.frame.eq(self.frame), record.row.eq(row), record.score.eq(value)]
        m.d.sync += [
            self.output.valid.eq(0),
            word.first.eq(step[1] & ~any_sent),
            word.last.eq(step[RECORD_WORDS] & is_end),
        ]
        for index in range(RECORD_WORDS):
            with m.If(step[index + 1]):
                m.d.sync += [word.data.eq(record.as_value().word_select(index, 32)), self.output.valid.eq(sending)]

        with m.If(dropping):
            m.d.sync += dropped.eq(dropped + 1)
        with m.If(step[RECORD_WORDS + 1]):
            m.d.sync += [column.eq(column + 1), any_sent.eq(any_sent | sending)]
            with m.If(is_end):
                m.d.sync += [column.eq(0), row.eq(0), any_sent.eq(0), self.drained.eq(1)]
                with m.If(sending):
                    m.d.sync += dropped.eq(0)
            with m.Elif(line_end):
                m.d.sync += [column.eq(0), row.eq(row + 1)]
        with m.If(self.input.valid):
            m.d.sync += self.drained.eq(0)
        return m
