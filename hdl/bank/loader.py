"""Forms the z of the next pass, and keeps the background's mean."""

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...golden.bank import filters as bits
from ...golden.formats import constant_bits
from .. import layouts as frame
from ..arithmetic.fixed import SHIFT_LATENCY, shift_down
from ..arithmetic.multiplier import Multiplier, multiplier_latency, tiles
from ..datapath import Cost, Memory
from ..input.band_average import rounded_mean
from ..parts.counting import bit_length
from ..parts.pipeline import delay, register
from ..parts.ram import Ram
from . import layouts
from .geometry import BankGeometry
from .intake import store_ram
from .layouts import Task
from .sweep import Sweep, sweep


def _history(geometry: BankGeometry) -> data.StructLayout:
    """For each band: the first pixel r, and the sum of all. Each is raised by half a sample's range in that."""
    mean = layouts.mean_shape(geometry).width
    total = mean + (geometry.build.memory - 1).bit_length()
    return data.StructLayout({"reference": signed(geometry.form.sample + 1), "total": total})


def _gas_shape(geometry: BankGeometry) -> tuple[int, int, int]:
    return layouts.mean_shape(geometry).width, bits.ABSORPTION_BITS, geometry.build.tile


def _fetched(geometry: BankGeometry) -> int:
    """The cycle of a sweep in which an entry's sample and history are there."""
    gas = Ram.LATENCY + 1 + multiplier_latency(*_gas_shape(geometry)) + SHIFT_LATENCY
    return max(1 + store_ram(geometry).latency + 1, gas)


def _latency(geometry: BankGeometry) -> int:
    """A mean takes longest, with its division."""
    return _fetched(geometry) + 1 + layouts.mean_shape(geometry).width + 1


def loader_cycles(geometry: BankGeometry, task: Task) -> int:
    """From `start` to `done`. A target takes two sweeps, as the first finds the scale of a gas."""
    return (geometry.engine.size + _latency(geometry)) * (1 + (task == Task.TARGET))


def loader_cost(geometry: BankGeometry) -> Cost:
    size, mean = geometry.engine.size, layouts.mean_shape(geometry).width
    memories = (
        Memory(_history(geometry).size + 1, size),
        Memory(mean, size, 2),
        Memory(geometry.form.vector, 2 << (size - 1).bit_length()),
    )
    return Cost(tiles(*_gas_shape(geometry)), memories, 700 + mean * 2 * geometry.build.memory.bit_length())


class Loader(wiring.Component):
    """Matches the vectors, the sums and the mean of `exact.bank.learning`. It costs `loader_cost`.

    Members
    -------
    config : In(frame.config)
    start, done : In(1), Out(1)
        Strobes, `loader_cycles` apart. The next five hold between them.
    job, half : In(layouts.job), In(1)
        z goes to this half of its RAM, while the engine reads the other.
    first_address, signs, count : In
        For ADD, the pixel in the store and a bit for each probe. For MEAN, the pixels in the background.
    sign_bits : Out
        A probe's band is ± 2 ** this.
    down : Out
        With `done`, for the job.
    upset : Out(1)
        A strobe: a sample or a history has failed its parity check.
    address, word : Out, In
        To `layouts.lines`.
    band, value : Out, In
        To `Table`.
    entry, vector : In, Out
        For the engine: an entry of z, `Ram.LATENCY` later.
    mean_index, mean : In, Out
        For `Maker`, likewise.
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
                "first_address": In(range(layouts.store_depth(geometry))),
                "signs": In(geometry.sizes.probes),
                "count": In(range(geometry.build.memory + 1)),
                "sign_bits": Out(range(form.sample)),
                "down": Out(layouts.job(geometry)["down"].shape),
                "upset": Out(1),
                "address": Out(range(layouts.store_depth(geometry))),
                "word": In(form.sample + 1),
                "band": Out(range(geometry.build.bands)),
                "value": In(signed(bits.ABSORPTION_BITS)),
                "entry": In(index),
                "vector": Out(signed(form.vector)),
                "mean_index": In(index),
                "mean": Out(layouts.mean_shape(geometry)),
            }
        )

    def _doing(self, m: Module, task: Task) -> Value:
        return register(m, self.job.task == task, name=f"doing_{task.name.lower()}")

    def _pixel(self, m: Module, entries: Sweep, is_band: Value) -> tuple[Value, Value]:
        """The pixel's sample or its sign at `_fetched`, and whether the sample failed its parity check."""
        geometry, at = self._geometry, _fetched(self._geometry) - 1
        asked = entries.index[at - 1 - store_ram(geometry).latency]
        m.d.comb += self.address.eq(register(m, (self.first_address + asked)[: len(self.address)], name="asked"))
        halved = (bit_length(m, self.config.deltas[0], "delta_length") + 1) >> 1
        m.d.sync += self.sign_bits.eq(Mux(halved < geometry.form.sample, halved, geometry.form.sample - 1))
        size = register(m, (1 << self.sign_bits)[: geometry.form.sample], name="sign_size")
        probe = register(m, (entries.index[at - 2] - geometry.build.bands)[:4], name="probe")
        positive = register(m, self.signs.bit_select(probe, 1))
        stored = Cat(self.word[:-1], self.word[-2] & self.config.signed).as_signed()
        pixel = Signal.like(stored, reset_less=True)
        m.d.sync += pixel.eq(Mux(is_band, stored, Mux(positive, size, register(m, -size))))
        return pixel, register(m, self.word.xor() & is_band, name="odd_sample")

    def _gas(self, m: Module, entries: Sweep, mean: Value, value: Value, again: Value) -> Value:
        """μ k at `_fetched` + 1, from its factors at `Ram.LATENCY` + 1. The first sweep finds the bits to drop."""
        multiplier, sample = Multiplier(*_gas_shape(self._geometry)), self._geometry.form.sample
        product, at = multiplier(m, "gas", mean, value), Ram.LATENCY + 1 + multiplier.latency
        peak = Signal(len(product) - 1, reset_less=True)
        with m.If(entries.valid[at] & ~again):
            m.d.sync += peak.eq(peak | product[:-1] ^ product[-1].replicate(len(peak)))
        with m.If(self.start):
            m.d.sync += peak.eq(0)
        m.d.sync += self.down.eq(bit_length(m, peak[sample:], "excess"))
        doubled = shift_down(m, product.shift_left(1), self.down, sample + 3, name="doubled").as_signed()
        return delay(m, doubled.shift_right(1) + doubled[0], _fetched(self._geometry) + 1 - at - SHIFT_LATENCY)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        geometry, job, at, covariance = self._geometry, self.job, _fetched(self._geometry), self.config.covariance
        form, bands, size = geometry.form, geometry.build.bands, geometry.engine.size
        adds, halves, averages, targets = (
            self._doing(m, each) for each in (Task.ADD, Task.HALVE, Task.MEAN, Task.TARGET)
        )
        again = Signal()  # this is the second sweep
        restart = Signal()
        entries = sweep(m, self.start | restart, size, _latency(geometry))
        valid, index = entries.valid, entries.index
        m.d.comb += [restart.eq(entries.done & targets & ~again), self.done.eq(entries.done & ~restart)]
        m.d.sync += again.eq(again & ~self.done | restart)
        in_band = delay(m, index[0] < bands, Ram.LATENCY)
        is_constant = delay(m, index[0] == size - 1, at)

        histories, means = (
            Ram(m, "histories", _history(geometry).size + 1, size),
            Ram(m, "means", self.mean.shape(), size),
        )
        stored = histories.read(index[at - 1 - Ram.LATENCY])
        history = register(m, _history(geometry)(stored[:-1]))
        odd_history = register(m, Cat(stored[low : low + 16].xor() for low in range(0, len(stored), 16)))
        pixel, odd_sample = self._pixel(m, entries, delay(m, in_band, at - 1 - Ram.LATENCY))
        m.d.sync += self.upset.eq(valid[at] & ~is_constant & (odd_history.xor() & ~job.fresh | odd_sample & adds))

        half_range = 1 << form.sample - 1
        reference = register(m, Mux(job.fresh, Mux(covariance, pixel, 0), history.reference))
        kept = register(m, Mux(job.fresh, 0, Mux(halves, history.total >> 1, history.total)))
        raised = register(m, Mux(adds, pixel + half_range, 0)[: form.sample + 1])
        renewed = register(m, Cat(reference, (kept + (raised << bits.MEAN_FRACTION))[: len(history.total)]))
        pieces = register(m, Cat(renewed[low : low + 16].xor() for low in range(0, len(renewed), 16)))
        histories.write(index[at + 3], Cat(register(m, renewed), pieces.xor()), valid[at + 3] & (adds | halves))

        quotient = rounded_mean(m, history.total, self.count, len(self.mean))
        mean = register(
            m, Mux(covariance, quotient - (half_range << bits.MEAN_FRACTION), 0)[: len(self.mean)], name="new_mean"
        )
        means.write(index[_latency(geometry)], mean, valid[_latency(geometry)] & averages)
        m.d.comb += [self.mean.eq(means.read(self.mean_index, name="asked_mean")), self.band.eq(index[0])]

        value = register(m, Mux(in_band, self.value, 0))
        gas = self._gas(m, entries, register(m, means.read(index[0])), value, again)
        target = delay(m, value, at - Ram.LATENCY - 1)
        centres = register(m, adds | (job.role == bits.Role.SPECTRUM))
        constant = Mux(covariance, -1 << constant_bits(geometry.backgrounds[0], geometry.build.words), 0)
        chosen = register(m, Mux(adds, pixel, target))
        centred = Mux(register(m, is_constant), constant, chosen - reference)
        is_unit = delay(m, (index[0] == job.index) & job.task.matches(Task.LOAD, Task.PROBE), at + 1)
        is_gas = register(m, job.role == bits.Role.ABSORPTION)
        entry = register(m, Mux(centres, centred, Mux(is_gas, gas, is_unit << form.sample))[: form.vector])
        vectors = Ram(m, "vectors", signed(form.vector), 2 << len(self.entry))
        vectors.write(Cat(index[at + 2], self.half), entry, valid[at + 2])
        m.d.comb += self.vector.eq(vectors.read(Cat(self.entry, ~self.half)))
        return m
