"""Turns a pass's G into a cell's weights."""

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...describe.controls import float_word
from ...describe.learning import ALBEDO
from ...golden.bank import filters as bits
from .. import layouts as frame
from ..arithmetic.fixed import SHIFT_LATENCY, saturate, shift_down
from ..arithmetic.floating import SINGLE
from ..arithmetic.multiplier import Multiplier, multiplier_latency, tiles
from ..datapath import Cost, Memory
from ..parts.counting import BIT_LENGTH_LATENCY, bit_length
from ..parts.pipeline import Taps, delay, register
from ..parts.ram import Ram
from ..scoring.score_unit import ScoreUnit, score_unit_memories
from . import layouts
from .geometry import BankGeometry
from .layouts import Task
from .scales import Scale, scale_programs
from .sweep import Sweep, sweep

#: A weight, with the room that those of the probes' own bands may need and a bit for a carry.
WIDE_WEIGHT = bits.WEIGHT_BITS + bits.SIGN_WEIGHT_ROOM + 1
#: From the last entry's product until the bits to drop from all are known.
SIZING = 3 + BIT_LENGTH_LATENCY + 3


def _scaling(geometry: BankGeometry) -> tuple[int, int, int, int]:
    projection = max(geometry.form.inverse, layouts.mean_shape(geometry).width)
    return projection, layouts.UNIT["mantissa"].width + 1, geometry.build.tile, bits.SCALED_DROP


def _offsetting(geometry: BankGeometry) -> tuple[int, int, int, int]:
    drop = bits.MEAN_FRACTION + bits.product_drop(geometry.build.words)
    return WIDE_WEIGHT, layouts.mean_shape(geometry).width, geometry.build.tile, drop


def _scaled(geometry: BankGeometry) -> int:
    """The cycle of a sweep in which an entry of G has been multiplied by the scale."""
    return Ram.LATENCY + 1 + multiplier_latency(*_scaling(geometry))


def _latency(geometry: BankGeometry) -> int:
    """From there a shift, the carry, a clamp, a cycle to the tiles, the product with the mean, and the sum of those."""
    return _scaled(geometry) + max(SHIFT_LATENCY + 3 + multiplier_latency(*_offsetting(geometry)) + 1, SIZING)


def maker_cycles(geometry: BankGeometry, task: Task) -> int:
    """From `start` to `done`: the scale, two sweeps, and any unit."""
    programs = scale_programs(geometry.engine, geometry.sizes.layers)
    needed = [Scale.PROBE if task == Task.PROBE else Scale.TARGET, *[Scale.UNIT] * geometry.sizes.layers]
    return sum(programs[each][0].cycles + 1 for each in needed) + 2 * (geometry.engine.size - 1 + _latency(geometry))


def maker_cost(geometry: BankGeometry) -> Cost:
    engine, form = geometry.engine, geometry.form
    shapes = _scaling(geometry)[:3], _offsetting(geometry)[:3], (form.gain, form.gain, geometry.build.tile)
    projections = Memory(form.inverse, 2 << (engine.size - 1).bit_length())
    own = score_unit_memories(engine, 1, scale_programs(engine, geometry.sizes.layers))
    return Cost(sum(tiles(*shape) for shape in shapes), (projections, *own), 1400 + 10 * form.total + 30 * form.gain)


class Maker(wiring.Component):
    """Matches `Learner._filter` and `_matched` of `exact.bank.learning`. It costs `maker_cost`.

    The score unit gives the filter's scale. A first sweep finds how large G × scale is, and a second rounds it.

    Members
    -------
    config : In(frame.config)
    start, done : In(1), Out(1)
        Strobes, `maker_cycles` apart. The next six hold between them.
    job, half : In(layouts.job), In(1)
        The engine writes this half of G's RAM, so the job's G is in the other.
    leverage, count, sign_bits : In
        The job's Q, and as for `Loader`.
    generation : In
        The number of the one that is being made.
    projection_write, projection_place, projection : In
        From the engine.
    mean_index, mean : Out, In
        To `Loader`.
    word : Out(layouts.filter_word)
        The last comes before `done`.
    saturated : Out(1)
        With `done`: the weights were too large for any shift.
    unit_write, unit : Out(1), Out(layouts.UNIT)
        Only where amounts are sent, with `done`. A gas's exponent lacks that of its `Slot`.
    """

    def __init__(self, geometry: BankGeometry) -> None:
        self._geometry, form, index = geometry, geometry.form, range(geometry.engine.size)
        super().__init__(
            {
                "config": In(frame.config(geometry)),
                "start": In(1),
                "done": Out(1),
                "job": In(layouts.job(geometry)),
                "half": In(1),
                "leverage": In(signed(form.total)),
                "count": In(range(geometry.build.memory + 1)),
                "sign_bits": In(range(form.sample)),
                "generation": In(range(layouts.GENERATIONS)),
                "projection_write": In(1),
                "projection_place": In(index),
                "projection": In(signed(form.inverse)),
                "mean_index": Out(index),
                "mean": In(layouts.mean_shape(geometry)),
                "word": Out(layouts.filter_word(geometry)),
                "saturated": Out(1),
                "unit_write": Out(1),
                "unit": Out(layouts.UNIT),
            }
        )

    def _score_unit(self, m: Module, asks: Value, for_unit: Value, norm: Value) -> tuple[Value, data.View]:
        """A strobe and the answer, `Program.cycles` + 1 after it `asks`. `norm` is the mean's own brightness."""
        geometry, job, engine, layers = self._geometry, self.job, self._geometry.engine, self._geometry.sizes.layers
        programs, label = scale_programs(engine, layers), data.StructLayout({})
        m.submodules.score_unit = unit = ScoreUnit(engine, 1, geometry.build.memory, label, programs, bits.TOTAL_BITS)
        request, is_probe = unit.requests.payload, register(m, job.task == Task.PROBE, name="is_probe")
        dimmed = register(m, (job.role == bits.Role.ABSORPTION) & (self.config.amounts[ALBEDO.offset] if layers else 0))
        m.d.sync += unit.requests.valid.eq(asks | unit.requests.valid & ~unit.requests.ready)
        m.d.sync += unit.config.covariance.eq(self.config.covariance & (job.role == bits.Role.SPECTRUM))
        m.d.comb += [
            unit.config.deltas.eq(self.config.deltas),
            request.background.eq(Mux(for_unit, Scale.UNIT, Mux(is_probe, Scale.PROBE, Scale.TARGET))),
            request.count.eq(self.count),
            request.leverage.eq(self.leverage),
            # A probe's z is 2 ** sample where its band is ± 2 ** sign_bits, and its output is over √bands.
            request.root.mantissa.eq(Mux(is_probe, geometry.build.bands, Mux(dimmed, norm, 1))),
            request.root.exponent.eq(Mux(is_probe, 2 * (self.sign_bits - geometry.form.sample), 0)),
        ]
        answered = register(m, unit.scores.valid, reset=True)
        return answered, SINGLE(register(m, unit.scores.payload.value, name="answer"))

    def _sizes(self, m: Module, scaled: Value, measured: Value, is_band: Value, room: Value) -> tuple[Value, Value]:
        """The bits to drop from each of `scaled`, and the cell's shift, from the entries that are `measured`."""
        size = register(m, scaled[:-1] ^ scaled[-1].replicate(len(scaled) - 1), name="size")
        is_band, measured = register(m, is_band, name="size_is_band"), register(m, measured, name="size_counts")
        peak = Signal.like(size, reset_less=True)
        total = Signal(len(size) + 8, reset_less=True)
        with m.If(self.start):
            m.d.sync += [peak.eq(0), total.eq(0)]
        with m.Elif(measured & is_band):
            m.d.sync += [peak.eq(peak | size), total.eq(total + size)]
        with m.Elif(measured):
            m.d.sync += peak.eq(peak | size >> bits.SIGN_WEIGHT_ROOM)
        length = bit_length(m, register(m, peak | total >> bits.SUM_ROOM, name="largest"), "length")
        most = register(m, room - (length + 1 - bits.WEIGHT_BITS), name="most_shift")
        shift = register(m, Mux(most > bits.MOST_LEARNT_SHIFT, bits.MOST_LEARNT_SHIFT, most))
        return register(m, room - shift, name="down"), shift

    def _weights(self, m: Module, entries: Sweep, scaled: Value, down: Value, is_band: Value) -> Value:
        """Each of `scaled` as a weight, `SHIFT_LATENCY` + 2 later. `is_band` is a cycle before that."""
        at, up = _scaled(self._geometry) + SHIFT_LATENCY, bits.WEIGHT_BITS - 1
        amount = register(m, Mux(down + up > 127, 127, down + up)[:7], name="amount")
        wide = scaled.shift_left(up + bits.CARRY_BITS)
        fine = shift_down(m, wide, amount, WIDE_WEIGHT + bits.CARRY_BITS, name="fine")
        carried = Signal(len(fine), reset_less=True)  # the weight, and below it what is carried to the next band
        m.d.sync += carried.eq(Mux(entries.valid[at], fine + carried[: bits.CARRY_BITS], 1 << bits.CARRY_BITS - 1))
        whole = carried[bits.CARRY_BITS :].as_signed()
        return register(m, Mux(is_band, saturate(whole, bits.WEIGHT_BITS)[0], whole), name="weight")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        geometry, job, word, at = self._geometry, self.job, self.word, _scaled(self._geometry)
        layers, drop = geometry.sizes.layers, bits.product_drop(geometry.build.words)
        rounding = Signal()  # this is the second sweep
        for_unit = Signal()  # both are over
        norm = Signal(signed(bits.TOTAL_BITS), reset_less=True)
        sweeps = Signal()
        entries = sweep(m, sweeps, geometry.engine.size - 1, _latency(geometry))
        swept = entries.done & rounding
        answered, answer = self._score_unit(m, self.start | swept & layers, for_unit, norm)
        m.d.comb += sweeps.eq(answered & ~for_unit | entries.done & ~rounding)
        m.d.comb += self.done.eq(answered & for_unit if layers else swept)
        m.d.sync += [rounding.eq(rounding ^ entries.done), for_unit.eq((for_unit | swept) & ~self.done)]

        bright = register(m, (job.task == Task.MEAN) & geometry.has_brightness)
        scale = SINGLE(register(m, Mux(bright, float_word(1), answer), enable=answered & ~for_unit, name="scale"))
        last_bit = bits.SCALED_DROP - 150 - geometry.form.projection_fraction  # with `scale.exponent`, of a product
        room = register(m, bits.OUTPUT_UP - bits.SIGMA_FRACTION - drop - last_bit - scale.exponent)
        projections = Ram(m, "projections", self.projection.shape(), 2 << len(self.projection_place))
        projections.write(Cat(self.projection_place, self.half), self.projection, self.projection_write)
        index = Signal.like(self.projection_place)
        in_band = Taps(m, entries.index[0] < geometry.build.bands, name="in_band")
        m.d.comb += [index.eq(entries.index[0]), self.mean_index.eq(index)]
        read = projections.read(Cat(index, ~self.half))
        projection = register(m, Mux(bright, Mux(in_band[Ram.LATENCY], self.mean, 0), read))
        mantissa = register(m, Cat(scale.fraction, scale.exponent.any()))
        scaled = Multiplier(*_scaling(geometry))(m, "scaling", projection, mantissa)

        down, shift = self._sizes(m, scaled, entries.valid[at] & ~rounding, in_band[at], room)
        weight, made = self._weights(m, entries, scaled, down, in_band[at + SHIFT_LATENCY + 1]), at + SHIFT_LATENCY + 2
        offsetting = Multiplier(*_offsetting(geometry))
        term = offsetting(
            m, "offsetting", register(m, weight), delay(m, self.mean, made + 1 - Ram.LATENCY, name="weighed_mean")
        )
        offset = Signal(signed(bits.TOTAL_BITS), reset_less=True)
        with m.If(entries.valid[made + 1 + offsetting.latency]):
            m.d.sync += offset.eq(offset - term)
        with m.If(~rounding):
            m.d.sync += offset.eq(0)
        with m.If(swept & bright):
            m.d.sync += norm.eq(-offset)

        is_learnt = job.role.matches(bits.Role.SPECTRUM, bits.Role.ABSORPTION)
        wanted = register(m, is_learnt | (job.task != Task.TARGET))
        probe = job.index + (geometry.first_probe - geometry.build.bands)
        cell_shift = register(m, Mux(shift < 0, 0, shift)[: layouts.SETTING["shift"].width])
        setting = Cat(Mux(bright, Const(0, len(offset)), offset.as_unsigned()), cell_shift)
        m.d.sync += [
            word.is_weight.eq(wanted & rounding & entries.valid[made] & in_band[made]),
            word.is_setting.eq(wanted & swept),
            word.cell.eq(Mux(bright, geometry.sizes.slots, Mux(job.task == Task.PROBE, probe, job.index))),
            word.half.eq(self.generation[0]),
            word.band.eq(entries.index[made]),
            word.data.eq(Mux(entries.done, setting, weight[: bits.WEIGHT_BITS])),
        ]
        gas = register(m, Mux(job.role == bits.Role.ABSORPTION, bits.MEAN_FRACTION - job.down, 0), name="gas_exponent")
        of_total = register(m, gas + (bits.OUTPUT_UP - bits.SIGMA_FRACTION - 150) - cell_shift)
        m.d.comb += [
            self.saturated.eq(wanted & ~bright & shift[-1]),
            self.unit_write.eq(self.done & (job.task == Task.TARGET)),
            self.unit.mantissa.eq(Cat(answer.fraction, answer.exponent.any())),
            self.unit.exponent.eq(answer.exponent + of_total),
        ]
        return m
