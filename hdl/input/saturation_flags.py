"""Carries each pixel's saturation round the datapaths, which see a saturated pixel as no-data."""

from amaranth import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...describe.detector import Build
from ...golden.scores import Status
from ..datapath import Cost, Memory
from ..parts.ram import Ram
from ..ports import SCORE

#: More pixels than any datapath's pipelines and queues hold.
QUEUED_PIXELS = 256


def _depth(build: Build, lines: int) -> int:
    """More than the pixels that can be between `feed` and the fuser's output, where a datapath holds `lines`."""
    return 1 << (lines * build.max_width + QUEUED_PIXELS - 1).bit_length()


def flags_cost(build: Build, lines: int) -> Cost:
    return Cost(0, (Memory(1, _depth(build, lines)),), 40)


class SaturationFlags(wiring.Component):
    """A ring with a bit for each pixel on its way. It adds no cycle to the scores, and costs `flags_cost`."""

    def __init__(self, build: Build, lines: int) -> None:
        self._depth = _depth(build, lines)
        super().__init__(
            {
                "arrived": In(1),  # a strobe: a pixel enters the line store
                "saturated": In(1),  # with `arrived`
                "input": In(stream.Signature(SCORE)),  # the fuser's, which are more than `Ram.LATENCY` cycles apart
                "output": Out(stream.Signature(SCORE)),  # the same, with SATURATED added to those pixels' INVALID
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        ring = Ram(m, "ring", 1, self._depth)
        newest = Signal(range(self._depth))
        oldest = Signal(range(self._depth))
        ring.write(newest, self.saturated, self.arrived)
        with m.If(self.arrived):
            m.d.sync += newest.eq(newest + 1)
        with m.If(self.output.valid & self.output.ready):
            m.d.sync += oldest.eq(oldest + 1)
        wiring.connect(m, wiring.flipped(self.input), wiring.flipped(self.output))
        flag = ring.read(oldest) << Status.SATURATED.bit_length() - 1
        m.d.comb += self.output.payload.status.eq(self.input.payload.status | flag)
        return m
