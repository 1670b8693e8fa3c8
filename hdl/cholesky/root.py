"""−1 / √x to 46 bits, one a cycle, for all the lanes."""

from math import isqrt

from amaranth import Cat, Module, Mux, Value, signed
from amaranth.lib import data, memory, wiring
from amaranth.lib.wiring import In, Out

from ...golden.factoring import (
    DIGIT,
    FACTOR_FRACTION,
    FRACTION,
    MAX_ROOT_EXPONENT,
    RADICAND_FRACTION,
    SEED_FRACTION,
    SEED_INDEX,
    SEED_STEP,
    WORD,
)
from ..arithmetic.floating import Normaliser, normaliser_latency
from ..arithmetic.multiplier import Multiplier, multiplier_latency, tiles
from ..datapath import Cost, Memory
from ..parts.pipeline import Taps, delay, register
from ..parts.ram import Ram
from . import layouts
from .digits import to_digits

_TABLE = data.StructLayout({"start": SEED_FRACTION + 1, "fall": SEED_FRACTION - SEED_INDEX})
#: Bits dropped from the interpolation to leave a seed of one digit.
_SEED_DROP = SEED_FRACTION + SEED_STEP - (DIGIT - 1)
#: ε is below 2⁻¹⁵. It has two fraction bits fewer than x m², which is near ¼.
_EXCESS_BITS, _EXCESS_FRACTION = 2 * DIGIT - 1, RADICAND_FRACTION - 2
#: The operands of each product.
_STEPPED, _BY_SEED = (_TABLE["fall"].width + 1, SEED_STEP + 1), (RADICAND_FRACTION + 1, DIGIT)
_SQUARED, _CORRECTED = (DIGIT, DIGIT), (_EXCESS_BITS, DIGIT)
#: From `number` to `value`.
VALUE_LATENCY = normaliser_latency(WORD)


def _seeded(tile: int) -> int:
    """From `value` to the seed: the magnitude, the table, its operands, their product, the sum, and a mask."""
    return 1 + Ram.LATENCY + 1 + multiplier_latency(*_STEPPED, tile) + 2


def _corrected(tile: int) -> int:
    """From the seed to 3 ε² / 4 − ε, ready for a tile. Each product has a register before it and an adder after it."""
    return 2 * multiplier_latency(*_BY_SEED, tile) + 1 + 2 + multiplier_latency(*_SQUARED, tile) + 2


def root_latency(tile: int) -> int:
    """From `number` to `factor`."""
    return VALUE_LATENCY + _seeded(tile) + _corrected(tile) + multiplier_latency(*_CORRECTED, tile) + 1


def root_cost(tile: int) -> Cost:
    count = sum(tiles(a, b, tile) for a, b in (_STEPPED, _BY_SEED, _BY_SEED, _SQUARED, _CORRECTED))
    return Cost(count, (Memory(_TABLE.size, 2 << SEED_INDEX, written=False),), 1000)


def _table() -> list[dict[str, int]]:
    """For an even and then an odd shift: 1 / (2 √x) at the start of each step of x, and its fall over the step."""
    steps, half = 1 << SEED_INDEX, 1 << _SEED_DROP - 1 - SEED_STEP  # taken off each start, it rounds the seed

    def point(odd: int, index: int) -> int:
        return (isqrt((steps << 2 * SEED_FRACTION + 1 + odd) // (steps + index)) + 1) >> 1

    return [
        {"start": point(odd, index) - half, "fall": point(odd, index) - point(odd, index + 1)}
        for odd in range(2)
        for index in range(steps)
    ]


class Root(wiring.Component):
    """Matches `words.normalised` and `words.negative_root`. It never stalls, and costs `root_cost`.

    With x between ¼ and 1, a table gives the seed m ≈ 1 / (2 √x). Then ε = 4 x m² − 1, and m (1 − ε / 2 + 3 ε² / 8) has
    three times its bits. The seed is kept negative, because −1 fits a digit and +1 does not.
    """

    def __init__(self, tile: int) -> None:
        self._tile = tile
        super().__init__(
            {
                "number": In(signed(WORD)),  # two's complement; its sign is ignored, and 0 has the root 0
                "value": Out(layouts.FACTOR),  # the number itself, after `VALUE_LATENCY`
                "factor": Out(layouts.FACTOR),  # its root × 2 ** −(1 + shift // 2), after `root_latency`
                "root": Out(layouts.SCALED),  # its root for a lane, one cycle after `factor`
            }
        )

    def _times(self, m: Module, name: str, bits: tuple[int, int], a: Value, b: Value, drop: int = 0) -> Value:
        return Multiplier(*bits, self._tile, drop, rounded=False)(m, name, a, b)

    def _seed(self, m: Module, size: Value, odd: Value, nonzero: Value) -> Value:
        m.submodules.table = table = memory.Memory(shape=_TABLE, depth=2 << SEED_INDEX, init=_table())
        port, below = table.read_port(), FRACTION - 1 - SEED_INDEX
        m.d.comb += port.addr.eq(Cat(size[below:][:SEED_INDEX], odd))
        entry = delay(m, port.data, 2)
        step = delay(m, size[below - SEED_STEP : below], Ram.LATENCY + 1)
        fallen = self._times(m, "interpolate", _STEPPED, entry.fall, step)
        start = delay(m, entry.start, multiplier_latency(*_STEPPED, self._tile))
        guess = register(m, (fallen - (start << SEED_STEP))[_SEED_DROP:][:DIGIT])
        exists = delay(m, nonzero, _seeded(self._tile) - 2)
        return register(m, Mux(exists, guess, 0).as_signed(), name="seed")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        tile, by_seed = self._tile, multiplier_latency(*_BY_SEED, self._tile)
        m.submodules.normaliser = normaliser = Normaliser(WORD, WORD, tests_first=True)
        m.d.comb += normaliser.wide.mantissa.eq(self.number)
        mantissa, bits = normaliser.number.mantissa, len(self.value.shift)
        shifts = Taps(m, (-normaliser.number.exponent)[:bits], name="shift")
        size = register(m, mantissa[:-2] ^ mantissa[-1].replicate(WORD - 2))  # below its leading one
        nonzero = register(m, mantissa[-1] ^ mantissa[-2])
        seeds = Taps(m, self._seed(m, size, shifts[1][0], nonzero), name="seed")
        whole = Cat(size, 1)[FRACTION - RADICAND_FRACTION :]
        radicand = delay(m, Mux(shifts[1][0], whole >> 1, whole), _seeded(tile) - 1)

        half_root = register(m, self._times(m, "once", _BY_SEED, radicand, seeds[0], DIGIT - 1)[: _BY_SEED[0]])
        quarter = self._times(m, "twice", _BY_SEED, half_root, seeds[by_seed + 1], DIGIT - 1)
        excess = Taps(m, quarter[:_EXCESS_BITS].as_signed(), name="excess")  # the ¼ itself is above these bits
        top, top_fraction = excess[0][-DIGIT:].as_signed(), _EXCESS_FRACTION - (_EXCESS_BITS - DIGIT)
        three_quarters = delay(m, (top - (top >> 2))[:DIGIT], 2)
        drop = 2 * top_fraction - _EXCESS_FRACTION
        square = self._times(m, "square", _SQUARED, excess[2][-DIGIT:], three_quarters, drop)
        correction = delay(m, (square - excess[2 + multiplier_latency(*_SQUARED, tile)])[:_EXCESS_BITS], 2)
        drop = DIGIT - 1 + _EXCESS_FRACTION + 1 - FRACTION  # the 1 halves the correction
        change = self._times(m, "correct", _CORRECTED, correction, seeds[_corrected(tile)], drop)
        seed = seeds[_corrected(tile) + multiplier_latency(*_CORRECTED, tile)]
        root = register(m, ((seed << WORD - DIGIT) + change)[:WORD])

        shift = shifts[root_latency(tile) - VALUE_LATENCY]
        exponent = Mux(shift[1:] < MAX_ROOT_EXPONENT, shift[1:] + 1, MAX_ROOT_EXPONENT)
        m.d.comb += [
            self.value.mantissa.eq(mantissa[FRACTION - FACTOR_FRACTION :]),
            self.value.shift.eq(shifts[0]),
            self.factor.mantissa.eq(root[FRACTION - FACTOR_FRACTION :]),
            self.factor.shift.eq(shift),
            self.root.digits.eq(register(m, to_digits(root), name="root_digits")),
            self.root.exponent.eq(register(m, exponent, name="root_exponent")),
        ]
        return m
