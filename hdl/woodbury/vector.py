"""Forms z, and the target in the same frame of reference, one entry for each column."""

from amaranth import Cat, Module, Mux, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.formats import constant_bits
from .. import layouts as frame
from ..input.line_buffer import sample_ram
from ..parts.pipeline import Taps, delay, register
from ..parts.ram import Ram
from ..parts.selection import pick
from . import layouts
from .geometry import WoodburyGeometry
from .layouts import Kind


def vector_latency(geometry: WoodburyGeometry) -> int:
    """To form the address, read the sample, hold it, subtract the reference, and choose the entry."""
    if geometry.takes_vectors:
        return Ram.LATENCY + 1
    return 1 + sample_ram(geometry, geometry.demand).latency + 3


def offset_latency(geometry: WoodburyGeometry) -> int:
    """An offset needs no choice of entry."""
    return vector_latency(geometry) - 1


class Vector(wiring.Component):
    """Matches `woodbury.load_pixel` and `load_target`. It keeps each inverse's reference pixel r, and the target.

    z is [x − r; c] under covariance and [x; 0] under correlation. It uses two RAMs and no tile.

    Members
    -------
    config : In(frame.config)
    order, valid, column : In
        `current`, `strobes.valid` and `column` of `Columns`, at cycle 0.
    address, value : Out, In
        To `line_buffer.reader` at cycle 1, and back from it.
    target : In(frame.target)
    vector : Out(signed(vector))
        The column's entry of z as an integer, at `vector_latency`. It is 0 for padding and in a void pass. TARGET
        gives t, LOAD gives 2 ** sample at one band, and FOLD gives n throughout.
    target_vector : Out(signed(vector))
        That of t, formed like z, in the same cycle.
    offset : Out(signed(sample + 1))
        For the guard, at `offset_latency`: the sample less that of the first pixel, under either statistics.
    upset : Out(1)
        Only where a background can be held, at `offset_latency`: r's entry has failed its parity check.

    Where the engine `takes_vectors`, `address` is the column's index at cycle 0, and `value` its entry of z.
    """

    def __init__(self, geometry: WoodburyGeometry) -> None:
        self._geometry = geometry
        sample, entry = geometry.form.sample, signed(geometry.form.vector)
        super().__init__(
            {
                "config": In(frame.config(geometry)),
                "order": In(layouts.order(geometry)),
                "valid": In(1),
                "column": In(layouts.column(geometry)),
                "address": Out(layouts.order(geometry)["address"].shape),
                "value": In(entry if geometry.takes_vectors else sample),
                "target": In(frame.target(geometry)),
                "vector": Out(entry),
                "target_vector": Out(entry),
                "offset": Out(signed(sample + 1)),
            }
            | ({"upset": Out(1)} if geometry.build.keeps else {})
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        geometry, config, order, column = self._geometry, self.config, self.order, self.column
        if geometry.takes_vectors:
            real = delay(m, self.valid, Ram.LATENCY, name="is_column")
            m.d.comb += self.address.eq(column.index)
            m.d.comb += self.vector.eq(register(m, Mux(real, self.value, 0), name="vector_entry"))
            return m
        bits, kind, arrives = (
            geometry.form.sample,
            order.tag.command.kind,
            1 + sample_ram(geometry, geometry.demand).latency,
        )
        m.d.comb += self.address.eq(register(m, order.address + column.index, name="sample_address"))
        place = Taps(m, Cat(column.index, column.context))
        fresh = delay(m, column.fresh, arrives)
        valid = Taps(m, self.valid, reset=True)

        references = Ram(m, "references", bits + geometry.build.keeps, geometry.contexts << len(column.index))
        word = Cat(self.value, self.value.xor()) if geometry.build.keeps else self.value
        references.write(place[arrives], word, fresh & valid[arrives])
        stored = references.read(place[arrives - Ram.LATENCY])
        if geometry.build.keeps:
            is_read = delay(m, self.valid & ~column.fresh & (column.index != geometry.build.bands), arrives + 1)
            m.d.sync += self.upset.eq(register(m, stored.xor(), name="odd_reference") & is_read)
            stored = stored[:-1]
        zero = config.signed << bits - 1  # in offset binary
        reference = register(m, Mux(config.covariance, Mux(fresh, self.value, stored), zero))
        sample = register(m, self.value)
        pixel = register(m, sample - reference)
        if geometry.slides:
            first_sample = register(m, Mux(fresh, self.value, stored))
            m.d.sync += self.offset.eq(sample - first_sample)

        at = arrives + 2
        is_constant = delay(m, column.index == geometry.build.bands, at)
        constants = [-1 << constant_bits(each, geometry.build.words) for each in geometry.backgrounds]
        constant = Mux(config.covariance, pick(constants, delay(m, column.background, at)), 0)
        entry = pixel
        if geometry.build.scores_targets:
            spectrum = Ram(m, "target", bits, geometry.build.bands)
            spectrum.write(self.target.band, self.target.value, self.target.write)
            target_sample = spectrum.read(place[arrives + 1 - Ram.LATENCY][: len(column.index)])
            target = register(m, (target_sample ^ zero) - reference, name="centred_target")
            m.d.comb += self.target_vector.eq(register(m, Mux(is_constant, constant, target), name="target_entry"))
            entry = Mux(delay(m, kind == Kind.TARGET, at, name="is_target"), target, pixel)

        loads = (kind == Kind.LOAD) & geometry.forgets
        loaded = delay(m, self.valid & loads & (column.index == order.band), at, name="is_loaded_band") << bits
        weighs = (kind == Kind.FOLD) & geometry.folds
        if geometry.folds:
            loaded |= delay(m, Mux(self.valid & weighs & ~order.void, order.tag.count, 0), at, name="fold_weight")
        real = delay(m, self.valid & ~order.void & ~loads & ~weighs, at)
        m.d.comb += self.vector.eq(
            register(m, Mux(real, Mux(is_constant, constant, entry), loaded), name="vector_entry")
        )
        return m
