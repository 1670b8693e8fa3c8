"""The last columns' sums, kept until each has entered and left every window."""

from amaranth import Module, Mux, Signal, Value

from ..parts.pipeline import register
from . import layouts
from .geometry import CholeskyGeometry


class Pointer:
    """A column's place in a ring of `pairs`: even columns are in `bank` 0 and odd ones in 1, from `base` on.

    `restart` takes it to a line's first column, and `advance` to the next. Advances are at least two cycles apart.
    """

    def __init__(
        self, m: Module, name: str, geometry: CholeskyGeometry, pairs: int, restart: Value, advance: Value
    ) -> None:
        entries = len(geometry.entries)
        self.bank = bank = Signal(reset_less=True, name=f"{name}_bank")
        self.base = base = Signal(layouts.ring_address(geometry), reset_less=True, name=f"{name}_base")
        at_end = register(m, base == (pairs - 1) * entries, name=f"{name}_at_end")
        with m.If(restart):
            m.d.sync += [bank.eq(0), base.eq(0)]
        with m.Elif(advance):
            m.d.sync += bank.eq(~bank)
            with m.If(bank):
                m.d.sync += base.eq(Mux(at_end, 0, base + entries))
