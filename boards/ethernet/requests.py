"""Turns datagrams that may be lost, repeated, reordered, damaged or a stranger's into one sound stream of words."""

from amaranth import Cat, Module, ResetInserter, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.crc.catalog import CRC32_ISO_HDLC
from amaranth.lib.wiring import In, Out

from ...hdl.parts.pipeline import Taps, delay, register
from ...hdl.parts.ram import Ram
from ..link.protocol import REPLY
from . import streams
from .protocol import ANSWER, MAGIC, OPEN, REQUEST, STREAM_WORDS, VERSION, WORD

BITS = 8 * WORD
HEADER_WORDS = REQUEST.size // BITS


class Requests(wiring.Component):
    """Every datagram's words are written into the free part of a ring. They count only if it then proves to be intact,
    from the session's host, and the next in the stream. It costs one RAM of `STREAM_WORDS`.
    """

    #: From a cycle with `wanted` to its word.
    LATENCY = Ram.LATENCY

    received: In(streams.RECEIVED)  # the datagrams, from the UDP stack
    wanted: In(1)  # give a word, if there is one
    words: Out(stream.Signature(BITS, always_ready=True))  # the session's stream
    heard: Out(1)  # a strobe for each intact request
    opened: Out(1)  # a strobe: a session begins, with an empty ring
    asked: Out(stream.Signature(streams.QUESTION, always_ready=True))  # a request wants a reply
    acknowledged: Out(stream.Signature(32, always_ready=True))  # `received` of each request of the session's host
    progress: Out(streams.PROGRESS)  # with `asked`, it counts that request

    def elaborate(self, platform: object) -> Module:
        m = Module()
        valid = register(m, self.received.valid, reset=True)
        word = register(m, self.received.payload)
        ends = Taps(m, valid & word.last, reset=True, name="ended")
        crc = CRC32_ISO_HDLC(data_width=BITS).create()
        m.submodules.crc = ResetInserter(ends[1])(crc)
        m.d.comb += [crc.data.eq(word.data), crc.valid.eq(valid)]

        accepted, taken = Signal(32), Signal(range(2 * STREAM_WORDS))  # words that have entered the ring, and left it
        free = register(m, STREAM_WORDS - (accepted - taken)[: len(taken)])
        header = Signal(REQUEST, reset_less=True)
        header_words = Signal(range(HEADER_WORDS + 1))
        count = Signal(range(STREAM_WORDS + 1))  # words after the header, the CRC included
        has_crc, overflowed = Signal(), Signal()
        peer = register(m, word.peer, enable=valid)
        ring = Ram(m, "ring", BITS, STREAM_WORDS)
        in_body = valid & (header_words == HEADER_WORDS)
        storing = in_body & (count < free) & ~overflowed
        address = register(m, accepted[: len(taken)] + count, name="write_address")
        ring.write(address, register(m, word.data), register(m, storing, reset=True, name="stored"))
        with m.If(in_body):
            m.d.sync += [count.eq(count + storing), overflowed.eq(~storing), has_crc.eq(1)]
        with m.Elif(valid):
            m.d.sync += [header.eq(Cat(header.as_value()[BITS:], word.data)), header_words.eq(header_words + 1)]

        # The verdict is known in the second cycle after the last word, and carried out in it.
        session, host = Signal(16), Signal(streams.PEER)
        is_request = has_crc & (header.magic == MAGIC) & (header.version & REPLY == 0)
        intact = register(m, ends[1] & crc.match_detected & is_request, reset=True)
        understood = register(m, header.version == VERSION)
        opens = register(m, (header.flags & OPEN != 0) & (header.session == (session + 1)[:16])) & understood
        in_session = Signal()
        yours = register(m, in_session & (header.session == session) & (peer == host)) & understood
        in_order = register(m, header.offset == accepted)
        with m.If(intact & yours & in_order & ~overflowed):
            m.d.sync += accepted.eq(accepted + count - 1)
        with m.If(ends[2]):
            m.d.sync += [each.eq(0) for each in (header_words, count, has_crc, overflowed)]

        reading = self.wanted & (taken != accepted[: len(taken)])
        m.d.sync += taken.eq(taken + reading)
        m.d.comb += self.words.payload.eq(ring.read(taken))
        m.d.comb += self.words.valid.eq(delay(m, reading, Ram.LATENCY, reset=True, name="word_valid"))
        with m.If(intact & opens):
            m.d.sync += [session.eq(header.session), host.eq(peer), in_session.eq(1), accepted.eq(0), taken.eq(0)]

        question = self.asked.payload
        m.d.comb += [self.heard.eq(intact), self.opened.eq(intact & opens)]
        m.d.comb += [self.acknowledged.valid.eq(intact & yours), self.acknowledged.payload.eq(header.received)]
        m.d.comb += [question.peer.eq(peer), question.session.eq(header.session), question.tag.eq(header.tag)]
        m.d.comb += question.yours.eq(delay(m, yours | opens, 2, name="answer_yours"))
        wants_reply = intact & (opens | ~understood | (header.flags & ANSWER != 0))
        m.d.comb += self.asked.valid.eq(delay(m, wants_reply, 2, reset=True, name="asked"))  # by then `free` is right
        m.d.comb += [self.progress.current.eq(session), self.progress.accepted.eq(register(m, accepted))]
        m.d.comb += self.progress.room.eq(free - (free != 0))  # a CRC needs a word too
        return m
