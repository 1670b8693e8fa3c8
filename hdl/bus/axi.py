"""The core behind AXI4-Stream and AXI4-Lite, with the port names from which vendor tools infer the interfaces."""

from dataclasses import replace

from amaranth import Cat, ClockDomain, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...describe.settings import Settings
from ...describe.stages import Gives
from ...golden.scores import STATUS_BITS
from ..core import Core
from ..ports import WORD_STATUS
from .axi_lite import AXI_LITE, AxiLiteBridge

#: `m_axis_tdata`. The status travels in the data, because DMA engines drop `tuser`.
SCORE_DATA = data.StructLayout({"value": 32, "status": STATUS_BITS, "detected": 1, "zero": 31 - STATUS_BITS})
#: The core's output, 64 bits at a time.
BEAT = data.StructLayout(
    {
        "data": SCORE_DATA.size,  # SCORE_DATA, or 8 bytes of a record
        "first": 1,  # the first beat of a frame
        "last": 1,  # the last score of a line, or the last beat of a frame's records
        "is_record": 1,
    }
)


def sample_data_bits(settings: Settings) -> int:
    """The width of `s_axis_tdata`: whole bytes, with the sample in the low bits."""
    return -(-settings.words.sample // 8) * 8


def axi_signature(settings: Settings) -> wiring.Signature:
    def axis(bits: int) -> dict[str, wiring.Member]:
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
        | {f"s_axis_{name}": member for name, member in axis(sample_data_bits(settings)).items()}
        | {f"m_axis_{name}": member.flip() for name, member in axis(SCORE_DATA.size).items()}
        | {f"s_axi_{name}": member for name, member in AXI_LITE.items()}
    )


def clock_and_bus(m: Module, top: wiring.Component) -> AxiLiteBridge:
    """Clock `m` from the ports of `top`, and put a bridge behind its AXI4-Lite."""
    m.domains.sync = sync = ClockDomain()
    m.d.comb += [sync.clk.eq(top.aclk), sync.rst.eq(~top.aresetn)]
    m.submodules.bridge = bridge = AxiLiteBridge()
    for name, member in AXI_LITE.items():
        outer, inner = getattr(top, f"s_axi_{name}"), getattr(bridge, name)
        m.d.comb += inner.eq(outer) if member.flow == In else outer.eq(inner)
    return bridge


def beats(m: Module, core: Core) -> stream.Interface:
    """The scores of `core` as a stream of `BEAT`, with no added cycle.

    The core gives a record 32 bits at a time. Each beat has two such words, the earlier in the low half.
    """
    beat, scores, word = stream.Signature(BEAT).create(), core.scores, core.scores.p
    m.d.comb += [
        beat.p.data.eq(Cat(word.value, word.status, word.detected)),
        beat.p.first.eq(word.first),
        beat.p.last.eq(word.last),
        beat.valid.eq(scores.valid),
        scores.ready.eq(beat.ready),
    ]
    if not core.settings.build.stages(Gives.PACKETS):
        return beat
    earlier = Signal.like(word, reset_less=True)
    has_earlier = Signal()
    with m.If(has_earlier):
        m.d.comb += [beat.p.data.eq(Cat(earlier.value, word.value)), beat.p.first.eq(earlier.first)]
        m.d.comb += beat.p.is_record.eq(1)
        m.d.sync += has_earlier.eq(~(scores.valid & beat.ready))
    with m.Else():
        m.d.sync += earlier.eq(word)
        with m.If(scores.valid & (word.status == WORD_STATUS)):
            m.d.comb += [beat.valid.eq(0), scores.ready.eq(1)]
            m.d.sync += has_earlier.eq(1)
    return beat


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
        m.submodules.core = core = Core(self.settings)
        wiring.connect(m, clock_and_bus(m, self).bus, core.bus)
        samples, beat = core.samples, beats(m, core)
        m.d.comb += [
            samples.p.value.eq(self.s_axis_tdata),
            samples.p.first.eq(self.s_axis_tuser),
            samples.p.last.eq(self.s_axis_tlast),
            samples.valid.eq(self.s_axis_tvalid),
            self.s_axis_tready.eq(samples.ready),
            self.m_axis_tdata.eq(beat.p.data),
            self.m_axis_tuser.eq(beat.p.first),
            self.m_axis_tlast.eq(beat.p.last),
            self.m_axis_tvalid.eq(beat.valid),
            beat.ready.eq(self.m_axis_tready),
        ]
        return m
