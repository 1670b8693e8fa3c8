"""Puts a core's outputs on its one port, which was made for scores."""

from amaranth import Module, Mux
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..layouts import PACKET
from ..parts.pipeline import register
from ..ports import SCORE, WORD_STATUS


class ScorePort(wiring.Component):
    """Sends a frame's scores to the port, or else to the stage that makes packets of them. No cycle, tile or RAM.

    At the port, each beat of a packet passes for a score whose status is `WORD_STATUS`.
    """

    as_packets: In(1)  # the frame's OUTPUT register
    scores: In(stream.Signature(SCORE))  # the output "scores"
    diverted: Out(stream.Signature(SCORE))  # the same, while `as_packets`
    packets: In(stream.Signature(PACKET))  # what is made of those
    delivered: In(1)  # no packet is waiting, so scores may follow
    port: Out(stream.Signature(SCORE))  # the core's

    def elaborate(self, platform: object) -> Module:
        m = Module()
        scores, packets, port = self.scores, self.packets, self.port
        diverting = register(m, self.as_packets)
        direct = register(m, ~self.as_packets & self.delivered, reset=True)
        m.d.comb += [
            self.diverted.payload.eq(scores.payload),
            self.diverted.valid.eq(scores.valid & diverting),
            scores.ready.eq(Mux(diverting, self.diverted.ready, direct & port.ready)),
            packets.ready.eq(port.ready),
            port.valid.eq(Mux(direct, scores.valid, packets.valid)),
        ]
        with m.If(direct):
            m.d.comb += port.payload.eq(scores.payload)
        with m.Else():
            m.d.comb += [port.p.value.eq(packets.p.data), port.p.status.eq(WORD_STATUS)]
            m.d.comb += [port.p.first.eq(packets.p.first), port.p.last.eq(packets.p.last)]
        return m
