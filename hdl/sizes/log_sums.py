"""The small and the large output: two weighted sums of the logarithms of a pixel's scores."""

import math

from amaranth import Cat, Const, Module, Mux, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...describe.backgrounds import Background
from ...describe.sizes import LEAST_LOG, LEAST_SUM, WEIGHT_PARTS, weights
from ...golden.formats import LOG_BITS, LOG_FRACTION
from ..arithmetic.floating import SINGLE
from ..parts.pipeline import delay, register
from ..parts.selection import any_of, pick

#: Each counts from `LEAST_SUM`, with `LOG_FRACTION` bits after the point. Both are 0 where there is no valid pixel.
OUTPUTS = data.StructLayout({"small": LOG_BITS, "large": LOG_BITS})
OCTAVE = 1 << LOG_FRACTION
_BIAS = 127
#: The logarithm of a significand, by its top bits.
_TABLE = [round(OCTAVE * math.log2((2 * (OCTAVE + top) + 1) / (2 * OCTAVE))) for top in range(OCTAVE)]


class LogSums(wiring.Component):
    """Matches `exact.sizes.outputs`, a background at a time. No tile, no RAM."""

    #: Cycles from `start`: each half of the table, the choice between them, the logarithm, its weight, the sum.
    _WEIGHTED = 4
    LATENCY = _WEIGHTED + 2
    LUTS = 400

    def __init__(self, backgrounds: tuple[Background, ...]) -> None:
        self._weights = [weights(each) for each in backgrounds]
        super().__init__(
            {
                "start": In(1),  # one cycle; the other inputs hold from then for `LATENCY`
                "number": In(range(len(backgrounds))),  # of the background; 0 begins new sums
                "score": In(SINGLE),  # its score
                "outputs": Out(OUTPUTS),  # of the backgrounds so far, `LATENCY` cycles after `start`
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        score, top = self.score, self.score.fraction[-LOG_FRACTION:]
        # The table is in four parts, so that each bit of a part is one small tree of LUTs.
        part = OCTAVE // 4
        parts = [
            register(
                m, pick([Const(each, LOG_FRACTION + 1) for each in _TABLE[at:][:part]], top[:-2]), name=f"from_{at}"
            )
            for at in range(0, OCTAVE, part)
        ]
        fraction = register(m, pick(parts, top[-2:]))
        exponent = register(m, score.exponent - _BIAS)
        too_low = register(m, score.negative | (score.exponent < _BIAS + LEAST_LOG))
        log = register(m, Mux(too_low, LEAST_LOG * OCTAVE, exponent.shift_left(LOG_FRACTION) + fraction))
        adding = delay(m, self.start, self._WEIGHTED, reset=True)

        for (name, _), own in zip(OUTPUTS, zip(*self._weights, strict=True), strict=True):
            terms = []
            for weight in sorted(set(own) - {0}):
                assert weight.bit_count() == 1, "a weight must take no multiplier"
                numbers = [number for number, each in enumerate(own) if each == weight]
                applies = register(m, self.number.matches(*numbers), name=f"{name}_by_{weight}")
                terms.append(Mux(applies, log.shift_left(weight.bit_length() - 1), 0))
            term = register(m, any_of(terms), name=f"{name}_term")
            total = Signal(signed(len(log) + sum(own).bit_length()), reset_less=True, name=f"{name}_total")
            with m.If(self.start & (self.number == 0)):
                m.d.sync += total.eq(-LEAST_SUM * OCTAVE * WEIGHT_PARTS)
            with m.Elif(adding):
                m.d.sync += total.eq(total + term)
            whole = total[WEIGHT_PARTS.bit_length() - 1 :]
            clipped = Mux(whole[LOG_BITS:].any(), -1, Cat(whole[0] | ~whole[1:LOG_BITS].any(), whole[1:LOG_BITS]))
            m.d.comb += self.outputs[name].eq(register(m, Mux(whole[-1], 1, clipped)[:LOG_BITS], name=name))
        return m
