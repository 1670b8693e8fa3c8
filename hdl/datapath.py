"""The boundary of a datapath: the block that turns pixels into one score for each of its backgrounds.

A datapath is built from its `Build.share`, which has only the backgrounds that it scores. It has two faces: a
`Datapath` component, and a `Plan`. That needs no elaboration, so `hyperrx plan` can try hundreds of builds.
"""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from amaranth import Module
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..describe.controls import Controls
from . import layouts
from .geometry import Geometry
from .sinks import Sink

if TYPE_CHECKING:
    from .input.timing import Source

#: A cycle before any other.
NEVER = -(1 << 40)
#: For `SaturationFlags`: a strobe for each pixel, ahead of its scores, and whether a sample of it was saturated.
FLAGGED = data.StructLayout({"pixel": 1, "saturated": 1})


class Datapath(wiring.Component):
    """The ports of every datapath.

    Members
    -------
    config : In(layouts.config)
        The frame's registers, with the `deltas` of this datapath's backgrounds.
    clear : In(1)
        High for a cycle or more as a frame opens, and only when `drained` or straight after a reset.
    target : In(layouts.target)
        The target spectrum.
    lines : Out(the signature given)
        Its side of the store that holds the pixels, such as `line_buffer.reader`.
    scores : Out(layouts.scores)
        A stream with back-pressure. A beat is taken in the cycle in which its fused score leaves the core.
    relay : Out(layouts.feed)
        Each pixel, just before it is scored, for a datapath that follows. It has no `line_end`. Not all give it.
    started : Out(1)
        It has finished clearing its RAMs after a reset. No frame opens before that.
    drained : Out(1)
        The frame has closed, every score has been taken, and every pixel released. It falls after `clear`, and must
        be low when the next frame closes.
    working : Out(1)
        The multipliers do useful work in this cycle. It serves only to measure their use.
    flagged, amounts : Out(FLAGGED), Out(layouts.AMOUNTS)
        Only a bank's. A pixel's amounts are there once its score has been taken.
    """

    def __init__(self, geometry: Geometry, lines: wiring.Signature) -> None:
        super().__init__(
            {
                "config": In(layouts.config(geometry)),
                "clear": In(1),
                "target": In(layouts.target(geometry)),
                "lines": Out(lines),
                "scores": Out(layouts.scores(len(geometry.backgrounds))),
                "relay": Out(layouts.feed(geometry)),
                "started": Out(1),
                "drained": Out(1),
                "working": Out(1),
            }
            | ({"flagged": Out(FLAGGED), "amounts": Out(layouts.AMOUNTS)} if geometry.build.bank else {})
        )

    def configure(self, m: Module, config: data.View, numbers: Sequence[int]) -> None:
        """Drive `self.config` from the core's, among whose backgrounds this datapath's are those of `numbers`."""
        for name, field in self.config.shape():
            if not isinstance(field.shape, data.ArrayLayout):
                m.d.comb += self.config[name].eq(config[name])
        deltas = [config.deltas[number] for number in numbers] or [config.loading]
        m.d.comb += [own.eq(delta) for own, delta in zip(self.config.deltas, deltas, strict=True)]


class Memory(NamedTuple):
    """A RAM or ROM, before a family decides whether to put it in block RAMs or LUTs."""

    bits: int
    depth: int
    #: Each read port needs a copy.
    copies: int = 1
    written: bool = True


class Cost(NamedTuple):
    """What a block takes. Tiles and memories are counted; `luts` is a fit to ECP5 builds, without the memories."""

    tiles: int = 0
    memories: tuple[Memory, ...] = ()
    luts: float = 0


def total_cost(costs: Iterable[Cost]) -> Cost:
    tiles, memories, luts = zip(*costs, strict=True)
    return Cost(sum(tiles), sum(memories, ()), sum(luts))


class Traffic(NamedTuple):
    """A frame round the datapaths, with no invalid pixel and no fault. Its `source` and `sink` serve for that one."""

    source: "Source"
    #: The fuser.
    sink: Sink
    width: int
    measure: str
    #: Whether the caller will ask `source` when it finished.
    watched: bool = False
    controls: Controls = Controls()


class Follower(Protocol):
    """The cycles of a datapath that is fed from another's `relay`, a pixel at a time."""

    def space(self) -> int:
        """The cycle from which it has room for the next pixel."""

    def take(self, arrival: int) -> int:
        """Give it that pixel, whose last sample comes at `arrival`. Returns when its scores are at the fuser."""


class Plan(Protocol):
    """All that the core, its cost, its timing and `hyperrx plan` know of a datapath."""

    #: What its store is called in the core. The datapath itself is called as its branch.
    store_name: str
    #: More whole lines than lie between its store's input and its scores, when the sink has stalled.
    lines_held: int
    #: Pixels whose scores wait in a `ScoreQueue` for those of the datapath that it follows. 0 if it leads.
    queued: int = 0
    #: If it gives a `relay`: the cycles a pixel that a follower must keep to, and the pixels by which that is ahead.
    relay_cycles: float = 0
    relay_lead: int = 0
    #: A figure that falls with its cycles a pixel and is quicker to work out, or 0 if it has none.
    pass_cycles: int = 0

    def blocks(self) -> tuple[Any, Datapath]:
        """A new store, with `config`, `clear`, `feed` and `reader`, and the datapath that reads it."""

    def cost(self) -> Cost:
        """Of both."""

    def follower(self, traffic: Traffic) -> Follower | None:
        """None if it leads."""
        return None

    def last_score(self, traffic: Traffic, rows: int, followers: Sequence[Follower]) -> int:
        """If it leads: the cycle in which the fuser takes the last score of a frame."""

    def cycles_per_pixel(self, traffic: Traffic, followers: Sequence[Follower]) -> float:
        """Its sustained cost in an endless frame."""

    def longest_pause(self, traffic: Traffic) -> int:
        """The most by which an event that a short frame lacks, such as forgetting, holds up the pixels behind it."""
        return 0
