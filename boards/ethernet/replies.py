"""Keeps the results until the host has them, and sends them with each reply."""

from amaranth import Module, Mux, ResetInserter, Signal
from amaranth.lib import memory, stream, wiring
from amaranth.lib.crc.catalog import CRC32_ISO_HDLC
from amaranth.lib.wiring import In, Out

from ...hdl.parts.pipeline import delay, register
from ..link.protocol import REPLY
from . import streams
from .protocol import MAGIC, RESPONSE, RESPONSE_WORDS, RESULT_BYTES, VERSION, WORD, YOURS

BITS = 8 * WORD
HEADER_WORDS = RESPONSE.size // BITS


class Replies(wiring.Component):
    """A reply carries the oldest results that the host has not acknowledged, so a lost one needs no remedy.

    Of the requests that come while it is busy, it answers the last. It costs one RAM of `RESULT_BYTES`.
    """

    opened: In(1)  # a strobe: a session begins, with no results
    asked: In(stream.Signature(streams.QUESTION, always_ready=True))  # a request wants a reply
    acknowledged: In(stream.Signature(32, always_ready=True))  # bytes that the host has; an older count does no harm
    progress: In(streams.PROGRESS)  # how far the host's stream has come, for the reply to say
    results: In(stream.Signature(8))  # they wait while the ring is full, and while a reply is sent
    sent: Out(streams.SENT)  # a word in every cycle that it is `ready`

    def elaborate(self, platform: object) -> Module:
        m = Module()
        ring = memory.Memory(shape=BITS, depth=RESULT_BYTES // WORD, init=[], attrs={"no_rw_check": 1})
        m.submodules.ring = ring
        write, read = ring.write_port(granularity=8), ring.read_port()
        produced, kept = Signal(32), Signal(32)  # bytes of results, and those of them that the host has
        start = kept & -WORD
        held = (produced - start)[: RESULT_BYTES.bit_length()]
        busy = Signal()
        m.d.comb += self.results.ready.eq(~busy & (held != RESULT_BYTES))
        m.d.comb += [write.addr.eq(produced // WORD), write.data.eq(self.results.payload.replicate(WORD))]
        with m.If(self.results.valid & self.results.ready):
            m.d.comb += write.en.eq(1 << produced[:2])
            m.d.sync += produced.eq(produced + 1)
        news = register(m, (self.acknowledged.payload - kept)[:32])
        with m.If(register(m, self.acknowledged.valid, reset=True) & (news <= (produced - kept)[: len(held)])):
            m.d.sync += kept.eq(kept + news)

        waiting = Signal()
        question = register(m, self.asked.payload, enable=self.asked.valid)
        header = Signal(RESPONSE, reset_less=True)  # as things stood when the reply began
        words = Signal(streams.COUNT, reset_less=True)  # of results in it
        index = Signal(range(HEADER_WORDS + RESPONSE_WORDS + 1), reset_less=True)  # of the word that is fetched next
        fetching = Signal()
        out = self.sent.payload
        with m.If(waiting & ~busy):
            needed = (held + WORD - 1) // WORD
            m.d.sync += [waiting.eq(0), busy.eq(1), fetching.eq(1), index.eq(0), out.peer.eq(question.peer)]
            m.d.sync += words.eq(Mux(question.yours, Mux(needed > RESPONSE_WORDS, RESPONSE_WORDS, needed), 0))
            m.d.sync += [header.magic.eq(MAGIC), header.version.eq(VERSION | REPLY)]
            m.d.sync += [header.flags.eq(question.yours * YOURS), header.start.eq(start), header.produced.eq(produced)]
            m.d.sync += [header.session.eq(question.session), header.tag.eq(question.tag)]
            m.d.sync += [header[name].eq(self.progress[name]) for name, _ in streams.PROGRESS]
        with m.If(self.opened):  # a question of the old session must not get the new one's figures
            m.d.sync += [produced.eq(0), kept.eq(0), waiting.eq(0)]
        with m.If(self.asked.valid):
            m.d.sync += waiting.eq(1)
        m.d.sync += out.length.eq((HEADER_WORDS + words + 1) * WORD)

        # Two stages move together: the ring's read port, and `sent`.
        moves = ~self.sent.valid | self.sent.ready
        m.d.comb += [read.en.eq(moves), read.addr.eq(header.start // WORD + index - HEADER_WORDS)]
        fetched = register(m, fetching, enable=moves, reset=True)
        in_header = register(m, index < HEADER_WORDS, enable=moves)
        header_word = register(m, header.as_value().word_select(index[:3], BITS), enable=moves)
        at_crc = index == HEADER_WORDS + words
        is_crc = register(m, at_crc, enable=moves)
        crc = CRC32_ISO_HDLC(data_width=BITS).create()
        m.submodules.crc = ResetInserter(~busy)(crc)
        m.d.comb += [crc.data.eq(Mux(in_header, header_word, read.data)), crc.valid.eq(fetched & moves)]
        with m.If(moves):
            m.d.sync += [self.sent.valid.eq(fetched), out.last.eq(is_crc), out.data.eq(Mux(is_crc, crc.crc, crc.data))]
            with m.If(fetching):
                m.d.sync += [index.eq(index + 1), fetching.eq(~at_crc)]
        with m.If(delay(m, self.sent.valid & self.sent.ready & out.last, 1, reset=True, name="finished")):
            m.d.sync += busy.eq(0)
        return m
