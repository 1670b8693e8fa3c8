"""Where a core has both datapaths, holds the quicker one's scores until the other has those of the same pixels."""

from amaranth import Module
from amaranth.lib import fifo, wiring
from amaranth.lib.wiring import In, Out

from . import layouts
from .datapath import Cost, Memory


def queue_cost(backgrounds: int, depth: int) -> Cost:
    return Cost(0, (Memory(backgrounds * layouts.SCORED.size, depth),), 60)


class ScoreQueue(wiring.Component):
    """First in, first out. No tile, and one RAM."""

    LATENCY = 2

    def __init__(self, backgrounds: int, depth: int) -> None:
        self._bits, self._depth = backgrounds * layouts.SCORED.size, depth
        super().__init__(
            {
                "input": In(layouts.scores(backgrounds)),  # a beat a cycle, while there is room
                "output": Out(layouts.scores(backgrounds)),  # `LATENCY` later at the soonest
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.fifo = queue = fifo.SyncFIFOBuffered(width=self._bits, depth=self._depth)
        source, sink = self.input, self.output
        m.d.comb += [queue.w_data.eq(source.payload), queue.w_en.eq(source.valid), source.ready.eq(queue.w_rdy)]
        m.d.comb += [sink.payload.eq(queue.r_data), sink.valid.eq(queue.r_rdy), queue.r_en.eq(sink.ready)]
        return m
