"""cocotb tests of an export for DMA, behind the model of an AXI DMA. CASE names a file from test_dma.py."""

import ctypes
import logging
import os
import pickle
from dataclasses import replace
from pathlib import Path

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.task import bridge, resume
from cocotb.triggers import ClockCycles, RisingEdge
from cocotbext.axi import AxiLiteBus, AxiLiteMaster
from support.axi_dma import ADDRESS, COMPLETE, DMACR, DMASR, LENGTH, MM2S, S2MM, AxiDma
from support.small_cores import noise

from hyperrx.golden import exact
from hyperrx.golden.detections import frame_records
from hyperrx.golden.records import END, decode
from hyperrx.hdl.bus.registers import all_writes, register_map
from hyperrx.hdl.dma.registers import DMA_REGISTERS
from hyperrx.hdl.timing import cycles_per_pixel, frame_gap

BUILD, LIBRARY = pickle.loads(Path(os.environ["CASE"]).read_bytes())
SCORES, RECORDS = replace(BUILD, threshold=1.0), replace(BUILD, threshold=0.0, records=True)
REGISTERS = register_map(BUILD) | DMA_REGISTERS
#: Where the DMA's registers are for the C example, and the results in memory. The core and the samples are at 0.
DMA, RESULTS = 0x10000, 0x8000
test = cocotb.test(timeout_time=1, timeout_unit="ms")


def in_memory(samples):
    return (samples.transpose(0, 2, 1) if BUILD.by_line else samples).astype("<u2").tobytes()


def due(samples, settings, frame=0, valid=None):
    """A frame's results, as the header's structs lay them out."""
    scores = exact.score(samples, settings, valid)
    if settings.records:
        records = frame_records(scores)
        records["frame"] = frame
        return records.tobytes()
    return np.stack([scores.values.view("<u4"), scores.status | scores.detected << 5], -1).astype("<u4").tobytes()


def cut(content, size):
    return [content[at : at + size] for at in range(0, len(content), size)]


class Bench:
    @classmethod
    async def start(cls, dut, **model):
        self = cls()
        logging.getLogger(f"cocotb.{dut._name}").setLevel(logging.WARNING)
        dut.aresetn.value = 0
        Clock(dut.aclk, 10, "ns", impl="gpi").start(start_high=False)
        self.dut, self.bus = dut, AxiLiteMaster(AxiLiteBus.from_prefix(dut, "s_axi"), dut.aclk, dut.aresetn, False)
        await self.wait(3)
        self.dma, dut.aresetn.value = AxiDma(dut, **model), 1
        await self.wait(1)
        return self

    async def wait(self, cycles):
        await ClockCycles(self.dut.aclk, cycles)

    async def read(self, *names):
        return [await self.bus.read_dword(4 * REGISTERS[name].address) for name in names]

    async def write(self, **values):
        for name, value in values.items():
            word = REGISTERS[name].pack(**{value: 1}) if isinstance(value, str) else value
            await self.bus.write_dword(4 * REGISTERS[name].address, word)

    async def configure(self, settings, width, height):
        for address, value in all_writes(settings, width, height=height):
            await self.bus.write_dword(4 * address, value)

    async def transfer(self, channel, address, length):
        for offset, value in ((DMACR, 1), (DMASR, COMPLETE), (ADDRESS, address), (LENGTH, length)):
            self.dma.write(channel + offset, value)
        while not self.dma.read(channel + DMASR) & COMPLETE:
            await RisingEdge(self.dut.aclk)

    async def send(self, *transfers):
        for content in transfers:
            self.dma.memory[: len(content)] = content
            await self.transfer(MM2S, 0, len(content))

    async def receive(self, room=8192):
        await self.transfer(S2MM, RESULTS, room)
        return bytes(self.dma.memory[RESULTS:][: self.dma.read(S2MM + LENGTH)])


@test
async def the_c_example(dut):
    bench = await Bench.start(dut, pauses=0.3, length_bits=8, early_beats=0)

    @resume
    async def access(address, value=None):
        if address < DMA:
            return await (bench.bus.read_dword(address) if value is None else bench.bus.write_dword(address, value))
        await bench.wait(5)
        return bench.dma.read(address - DMA) if value is None else bench.dma.write(address - DMA, value)

    library, word, pointer = ctypes.CDLL(LIBRARY), ctypes.c_uint32, ctypes.c_size_t
    hooks = ctypes.CFUNCTYPE(word, pointer)(access), ctypes.CFUNCTYPE(None, pointer, word)(access)
    library.attach(*hooks)
    library.rx_score_frame.argtypes = [pointer] * 2 + [word] * 5

    @bridge
    def score(rows, columns, room=4096):
        return library.rx_score_frame(0, DMA, columns, rows, 0, RESULTS, room)

    # A transfer has 48 bytes: so the frames end with a full packet, with a short one, and with their first.
    for frame, (settings, *shape) in enumerate([(SCORES, 3, 4), (RECORDS, 4, 5), (SCORES, 5, 2), (SCORES, 1, 1)]):
        samples = noise(settings, *shape, seed=frame)
        await bench.configure(settings, 1, 0)
        bench.dma.memory[: 2 * samples.size] = in_memory(samples)
        expected = due(samples, settings, frame)
        assert await score(*shape, len(expected)) == len(expected)
        assert bench.dma.memory[RESULTS:][: len(expected)] == expected
    assert await bench.read("STATUS") == [1]
    assert await score(1, BUILD.max_width + 1) == await score(0, 1) == -2
    assert await score(2, 2, room=24) == -3


@test
async def frames_in_one_transfer_leave_in_packets_of_their_own(dut):
    bench = await Bench.start(dut, pauses=0.3)
    readable = {name: each.reset for name, each in DMA_REGISTERS.items()}
    assert await bench.read(*readable, "WIDTH") == [*readable.values(), BUILD.max_width]
    await bench.configure(SCORES, 3, 3)
    await bench.write(PACKET_BYTES=47, PACKET_TIMEOUT=0, IRQ_ENABLE="frame")
    frames = [noise(SCORES, 3, 3, seed) for seed in range(2)]
    cocotb.start_soon(bench.send(b"".join(map(in_memory, frames))))
    for samples in frames:
        for packet in cut(due(samples, SCORES), 32):
            assert await bench.receive(32) == packet
        await bench.wait(5)
        assert dut.irq.value
        await bench.write(IRQ_CLEAR="frame")
        await bench.wait(2)
        assert not dut.irq.value
    assert await bench.read("LINES_IN", "LINES_OUT", "BYTES_OUT", "FRAMES_OUT", "STATUS") == [6, 6, 144, 2, 1]
    await bench.write(IRQ_ENABLE="packet")
    await bench.wait(2)
    assert dut.irq.value


@test
async def a_trickle_of_records_in_an_endless_frame_arrives(dut):
    bench = await Bench.start(dut)
    await bench.configure(RECORDS, 4, 0)
    await bench.write(PACKET_TIMEOUT=0)
    samples = noise(RECORDS, 8, 4)
    expected = due(samples, RECORDS)
    packet = cocotb.start_soon(bench.receive())
    await bench.send(in_memory(samples))
    await bench.wait(frame_gap(BUILD, 4))
    (made,) = await bench.read("BYTES_OUT")
    assert made and not packet.done()
    await bench.write(PACKET_TIMEOUT=1)
    assert await packet == expected[:made]
    assert await bench.read("LINES_IN", "LINES_OUT", "FRAMES_OUT") == [8, 0, 0]

    # The shortest time-out still cuts no record.
    await bench.write(COMMAND="end_frame")
    for record in cut(expected[made:], 16):
        assert await bench.receive() == record
    assert decode(record)["flags"] == END and await bench.read("FRAMES_OUT") == [1]


@test
async def a_late_sink_gets_full_packets_and_a_command_ends_a_frame_in_mid_line(dut):
    bench = await Bench.start(dut, early_beats=0)
    timeout = round(6 * cycles_per_pixel(BUILD, 2))
    await bench.configure(SCORES, 2, 0)
    await bench.write(PACKET_BYTES=32, PACKET_TIMEOUT=timeout)
    samples, valid = noise(SCORES, 2, 2), np.ones((2, 2), bool)
    valid[1, 0 if BUILD.by_line else 1 :] = False
    await bench.send(in_memory(samples)[:-2])
    await bench.write(COMMAND="end_frame")
    await bench.wait(frame_gap(BUILD, 2) + timeout)
    assert await bench.receive() == due(samples, SCORES, valid=valid)

    # The next frame is in step, and the core is not idle while its one score waits for the sink.
    await bench.write(WIDTH=1, HEIGHT=1, COMMAND="clear")
    await bench.send(in_memory(samples[:1, :1]))
    await bench.wait(frame_gap(BUILD, 2))
    assert await bench.read("STATUS", "FRAMES_OUT") == [0, 1]
    assert await bench.receive() == due(samples[:1, :1], SCORES)
    await bench.wait(5)
    assert await bench.read("STATUS", "FRAMES_OUT") == [1, 2]


@test
async def half_a_sample_is_dropped_and_reported(dut):
    bench = await Bench.start(dut)
    await bench.configure(SCORES, 2, 2)
    await bench.write(IRQ_ENABLE="torn", PACKET_BYTES=0)
    samples = noise(SCORES, 2, 2)
    content = in_memory(samples)
    await bench.send(content[:4])
    await bench.wait(5)
    assert not dut.irq.value
    cocotb.start_soon(bench.send(content[4:7], content[6:]))
    assert await bench.receive(16) + await bench.receive(16) == due(samples, SCORES)
    assert dut.irq.value


@cocotb.test(timeout_time=1, timeout_unit="ms", skip=not BUILD.has_camera)
async def a_camera_is_overrun_only_if_it_leaves_too_short_a_gap(dut):
    bench = await Bench.start(dut)
    await bench.configure(SCORES, 3, 2)
    await bench.write(IRQ_ENABLE="overrun")
    samples = noise(SCORES, 2, 3)

    async def film():
        """Each sample is offered for one cycle. Returns how many were lost."""
        lost, dut.s_axis_tkeep.value = 0, 3
        for sample in np.frombuffer(in_memory(samples), "<u2"):
            await bench.wait(int(cycles_per_pixel(BUILD, 3) / BUILD.input_bands))
            dut.s_axis_tdata.value, dut.s_axis_tvalid.value = int(sample), 1
            await RisingEdge(dut.aclk)
            lost, dut.s_axis_tvalid.value = lost + (not dut.s_axis_tready.value), 0
        return lost

    for _ in range(2):
        packet = cocotb.start_soon(bench.receive())
        assert await film() == 0
        await bench.wait(frame_gap(BUILD, 3) - int(cycles_per_pixel(BUILD, 3) / BUILD.input_bands))
        assert packet.result() == due(samples, SCORES) and not dut.irq.value
    lost = await film() + await film()
    assert lost and await bench.read("OVERRUNS") == [lost] and dut.irq.value
