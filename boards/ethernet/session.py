"""The core behind a UDP port, vendor-neutral."""

from amaranth import ClockDomain, ClockSignal, DomainRenamer, Module, ResetSignal, Signal
from amaranth.lib import fifo, wiring
from amaranth.lib.cdc import FFSynchronizer, PulseSynchronizer
from amaranth.lib.wiring import In, Out

from ...describe.settings import Settings
from ..link.protocol import Feature
from ..link.served import serve_core
from . import streams
from .blocks import Blocks
from .protocol import WORD
from .replies import Replies
from .requests import Requests

#: Cycles of `link` for which a new session holds the core in reset, and then as many in which the two queues between
#: the clocks settle. At the slowest core clock they are 16 of its own.
RESET_CYCLES = 64
QUEUE = 16


class Session(wiring.Component):
    """The datagrams are handled in the domain `link`, and the core runs in `sync`. The two clocks are unrelated.

    received → requests → queue → blocks → interpreter → core
    sent     ← replies  ← queue ←──────────            ←
    """

    received: In(streams.RECEIVED)  # in `link`
    sent: Out(streams.SENT)  # in `link`
    activity: Out(1)  # in `sync`: a strobe for each intact request
    detection: Out(1)  # in `sync`: see `lights.detection`

    def __init__(self, settings: Settings) -> None:
        self.settings = settings.built()
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.requests = requests = DomainRenamer("link")(Requests())
        m.submodules.replies = replies = DomainRenamer("link")(Replies())
        wiring.connect(m, wiring.flipped(self.received), requests.received)
        wiring.connect(m, replies.sent, wiring.flipped(self.sent))
        wiring.connect(m, requests.asked, replies.asked)
        wiring.connect(m, requests.acknowledged, replies.acknowledged)
        m.d.comb += [replies.opened.eq(requests.opened), replies.progress.eq(requests.progress)]

        elapsed = Signal(range(2 * RESET_CYCLES + 1))  # since the session opened
        resetting = Signal(init=1)
        settled = elapsed == 2 * RESET_CYCLES
        m.d.link += [elapsed.eq(elapsed + ~settled), resetting.eq(elapsed < RESET_CYCLES)]
        with m.If(requests.opened):
            m.d.link += elapsed.eq(0)
        m.domains.session = ClockDomain(local=True)
        m.d.comb += [ClockSignal("session").eq(ClockSignal("link")), ResetSignal("session").eq(resetting)]

        core_reset = Signal(init=1)
        m.submodules.reset_crossing = FFSynchronizer(resetting, core_reset, init=1)
        interpreter, detection = serve_core(m, self.settings, Feature.NONE, core_reset)
        m.submodules.blocks = blocks = DomainRenamer("core")(Blocks(self.settings.words.sample))
        inward = fifo.AsyncFIFOBuffered(width=8 * WORD, depth=QUEUE + 1, w_domain="session", r_domain="core")
        outward = fifo.AsyncFIFO(width=8, depth=QUEUE, w_domain="core", r_domain="session")
        m.submodules.inward, m.submodules.outward = inward, outward
        # Words that have been asked for need their room too, and the level is a cycle old.
        m.d.comb += requests.wanted.eq(settled & (inward.w_level < QUEUE - Requests.LATENCY - 2))
        m.d.comb += [inward.w_en.eq(requests.words.valid), inward.w_data.eq(requests.words.payload)]
        wiring.connect(m, inward.r_stream, blocks.words)
        wiring.connect(m, blocks.commands, interpreter.commands)
        wiring.connect(m, blocks.samples, interpreter.samples)
        wiring.connect(m, interpreter.results, outward.w_stream)
        m.d.comb += [replies.results.valid.eq(settled & outward.r_rdy), replies.results.payload.eq(outward.r_data)]
        m.d.comb += outward.r_en.eq(settled & replies.results.ready)

        m.submodules.heard = heard = PulseSynchronizer("link", "sync")
        m.d.comb += [heard.i.eq(requests.heard), self.activity.eq(heard.o), self.detection.eq(detection)]
        return m
