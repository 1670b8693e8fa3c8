"""Finds each step's pixel in the line buffer's ring."""

from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ... import layouts as frame
from ...arithmetic.multiplier import Multiplier, constant_latency, multiplier_latency, times_constant
from ...parts.pipeline import register
from ...parts.ram import Ram
from .. import layouts
from ..geometry import WoodburyGeometry


def _row_product(geometry: WoodburyGeometry) -> tuple[int, int, int]:
    return layouts.step(geometry)["row"].width, geometry.build.max_width.bit_length() + 1, geometry.build.tile


def locator_latency(geometry: WoodburyGeometry) -> int:
    """To hold the step, multiply its row, add, wrap round, and then find both its mark and its address."""
    lookup = max(Ram.LATENCY, constant_latency(geometry.build.bands))
    return 1 + multiplier_latency(*_row_product(geometry)) + 2 + lookup


class Locator(wiring.Component):
    """Works out (the run's first place + row × width + column) mod `capacity`, and looks up that pixel's mark.

    It holds one step at a time, for `locator_latency` cycles at least. One multiplier tile unless runs are pixels.

    Members
    -------
    config : In(frame.config)
    clear : In(1)
        A frame opens, so the next run begins at place 0.
    steps : In(stream of layouts.step)
    pixel, invalid : Out, In
        To and from `line_buffer.reader`.
    located : Out(stream of layouts.located)
        Offered `locator_latency` cycles after the step is taken.
    """

    def __init__(self, geometry: WoodburyGeometry) -> None:
        self._geometry = geometry
        place = layouts.located(geometry)
        super().__init__(
            {
                "config": In(frame.config(geometry)),
                "clear": In(1),
                "steps": In(stream.Signature(layouts.step(geometry))),
                "pixel": Out(place["pixel"].shape),
                "invalid": In(1),
                "located": Out(stream.Signature(place)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        geometry, capacity, output = self._geometry, self._geometry.capacity, self.located
        full = Signal()
        settling = Signal(locator_latency(geometry) - 1)
        taken = self.steps.valid & ~full
        step = register(m, self.steps.payload, enable=~full)
        m.d.comb += self.steps.ready.eq(~full)
        m.d.sync += [settling.eq(settling << 1 | taken), output.valid.eq(settling[-1] | (output.valid & ~output.ready))]
        with m.If(taken):
            m.d.sync += full.eq(1)

        base = Signal(range(capacity))  # the first pixel of the run
        beyond = register(m, base + (1 if geometry.by_pixel else self.config.width))
        next_base = register(m, Mux(beyond >= capacity, beyond - capacity, beyond))
        with m.If(output.valid & output.ready):
            m.d.sync += full.eq(0)
            with m.If(step.command.last):
                m.d.sync += base.eq(next_base)
        with m.If(self.clear):
            m.d.sync += base.eq(0)

        place = register(m, base + step.column, name="place_in_line")
        if not geometry.by_pixel:
            width = register(m, self.config.width)
            place = register(m, place + Multiplier(*_row_product(geometry))(m, "rows", step.row, width))
        wrapped = place - capacity
        m.d.sync += self.pixel.eq(Mux(place < 0, place + capacity, Mux(wrapped < 0, place, wrapped)))
        m.d.comb += [
            output.payload.command.eq(step.command),
            output.payload.pixel.eq(self.pixel),
            output.payload.address.eq(times_constant(m, self.pixel, geometry.build.bands)),
            output.payload.invalid.eq(self.invalid & ~step.command.masked),
        ]
        return m
