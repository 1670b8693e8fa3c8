"""The core: samples in, one score for every pixel out."""

from typing import Any

from amaranth import Cat, Module, Value
from amaranth.lib import wiring

from ..describe.settings import Settings
from .cholesky.datapath import CholeskyDatapath
from .cholesky.line_store import LineStore
from .datapath import Datapath
from .front_end import FrontEnd
from .geometry import Geometry
from .input.line_buffer import LineBuffer
from .input.saturation_flags import SaturationFlags
from .output.alarm_rate import AlarmRate
from .output.shortlist import Shortlist
from .ports import core_signature
from .score_queue import ScoreQueue, queue_depth
from .scoring.fuser import Fuser
from .scoring.peak import Peak
from .shares import Share, shares
from .woodbury.datapath import WoodburyDatapath


class Core(wiring.Component):
    """Matches `exact.score` bit for bit, in the cycles that `timing` gives. The ports are those of `core_signature`.

    It has one datapath or both:

        front end → line buffer → Woodbury → fuser

        front end → line store → Cholesky ──────────────────────────────────────→ fuser
                                     └→ a buffer of a few pixels → Woodbury → queue ─┘

    After the fuser come the peak term, the alarm rate and the shortlist, where the settings ask for them.
    """

    def __init__(self, settings: Settings) -> None:
        settings.require_gateware()
        self.settings = settings.built()
        super().__init__(core_signature(settings.words.sample))

    @staticmethod
    def _attach(m: Module, front_end: FrontEnd, feed: Any, store: Any, datapath: Datapath, share: Share) -> None:
        """Put `datapath` behind `store`, and that behind `feed`."""
        wiring.connect(m, feed, store.feed)
        wiring.connect(m, store.reader, datapath.lines)
        wiring.connect(m, front_end.target, datapath.target)
        datapath.configure(m, front_end.config, share.numbers)
        m.d.comb += [
            store.config.eq(datapath.config),
            store.clear.eq(front_end.clear),
            datapath.clear.eq(front_end.clear),
        ]

    def _flagged(self, m: Module, front_end: FrontEnd, scores: Any) -> Any:
        """The fuser's `scores`, with a camera's saturated pixels flagged."""
        if not self.settings.has_camera:
            return scores
        m.submodules.saturation_flags = flags = SaturationFlags(self.settings)
        sample = front_end.feed.sample
        m.d.comb += [flags.arrived.eq(sample.valid & sample.pixel_end), flags.saturated.eq(front_end.saturated)]
        wiring.connect(m, scores, flags.input)
        return flags.output

    def _way_out(self, m: Module, front_end: FrontEnd, scores: Any, started: Value, drained: Value) -> None:
        """Take fused `scores` to the port. `started` and `drained` are those of the blocks that made them."""
        if self.settings.peak:
            m.submodules.peak = peak = Peak(self.settings.max_width)
            wiring.connect(m, scores, peak.input)
            m.d.comb += [peak.threshold.eq(front_end.config.threshold), peak.ended.eq(drained)]
            scores, drained = peak.output, peak.drained
        if self.settings.with_alarm_rate:
            m.submodules.alarm_rate = alarm_rate = AlarmRate()
            wiring.connect(m, scores, alarm_rate.input)
            m.d.comb += [
                alarm_rate.interval.eq(front_end.config.alarm_interval),
                alarm_rate.forget.eq(front_end.forget),
                front_end.alarm_level.eq(alarm_rate.level),
            ]
            scores, started = alarm_rate.output, started & alarm_rate.started
        if self.settings.with_records:
            m.submodules.shortlist = shortlist = Shortlist(self.settings.max_width)
            wiring.connect(m, scores, shortlist.input)
            m.d.comb += [
                shortlist.records.eq(front_end.config.records),
                shortlist.ended.eq(drained),
                front_end.delivered.eq(shortlist.delivered),
            ]
            scores, drained = shortlist.output, shortlist.drained
        wiring.connect(m, scores, wiring.flipped(self.scores))
        m.d.comb += [front_end.started.eq(started), front_end.drained.eq(drained)]

    def elaborate(self, platform: object) -> Module:
        m = Module()
        geometry, (updated, factored) = Geometry(self.settings), shares(self.settings)
        m.submodules.front_end = front_end = FrontEnd(geometry)
        wiring.connect(m, wiring.flipped(self.bus), front_end.bus)
        wiring.connect(m, wiring.flipped(self.samples), front_end.samples)

        datapaths: list[Datapath] = []
        feed, streams = front_end.feed, []
        if factored:
            m.submodules.cholesky = cholesky = CholeskyDatapath(factored.settings)
            m.submodules.line_store = store = LineStore(cholesky.geometry)
            self._attach(m, front_end, feed, store, cholesky, factored)
            feed, datapaths, streams = cholesky.relay, [cholesky], [cholesky.scores]
        if updated:
            m.submodules.woodbury = woodbury = WoodburyDatapath(updated.settings)
            m.submodules.line_buffer = buffer = LineBuffer(Geometry(updated.settings), woodbury.demand)
            self._attach(m, front_end, feed, buffer, woodbury, updated)
            datapaths.append(woodbury)
            streams.append(woodbury.scores)
        else:
            m.d.comb += feed.space.eq(1)
        if updated and factored:
            m.submodules.queue = queue = ScoreQueue(len(updated.numbers), queue_depth(cholesky.geometry))
            wiring.connect(m, streams.pop(), queue.input)
            streams.append(queue.output)

        m.submodules.fuser = fuser = Fuser(geometry, [share.numbers for share in (factored, updated) if share])
        for scores, port in zip(streams, fuser.inputs, strict=True):
            wiring.connect(m, scores, port)
        started = Cat(each.started for each in datapaths).all()
        drained = Cat(each.drained for each in datapaths).all()
        self._way_out(m, front_end, self._flagged(m, front_end, fuser.scores), started, drained)
        m.d.comb += [
            fuser.config.eq(front_end.config),
            fuser.clear.eq(front_end.clear),
            self.idle.eq(front_end.idle),
            self.working.eq(datapaths[0].working),
        ]
        return m
