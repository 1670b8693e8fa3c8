"""One lane: a multiply-accumulate on words, and the memories of one job."""

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...golden.factoring import DIGIT, GUARD, WORD
from ..arithmetic.multiplier import tiles
from ..datapath import Cost, Memory
from ..parts.kinds import IntEnum
from ..parts.pipeline import delay, register
from ..parts.ram import Ram
from ..parts.selection import any_of, pick
from . import layouts
from .digits import PRODUCT_LATENCY, PRODUCT_TILES, product, to_digits
from .geometry import CholeskyGeometry
from .root import root_latency

#: Cycles after an instruction's addresses: its words, its operands, their product, the total, and the result.
FETCHED = Ram.LATENCY
CHOSEN = FETCHED + 1
MULTIPLIED = CHOSEN + 1 + PRODUCT_LATENCY
SUMMED = MULTIPLIED + 1
ROUNDED = SUMMED + 3
#: From an instruction to the first that can read its result, and to the first that finds its operand in the cache.
STORE_LATENCY, CACHE_LATENCY = ROUNDED + 1, CHOSEN + 1
#: Registers between a lane's total and the root unit, and between the root and that lane's own copy of it.
GATHER, SCATTER = 3, 2


def root_loop(geometry: CholeskyGeometry) -> int:
    """From the instruction that asks for a root to the first that can use it."""
    return SUMMED + GATHER + root_latency(geometry.build.tile) + 1 + SCATTER - FETCHED


class Source(IntEnum, shape=2):
    """What an instruction multiplies its word by."""

    ZERO = 0
    SAME = 1  #: that same word, which is left in the cache
    CACHE = 2
    ROOT = 3  #: the last root; where `crd` will need it again, it is left in the cache


class Begin(IntEnum, shape=2):
    """What an instruction adds its product to."""

    TOTAL = 0
    ZERO = 1
    INBOX = 2


class Result(IntEnum, shape=2):
    """What becomes of the total."""

    NONE = 0
    STORE = 1  #: it is shifted by its last operand's exponent, rounded, and stored
    ROOT = 2  #: it goes to the root unit
    KEEP = 3  #: the same, and the scorer gets both it and its root


def _place(geometry: CholeskyGeometry) -> range:
    return range(geometry.step * geometry.chains)


def _slots(geometry: CholeskyGeometry) -> int:
    return geometry.build.bands * (1 + geometry.residual)


def instruction(geometry: CholeskyGeometry) -> data.StructLayout:
    return data.StructLayout(
        {
            "read": _place(geometry),  # the word to multiply
            "source": Source,
            "slot": range(_slots(geometry)),  # of the cache
            "begin": Begin,
            "result": Result,
            "place": _place(geometry),  # in the inbox, and of the result
        }
    )


def control(geometry: CholeskyGeometry) -> data.StructLayout:
    """The fields of several instructions, each decoded and in the cycle of its stage."""
    slot = range(_slots(geometry))
    return data.StructLayout(
        {
            "read": _place(geometry),
            "read_slot": slot,
            "sources": 3,  # at FETCHED, one-hot: the same word, the cache, the root
            "fill": 1,  # at CHOSEN: write the second operand into the cache
            "fill_slot": slot,
            "inbox": range(2 * geometry.step),  # an address, in time for MULTIPLIED
            "chains": geometry.chains,  # one cycle before MULTIPLIED, one-hot: the inbox's word to begin from
            "begin": 1,  # at MULTIPLIED
            "export": 1,  # at SUMMED
            "store": 1,  # at ROUNDED
            "place": _place(geometry),
            "take_root": 1,
        }
    )


def lane_cost(geometry: CholeskyGeometry) -> Cost:
    cached = layouts.SCALED.size if geometry.residual else WORD
    memories = Memory(WORD * geometry.chains, 2 * geometry.step), Memory(WORD, len(_place(geometry)))
    return Cost(
        PRODUCT_TILES * tiles(DIGIT, DIGIT, geometry.build.tile), (*memories, Memory(cached, _slots(geometry))), 850
    )


class Lane(wiring.Component):
    """Runs the program on one job, while the other half of its inbox takes the next. It costs `lane_cost`.

    One operand comes from its RAM. The other is a row of L, which is used many times and so kept in a small cache.
    """

    def __init__(self, geometry: CholeskyGeometry) -> None:
        self._geometry = geometry
        super().__init__(
            {
                "loading": In(1),  # `load` is for this lane
                "load": In(layouts.load(geometry)),  # readable from the next cycle
                "control": In(control(geometry)),  # see each field for its stage
                "root": In(layouts.SCALED),  # with `take_root`
                "exported": Out(WORD),  # the total in two's complement one cycle after `export`, and otherwise 0
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        geometry, control = self._geometry, self.control
        inbox = Ram(m, "inbox", self.load.words.shape(), 2 * geometry.step)
        inbox.write(self.load.address, self.load.words, self.loading)
        words = Ram(m, "words", WORD, len(_place(geometry)))
        cache = Ram(m, "cache", layouts.SCALED.size if geometry.residual else WORD, _slots(geometry))

        word = words.read(control.read)
        root = register(m, self.root, enable=control.take_root)
        choices = word, cache.read(control.read_slot), root.as_value()
        chosen = register(
            m, any_of([Mux(wanted, each, 0) for wanted, each in zip(control.sources, choices, strict=True)])
        )
        cache.write(control.fill_slot, chosen, control.fill)
        a = delay(m, word, 2)
        b = register(m, chosen[:WORD])
        term = product(m, a, b)

        fetched = inbox.read(control.inbox)
        start = register(
            m, any_of([Mux(wanted, each, 0) for wanted, each in zip(control.chains, fetched, strict=True)])
        )
        total = Signal(signed(WORD + GUARD), reset_less=True)
        m.d.sync += total.eq(Mux(control.begin, start << GUARD, total) + term)
        m.d.comb += self.exported.eq(register(m, Mux(control.export, total[GUARD:], 0), name="export"))

        exponent = delay(m, layouts.SCALED(chosen).exponent, SUMMED - CHOSEN)
        coarse = register(m, pick([total << 4 * step for step in range(4)], exponent[2:])[: WORD + GUARD])
        fine = register(
            m, pick([coarse << step for step in range(4)], register(m, exponent[:2]))[GUARD - 1 : WORD + GUARD]
        )
        result = register(m, to_digits(Cat(fine), spare=1))
        words.write(control.place, result, control.store)
        return m
