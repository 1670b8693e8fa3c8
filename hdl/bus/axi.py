"""The core behind AXI4-Stream and AXI4-Lite, with the port names from which vendor tools infer the interfaces."""

from dataclasses import replace

from amaranth import Cat, ClockDomain, Module, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...describe.settings import Settings
from ...golden.scores import STATUS_BITS
from ..core import Core
from ..ports import WORD_STATUS
from .axi_lite import AXI_LITE, AxiLiteBridge

#: `m_axis_tdata`. The status travels in the data, because DMA engines drop `tuser`.
SCORE_DATA = data.StructLayout({"value": 32, "status": STATUS_BITS, "detected": 1, "zero": 31 - STATUS_BITS})


def sample_data_bits(settings: Settings) -> int:
    """The width of `s_axis_tdata`: whole bytes, with the sample in the low bits."""
    return -(-settings.words.sample // 8) * 8


def axi_signature(settings: Settings) -> wiring.Signature:
    def stream(bits: int) -> dict[str, wiring.Member]:
        return {
            "tdata": In(bits),  # a sample in the low bits, or SCORE_DATA
            "tuser": In(1),  # the first beat of a frame
            "tlast": In(1),  # the last beat of a line
            "tvalid": In(1),  # a beat is offered, and stays until it is taken
            "tready": Out(1),  # with `tvalid`: it is taken in this cycle
        }

    return wiring.Signature(
        {
            "aclk": In(1),  # every port is synchronous to its rising edge
            "aresetn": In(1),  # a synchronous reset, active low
        }
        | {f"s_axis_{name}": member for name, member in stream(sample_data_bits(settings)).items()}
        | {f"m_axis_{name}": member.flip() for name, member in stream(SCORE_DATA.size).items()}
        | {f"s_axi_{name}": member for name, member in AXI_LITE.items()}
    )


class AxiCore(wiring.Component):
    """`tuser` starts a frame and `tlast` ends a line. The streams are the core's own, with no added cycle.

    `interleave`, "bip" (by pixel) or "bil" (by line), takes the place of the one in `settings`.
    """

    def __init__(self, settings: Settings, interleave: str | None = None) -> None:
        self.settings = settings if interleave is None else replace(settings, interleave=interleave)
        self.interleave = self.settings.interleave
        super().__init__(axi_signature(settings))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.domains.sync = sync = ClockDomain()
        m.d.comb += [sync.clk.eq(self.aclk), sync.rst.eq(~self.aresetn)]
        m.submodules.core = core = Core(self.settings)
        m.submodules.bridge = bridge = AxiLiteBridge()
        for name, member in AXI_LITE.items():
            outer, inner = getattr(self, f"s_axi_{name}"), getattr(bridge, name)
            m.d.comb += inner.eq(outer) if member.flow == In else outer.eq(inner)
        wiring.connect(m, bridge.bus, core.bus)

        samples = core.samples
        scores = core.scores
        m.d.comb += [
            samples.p.value.eq(self.s_axis_tdata),
            samples.p.first.eq(self.s_axis_tuser),
            samples.p.last.eq(self.s_axis_tlast),
            samples.valid.eq(self.s_axis_tvalid),
            self.s_axis_tready.eq(samples.ready),
            self.m_axis_tdata.eq(Cat(scores.p.value, scores.p.status, scores.p.detected)),
            self.m_axis_tuser.eq(scores.p.first),
            self.m_axis_tlast.eq(scores.p.last),
            self.m_axis_tvalid.eq(scores.valid),
            scores.ready.eq(self.m_axis_tready),
        ]
        if self.settings.built().with_records:
            self._pair_words(m, core)
        return m

    def _pair_words(self, m: Module, core: Core) -> None:
        """The core gives a record 32 bits at a time. Send two such words in each beat, the earlier in the low half."""
        word = core.scores.p
        earlier = Signal.like(word, reset_less=True)
        has_earlier = Signal()
        with m.If(has_earlier):
            m.d.comb += [self.m_axis_tdata.eq(Cat(earlier.value, word.value)), self.m_axis_tuser.eq(earlier.first)]
            m.d.sync += has_earlier.eq(~(core.scores.valid & self.m_axis_tready))
        with m.Else():
            m.d.sync += earlier.eq(word)
            with m.If(core.scores.valid & (word.status == WORD_STATUS)):
                m.d.comb += [self.m_axis_tvalid.eq(0), core.scores.ready.eq(1)]
                m.d.sync += has_earlier.eq(1)
