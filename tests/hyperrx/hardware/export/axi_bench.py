"""cocotb tests of an exported core, with cocotbext-axi on every port. CASE names a JSON file from test_axi.py."""

import json
import logging
import os
import random
from pathlib import Path

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles
from cocotbext.axi import (
    AxiLiteBus,
    AxiLiteMaster,
    AxiResp,
    AxiStreamBus,
    AxiStreamFrame,
    AxiStreamSink,
    AxiStreamSource,
)

CASE = json.loads(Path(os.environ["CASE"]).read_text())
OFFSET, RESET = CASE["offsets"], CASE["resets"]
IDLE, FRAMING, END_FRAME = 1, 2, 1


def pauses(seed):
    draw = random.Random(seed)
    while True:
        yield draw.random() < 0.4


class Bench:
    def __init__(self, dut):
        self.dut = dut
        logging.getLogger(f"cocotb.{dut._name}").setLevel(logging.WARNING)
        dut.aresetn.value = 0
        Clock(dut.aclk, 10, "ns", impl="gpi").start(start_high=False)
        timing = dut.aclk, dut.aresetn, False
        self.registers = AxiLiteMaster(AxiLiteBus.from_prefix(dut, "s_axi"), *timing)
        self.source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), *timing, byte_lanes=1)
        self.sink = AxiStreamSink(AxiStreamBus.from_prefix(dut, "m_axis"), *timing, byte_lanes=1)
        write, read = self.registers.write_if, self.registers.read_if
        self.channels = [write.aw_channel, write.w_channel, write.b_channel, read.ar_channel, read.r_channel]

    async def reset(self):
        self.dut.aresetn.value = 0
        await ClockCycles(self.dut.aclk, 3)
        self.dut.aresetn.value = 1
        await ClockCycles(self.dut.aclk, 1)

    async def send(self, frame):
        for offset, value in frame["writes"]:
            await self.registers.write_dword(offset, value)
        for row, line in enumerate(frame["lines"]):
            await self.source.send(AxiStreamFrame(line, tuser=[int(row == 0), 0]))
        await self.source.wait()

    async def receive(self, frame):
        for row, expected in enumerate(frame["scores"]):
            line = await self.sink.recv(compact=False)
            assert list(line.tdata) == expected, f"line {row}"
            assert line.tuser == [row == 0] + [0] * (len(expected) - 1)

    async def status(self):
        await ClockCycles(self.dut.aclk, 20)
        return await self.registers.read_dword(OFFSET["STATUS"])


@cocotb.test(timeout_time=100, timeout_unit="us")
async def registers(dut):
    bench = Bench(dut)
    for seed, channel in enumerate(bench.channels):
        channel.set_pause_generator(pauses(seed))
    await bench.reset()
    for name, value in RESET.items():
        assert await bench.registers.read_dword(OFFSET[name]) == value, name
    writes = [cocotb.start_soon(bench.registers.write_dword(OFFSET["THRESHOLD"], 0x1234_0000 + n)) for n in range(8)]
    reads = [cocotb.start_soon(bench.registers.read_dword(OFFSET["ID"])) for _ in range(8)]
    assert [await read for read in reads] == [RESET["ID"]] * 8
    await writes[-1]
    assert (await bench.registers.write(OFFSET["THRESHOLD"], b"\xff")).resp == AxiResp.SLVERR
    assert (await bench.registers.write(OFFSET["ID"], bytes(4))).resp == AxiResp.OKAY
    assert await bench.registers.read_dword(OFFSET["THRESHOLD"]) == 0x1234_0007
    assert await bench.registers.read_dword(OFFSET["ID"]) == RESET["ID"]


@cocotb.test(timeout_time=2, timeout_unit="ms")
async def frames(dut):
    bench = Bench(dut)
    bench.source.set_pause_generator(pauses(5))
    bench.sink.set_pause_generator(pauses(6))
    await bench.reset()
    await bench.send(CASE["counted"])
    await bench.reset()

    await bench.send(CASE["counted"])
    await bench.receive(CASE["counted"])
    assert await bench.status() == IDLE

    # The command comes straight after the last sample, and must not wait for the sink.
    bench.sink.clear_pause_generator()
    bench.sink.pause = True
    await bench.send(CASE["ragged"])
    await bench.registers.write_dword(OFFSET["COMMAND"], END_FRAME)
    assert not await bench.status() & IDLE
    bench.sink.pause = False
    await bench.receive(CASE["ragged"])
    assert await bench.status() == IDLE | FRAMING
    assert bench.sink.empty()
