"""Keeps each inverse's G and pending update, and scales G into the gain k as the columns go by."""

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..arithmetic.fixed import SHIFT_LATENCY, shift_down
from ..arithmetic.multiplier import Multiplier, multiplier_latency
from ..parts.pipeline import delay, register
from ..parts.ram import Ram
from . import layouts
from .geometry import WoodburyGeometry


def gain_latency(geometry: WoodburyGeometry) -> int:
    form = geometry.form
    return Ram.LATENCY + multiplier_latency(form.inverse, form.gain, geometry.build.tile) + SHIFT_LATENCY + 1


class Gain(wiring.Component):
    """Matches the gain of `woodbury.prepare_update`: k = G / √D, an entry for each column.

    Six tiles at the default word lengths, a RAM for G, and one for the updates if there are several contexts.

    Members
    -------
    column, apply : In(layouts.column), In(1)
        At cycle 0: which entry of which context, and whether its pending update is to be applied.
    gain : Out(signed(gain))
        k at `gain_latency`, with `gain` − 2 + `exponent` bits after the point. It is 0 if there is no update to apply.
    signed_gain : Out(signed(gain))
        −k for an add and k for a removal, in the same cycle.
    exponent : Out
        In the same cycle.
    projection_write, projection_place, projection : In
        An entry of G, at `projection_fraction`. Its place is Cat(index, context).
    pending_write, pending_context, pending : In
        A context's next update. Both kinds of write can be used by a column in any later cycle.
    pass_end : In(1)
        Only with `whole_rows`: a pass's last column, at cycle 0.
    """

    def __init__(self, geometry: WoodburyGeometry) -> None:
        self._geometry = geometry
        form, column, pending = geometry.form, layouts.column(geometry), layouts.pending(geometry)
        super().__init__(
            {
                "column": In(column),
                "apply": In(1),
                "gain": Out(signed(form.gain)),
                "signed_gain": Out(signed(form.gain)),
                "exponent": Out(pending["exponent"].shape),
                "projection_write": In(1),
                "projection_place": In(column["index"].width + column["context"].width),
                "projection": In(signed(form.inverse)),
                "pending_write": In(1),
                "pending_context": In(column["context"].shape),
                "pending": In(pending),
            }
            | ({"pass_end": In(1)} if geometry.whole_rows else {})
        )

    def _banks(self, m: Module) -> tuple[list[Value], list[Value]]:
        """The top address bit, if any, for reading G and for writing it.

        Whole rows still read the old G while the new one is written, so the two take turns in two banks.
        """
        if not self._geometry.whole_rows:
            return [], []
        reading = Signal(name="read_bank")
        writing = Signal(init=1, name="write_bank")
        written = self.projection_write & (self.projection_place == self._geometry.size - 1)
        m.d.sync += [reading.eq(reading ^ self.pass_end), writing.eq(writing ^ written)]
        return [reading], [writing]

    def elaborate(self, platform: object) -> Module:
        m = Module()
        geometry, form, column = self._geometry, self._geometry.form, self.column
        reading, writing = self._banks(m)
        depth = geometry.contexts << len(column.index) + len(reading)
        projections = Ram(m, "projections", signed(form.inverse), depth)
        projections.write(Cat(self.projection_place, *writing), self.projection, self.projection_write)
        if geometry.contexts > 1:
            updates = Ram(m, "updates", self.pending.shape(), geometry.contexts)
            updates.write(self.pending_context, self.pending, self.pending_write)
            pending = updates.read(column.context, name="update")
        else:
            pending = register(m, self.pending, enable=self.pending_write, name="update")

        scale = Multiplier(form.inverse, form.gain, geometry.build.tile)
        product = scale(m, "scale", projections.read(Cat(column.index, column.context, *reading)), pending.root)
        # One bit more than the gain, to round by.
        doubled = shift_down(m, product.shift_left(1), delay(m, pending.drop, scale.latency), form.gain + 1)
        shifted = scale.latency + SHIFT_LATENCY
        wanted = delay(m, delay(m, self.apply, Ram.LATENCY) & pending.valid, shifted)
        # Rounding the complement gives the negative of the rounded value.
        flipped = Mux(delay(m, pending.add, shifted), ~doubled, doubled)
        for port, value in ((self.gain, doubled), (self.signed_gain, flipped)):
            m.d.comb += port.eq(
                register(m, Mux(wanted, value[1:] + value[0], 0)[: form.gain], name=f"rounded_{port.name}")
            )
        m.d.comb += self.exponent.eq(
            register(m, Mux(wanted, delay(m, pending.exponent, shifted), 0), name="gain_exponent")
        )
        return m
