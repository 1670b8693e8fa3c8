"""The detections-only output: a frame as a few records."""

from amaranth import Module
from amaranth.lib import wiring

from ...describe.detector import Build
from ...describe.stages import SHORTLIST
from ..datapath import Cost, total_cost
from ..ports import RECORD_WORDS
from ..scoring.neighbourhood import Neighbourhood, neighbourhood_cost
from ..sinks import Sink
from .packet_queue import MEMORY, PacketQueue
from .recorder import Recorder
from .stage import StageBlock


class _Listing(Sink):
    def __init__(self, width: int) -> None:
        self._flushing = (width + 2) * Neighbourhood.CYCLES

    def flush(self, taken: int) -> int:
        return taken + self._flushing + Recorder.PAUSE + Recorder.LATENCY + RECORD_WORDS * PacketQueue.PERIOD


class Shortlist(StageBlock):
    """Matches `detections.frame_records`. A frame's records are one packet.

        input → Neighbourhood → Recorder → PacketQueue → output

    A score is taken every `Neighbourhood.CYCLES` whatever the sink does, which is as fast as a fuser gives them.
    No tile, and 6 block RAMs for lines of 1,024 pixels.
    """

    STAGE = SHORTLIST

    @staticmethod
    def cost(build: Build) -> Cost:
        return total_cost([neighbourhood_cost(build.max_width), Cost(0, (MEMORY,), 590)])

    @staticmethod
    def sink(after: Sink, width: int, under_way: bool) -> Sink:
        return _Listing(width)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.neighbourhood = neighbourhood = Neighbourhood(self._max_width)
        m.submodules.recorder = recorder = Recorder(self._max_width)
        m.submodules.queue = queue = PacketQueue()
        wiring.connect(m, wiring.flipped(self.input), neighbourhood.input)
        wiring.connect(m, neighbourhood.output, recorder.input)
        wiring.connect(m, recorder.output, queue.input)
        wiring.connect(m, queue.output, wiring.flipped(self.output))
        m.d.comb += [
            neighbourhood.ended.eq(self.ended),
            recorder.ended.eq(neighbourhood.drained),
            recorder.frame.eq(self.frame),
            recorder.used.eq(queue.used),
            self.drained.eq(neighbourhood.drained & recorder.drained),
            self.delivered.eq(queue.empty),
        ]
        return m
