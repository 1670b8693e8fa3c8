"""The core: samples in, one score for every pixel out."""

from typing import Any, NamedTuple

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import wiring

from ..describe.detector import Output
from ..describe.learning import AMOUNTS, LAYERS
from ..describe.settings import Settings
from .bank.amounts import AmountPort
from .datapath import Datapath
from .datapaths import plans
from .front_end import FrontEnd
from .geometry import Geometry
from .input.saturation_flags import SaturationFlags
from .output.naming import Naming
from .output.score_port import ScorePort
from .output.stage import StageBlock
from .output.tail import TAIL
from .parts.pipeline import register
from .parts.selection import any_of
from .ports import core_signature
from .score_queue import ScoreQueue
from .scoring.fuser import Fuser


class _Stream(NamedTuple):
    beats: Any
    #: The frame's last beat has been taken.
    drained: Value


class Core(wiring.Component):
    """Matches `exact.score` bit for bit, in the cycles that `timing` gives. The ports are those of `core_signature`.

    It is put together from `settings.build`, with a datapath for each branch and a block for each stage:

        front end → store → datapath ───────────────────────────┬→ fuser → stages ──┬────────────┬→ port
                               └→ store → datapath → queue ─────┘                   └→ packets ──┘

    A bank beside the backgrounds has the front end's `tap`, and its scores go to the stage `Naming`.
    """

    def __init__(self, settings: Settings) -> None:
        settings.require_gateware()
        self.settings, self._geometry = settings.built(), Geometry(settings.build)
        super().__init__(core_signature(settings.words.sample))

    def _datapaths(self, m: Module, front_end: FrontEnd) -> tuple[list[Datapath], list[Any]]:
        """Each branch's datapath, and the stream of its scores."""
        build, feed, datapaths, streams = self._geometry.build, front_end.feed, [], []
        for branch, plan in zip(build.branches, plans(build), strict=True):
            store, datapath = plan.blocks()
            m.submodules[branch.datapath], m.submodules[plan.store_name] = datapath, store
            wiring.connect(m, feed if branch.numbers else front_end.tap, store.feed)
            wiring.connect(m, store.reader, datapath.lines)
            if branch.numbers:
                wiring.connect(m, front_end.target, datapath.target)
            else:
                m.d.comb += datapath.target.table_word.eq(front_end.target.table_word)
            datapath.configure(m, front_end.config, branch.numbers)
            m.d.comb += [store.config.eq(datapath.config), store.clear.eq(front_end.clear)]
            m.d.comb += datapath.clear.eq(front_end.clear)
            feed, scores = datapath.relay if branch.numbers else feed, datapath.scores
            if plan.queued:
                m.submodules.queue = queue = ScoreQueue(len(branch.numbers), plan.queued)
                wiring.connect(m, scores, queue.input)
                scores = queue.output
            datapaths.append(datapath)
            streams.append(scores)
        m.d.comb += feed.space.eq(1)
        return datapaths, streams

    def _fused(self, m: Module, front_end: FrontEnd, output: Output, leader: Datapath, streams: list[Any]) -> Any:
        """One score a pixel, with a camera's saturated pixels flagged."""
        build = self._geometry.build
        m.submodules.fuser = fuser = Fuser(
            self._geometry, [each.numbers for each in build.branches if each.numbers], output.fuse
        )
        m.d.comb += [fuser.config.eq(front_end.config), fuser.clear.eq(front_end.clear)]
        for scores, port in zip(streams, fuser.inputs, strict=False):
            wiring.connect(m, scores, port)
        if not build.has_camera:
            return fuser.scores
        m.submodules.saturation_flags = flags = SaturationFlags(build, plans(build)[0].lines_held)
        if build.is_bank:
            m.d.comb += [flags.arrived.eq(leader.flagged.pixel), flags.saturated.eq(leader.flagged.saturated)]
        else:
            sample = front_end.feed.sample
            m.d.comb += [flags.arrived.eq(sample.valid & sample.pixel_end), flags.saturated.eq(front_end.saturated)]
        wiring.connect(m, fuser.scores, flags.input)
        return flags.output

    def _tail(self, m: Module, output: Output, stream: _Stream, blocks: list[StageBlock]) -> _Stream:
        """`stream` after the output's stages, whose blocks are added to `blocks`."""
        for stage in output.tail:
            m.submodules[stage.name] = block = TAIL[stage](self._geometry)
            wiring.connect(m, stream.beats, block.input)
            m.d.comb += block.ended.eq(stream.drained)
            blocks.append(block)
            stream = _Stream(block.output, block.drained)
        return stream

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.front_end = front_end = FrontEnd(self._geometry)
        wiring.connect(m, wiring.flipped(self.bus), front_end.bus)
        wiring.connect(m, wiring.flipped(self.samples), front_end.samples)
        datapaths, streams = self._datapaths(m, front_end)

        (first, *packed), blocks = self._geometry.build.outputs, list[StageBlock]()
        fused = _Stream(
            self._fused(m, front_end, first, datapaths[0], streams), Cat(each.drained for each in datapaths).all()
        )
        sent = scores = self._tail(m, first, fused, blocks)
        for output in packed:
            m.submodules.score_port = port = ScorePort()
            wiring.connect(m, scores.beats, port.scores)
            packets = self._tail(m, output, scores._replace(beats=port.diverted), blocks)
            wiring.connect(m, packets.beats, port.packets)
            m.d.comb += [port.as_packets.eq(front_end.config.output), port.delivered.eq(front_end.delivered)]
            sent = packets._replace(beats=port.port)
        if AMOUNTS in self._geometry.build.registers:
            m.submodules.amount_port = amounts = AmountPort()
            wiring.connect(m, sent.beats, amounts.scores)
            wiring.connect(m, datapaths[-1].amounts, amounts.amounts)
            m.d.comb += amounts.wanted.eq(front_end.config.amounts[LAYERS.offset])
            sent = sent._replace(beats=amounts.port)
        wiring.connect(m, sent.beats, wiring.flipped(self.scores))

        if blocks:
            frame = Signal(32, init=(1 << 32) - 1)
            opened = register(m, scores.beats.valid & scores.beats.ready & scores.beats.p.first, reset=True)
            with m.If(opened):
                m.d.sync += frame.eq(frame + 1)
            m.d.comb += front_end.shown.eq(any_of([each.shown.as_value() for each in blocks]))
        for block in blocks:
            if isinstance(block, Naming):
                wiring.connect(m, streams[-1], block.named)
            m.d.comb += [block.config.eq(front_end.config), block.written.eq(front_end.written)]
            m.d.comb += [block.between_frames.eq(front_end.between_frames), block.frame.eq(frame)]
            if block.WATCHES:
                m.d.comb += block.seen.eq(front_end.shown)
        m.d.comb += [
            front_end.started.eq(Cat([each.started for each in datapaths], [each.started for each in blocks]).all()),
            front_end.drained.eq(sent.drained),
            front_end.delivered.eq(Cat(each.delivered for each in blocks).all()),
            self.idle.eq(front_end.idle),
            self.working.eq(datapaths[0].working),
        ]
        return m
