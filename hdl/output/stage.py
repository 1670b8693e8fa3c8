"""The boundary of a stage: a block that follows the fuser."""

from abc import abstractmethod
from typing import ClassVar

from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...describe.detector import Build
from ...describe.stages import Gives, Stage
from .. import layouts
from ..datapath import Cost
from ..geometry import Geometry
from ..ports import SCORE
from ..sinks import Sink


class StageBlock(wiring.Component):
    """The ports of every stage. A stage leaves alone those that it has no use for.

    Members
    -------
    config : In(layouts.config)
        The frame's registers. Each that a stage can read and write is a field, under its name in lower case.
    written : In(layouts.written)
    shown : Out(layouts.shown)
    seen : In(layouts.shown)
        What all the stages show, if this one `WATCHES` them.
    between_frames : In(1)
        No frame is open or draining.
    frame : In(32)
        The number of the frame, counted from 0 since the reset, from two cycles after its first score.
    input : In(stream of `ports.SCORE`)
    output : Out(stream)
        Of `ports.SCORE`, or of `layouts.PACKET` if the stage gives packets.
    started : Out(1)
        A frame may open. It may fall only `between_frames`.
    ended : In(1)
        Every score of the frame has been taken at `input`: the `drained` of the block before.
    drained : Out(1)
        `ended`, and the next frame may open. Only packets may still be waiting for the sink.
    delivered : Out(1)
        None is.
    """

    STAGE: ClassVar[Stage]
    WATCHES: ClassVar[bool] = False

    def __init__(self, geometry: Geometry, more: dict[str, wiring.Member] | None = None) -> None:
        self._max_width = geometry.build.max_width
        super().__init__(
            {
                "config": In(layouts.config(geometry)),
                "written": In(layouts.written(geometry)),
                "shown": Out(layouts.shown(geometry)),
                "seen": In(layouts.shown(geometry)),
                "between_frames": In(1),
                "frame": In(32),
                "input": In(stream.Signature(SCORE)),
                "output": Out(stream.Signature(layouts.PACKET if self.STAGE.gives == Gives.PACKETS else SCORE)),
                "started": Out(1, init=1),
                "ended": In(1),
                "drained": Out(1),
                "delivered": Out(1, init=1),
            }
            | (more or {})
        )

    @staticmethod
    @abstractmethod
    def cost(build: Build) -> Cost: ...

    @staticmethod
    @abstractmethod
    def sink(after: Sink, width: int, under_way: bool) -> Sink:
        """Its cycles on lines of `width`, from a frame's start or, `under_way`, once its own lines have filled."""
