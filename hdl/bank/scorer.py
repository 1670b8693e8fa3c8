"""From a pixel's verdict to its score and its class."""

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...describe.targets import CLASS_BITS
from ...golden.bank import filters as bits
from ..arithmetic.floating import EXPONENT, SINGLE, as_single, as_single_latency, pack_single
from ..arithmetic.multiplier import Multiplier, constant_latency, multiplier_latency, tiles, times_constant
from ..datapath import Cost
from ..input.band_average import rounded_mean
from ..layouts import SCORED
from ..parts.pipeline import delay, register
from ..parts.selection import pick
from ..scoring.fuser import exceeds
from . import layouts
from .geometry import BankGeometry

#: Cycles to divide two singles: those of `rounded_mean`, one to find the quotient's top bit, and one to pack it.
QUOTIENT_LATENCY = 1 + bits.QUOTIENT_BITS + 1 + 2
#: No noise is longer.
NOISE_BITS = 48


def _products(geometry: BankGeometry) -> tuple[tuple[int, int, int], tuple[int, int, int]]:
    """The shapes of the cap on the others, and of the best σ-score times the noise of a spread of 1."""
    probes, tile = layouts.verdict(geometry)["probes"].width, geometry.build.tile
    return (probes + 1, 8, tile), (bits.OUTPUT_BITS, bits.FACTOR_BITS, tile)


def _noise_latency(geometry: BankGeometry) -> int:
    """After the cap's two terms: a comparison, a choice and a sum. Then a comparison and a choice for the least."""
    return _terms_latency(geometry) + 5


def _terms_latency(geometry: BankGeometry) -> int:
    return max(2 + constant_latency(geometry.sizes.probes), multiplier_latency(*_products(geometry)[0]))


def _singles_latency(geometry: BankGeometry) -> int:
    if not geometry.sizes.probes:
        return as_single_latency(bits.OUTPUT_BITS)
    return _noise_latency(geometry) + as_single_latency(NOISE_BITS) + QUOTIENT_LATENCY


def scorer_latency(geometry: BankGeometry) -> int:
    """The two leaders as singles, their comparison, and the choice."""
    return _singles_latency(geometry) + 2


def scorer_cost(geometry: BankGeometry) -> Cost:
    if geometry.sizes.probes:
        return Cost(sum(tiles(*shape) for shape in _products(geometry)), luts=2600)
    return Cost(luts=350 * (1 + geometry.sizes.learns))


def _quotient(m: Module, above: data.View, below: data.View) -> Value:
    """`above` / `below` for singles, after `QUOTIENT_LATENCY`. `below` is positive."""
    size, late = bits.QUOTIENT_BITS, QUOTIENT_LATENCY - 2
    dividend, divisor = (Cat(each.fraction, 1)[-size:] for each in (above, below))
    quotient = rounded_mean(m, Cat(Const(0, size), dividend, 0), divisor, size + 1)
    # A dividend of 0 gets an exponent that is far too low, and so a quotient of 0.
    apart = delay(m, Mux(above.exponent.any(), above.exponent - below.exponent + 126, -2), late, name="exponents_apart")
    exponent = register(m, (apart + quotient[-1])[:10].as_signed())
    fraction = register(m, Mux(quotient[-1], quotient[:-1], Cat(0, quotient[:-2])))
    negative = delay(m, above.negative, late + 1)
    return register(m, pack_single(negative, exponent, Cat(Const(0, 23 - size), fraction)), name="quotient")


class Scorer(wiring.Component):
    """Matches `Bank._line` of `exact.bank`. It takes a pixel every cycle, and costs `scorer_cost`."""

    def __init__(self, geometry: BankGeometry) -> None:
        self._geometry = geometry
        super().__init__(
            {
                "targets": In(layouts.targets(geometry)),  # they hold through a frame
                "sample": In(layouts.sample(geometry)),  # every one, since any may bring an upset
                "verdict": In(layouts.verdict(geometry)),  # with it
                "scored": Out(layouts.sample(geometry)),  # the sample, `scorer_latency` later
                "score": Out(SCORED),  # with that, if it is of the last band. It does not yet heed `invalid`
            }
        )

    def _over_spread(self, m: Module) -> Value:
        geometry, verdict, probes = self._geometry, self.verdict, self._geometry.sizes.probes
        # What depends on the number of learnt targets. With none, nothing here is used. The tiles take in the last of
        # these registers.
        others = [0, *range(geometry.sizes.slots)]
        rows = [(bits.MOST_FROM_OTHERS * each, *bits.spread_constants(probes, each)) for each in others]
        most, least, mantissa, exponent = (
            delay(m, pick(list(column), self.targets.learnt), 3, name=name)
            for column, name in zip(zip(*rows, strict=True), ("most", "least", "mantissa", "exponent"), strict=True)
        )
        best, terms = verdict.learnt.output, _terms_latency(geometry)
        size = register(m, abs(best), name="best_size")
        rest = register(m, (register(m, verdict.sigmas) - size)[: len(verdict.sigmas)])
        rest = delay(m, times_constant(m, rest, probes), terms - 2 - constant_latency(probes), name="from_others")
        capping, scaling = (Multiplier(*shape) for shape in _products(geometry))
        cap = delay(m, capping(m, "capping", verdict.probes, most).as_unsigned(), terms - capping.latency, name="cap")
        own = delay(m, times_constant(m, verdict.probes, probes), terms + 2 - constant_latency(probes), name="own")
        capped = register(m, rest > cap)
        lesser = register(m, Mux(capped, register(m, cap), register(m, rest)))
        noise = register(m, (own + lesser)[: NOISE_BITS - 1])
        quiet = register(m, noise < least)
        floored = register(m, Mux(quiet, least, register(m, noise)))

        scaled = Signal(signed(NOISE_BITS))
        early = delay(m, best, _noise_latency(geometry) - scaling.latency - 1)
        m.d.comb += scaled.eq(register(m, scaling(m, "scaling", early, mantissa), name="scaled_best"))
        divisor = Signal(signed(NOISE_BITS))
        m.d.comb += divisor.eq(floored)
        return _quotient(m, SINGLE(as_single(m, "above", scaled, exponent)), SINGLE(as_single(m, "below", divisor, 0)))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        geometry, sample, verdict, ready = self._geometry, self.sample, self.verdict, _singles_latency(self._geometry)
        latency = scorer_latency(geometry)
        if geometry.sizes.probes:
            learnt = self._over_spread(m)
        else:
            learnt = as_single(m, "sigma", verdict.learnt.output, Const(-bits.SIGMA_FRACTION, EXPONENT))
        waited = delay(m, verdict.fixed.output, ready - as_single_latency(bits.OUTPUT_BITS), name="fixed_output")
        fixed = as_single(m, "fixed", waited, self.targets.fixed_exponent)
        has_learnt = register(m, self.targets.learnt.any() & geometry.sizes.learns)
        has_fixed = register(m, self.targets.learnt != self.targets.count)
        fixed_wins = register(m, ~has_learnt | has_fixed & exceeds(fixed, learnt))
        value = Mux(fixed_wins, register(m, fixed), register(m, learnt))
        slots = (
            delay(m, each.slot, ready + 1, name=name)
            for name, each in (("fixed_slot", verdict.fixed), ("learnt_slot", verdict.learnt))
        )
        slot = Signal(CLASS_BITS)
        m.d.comb += slot.eq(Mux(fixed_wins, *slots))
        m.d.comb += self.score.value.eq(register(m, Cat(slot, value[CLASS_BITS:]), name="classed"))

        # By line, one weight serves the whole line. So an upset marks the rest of it.
        upset = Signal()
        with m.If(sample.valid):
            m.d.sync += upset.eq((upset | verdict.upset) & ~sample.line_end)
        own = Signal.like(self.score.status)
        m.d.comb += [own.saturated.eq(verdict.saturated), own.upset.eq(upset | verdict.upset)]
        m.d.comb += own.warming_up.eq(~has_learnt & ~has_fixed)
        status = own.as_value() | Mux(has_learnt, sample.generation.status, 0)
        m.d.comb += self.score.status.eq(delay(m, status, latency, name="status"))
        m.d.comb += self.scored.eq(delay(m, sample, latency, name="scored_sample"))
        strobes = delay(m, Cat(sample.valid, sample.closed), latency, reset=True, name="scored_strobes")
        m.d.comb += Cat(self.scored.valid, self.scored.closed).eq(strobes)
        return m
