"""Gives each pixel's outputs with the largest of its 3 × 3, and the least of the square below it."""

from collections.abc import Sequence

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...describe.sizes import SQUARE
from ...golden.formats import LOG_BITS
from .. import layouts
from ..datapath import Memory
from ..parts.pipeline import delay, register
from ..parts.ram import Ram
from .log_sums import OUTPUTS

#: A pixel is judged so many lines and columns after it came, when its square is whole.
LINES, COLUMNS = SQUARE - 1, SQUARE // 2
#: One column of the lines that have come, the newest first. The oldest is only a neighbour, and needs no status.
_STORED = data.StructLayout(
    {"outputs": data.ArrayLayout(OUTPUTS, SQUARE), "status": data.ArrayLayout(layouts.STATUS, LINES)}
)
#: A pixel, and what lies round it. A place outside the frame has outputs of 0 and no status.
SURROUNDINGS = data.StructLayout(
    {
        "own": OUTPUTS,
        "status": layouts.STATUS,
        "largest": OUTPUTS,  # within one line and one column
        "least": LOG_BITS,  # of the large output in its square
        "foot": OUTPUTS,  # of the pixel `LINES` below it
        "last": 1,  # of its line
        "final": 1,  # of the frame
    }
)


def lines_memory(max_width: int) -> Memory:
    return Memory(_STORED.size, max_width)


def _extreme(m: Module, name: str, values: Sequence[Value], *, least: bool = False) -> Value:
    """The largest of `values`, or the least, once they have held for `_tournament` cycles."""
    if len(values) == 1:
        return values[0]
    first = _extreme(m, f"{name}_a", values[::2], least=least)
    second = _extreme(m, f"{name}_b", values[1::2], least=least)
    first_wins = register(m, first < second if least else first > second, name=f"{name}_is_a")
    return register(m, Mux(first_wins, first, second), name=name)


def _tournament(values: int) -> int:
    return 2 * (values - 1).bit_length()


class Surroundings(wiring.Component):
    """Each step takes a place of the frame, and gives the one that is `LINES` lines and `COLUMNS` places before it.

    The extremes are found down the newest column first, and then across the last columns. No tile, and `lines_memory`.
    """

    #: Cycles from `step` until the newest column joins the others, and until `given`.
    _JOINED = 1 + _tournament(SQUARE)
    LATENCY = _JOINED + 2 + _tournament(SQUARE)

    def __init__(self, max_width: int) -> None:
        self._max_width = max_width
        super().__init__(
            {
                "step": In(1),  # one cycle, at most once in `LATENCY`; the other inputs hold from then for that long
                "outputs": In(OUTPUTS),  # of the new place
                "status": In(layouts.STATUS),  # likewise
                "column": In(range(max_width)),  # its column, already for `Ram.LATENCY` cycles before `step`
                "on_top": In(1),  # it is in a frame's first line
                "last": In(1),  # it ends a line
                "final": In(1),  # it is `LINES` below the frame's last pixel
                "given": Out(SURROUNDINGS),  # from `LATENCY` after `step` until the next
            }
        )

    def _newest(self, m: Module) -> data.View:
        """The `SURROUNDINGS` within the new place's own column."""
        lines = Ram(m, "lines", _STORED, self._max_width)
        stored = register(m, _STORED(Mux(self.on_top, 0, lines.read(self.column))), enable=self.step)
        outputs, status = [self.outputs, *stored.outputs], [self.status, *stored.status]
        lines.write(self.column, Cat(outputs[:-1], status[:-1]), delay(m, self.step, 1, reset=True, name="writing"))
        largest = [_extreme(m, f"tall_{name}", [each[name] for each in outputs[-3:]]) for name, _ in OUTPUTS]
        least = _extreme(m, "tall_least", [each.large for each in outputs[:-1]], least=True)
        return SURROUNDINGS(Cat(outputs[LINES], status[LINES], largest, least, self.outputs, self.last, self.final))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        joining = delay(m, self.step, self._JOINED, reset=True)
        columns = [Signal(SURROUNDINGS, name=f"column_{age}") for age in range(SQUARE)]  # the newest first
        newest = self._newest(m)
        with m.If(joining):
            m.d.sync += [each.eq(newer) for each, newer in zip(columns, [newest, *columns], strict=False)]

        right, centre, left = columns[COLUMNS - 1 : COLUMNS + 2]
        m.d.comb += self.given.eq(centre)
        before = register(m, OUTPUTS(Mux(left.last, 0, left.largest)))
        after = register(m, OUTPUTS(Mux(centre.last, 0, right.largest)))
        for name, _ in OUTPUTS:
            largest = _extreme(m, f"largest_{name}", [before[name], centre.largest[name], after[name]])
            m.d.comb += self.given.largest[name].eq(largest)
        wraps = Cat(each.last for each in columns[1:]).any()
        oldest = register(m, Mux(wraps, 0, columns[-1].least))
        least = _extreme(m, "least", [oldest, *(each.least for each in columns[:-1])], least=True)
        m.d.comb += self.given.least.eq(least)
        return m
