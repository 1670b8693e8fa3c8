"""The core between the two channels of an AXI DMA, which sends no `tuser` and must have every packet end in time."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...describe.settings import Settings
from ..bus.axi import axi_signature, beats, clock_and_bus
from ..bus.axi_lite import AxiLiteBridge
from ..bus.registers import Register, register_map
from ..core import Core
from ..ports import record_bytes
from .marker import Marker
from .packer import Packer
from .registers import DmaRegisters


def dma_signature(settings: Settings) -> wiring.Signature:
    """The ports of `axi_signature`, with `tkeep` in the place of `tuser`, and an interrupt.

    `s_axis_tlast` is ignored, so a transfer may end anywhere. `m_axis_tlast` ends a packet.
    """
    plain = axi_signature(settings).members
    kept = {
        "s_axis_tuser": In(plain["s_axis_tdata"].shape // 8),  # a bit a byte; a beat that lacks one is dropped
        "m_axis_tuser": Out(plain["m_axis_tdata"].shape // 8),  # all ones
    }
    ports = {name.replace("tuser", "tkeep"): kept.get(name, member) for name, member in plain.items()}
    return wiring.Signature(ports | {"irq": Out(1)})  # high while a bit is set in both IRQ_STATUS and IRQ_ENABLE


def _written(m: Module, bus: wiring.PureInterface, register: Register) -> Value:
    """A copy of one of the core's registers, made by listening to the writes."""
    copy = Signal(register.bits, init=register.reset, name=register.name.lower())
    with m.If(bus.write & (bus.address == register.address)):
        m.d.sync += copy.eq(bus.write_data)
    return copy


def _offset(register: Register, field: str) -> int:
    return register.pack(**{field: 1}).bit_length() - 1


class DmaCore(wiring.Component):
    """s_axis → `Marker` → `Core` → `Packer` → m_axis. It has the core's registers, and `DMA_REGISTERS`.

    No score says that it is its frame's last. So after a frame of scores the next frame waits until the core is idle,
    which closes the last packet. A frame of records marks its own end, and keeps no frame waiting.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        super().__init__(dma_signature(settings))

    def _share_bus(self, m: Module, bridge: AxiLiteBridge, core: Core, added: DmaRegisters, packer: Packer) -> None:
        bus, status = bridge.bus, register_map(self.settings)["STATUS"]
        for each in (core.bus, added.bus):
            m.d.comb += [each.address.eq(bus.address), each.write.eq(bus.write), each.write_data.eq(bus.write_data)]
        not_idle = Signal()  # STATUS is being read, and the core does not know of the beats in the packer
        m.d.sync += not_idle.eq((bus.address == status.address) & ~packer.empty)
        m.d.comb += bus.read_data.eq(core.bus.read_data | added.bus.read_data)
        with m.If(not_idle):
            m.d.comb += bus.read_data[_offset(status, "idle")].eq(0)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.marker = marker = Marker(self.settings)
        m.submodules.core = core = Core(self.settings)
        m.submodules.packer = packer = Packer(record_bytes(self.settings.build))
        m.submodules.registers = added = DmaRegisters()
        bridge, registers = clock_and_bus(m, self), register_map(self.settings)
        self._share_bus(m, bridge, core, added, packer)
        wiring.connect(m, marker.output, core.samples)
        wiring.connect(m, beats(m, core), packer.input)

        bus, command = bridge.bus, registers["COMMAND"]
        commanded = bus.write & (bus.address == command.address)
        m.d.sync += marker.end_frame.eq(commanded & bus.write_data[_offset(command, "end_frame")])
        whole = self.s_axis_tkeep.all()
        m.d.comb += [
            marker.width.eq(_written(m, bus, registers["WIDTH"])),
            marker.height.eq(_written(m, bus, registers["HEIGHT"])),
            marker.input.payload.eq(self.s_axis_tdata),
            marker.input.valid.eq(self.s_axis_tvalid & whole),
            self.s_axis_tready.eq(marker.input.ready | ~whole),
            packer.most_bytes.eq(added.packet_bytes),
            packer.timeout.eq(added.packet_timeout),
            packer.flush.eq(core.idle),
            self.m_axis_tdata.eq(packer.output.p.data),
            self.m_axis_tkeep.eq(-1),
            self.m_axis_tlast.eq(packer.output.p.last),
            self.m_axis_tvalid.eq(packer.output.valid),
            packer.output.ready.eq(self.m_axis_tready),
            self.irq.eq(added.irq),
        ]

        taken, made, sent = (each.valid & each.ready for each in (core.samples, packer.input, packer.output))
        records = Signal()  # OUTPUT.records of the frame that opened last
        now_records = records
        if "OUTPUT" in registers:
            asked = _written(m, bus, registers["OUTPUT"])[_offset(registers["OUTPUT"], "records")]
            now_records = Mux(taken & core.samples.p.first, asked, records)
            m.d.sync += records.eq(now_records)
        draining = Signal()  # a frame of scores has ended, and not all of it has left
        drained = draining & core.idle & packer.empty
        m.d.sync += draining.eq((marker.ended & ~now_records) | (draining & ~drained))
        m.d.comb += [
            marker.hold.eq(draining),
            added.line_in.eq(taken & core.samples.p.last),
            added.line_out.eq(made & packer.input.p.last & ~packer.input.p.is_record),
            added.beat_out.eq(made),
            added.events.packet.eq(sent & packer.output.p.last),
            added.events.frame.eq(drained | (sent & packer.output.p.ends_records)),
            added.events.overrun.eq(self.s_axis_tvalid & ~self.s_axis_tready),
            added.events.torn.eq(self.s_axis_tvalid & self.s_axis_tkeep.any() & ~whole),
        ]
        return m
