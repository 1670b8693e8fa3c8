"""Holds packets until the sink takes them."""

from amaranth import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..datapath import Memory
from ..layouts import PACKET
from ..parts.ram import Ram
from ..parts.states import States

MEMORY = Memory(PACKET.size, 1024)


class PacketQueue(wiring.Component):
    """First in, first out. Unlike Amaranth's FIFOs, it registers the RAM's slow output. No tile, and 2 block RAMs."""

    #: From one word to the next at `output`, and from a word at `input` to the same at `output`, at the soonest.
    PERIOD = Ram.LATENCY + 1

    input: In(stream.Signature(PACKET, always_ready=True))  # the writer sees to it that there is room
    output: Out(stream.Signature(PACKET))  # the same words
    used: Out(range(MEMORY.depth + 1))  # words that have come and have not left, two cycles ago
    empty: Out(1)  # none had, a cycle ago

    def elaborate(self, platform: object) -> Module:
        m = Module()
        state = States(m, "waiting", "fetching", "offering")
        # One bit more than an address, which tells a full queue from an empty one.
        written = Signal.like(self.used)
        taken = Signal.like(self.used)
        words = Ram(m, "words", PACKET, MEMORY.depth)
        words.write(written, self.input.payload, self.input.valid)
        m.d.comb += [self.output.payload.eq(words.read(taken)), self.output.valid.eq(state["offering"])]
        m.d.sync += [self.used.eq(written - taken), self.empty.eq(written == taken)]
        with m.If(self.input.valid):
            m.d.sync += written.eq(written + 1)
        with state.during("waiting"), m.If(written != taken):
            state.go("fetching")
        with state.during("fetching"):
            state.go("offering")
        with state.during("offering"), m.If(self.output.ready):
            m.d.sync += taken.eq(taken + 1)
            state.go("waiting")
        return m
