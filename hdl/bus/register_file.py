"""The registers, and the copy of them that a frame runs on."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...describe.rules import MEASURES
from ...golden.formats import loading_limit
from .. import layouts
from ..arithmetic.multiplier import constant_latency, times_constant
from ..geometry import Geometry
from ..parts.pipeline import delay, register
from ..parts.ram import Ram
from ..parts.selection import any_of
from ..ports import BUS
from .registers import Register, register_map
from .table_port import TablePort


def latch_cycles(geometry: Geometry) -> int:
    """From `open` to `latched`: time to copy the target, and for each δ and all else derived to settle."""
    settle = 4 + max(constant_latency(background.loadings) for background in geometry.backgrounds)
    return settle + geometry.build.bands * geometry.build.scores_targets


def _fields(description: Register, word: Value) -> data.View:
    """`word`, with the register's fields as attributes."""
    fields = {field.name: data.Field(field.bits, field.offset) for field in description.fields}
    return data.FlexibleLayout(description.bits, fields)(word[: description.bits])


class RegisterFile(wiring.Component):
    """The registers of `register_map`. The host may write them at any time, because a frame runs on a copy.

    `open` makes that copy, forms each background's δ = n × LOADING with adders, and sends the target to the datapath.
    That takes `latch_cycles`. It costs no tile, and one RAM of `bands` samples where the core has targets.
    """

    def __init__(self, geometry: Geometry) -> None:
        self._geometry = geometry
        super().__init__(
            {
                "bus": In(BUS),  # the host's access; a write is in its register a cycle later
                "open": In(1),  # a frame is opening: copy the registers in this cycle. It may stay high for several
                # One cycle, `latch_cycles` after the last of `open`: `config` and the target are complete.
                "latched": Out(1),
                "checked": Out(1),  # `usable` is up to date; low in the cycle after a write
                "usable": Out(1),  # WIDTH, LOADING and CONTROL.measure are within this build
                "lists_busy": In(1),  # from a camera's `Selector`: the next cycle is not `checked`
                "lists_usable": In(1),  # from the same; it counts towards `usable` in the next cycle
                "width": Out(16),  # the WIDTH register, as it is now
                "counted": Out(1),  # CONTROL.counted, as it is now
                "config": Out(layouts.config(geometry)),  # the frame's copy; it holds from `latched` to the next `open`
                "end_frame": Out(1),  # one cycle, the one after COMMAND.end_frame is written
                "idle": In(1),  # shown as STATUS.idle, in every cycle
                "error": In(1),  # one cycle sets STATUS.framing, until COMMAND.clear
                "shown": In(layouts.shown(geometry)),  # what the stages' own registers read as, a cycle later
                "written": Out(layouts.written(geometry)),  # in the cycle of `bus.write`
                "table_word": Out(layouts.TABLE_WORD),  # a cycle after it
                "target": Out(
                    layouts.target(geometry)
                ),  # between `open` and `latched`; never in a core without targets
            }
        )

    def _decode(self, m: Module, registers: dict[str, Register], status: Value) -> dict[str, list[Signal]]:
        """The read side of every register, and the storage of those that are read and written.

        A read takes one cycle, and the registers lie all over the chip. So that cycle's flip-flops are in the middle:
        they hold which register was named, and only the gates that let its value through come after them.
        """
        bus, stored, read = self.bus, dict[str, list[Signal]](), []
        live = {"status": status, **{name: self.shown[name] for name, _ in self.shown.shape()}}
        for each in registers.values():
            for index in range(each.count or 1) if each.access != "w" else ():
                name, named = (
                    each.name.lower() + (f"_{index}" if each.count else ""),
                    bus.address == each.address + index,
                )
                value = register(m, live[name], name=name) if name in live else each.reset
                if each.access == "rw":
                    value = Signal(each.bits, init=each.reset, name=name)
                    stored.setdefault(each.name, []).append(value)
                    with m.If(bus.write & named):
                        m.d.sync += value.eq(bus.write_data)
                read.append(Mux(register(m, named, name=f"reading_{name}"), value, 0))
        m.d.comb += bus.read_data.eq(any_of(read))
        return stored

    def elaborate(self, platform: object) -> Module:
        m = Module()
        geometry, build, bus = self._geometry, self._geometry.build, self.bus
        registers = register_map(build)
        framing = Signal()  # STATUS.framing
        stored = self._decode(m, registers, Cat(self.idle, framing, ~self.usable))
        control = _fields(registers["CONTROL"], stored["CONTROL"][0])
        width, loading = stored["WIDTH"][0], stored["LOADING"][0]

        command = _fields(registers["COMMAND"], bus.write_data)
        commanded = bus.write & (bus.address == registers["COMMAND"].address)
        m.d.sync += [
            self.end_frame.eq(commanded & command.end_frame),
            framing.eq(self.error | (framing & ~(commanded & command.clear))),
        ]
        measures = len(MEASURES) if build.scores_targets else 1
        in_range = Cat(
            width != 0,
            width <= build.max_width,
            control.measure < measures,
            loading != 0,
            loading < loading_limit(build),
        )
        changing = bus.write
        if build.has_camera:
            sensor_bits = stored["SENSOR_BITS"][0]
            in_range = Cat(in_range, sensor_bits != 0, sensor_bits <= build.words.sample, self.lists_usable)
            changing |= self.lists_busy
            m.d.comb += [self.width.eq(width), self.counted.eq(control.counted)]
        m.d.sync += [self.usable.eq(in_range.all()), self.checked.eq(~changing)]

        copy = Signal(self.config.shape(), reset_less=True)
        held_loading = Signal.like(loading, reset_less=True)
        with m.If(self.open):
            m.d.sync += [
                copy.covariance.eq(~control.correlation),
                copy.measure.eq(control.measure),
                copy.signed.eq(control.signed),
                copy.has_no_data.eq(control.no_data),
                copy.no_data.eq(stored["NO_DATA"][0]),
                copy.width.eq(width),
                copy.height.eq(stored["HEIGHT"][0]),
                copy.threshold.eq(stored["THRESHOLD"][0]),
                copy.vote_thresholds.eq(Cat(stored.get("VOTE_THRESHOLD", []))),
                held_loading.eq(loading),
            ]
            if build.has_camera:
                m.d.sync += [copy.counted.eq(control.counted), copy.shift.eq(build.words.sample - sensor_bits)]
                m.d.sync += [copy.has_saturation.eq(control.saturation), copy.saturation.eq(stored["SATURATION"][0])]
        for name, _ in self.written.shape():
            m.d.comb += self.written[name].eq(bus.write & (bus.address == registers[name.upper()].address))
            with m.If(self.open):
                m.d.sync += copy[name].eq(stored[name.upper()][0])
        m.d.comb += self.config.eq(copy)
        if build.bank and not build.is_bank:
            m.d.comb += self.config.loading.eq(held_loading)
        for delta, background in zip(self.config.deltas, geometry.backgrounds, strict=True):
            m.d.comb += delta.eq(times_constant(m, held_loading, background.loadings))

        elapsed = Signal(range(latch_cycles(geometry)), reset_less=True)  # since `open`; also the band being copied
        copying = Signal()
        finishing = copying & (elapsed == latch_cycles(geometry) - 2)
        m.d.sync += [elapsed.eq(elapsed + 1), self.latched.eq(finishing & ~self.open), copying.eq(copying & ~finishing)]
        with m.If(self.open):
            m.d.sync += [elapsed.eq(0), copying.eq(1)]
        if "TABLE_SELECT" in registers:
            m.submodules.table_port = port = TablePort(geometry)
            m.d.comb += [port.address.eq(bus.address), port.write.eq(bus.write), port.write_data.eq(bus.write_data)]
            m.d.comb += [port.selected.eq(stored["TABLE_SELECT"][0]), self.table_word.eq(port.word)]
        if build.bank:
            m.d.comb += self.target.table_word.eq(self.table_word)
        if build.scores_targets:
            word, spectrum = self.table_word, Ram(m, "target", geometry.form.sample, build.bands)
            spectrum.write(word.index, word.data, word.to.target & (word.index < build.bands))
            sending = delay(m, copying & (elapsed < build.bands), Ram.LATENCY, reset=True)
            m.d.comb += self.target.value.eq(spectrum.read_forwarded(elapsed))  # the host may be writing it
            m.d.comb += [self.target.band.eq(delay(m, elapsed, Ram.LATENCY)), self.target.write.eq(sending)]
        return m
