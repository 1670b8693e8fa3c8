"""Gives a record on a word at a time, with its checksum."""

from amaranth import Module, Mux
from amaranth.lib import stream, wiring
from amaranth.lib.crc.catalog import CRC32_ISO_HDLC
from amaranth.lib.wiring import In, Out

from ...golden.records import CHECKED_BYTES, OBJECT_RECORD
from ..layouts import PACKET
from ..output.packet_queue import PacketQueue
from ..parts.pipeline import Taps, register
from ..parts.selection import any_of

WORDS = OBJECT_RECORD.itemsize // 4


class Sealer(wiring.Component):
    """Matches `records.sealed`. No tile, no RAM.

    Words leave as fast as a `PacketQueue` gives them on, so they never pile up before a ready sink. That leaves time to
    sum each word in two halves, which takes half the logic.
    """

    #: From `start` to the first word at `output`, and to the next `start`. The last word is out just before that.
    LATENCY = 2
    CYCLES = LATENCY + (WORDS - 1) * PacketQueue.PERIOD + 1

    start: In(1)  # the other inputs hold from here on, for `CYCLES`
    record: In(8 * CHECKED_BYTES)  # all but the checksum, with its first byte lowest
    first: In(1)  # it is the first record of its packet
    last: In(1)  # or the last
    output: Out(stream.Signature(PACKET, always_ready=True))  # its words

    def elaborate(self, platform: object) -> Module:
        m = Module()
        assert PacketQueue.PERIOD >= 3, "a word's two halves must be in the sum before the next word is chosen"
        m.submodules.crc = crc = CRC32_ISO_HDLC(data_width=16).create()
        step, word = Taps(m, self.start, reset=True), self.output.payload
        chosen = [step[self.LATENCY - 1 + index * PacketQueue.PERIOD] for index in range(WORDS)]
        words = [*(self.record.word_select(index, 32) for index in range(WORDS - 1)), crc.crc]
        choosing = any_of(chosen)
        with m.If(choosing):
            m.d.sync += word.data.eq(any_of([Mux(now, each, 0) for now, each in zip(chosen, words, strict=True)]))
        m.d.sync += [self.output.valid.eq(choosing), word.first.eq(chosen[0] & self.first)]
        m.d.sync += word.last.eq(chosen[-1] & self.last)
        upper = register(m, self.output.valid, reset=True)
        m.d.comb += [crc.start.eq(step[1]), crc.valid.eq(self.output.valid | upper)]
        m.d.comb += crc.data.eq(Mux(upper, word.data[16:], word.data[:16]))
        return m
