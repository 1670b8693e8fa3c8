"""Rounds the rows into G, and forms the dot products of a pass."""

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..arithmetic.fixed import saturate
from ..arithmetic.multiplier import Multiplier, multiplier_latency
from ..datapath import Memory
from ..parts.pipeline import Taps, delay, register
from ..parts.ram import Ram
from . import layouts
from .geometry import WoodburyGeometry
from .lanes import lanes_latency

ROUNDED = 2  # cycles from a row to its entry of G


def _multipliers(geometry: WoodburyGeometry) -> dict[str, tuple[int, int, int, int]]:
    form, tile = geometry.form, geometry.build.tile
    shapes = {"leverage": (form.inverse, form.vector, tile, form.product_drop)}
    if geometry.build.scores_targets:
        shapes["cross"] = shapes["leverage"]
    if geometry.has_residual:
        shapes["energy"] = (form.inverse - form.energy_cut, form.inverse - form.energy_cut, tile, form.energy_drop)
    return shapes


def products_latency(geometry: WoodburyGeometry) -> int:
    """From a pass's last row to its products."""
    return ROUNDED + max(multiplier_latency(*shape) for shape in _multipliers(geometry).values()) + 1


def _entry(geometry: WoodburyGeometry) -> data.StructLayout:
    bits, context = geometry.form.vector, layouts.column(geometry)["context"].shape
    target = signed(bits if geometry.build.scores_targets else 1)
    return data.StructLayout({"vector": signed(bits), "target": target, "context": context})


def waiting_memory(geometry: WoodburyGeometry) -> Memory:
    """It holds the entries of every row that is still in the lanes."""
    rows = 2 * geometry.lanes + lanes_latency(geometry) + geometry.shortest_block
    return Memory(_entry(geometry).size, 1 << rows.bit_length())


class Products(wiring.Component):
    """Matches Q of `woodbury.run_pass`, and T and ‖G‖² of `scoring`. Three tiles for Q, three for T, four for ‖G‖².

    The entries of z and t are pushed as their rows enter the lanes, and wait for them in a RAM.

    Members
    -------
    push, entry : In
        A row's entries of z and t, as integers, and its context: in order, and at least a cycle before that `row`.
    valid, row : In(1), In(layouts.row)
        The `size` rows of each pass in order, with any gaps.
    projection_write, projection_place, projection : Out
        A row as an entry of G, at `projection_fraction`, `ROUNDED` cycles later. Its place is Cat(index, context).
    products : Out(layouts.products)
        In the cycle `products_latency` after a pass's last row.
    """

    def __init__(self, geometry: WoodburyGeometry) -> None:
        self._geometry = geometry
        form, column = geometry.form, layouts.column(geometry)
        super().__init__(
            {
                "push": In(1),
                "entry": In(_entry(geometry)),
                "valid": In(1),
                "row": In(layouts.row(geometry)),
                "projection_write": Out(1),
                "projection_place": Out(column["index"].width + column["context"].width),
                "projection": Out(signed(form.inverse)),
                "products": Out(layouts.products(geometry)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        geometry, form, latency = self._geometry, self._geometry.form, products_latency(self._geometry)
        depth = waiting_memory(geometry).depth
        head = Signal(range(depth))
        tail = Signal(range(depth))
        index = Signal(range(geometry.size))  # of the row
        waiting = Ram(m, "waiting", self.entry.shape(), depth)
        waiting.write(head, self.entry, self.push)
        m.d.sync += [head.eq(head + self.push), tail.eq(tail + self.valid)]
        with m.If(self.valid):
            m.d.sync += index.eq(Mux(index == geometry.size - 1, 0, index + 1))
        entry = delay(m, waiting.read(tail), ROUNDED - Ram.LATENCY, name="row_entry")
        valid = Taps(m, self.valid, reset=True)
        first = Taps(m, index == 0)

        halves = self.row.total.shift_right(form.projection_drop - 1)
        rounded = register(m, halves.shift_right(1) + halves[0])
        clamped, overflow = saturate(rounded, form.inverse)
        projection = register(m, clamped, name="clamped")
        m.d.comb += [
            self.projection_write.eq(valid[ROUNDED]),
            self.projection_place.eq(Cat(delay(m, index, ROUNDED), entry.context)),
            self.projection.eq(projection),
        ]

        def gather(name: str, value: Value, *, bitwise: bool = False) -> Value:
            """The sum, or the bitwise or, of a pass's values, each of which comes `latency` − 1 after its row."""
            total = Signal(len(value) if bitwise else signed(form.total), reset_less=True, name=f"{name}_total")
            so_far = Mux(first[latency - 1], 0, total)
            with m.If(valid[latency - 1]):
                m.d.sync += total.eq(so_far | value if bitwise else so_far + value)
            return total

        # ‖G‖² is over the bands alone, and from the top bits of G.
        cut = projection[form.energy_cut :].as_signed()
        is_constant = delay(m, index == geometry.size - 1, ROUNDED - 1)
        band_only = register(m, Mux(is_constant, 0, clamped[form.energy_cut :]))
        operands = {
            "leverage": (projection, entry.vector),
            "cross": (projection, entry.target),
            "energy": (cut, band_only),
        }
        for name, shape in _multipliers(geometry).items():
            multiplier = Multiplier(*shape)
            product = multiplier(m, name, *operands[name])
            aligned = delay(m, product, latency - 1 - ROUNDED - multiplier.latency, name=f"{name}_term")
            m.d.comb += self.products[name].eq(gather(name, aligned))
        faults = delay(m, Cat(register(m, self.row.saturated) | overflow, 0, register(m, self.row.upset)), latency - 2)
        used = projection[:-1] ^ projection[-1].replicate(form.inverse - 1)  # the magnitude, less 1 if negative
        peak = Signal.like(self.products.peak, reset_less=True)
        with m.If(valid[ROUNDED]):
            m.d.sync += peak.eq(Mux(first[ROUNDED], 0, peak) | used)
        complete = delay(m, self.valid & (index == geometry.size - 1), ROUNDED + 1)
        m.d.comb += [
            self.products.faults.eq(gather("faults", faults, bitwise=True)),
            self.products.peak.eq(register(m, peak, enable=complete)),
        ]
        return m
