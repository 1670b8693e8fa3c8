"""The score unit's floating point: normalising, multiply-add, and conversion to an IEEE 754 single.

A number is a two's complement integer mantissa times 2 ** exponent. It is normalised when the mantissa's top two bits
differ, so that no bit is wasted on repeating the sign: with 8 bits, 1 is 64 × 2⁻⁶ and −1 is −128 × 2⁻⁷. Zero has the
exponent `ZERO_EXPONENT`, which is so low that it never decides an alignment. There is no infinity and no NaN.
"""

from amaranth import Cat, Const, Module, Mux, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...golden.formats import ZERO_EXPONENT
from ..parts.pipeline import delay, register
from .fixed import SHIFT_LATENCY, shift_down
from .multiplier import Multiplier, multiplier_latency

EXPONENT = signed(12)
#: An IEEE 754 single. Its exponent has a bias of 127, and its leading 1 is not stored.
SINGLE = data.StructLayout({"fraction": 23, "exponent": 8, "negative": 1})
#: The magnitude bits of the largest finite single.
LARGEST = 0x7F7FFFFF


def float_layout(bits: int) -> data.StructLayout:
    """mantissa × 2 ** exponent."""
    return data.StructLayout({"mantissa": signed(bits), "exponent": EXPONENT})


def _stages(value_bits: int) -> list[list[int]]:
    """The shifts tried in each cycle, largest first. The two smallest share a cycle."""
    return [[1 << bit] for bit in reversed(range(2, (value_bits - 1).bit_length()))] + [[2, 1]]


def normaliser_latency(value_bits: int) -> int:
    return len(_stages(value_bits)) + 1


class Normaliser(wiring.Component):
    """Shifts out spare sign bits and keeps the top `bits`. Matches `arithmetic.normalise`.

    It is a binary search: each step shifts left by a power of two, if that many bits only repeat the sign. One number
    a cycle, after `normaliser_latency`; no tile.

    The first two steps test the most bits, and a test that then steers a whole word is slow. With `tests_first`, the
    first cycle only makes both tests and the second makes both shifts, which takes a few more flip-flops.
    """

    def __init__(self, value_bits: int, bits: int, *, tests_first: bool = False) -> None:
        self._bits, self._tests_first = bits, tests_first
        super().__init__(
            {
                "wide": In(float_layout(value_bits)),  # any mantissa; read in every cycle
                "number": Out(float_layout(bits)),  # normalised and rounded down, `normaliser_latency` cycles later
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        value_bits, bits = len(self.wide.mantissa), self._bits
        value = Cat(Const(0, max(0, bits - value_bits)), self.wide.mantissa)

        def can_shift(value: Value, step: int) -> Value:
            return value[-step - 1 :].all() | ~value[-step - 1 :].any()

        def shifted(value: Value, step: int, wanted: Value) -> Value:
            """The later steps shift by less than `step` in all, so lower bits can never reach the result."""
            return Mux(wanted, Cat(Const(0, step), value[:-step]), value)[-(bits + step - 1) :]

        stages, taken = list(enumerate(_stages(value_bits), 1)), list[Value]()  # the shift's bits so far, lowest first
        if self._tests_first:
            (_, [first]), (_, [second]), *stages = stages
            far = can_shift(value, first)
            near = Mux(far, can_shift(shifted(value, first, Const(1)), second), can_shift(value, second))
            tests = register(m, Cat(near, far))
            value = shifted(shifted(register(m, value, name="mantissa_1"), first, tests[1]), second, tests[0])
            value, taken = register(m, value, name="mantissa_2"), list(register(m, tests, name="shift_2"))
        for stage, steps in stages:
            for step in steps:
                taken.insert(0, can_shift(value, step))
                value = shifted(value, step, taken[0])
            value = register(m, value, name=f"mantissa_{stage}")
            taken = list(register(m, Cat(taken), name=f"shift_{stage}"))
        unshifted = (self.wide.exponent + (value_bits - bits))[: EXPONENT.width]
        exponent = delay(m, unshifted, len(_stages(value_bits)), name="unshifted_exponent") - Cat(taken)
        exponent = register(m, Mux(value[-2:].any(), exponent, ZERO_EXPONENT)[: EXPONENT.width])
        mantissa = register(m, value)
        m.d.comb += [self.number.mantissa.eq(mantissa), self.number.exponent.eq(exponent)]
        return m


#: Cycles in which `MultiplyAdd` compares the exponents, while the multiplier works.
COMPARED = 2


def _product_ready(bits: int, tile: int) -> int:
    """The cycle in which both the product and the comparison are there."""
    return max(multiplier_latency(bits, bits, tile, bits - 2), COMPARED)


def multiply_add_latency(bits: int, tile: int) -> int:
    """After the product: a cycle to pick the term with the smaller exponent, its shift, and a cycle to add."""
    return _product_ready(bits, tile) + 1 + SHIFT_LATENCY + 1


class MultiplyAdd(wiring.Component):
    """`total` = a b + c, not yet normalised. With a `Normaliser` it matches `arithmetic.multiply_add`.

    Of the product and c, the one with the smaller exponent is shifted down to the other's. One result a cycle, after
    `multiply_add_latency`. It costs `tiles(bits, bits, tile)`: 4 at the default word lengths.
    """

    def __init__(self, bits: int, tile: int) -> None:
        self._bits, self._tile = bits, tile
        number = float_layout(bits)
        super().__init__(
            {
                "a": In(number),  # a factor, normalised; read in every cycle
                "b": In(number),  # the other factor, normalised, in the same cycle
                "c": In(number),  # the addend, normalised, in the same cycle
                "total": Out(float_layout(bits + 3)),  # `multiply_add_latency` later; wide enough never to overflow
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bits, ready = self._bits, _product_ready(self._bits, self._tile)
        multiplier = Multiplier(bits, bits, self._tile, bits - 2)
        product = multiplier(m, "multiplier", self.a.mantissa, self.b.mantissa)
        product = delay(m, product, ready - multiplier.latency)
        addend = delay(m, self.c.mantissa, ready)

        product_exponent = register(m, self.a.exponent + self.b.exponent + (bits - 2))
        addend_exponent = register(m, self.c.exponent)
        # Both differences are formed, so that no negation has to follow the comparison.
        lead = register(m, product_exponent - addend_exponent)
        lag = register(m, addend_exponent - product_exponent)
        behind = lead[-1]  # the product has the smaller exponent
        larger_exponent = register(m, Mux(behind, register(m, addend_exponent), register(m, product_exponent)))
        distance, shift_bits = Mux(behind, lag, lead), (bits + 2).bit_length()
        clamped_distance = register(m, Mux(distance[shift_bits:].any(), (1 << shift_bits) - 1, distance[:shift_bits]))
        behind = delay(m, behind, ready - COMPARED)
        shift = delay(m, clamped_distance, ready - COMPARED)

        smaller = register(m, Mux(behind, product, addend))
        aligned = shift_down(m, smaller, shift, bits + 2)
        larger = delay(m, Mux(behind, addend, product), 1 + SHIFT_LATENCY)
        mantissa = register(m, larger + aligned.as_signed())
        exponent = delay(m, larger_exponent, multiply_add_latency(bits, self._tile) - (COMPARED + 1))
        m.d.comb += [self.total.mantissa.eq(mantissa), self.total.exponent.eq(exponent)]
        return m


SINGLE_LATENCY = 3


def pack_single(negative: Value, exponent: Value, fraction: Value) -> Value:
    """A single from its parts: zero if the signed, biased `exponent` is too low, and the largest if it is too high."""
    # Tests of single bits are quicker than comparisons, which would each take a carry chain.
    magnitude = Mux(exponent[8:].any() | exponent[:8].all(), LARGEST, Cat(fraction, exponent[:8]))
    return Mux(exponent[-1] | ~exponent.any(), 0, Cat(magnitude[:31], negative))


def to_single(m: Module, number: data.View) -> Value:
    """A normalised number as a single, cut towards zero, after `SINGLE_LATENCY`. Matches `arithmetic.to_single`."""
    bits, negative = len(number.mantissa), number.mantissa[-1]
    magnitude = register(m, Mux(negative, -number.mantissa, number.mantissa)[:bits])
    biased = register(m, number.exponent + (bits - 2 + 127))
    # Only the most negative mantissa reaches the top bit, and then its fraction is zero.
    exponent = register(m, biased + magnitude[-1])
    fraction = register(m, Cat(Const(0, 23), magnitude[:-2])[-23:])
    return register(m, pack_single(delay(m, negative, 2, name="negative"), exponent, fraction), name="single")


#: A single's 24 bits, and a sign.
_SINGLE_MANTISSA = 25


def as_single_latency(bits: int) -> int:
    return normaliser_latency(bits) + SINGLE_LATENCY


def as_single(m: Module, name: str, value: Value, exponent: Value | int) -> Value:
    """A signed `value` × 2 ** `exponent` as a single, after `as_single_latency`."""
    m.submodules[name] = normaliser = Normaliser(len(value), _SINGLE_MANTISSA, tests_first=True)
    m.d.comb += [normaliser.wide.mantissa.eq(value), normaliser.wide.exponent.eq(exponent)]
    return to_single(m, normaliser.number)
