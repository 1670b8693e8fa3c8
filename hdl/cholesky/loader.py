"""Turns a window's sums into a lane's job: a loaded matrix and its right-hand sides, all scaled to the lane's word."""

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...golden.factoring import (
    FRACTION,
    MAX_HEADROOM,
    WORD,
    back_scale_bits,
    constant_bits,
    headroom_base,
    least_delta,
    scale_bits,
)
from ...golden.formats import LOADING_FRACTION
from .. import layouts as frame
from ..arithmetic.multiplier import tiles
from ..datapath import Cost, Memory
from ..parts.counting import BIT_LENGTH_LATENCY, bit_length
from ..parts.pipeline import Taps, delay, register
from ..parts.ram import Ram
from ..parts.selection import pick
from . import layouts
from .geometry import SCALING_CYCLES, CholeskyGeometry
from .layouts import Cargo
from .player import Player
from .window_sums import sums_lag

#: Cycles after a band's sum: the operands of n x, their product, z, its magnitude, the peak of those, and the shift.
OPERANDS, MULTIPLIED, CENTRED, MAGNITUDE, PEAK = range(1, 6)
SCALED = PEAK + BIT_LENGTH_LATENCY + 1
#: Cycles after an entry's sum until it is on the bus. The shifter of a right-hand side has as many stages.
LOADED = 3
assert SCALED == SCALING_CYCLES + 1, "the first right-hand side must find its shift ready"


def loader_latency(geometry: CholeskyGeometry) -> int:
    """From a step's `start` to its `tagged`."""
    return Player.LATENCY + geometry.step - 1 + sums_lag(geometry) + LOADED


def _count_bits(geometry: CholeskyGeometry) -> int:
    return max(each.pixels for each in geometry.backgrounds).bit_length()


def loader_cost(geometry: CholeskyGeometry) -> Cost:
    bands, sample, spectra = geometry.build.bands, geometry.form.sample + 1, 1 + geometry.build.scores_targets
    memories = [Memory(sample, 2 * bands), *[Memory(sample - 1, bands)] * (spectra - 1)]
    memories.append(Memory(sample + _count_bits(geometry), bands, spectra))
    luts = 200 + 150 * spectra + geometry.chains * (420 + 40 * len(geometry.backgrounds))
    return Cost(spectra * tiles(_count_bits(geometry) + 1, sample, geometry.build.tile), tuple(memories), luts)


def _shift_up(m: Module, name: str, value: Value, amount: Value) -> Value:
    """`value << amount` as a word, in three stages of two bits of the amount. The last stage has no register."""
    for stage in range(LOADED):
        steps = delay(m, amount[2 * stage :][:2], stage, name=f"{name}_steps_{stage}")
        value = pick([value.shift_left(step << 2 * stage) for step in range(4)], steps)[:WORD].as_signed()
        value = value if stage == LOADED - 1 else register(m, value, name=f"{name}_shifted_{stage}")
    return value


class Loader(wiring.Component):
    """Matches `cholesky.centred`, and the scaling of the matrix. It costs `loader_cost`.

    A right-hand side is z = n x − Σ x, which is exact. It is then shifted so that its largest entry has a known size,
    which keeps a small score as accurate as a large one.
    """

    def __init__(self, geometry: CholeskyGeometry) -> None:
        self._geometry = geometry
        super().__init__(
            {
                "config": In(frame.config(geometry)),  # the frame's registers
                "target": In(frame.target(geometry)),  # its spectrum
                "pixel": In(layouts.pixel(geometry)),  # the next pixel under test, before its first step starts
                "valid": In(1),  # this and the next three come from `WindowSums`
                "beat": In(layouts.beat(geometry)),  # with `valid`
                "order": In(layouts.order(geometry)),  # with `valid`
                "sums": In(data.ArrayLayout(signed(geometry.sum_bits), geometry.chains)),  # negated, `sums_lag` later
                "doubtful": In(1),  # the sums may hold a bad sample
                "loading": Out(1),  # `load` is valid
                "load": Out(layouts.load(geometry)),  # `LOADED` cycles after `sums`
                "tagged": Out(1),  # a strobe, with a job's last `load`
                "tag": Out(layouts.tag(geometry)),  # with `tagged`
            }
        )

    def _spectra(self, m: Module, beat: data.View, order: data.View) -> tuple[list[Value], Value]:
        """The pixel's and the target's band of `beat`, after `Ram.LATENCY`, and each `order.pixel`'s no-data mark."""
        geometry, pixel, bands = self._geometry, self.pixel, self._geometry.build.bands
        band = Signal(range(bands))
        turn = Signal()
        invalid = Signal(2, reset_less=True)
        with m.If(pixel.valid):
            m.d.sync += [band.eq(Mux(pixel.last, 0, band + 1)), turn.eq(turn ^ pixel.last)]
            m.d.sync += invalid.bit_select(turn, 1).eq(pixel.invalid)
        pixels = Ram(m, "pixels", pixel.value.shape(), 2 * bands)
        pixels.write(Cat(turn, band), pixel.value, pixel.valid)
        spectra = [pixels.read(Cat(order.pixel, beat.band))]
        if geometry.build.scores_targets:
            target = Ram(m, "target", geometry.form.sample, bands)
            target.write(self.target.band, self.target.value, self.target.write)
            value = target.read(beat.band)
            spectra.append(Cat(value, value[-1] & self.config.signed).as_signed())
        return spectra, invalid

    def _centre(self, m: Module, name: str, band: Value, count: Value, total: Value, beats: Taps) -> tuple[Ram, Value]:
        """A RAM of a spectrum's z, and the bit length of its peak. Tap 0 of `beats` is the sum's."""
        geometry = self._geometry
        bits = geometry.form.sample + 1 + _count_bits(geometry)
        product = register(m, count * register(m, band, name=f"{name}_operand"), name=f"{name}_product")
        z = register(m, (product + total)[:bits].as_signed(), name=f"{name}_centred")
        magnitude = register(m, z[:-1] ^ z[-1].replicate(bits - 1), name=f"{name}_magnitude")
        peak = Signal.like(magnitude, reset_less=True, name=f"{name}_peak")
        with m.If(beats[MAGNITUDE].count):
            m.d.sync += peak.eq(0)
        with m.Elif(beats[MAGNITUDE].mean):
            m.d.sync += peak.eq(peak | magnitude)
        kept = Ram(m, f"{name}_side", z.shape(), geometry.build.bands)
        kept.write(beats[CENTRED].band, z, beats[CENTRED].mean)
        return kept, bit_length(m, peak, f"{name}_length")

    def _headroom(self, m: Module, orders: Taps) -> tuple[Value, Value]:
        """The bits by which a right-hand side is scaled down, and in time for the tag, whether δ is too small.

        δ changes only from one step to the next, so both have the step's first cycles to settle.
        """
        geometry, build, at = self._geometry, self._geometry.build, sums_lag(self._geometry)
        delta = register(m, pick(list(self.config.deltas), orders[0].background))
        base = register(m, pick([headroom_base(each, build) for each in geometry.backgrounds], orders[1].background))
        ideal = register(m, (base - bit_length(m, delta, "delta_length"))[1:-1])
        headroom = delay(m, Mux(ideal > MAX_HEADROOM, MAX_HEADROOM, ideal), at - 2)
        least = register(m, pick([least_delta(each, build) for each in geometry.backgrounds], orders[0].background))
        too_small = delay(m, register(m, delta) < register(m, least), at + LOADED - 2)
        return headroom, too_small

    def _matrix(self, m: Module, early: Taps, beats: Taps, orders: Taps) -> tuple[list[Value], Value]:
        """Each chain's loaded entry, a cycle before the bus; and with `sums`, whether chain 0's counts."""
        geometry, config, at = self._geometry, self.config, sums_lag(self._geometry)
        ups = [FRACTION - scale_bits(each, geometry.build) for each in geometry.backgrounds]
        deltas = [each.shift_left(up - LOADING_FRACTION) for each, up in zip(config.deltas, ups, strict=True)]
        scaled_delta = register(m, pick(deltas, orders[at - 1].background))
        is_matrix = register(m, early[at - 1].cargo == Cargo.MATRIX)
        counts = register(m, (early[at - 1].cargo == Cargo.MATRIX) & (config.covariance | ~early[at - 1].mean))
        entries = []
        for chain, total in enumerate(self.sums):
            scaled = pick([total.shift_left(up) for up in ups], orders[at].background)
            entry = register(m, Mux(is_matrix if chain else counts, scaled, 0), name=f"entry_{chain}")
            loading = register(m, Mux(beats[0].diagonal[chain], scaled_delta, 0), name=f"loading_{chain}")
            entries.append(register(m, (entry - loading)[:WORD], name=f"loaded_{chain}"))
        return entries, counts

    def _sides(
        self, m: Module, centred: list[tuple[Ram, Value]], headroom: Value, early: Taps, beats: Taps
    ) -> tuple[list[tuple[Value, Value]], list[Value]]:
        """A beat's number and its shift, for each chain that has one; and each side's shift, for the tag."""
        geometry, at = self._geometry, sums_lag(self._geometry)
        band = early[at - Ram.LATENCY].band
        values = [kept.read(band, name=f"side_{side}") for side, (kept, _) in enumerate(centred)]
        top = register(m, FRACTION - headroom)
        shifts = [top - length for _, length in centred]
        if geometry.residual:  # the pixel once more, with a single bit of headroom
            values, shifts = values * 2, [shifts[0], FRACTION - 1 - centred[0][1]]
        shifts = [
            register(m, each[:6], enable=beats[SCALED - 1].last_mean, name=f"shift_{side}")
            for side, each in enumerate(shifts)
        ]
        if geometry.chains == 1:
            sides = [(pick(values, beats[0].side), pick(shifts, beats[0].side))]
        else:
            sides = list(zip(values, shifts, strict=True))
        if geometry.residual:  # its two scales are a 1, shifted
            is_side = register(m, early[at - 1].cargo == Cargo.SIDE)
            back = early[at - 1].cargo == Cargo.BACK_SCALE
            power = register(m, Mux(back, top + back_scale_bits(geometry.build.bands), top - 2)[:6])
            sides[0] = Mux(is_side, sides[0][0], 1), Mux(is_side, sides[0][1], power)
        return sides, shifts

    def elaborate(self, platform: object) -> Module:
        m = Module()
        geometry, at = self._geometry, sums_lag(self._geometry)
        # Tap 0 of `early` and `orders` is the cycle of `valid`. Tap 0 of `beats` is that of the beat's `sums`.
        early, orders = Taps(m, self.beat, name="beat"), Taps(m, self.order, name="order")
        beats = Taps(m, early[at], name="summed_beat")
        headroom, too_small = self._headroom(m, orders)
        entries, counts = self._matrix(m, early, beats, orders)

        # The matrix's first row is −n c², and then −c Σ x for each band.
        spectra, invalid = self._spectra(m, early[at - Ram.LATENCY], orders[at - Ram.LATENCY])
        c = constant_bits(geometry.build)
        pixels = register(m, (-self.sums[0][2 * c :])[: _count_bits(geometry)], enable=beats[0].count)
        count = register(m, Cat(pixels, 0).as_signed())
        total = delay(m, Mux(counts, self.sums[0][c:].as_signed(), 0), MULTIPLIED)
        centred = [self._centre(m, name, band, count, total, beats) for name, band in zip("xt", spectra, strict=False)]
        sides, shifts = self._sides(m, centred, headroom, early, beats)
        is_shifted = register(m, beats[LOADED - 2].cargo.matches(Cargo.SIDE, Cargo.FORWARD_SCALE, Cargo.BACK_SCALE))
        words = [
            Mux(is_shifted, _shift_up(m, f"chain_{chain}", *each), entries[chain]) for chain, each in enumerate(sides)
        ]
        words = register(m, Cat(*(each[:WORD] for each in words), *entries[len(words) :]))

        order, beat = orders[at + LOADED], beats[LOADED]
        job = delay(m, self.valid & self.order.job, at + LOADED - 1, reset=True)
        m.d.sync += [self.loading.eq(job), self.tagged.eq(job & beats[LOADED - 1].last)]
        empty = delay(m, pixels == 0, LOADED - 1)
        no_data = delay(m, pick(list(invalid), orders[0].pixel), 1)
        no_data_held = register(m, no_data, enable=early[1].count)
        m.d.comb += [
            self.load.lane.eq(order.lane),
            self.load.address.eq(Cat(order.half, beat.cycle)),
            self.load.words.eq(words),
            self.tag.background.eq(order.background),
            self.tag.shifts.eq(Cat(shifts)),
            self.tag.warming_up.eq(order.partial | empty),
            self.tag.saturated.eq(too_small),
            self.tag.invalid.eq(delay(m, no_data_held, at + LOADED - 2, name="is_invalid")),
            self.tag.upset.eq(self.doubtful),
            self.tag.last.eq(order.last),
        ]
        return m
