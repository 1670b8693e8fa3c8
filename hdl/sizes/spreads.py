"""The division that turns a distance from an output's mean into a strength."""

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...describe.sizes import LARGE_GAIN, LARGE_OFFSET
from ...golden.formats import LOG_BITS, LOG_FRACTION, STRENGTH_FRACTION
from ..arithmetic.floating import SINGLE_LATENCY, Normaliser, normaliser_latency, to_single
from ..parts.pipeline import delay, register

#: Twice a spread is two octaves and a deviation. The large output has the largest numerator.
DIVISOR_BITS = LOG_BITS + 1
_NUMERATOR_BITS = LOG_BITS + (2 * LARGE_GAIN + LARGE_OFFSET).bit_length()
_QUOTIENT_BITS = _NUMERATOR_BITS - (LOG_FRACTION + 1) + STRENGTH_FRACTION
assert _QUOTIENT_BITS <= 24, "a single must hold a strength exactly"


class Spreads(wiring.Component):
    """Matches `exact.sizes._spreads`. A long division gives a bit a cycle. No tile, no RAM."""

    #: The numerator's size, its load, the division, the sign, and the way to a single.
    LATENCY = 2 + _QUOTIENT_BITS + 1 + normaliser_latency(_QUOTIENT_BITS + 1) + SINGLE_LATENCY

    start: In(1)  # one cycle; the other inputs hold from then for as long as `value` is wanted
    numerator: In(signed(_NUMERATOR_BITS + 1))  # with `LOG_FRACTION` bits after the point
    divisor: In(DIVISOR_BITS)  # likewise; two octaves or more
    value: Out(32)  # an IEEE 754 single, cut to `STRENGTH_FRACTION` bits, from `LATENCY` cycles after `start`

    def elaborate(self, platform: object) -> Module:
        m = Module()
        size = register(m, abs(self.numerator)[:_NUMERATOR_BITS])
        loading = delay(m, self.start, 1, reset=True)
        # The remainder sits above the word; dividend bits leave the word's top as quotient bits enter its bottom.
        word = Signal(_QUOTIENT_BITS + DIVISOR_BITS, reset_less=True)
        steps = Signal(_QUOTIENT_BITS)  # a one for each that is still to come
        trial = word[_QUOTIENT_BITS - 1 :] - self.divisor
        m.d.sync += steps.eq(Mux(loading, -1, steps >> 1))
        with m.If(loading):
            m.d.sync += word.eq(size << STRENGTH_FRACTION)
        with m.Elif(steps[0]):
            remainder = Mux(trial[-1], word[_QUOTIENT_BITS - 1 :], trial)
            m.d.sync += word.eq(Cat(~trial[-1], word[: _QUOTIENT_BITS - 1], remainder))
        quotient = register(m, Mux(self.numerator[-1], -word[:_QUOTIENT_BITS], word[:_QUOTIENT_BITS]))
        m.submodules.normaliser = normaliser = Normaliser(_QUOTIENT_BITS + 1, _QUOTIENT_BITS + 1)
        m.d.comb += [normaliser.wide.mantissa.eq(quotient), normaliser.wide.exponent.eq(-STRENGTH_FRACTION)]
        m.d.comb += self.value.eq(to_single(m, normaliser.number))
        return m
