"""Takes the session's stream apart, into samples and the bytes of commands."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...hdl.ports import sample_layout
from .protocol import BLOCK, WORD


class Blocks(wiring.Component):
    """A cell a cycle, in order. No `ready` reaches `words` within its cycle, as the core's comes late. No RAM."""

    def __init__(self, sample_bits: int) -> None:
        self._sample_bits = sample_bits
        super().__init__(
            {
                "words": In(stream.Signature(8 * WORD)),  # two cells, the lower first
                "commands": Out(stream.Signature(8)),  # for `Interpreter`
                "samples": Out(stream.Signature(sample_layout(sample_bits))),  # likewise
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        item = data.StructLayout({"value": BLOCK.size, "marks": BLOCK["marks"].width, "is_sample": 1})
        offered = Signal(item, reset_less=True)
        offering = Signal()
        spare = Signal(item, reset_less=True)  # the item that was already on its way when the sink stalled
        has_spare = Signal()

        upper = Signal()
        cell = self.words.payload.word_select(upper, BLOCK.size)
        block = Signal(BLOCK, reset_less=True)  # its `count` falls with each cell
        inside = Signal()
        steps = self.words.valid & ~has_spare
        m.d.comb += self.words.ready.eq(upper & ~has_spare)
        with m.If(steps):
            m.d.sync += upper.eq(~upper)
            with m.If(inside):
                m.d.sync += [block.count.eq(block.count - 1), inside.eq(block.count != 1)]
            with m.Else():
                m.d.sync += [block.eq(cell), inside.eq(BLOCK(cell).count != 0)]

        arrives, arriving = steps & inside, Cat(cell, block.marks, block.samples)
        with m.If(~has_spare):
            m.d.sync += spare.eq(arriving)
        with m.If(~offering | Mux(offered.is_sample, self.samples.ready, self.commands.ready)):
            m.d.sync += [offered.eq(Mux(has_spare, spare, arriving)), offering.eq(has_spare | arrives), has_spare.eq(0)]
        with m.Elif(arrives):
            m.d.sync += has_spare.eq(1)
        m.d.comb += [self.commands.valid.eq(offering & ~offered.is_sample), self.commands.payload.eq(offered.value)]
        m.d.comb += self.samples.valid.eq(offering & offered.is_sample)
        m.d.comb += self.samples.payload.eq(Cat(offered.value[: self._sample_bits], offered.marks))
        return m
