"""Cuts the core's output into packets that fit a DMA engine's buffer, and that always close."""

from amaranth import Cat, Const, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from ..bus.axi import BEAT, SCORE_DATA
from .registers import BEAT_BYTES, LENGTH_BITS

PACKED = data.StructLayout(
    {
        "data": SCORE_DATA.size,  # a score, or part of a record
        "last": 1,  # the last beat of a packet
        "ends_records": 1,  # that of a frame's last record
    }
)


class Packer(wiring.Component):
    """A packet closes when it is full, when its frame ends, or when it is `timeout` old. No record is ever cut.

    A packet can only be closed by a beat of its own. So the newest beat is held back until either another follows it,
    or there is a reason to close. It passes a beat a cycle, two cycles late at the least. No tile, no RAM.
    """

    input: In(stream.Signature(BEAT))  # scores, or the parts of records
    output: Out(stream.Signature(PACKED))  # straight from flip-flops
    most_bytes: In(LENGTH_BITS)  # PACKET_BYTES; read as a packet opens
    timeout: In(32)  # PACKET_TIMEOUT
    flush: In(1)  # no more beats of this frame will come
    empty: Out(1)  # every beat has left

    def __init__(self, record_bytes: int) -> None:
        self._record_bytes = record_bytes
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        within = exact_log2(self._record_bytes // BEAT_BYTES)  # the bits that count a record's beats
        source, sink = self.input, self.output
        held = Signal(BEAT, reset_less=True)
        holding = Signal()  # which is also to say that a packet is open
        room = Signal(
            range((1 << LENGTH_BITS) // BEAT_BYTES), reset_less=True
        )  # beats that the packet can take after `held`
        age = Signal.like(self.timeout, reset_less=True)
        expired = Signal()

        # A packet has room for whole records, so the low bits of `room` count the beats that this one still has.
        whole = ~(held.is_record & room[:within].any())
        ends_records = held.is_record & held.last
        frame_ends = self.flush | ends_records | (source.valid & source.p.first)
        closes = frame_ends | (whole & (expired | (room == 0)))
        free = ~sink.valid | sink.ready
        leaves = holding & free & (closes | source.valid)
        m.d.comb += [source.ready.eq(~holding | free), self.empty.eq(~holding & ~sink.valid)]
        with m.If(free):
            m.d.sync += [sink.valid.eq(leaves), sink.p.data.eq(held.data)]
            m.d.sync += [sink.p.last.eq(closes), sink.p.ends_records.eq(ends_records)]
            m.d.sync += [age.eq(age + 1), expired.eq(expired | (self.timeout.any() & (age >= self.timeout)))]
        with m.If(leaves):
            m.d.sync += holding.eq(0)
        with m.If(source.valid & source.ready):
            m.d.sync += [held.eq(source.payload), holding.eq(1), room.eq(room - 1)]
            with m.If(~holding | closes):
                records = self.most_bytes[exact_log2(self._record_bytes) :]
                m.d.sync += [room.eq(Cat(Const(-1, within), records - records.any())), age.eq(1), expired.eq(0)]
        return m
