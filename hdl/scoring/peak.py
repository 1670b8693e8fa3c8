"""The peak term: multiplies each fused score by the square root of the largest in its 3 × 3 neighbourhood."""

from amaranth import Cat, Module, Signal
from amaranth.lib import wiring

from ...describe.detector import Build
from ...describe.stages import PEAK
from .. import layouts
from ..arithmetic.bit_serial import SingleProduct, SingleRoot
from ..arithmetic.floating import LARGEST
from ..datapath import Cost, total_cost
from ..output.stage import StageBlock
from ..parts.pipeline import register
from ..sinks import Sink
from .fuser import exceeds
from .neighbourhood import Neighbourhood, neighbourhood_cost


class Peak(StageBlock):
    """Matches `exact.peak.with_peak`, and applies the threshold afresh. It takes no tile.

    Scores leave a line and a pixel behind, as from its `Neighbourhood`. Each is on offer `CYCLES` after the
    neighbourhood offers it, which holds it until it is taken.
    """

    STAGE = PEAK

    # The cycle of each step, counted from the neighbourhood's offer.
    _ROOT = 1
    _PRODUCT = _ROOT + SingleRoot.LATENCY
    _FORM = _PRODUCT + SingleProduct.LATENCY + 1  # after the comparisons
    CYCLES = _FORM + 1

    @staticmethod
    def cost(build: Build) -> Cost:
        return total_cost([neighbourhood_cost(build.max_width, with_flags=True), Cost(luts=400)])

    @staticmethod
    def sink(after: Sink, width: int, under_way: bool) -> Sink:
        return _Peaking(after, width, under_way)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.neighbourhood = neighbourhood = Neighbourhood(self._max_width, with_flags=True)
        m.submodules.root = root = SingleRoot()
        m.submodules.product = product = SingleProduct()
        wiring.connect(m, wiring.flipped(self.input), neighbourhood.input)
        given, score = neighbourhood.output.payload, self.output.payload
        taken = self.output.valid & self.output.ready

        elapsed = Signal(range(self.CYCLES + 1))  # since the neighbourhood's offer
        working = neighbourhood.output.valid & ~self.output.valid
        rooting = register(m, working & (elapsed == self._ROOT - 1), reset=True)
        multiplying = register(m, elapsed == self._PRODUCT - 1, reset=True)
        forming = register(m, elapsed == self._FORM - 1, reset=True)
        detected = register(m, exceeds(product.value, self.config.threshold))
        clamped = register(m, product.value[:31] == LARGEST)
        m.d.comb += [
            neighbourhood.ended.eq(self.ended),
            self.drained.eq(neighbourhood.drained),
            neighbourhood.output.ready.eq(taken),
            root.square.eq(given.largest),
            root.start.eq(rooting),
            product.a.eq(given.score.value),
            product.b.eq(root.value),
            product.start.eq(multiplying),
        ]
        with m.If(working):
            m.d.sync += elapsed.eq(elapsed + 1)
        with m.If(forming):
            m.d.sync += [self.output.valid.eq(1), score.eq(given.score)]
            with m.If(~layouts.STATUS(given.score.status).invalid):
                m.d.sync += [score.value.eq(product.value), score.detected.eq(detected)]
                m.d.sync += score.status.eq(given.flags.as_value() | Cat(0, clamped))
        with m.If(taken):
            m.d.sync += [self.output.valid.eq(0), elapsed.eq(0)]
        return m


class _Peaking(Sink):
    def __init__(self, after: Sink, width: int, under_way: bool) -> None:
        self._after, self._lag, self._free = after, width + 1, 0
        self._filling = 0 if under_way else self._lag  # steps still to come that give no result
        self.period = max(Neighbourhood.CYCLES + Peak.CYCLES + after.held, after.period)

    def take(self, offered: int) -> int:
        taken = max(offered, self._free)
        stepped = taken + Neighbourhood.CYCLES - 1
        self._free = 1 + (stepped if self._filling > 0 else self._after.take(stepped + Peak.CYCLES))
        self._filling -= 1
        return taken

    def flush(self, taken: int) -> int:
        self.take_all(taken, self._lag, 0)
        return self._after.flush(self._free - 1)
