"""Says what the learner does next."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...golden.bank.sampling import SEED, SHIFTS
from ...golden.restarts import warm_up
from ..parts.pipeline import delay, register
from ..parts.ram import Ram
from . import layouts
from .geometry import BankGeometry
from .layouts import Task


def _next_signs(word: Value) -> Value:
    first, second, third = SHIFTS
    word = (word ^ word << first)[:32]
    word = word ^ word >> second
    return (word ^ word << third)[:32]


class Rounds(wiring.Component):
    """The jobs of a round, in the order of `Learner.learn` and `filters` of `exact.bank.learning`. No tile, no RAM.

    For each valid pixel of the line's sample: SETTLE and HALVE if the memory is full, ADD, and any LOADs that are then
    due. Unless the background is still empty there follow MEAN, a TARGET for each slot, and each PROBE. Then NONE.

    Members
    -------
    begin, restart : In(1)
        A strobe for each round, and one, with it or between rounds, that empties the background.
    half, pixels : In
        With `begin`: where the line's sample is, and how many pixels of it to learn.
    targets : In(layouts.targets)
    pixel, invalid : Out, In
        To `layouts.lines`.
    asks, chosen, job : In(1), Out(1), Out(layouts.job)
        The next job comes `LATENCY` after it `asks`, and as much later again for each invalid pixel. It then holds.
    first_address, signs, count : Out
        With the job, for `Loader`.
    young : Out(1)
        The background is warming up.
    """

    LATENCY = Ram.LATENCY + 3

    def __init__(self, geometry: BankGeometry) -> None:
        self._geometry, lines = geometry, layouts.lines(geometry).members
        super().__init__(
            {
                "begin": In(1),
                "restart": In(1),
                "half": In(1),
                "pixels": In(range(geometry.capacity + 1)),
                "targets": In(layouts.targets(geometry)),
                "pixel": Out(lines["pixel"].shape),
                "invalid": In(1),
                "asks": In(1),
                "chosen": Out(1),
                "job": Out(layouts.job(geometry)),
                "first_address": Out(lines["address"].shape),
                "signs": Out(32, init=SEED),
                "count": Out(range(geometry.build.memory + 1)),
                "young": Out(1, init=1),
            }
        )

    def _give(self, m: Module, task: Task, index: Value | int = 0) -> data.View:
        m.d.sync += [self.job.task.eq(task), self.job.index.eq(index)]
        return self.job

    def elaborate(self, platform: object) -> Module:
        m = Module()
        geometry, job, count = self._geometry, self.job, self.count
        bands, memory, slots = geometry.build.bands, geometry.build.memory, geometry.sizes.slots
        half = register(m, self.half, enable=self.begin)
        pixels = register(m, self.pixels, enable=self.begin)
        pixel = Signal.like(pixels)
        address = Signal.like(self.first_address)  # that pixel's
        filters = Signal(range(1 + slots + geometry.sizes.probes + 1))  # jobs since the last pixel, but for LOADs
        learnt = Signal(range(warm_up(bands) + 1))
        # As in Bresenham's line, `bands` LOADs are spread over the second half of `memory`.
        owed = Signal(range(memory + 2 * bands))
        band = Signal(range(bands))
        m.d.comb += self.pixel.eq(Cat(half, pixel))

        skipped = Signal()
        choosing = delay(m, self.asks | skipped, self.LATENCY - 1, reset=True)
        owes = register(m, owed >= memory)
        learning = register(m, pixel != pixels)
        full = register(m, count == memory)
        empty = register(m, count == 0)
        ended = register(m, (count == 0) | (filters == 1 + slots + geometry.sizes.probes))
        slot = register(m, (filters - 1)[: len(job.index)])
        is_slot = register(m, filters <= slots)
        role = register(m, register(m, self.targets.roles, name="roles")[slot[: (slots - 1).bit_length()]])
        invalid = register(m, self.invalid)
        next_pixel = [pixel.eq(pixel + 1), address.eq(address + bands)]
        m.d.sync += [self.chosen.eq(choosing), skipped.eq(0)]
        with m.If(choosing):
            m.d.sync += job.eq(0)
            with m.If(owes):
                self._give(m, Task.LOAD, band)
                m.d.sync += [owed.eq(owed - memory), band.eq(band + 1)]
            with m.Elif(learning & invalid):
                m.d.sync += [*next_pixel, self.chosen.eq(0), skipped.eq(1), job.eq(job)]
            with m.Elif(learning & full & (job.task != Task.SETTLE)):
                self._give(m, Task.SETTLE)
            with m.Elif(learning & full):
                self._give(m, Task.HALVE)
                m.d.sync += [count.eq(memory // 2), band.eq(0)]
            with m.Elif(learning):
                m.d.sync += [self._give(m, Task.ADD).fresh.eq(empty), self.first_address.eq(address), *next_pixel]
                m.d.sync += [count.eq(count + 1), self.signs.eq(_next_signs(self.signs))]
                m.d.sync += [learnt.eq(learnt + self.young), self.young.eq(self.young & (learnt != warm_up(bands)))]
                with m.If(count[-2]):
                    m.d.sync += owed.eq(owed + 2 * bands)
            with m.Elif(~ended):
                m.d.sync += filters.eq(filters + 1)
                with m.If(filters == 0):
                    self._give(m, Task.MEAN)
                with m.Elif(is_slot):
                    m.d.sync += self._give(m, Task.TARGET, slot).role.eq(role)
                with m.Else():
                    self._give(m, Task.PROBE, slot + (bands - slots))
        with m.If(self.begin):
            m.d.sync += [pixel.eq(0), filters.eq(0), address.eq(Mux(self.half, layouts.store_depth(geometry) // 2, 0))]
        with m.If(self.restart):
            m.d.sync += [each.eq(each.init) for each in (count, learnt, owed, band, self.signs, self.young)]
        return m
