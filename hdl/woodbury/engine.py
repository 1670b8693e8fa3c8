"""The update engine: one pass over an inverse applies its last update and forms the next."""

from amaranth import Module, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .. import layouts as frame
from ..input.line_buffer import has_parity
from ..parts.pipeline import Taps, carry, delay, register
from . import layouts
from .columns import Columns
from .gain import Gain, gain_latency
from .geometry import WoodburyGeometry
from .guard import Guard
from .lanes import Lanes, lanes_latency, vector_lag
from .pivot import Pivot, pivot_latency, stages
from .products import Products, products_latency
from .sample_check import SampleCheck, check_latency
from .vector import Vector, vector_latency


def _lanes_lag(geometry: WoodburyGeometry) -> int:
    """From a column's place in the pass to its entry into the lanes."""
    return max(gain_latency(geometry), vector_latency(geometry) - vector_lag(geometry))


def _products_lag(geometry: WoodburyGeometry) -> int:
    """From the last column of a pass to its products."""
    return _lanes_lag(geometry) + lanes_latency(geometry) + geometry.last_rows - 1 + products_latency(geometry)


def engine_latency(geometry: WoodburyGeometry) -> int:
    """From `start` to `valid` and `done`."""
    return 1 + geometry.pass_length + _products_lag(geometry) + pivot_latency(geometry)


class Engine(wiring.Component):
    """Matches `exact.woodbury`. It takes an order every `period` cycles at most, and never stalls.

    columns → vector and gain → lanes → products → pivot; G and the update then wait in gain for the next pass. The
    guard of the sliding windows runs beside them, from vector to pivot.

    Members
    -------
    config : In(frame.config)
    start, order : In(1), In(layouts.order)
        A strobe. The order is read in the cycle after it.
    address, value, odd, release : Out, In, In, Out
        To and from `line_buffer.reader`. `release` comes when a pass marked `last` has asked for its last sample.
    target : In(frame.target)
    valid, outcome, done, faulty : Out
        Those of `Pivot`, `engine_latency` after `start`.
    working : Out(1)
        A column of a pass that is not void has just begun.
    projection_write, projection_place, projection : Out
        Only where it `takes_vectors`: those of `Products`.
    """

    def __init__(self, geometry: WoodburyGeometry) -> None:
        self._geometry = geometry
        form = geometry.form
        projection = {
            "projection_write": Out(1),
            "projection_place": Out(range(geometry.size)),
            "projection": Out(signed(form.inverse)),
        }
        super().__init__(
            {
                "config": In(frame.config(geometry)),
                "start": In(1),
                "order": In(layouts.order(geometry)),
                "address": Out(layouts.order(geometry)["address"].shape),
                "value": In(signed(form.vector) if geometry.takes_vectors else form.sample),
                "odd": In(1),
                "release": Out(1),  # the run's last pixel has been read
                "target": In(frame.target(geometry)),
                "valid": Out(1),
                "outcome": Out(layouts.outcome(geometry)),
                "done": Out(geometry.contexts),
                "faulty": Out(geometry.contexts),
                "working": Out(1),
            }
            | (projection if geometry.takes_vectors else {})
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        geometry = self._geometry
        m.submodules.columns = columns = Columns(geometry)
        m.submodules.vector = vector = Vector(geometry)
        m.submodules.gain = gain = Gain(geometry)
        m.submodules.lanes = lanes = Lanes(geometry)
        m.submodules.products = products = Products(geometry)
        m.submodules.pivot = pivot = Pivot(geometry)
        m.d.comb += [block.config.eq(self.config) for block in (vector, lanes, pivot)]

        wiring.connect(m, wiring.flipped(self.target), vector.target)

        # Gain and vector differ in latency. The quicker one waits, so that each meets the lanes when they need it.
        order, lag = columns.current, _lanes_lag(geometry)
        gain_wait, vector_at = lag - gain_latency(geometry), lag + vector_lag(geometry)
        vector_wait = vector_at - vector_latency(geometry)
        strobes = Taps(m, columns.strobes, reset=True)
        column = Taps(m, columns.column)
        ends = Taps(m, columns.end, reset=True)
        entry = delay(m, vector.vector, vector_wait)
        m.d.comb += [
            columns.start.eq(register(m, self.start, reset=True)),
            columns.order.eq(self.order),
            self.working.eq(register(m, columns.strobes.valid & ~order.void, reset=True, name="useful_column")),
            self.release.eq(register(m, columns.end & order.tag.command.last, reset=True, name="run_read")),
            vector.order.eq(order),
            vector.valid.eq(columns.strobes.valid),
            vector.column.eq(columns.column),
            self.address.eq(vector.address),
            vector.value.eq(self.value),
            gain.column.eq(column[gain_wait]),
            gain.apply.eq(delay(m, order.apply & columns.strobes.valid, gain_wait, name="apply")),
            lanes.strobes.eq(strobes[lag]),
            lanes.column.eq(column[lag]),
            lanes.gain.eq(gain.gain),
            lanes.signed_gain.eq(gain.signed_gain),
            lanes.exponent.eq(gain.exponent),
            lanes.vector.eq(entry),
            products.push.eq(strobes[vector_at].valid & ~column[vector_at].beyond),
            products.entry.vector.eq(entry),
            products.entry.target.eq(delay(m, vector.target_vector, vector_wait)),
            products.entry.context.eq(column[vector_at].context),
            products.valid.eq(lanes.valid),
            products.row.eq(lanes.row),
            gain.projection_write.eq(products.projection_write),
            gain.projection_place.eq(products.projection_place),
            gain.projection.eq(products.projection),
            pivot.start.eq(ends[_products_lag(geometry)]),
            pivot.tag.eq(carry(m, order.tag, ends, _products_lag(geometry), geometry.period)),
            pivot.products.eq(products.products),
            gain.pending_write.eq(pivot.valid & pivot.outcome.tag.blocks),
            gain.pending_context.eq(pivot.outcome.tag.command.context),
            gain.pending.eq(pivot.pending),
            self.valid.eq(pivot.valid),
            self.outcome.eq(pivot.outcome),
            self.done.eq(pivot.done),
            self.faulty.eq(pivot.faulty),
        ]
        if geometry.takes_vectors:
            m.d.comb += [
                self.projection_write.eq(products.projection_write),
                self.projection_place.eq(products.projection_place),
                self.projection.eq(products.projection),
            ]
        elif has_parity(geometry):
            m.submodules.sample_check = check = SampleCheck(geometry)
            upset = check.upset
            if geometry.build.keeps:  # r's check is as late as the samples', and lasts as theirs does
                earlier = Signal(name="reference_upset")
                m.d.sync += earlier.eq((earlier | vector.upset) & ~ends[check_latency(geometry)])
                upset |= earlier | vector.upset
            bad_sample = carry(m, upset, ends, _products_lag(geometry), geometry.period, since=check_latency(geometry))
            m.d.comb += [
                check.order.eq(order),
                check.strobes.eq(columns.strobes),
                check.column.eq(columns.column),
                check.odd.eq(self.odd),
                pivot.products.faults.upset.eq(products.products.faults.upset | bad_sample),
            ]
        if geometry.slides:
            pivot_at = geometry.pass_length - 1 + _products_lag(geometry)
            m.submodules.guard = guard = Guard(geometry, pivot_at, pivot_at + stages(geometry).gathered)
            m.d.comb += [
                guard.config.eq(self.config),
                guard.order.eq(order),
                guard.strobes.eq(columns.strobes),
                guard.column.eq(columns.column),
                guard.offset.eq(vector.offset),
                pivot.stepped.eq(guard.stepped),
                pivot.worn.eq(guard.worn),
            ]
        if geometry.whole_rows:
            m.d.comb += gain.pass_end.eq(ends[gain_wait])
        return m
