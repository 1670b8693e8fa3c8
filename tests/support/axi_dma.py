"""A cocotb model of AMD's AXI DMA in direct register mode, written from its product guide, PG021 v7.1.

It knows nothing of hyperrx. Where the guide leaves a result undefined, the model fails the test.
"""

import random
from collections import deque

import cocotb
from cocotb.triggers import RisingEdge

MM2S, S2MM = 0x00, 0x30
DMACR, DMASR, ADDRESS, LENGTH = 0x00, 0x04, 0x18, 0x28
HALTED, IDLE, INTERNAL_ERROR, COMPLETE = 0x1, 0x2, 0x10, 0x1000


class Channel:
    def __init__(self, beat_bytes, length_bits):
        self.beat_bytes, self.length_bits = beat_bytes, length_bits
        self.registers = {DMACR: 0, DMASR: HALTED, ADDRESS: 0, LENGTH: 0}
        self.done = None  # bytes of the transfer that is under way

    def write(self, offset, value):
        status = self.registers[DMASR]
        if offset == DMACR:
            self.registers |= {DMACR: value, DMASR: status & ~HALTED if value & 1 else status | HALTED}
        elif offset == DMASR:
            self.registers[DMASR] &= ~(value & COMPLETE)
        else:
            assert self.done is None, "a transfer is under way"
            self.registers[offset] = value % (1 << (self.length_bits if offset == LENGTH else 32))
            if offset == LENGTH and self.registers[LENGTH] and not status & HALTED:
                assert self.registers[ADDRESS] % self.beat_bytes == 0, "there is no realignment engine"
                self.done, self.registers[DMASR] = 0, status & ~IDLE

    def finish(self, status):
        self.registers[LENGTH], self.done = self.done, None
        self.registers[DMASR] |= status


class AxiDma:
    """MM2S drives `dut.s_axis_*`, with no `tuser`, and S2MM takes `dut.m_axis_*`. Both pause with chance `pauses`.

    S2MM takes `early_beats` before it has been given a buffer, as a DMA with a queue at its port does.
    """

    def __init__(self, dut, *, pauses=0.0, length_bits=14, early_beats=4):
        self.dut, self.pauses, self.early_beats, self.draw = dut, pauses, early_beats, random.Random(0)
        self.memory = bytearray(1 << 16)
        self.channels = {MM2S: Channel(len(dut.s_axis_tkeep), length_bits), S2MM: Channel(8, length_bits)}
        dut.s_axis_tvalid.value = dut.s_axis_tlast.value = dut.m_axis_tready.value = 0
        dut.s_axis_tdata.value = dut.s_axis_tkeep.value = 0
        cocotb.start_soon(self._run())

    def read(self, offset):
        return self.channels[offset // S2MM * S2MM].registers[offset % S2MM]

    def write(self, offset, value):
        self.channels[offset // S2MM * S2MM].write(offset % S2MM, value)

    async def _run(self):
        self._offered, self._waiting, self._ready, self._queue = 0, None, False, deque()
        while True:
            await RisingEdge(self.dut.aclk)
            self._send(self.channels[MM2S])
            self._receive(self.channels[S2MM])

    def _send(self, channel):
        """One packet for each transfer. Only its last beat may lack bytes."""
        dut, registers = self.dut, channel.registers
        if self._offered and dut.s_axis_tready.value:
            channel.done, self._offered, dut.s_axis_tvalid.value = channel.done + self._offered, 0, 0
            if channel.done == registers[LENGTH]:
                channel.finish(IDLE | COMPLETE)
        if not self._offered and channel.done is not None and self.draw.random() >= self.pauses:
            left = registers[LENGTH] - channel.done
            self._offered, at = min(left, channel.beat_bytes), registers[ADDRESS] + channel.done
            dut.s_axis_tdata.value = int.from_bytes(self.memory[at : at + self._offered], "little")
            dut.s_axis_tkeep.value = (1 << self._offered) - 1
            dut.s_axis_tlast.value, dut.s_axis_tvalid.value = left == self._offered, 1

    def _receive(self, channel):
        """A transfer ends at the first `tlast`, and LENGTH then holds the packet's. A longer packet is an error."""
        dut, registers, beat = self.dut, channel.registers, None
        if dut.m_axis_tvalid.value:
            beat = int(dut.m_axis_tdata.value).to_bytes(8, "little"), bool(dut.m_axis_tlast.value)
            assert dut.m_axis_tkeep.value == 0xFF
        assert self._waiting in (None, beat), "a beat changed before it was taken"
        self._waiting = None if self._ready else beat
        if beat and self._ready:
            self._queue.append(beat)
        if self._queue and channel.done is not None:
            (content, last), at = self._queue.popleft(), registers[ADDRESS] + channel.done
            if channel.done + len(content) > registers[LENGTH]:
                channel.finish(INTERNAL_ERROR | HALTED)
            else:
                self.memory[at : at + len(content)] = content
                channel.done += len(content)
                if last:
                    channel.finish(IDLE | COMPLETE)
        room = self.early_beats + (channel.done is not None)
        if (ready := len(self._queue) < room and self.draw.random() >= self.pauses) != self._ready:
            self._ready = dut.m_axis_tready.value = ready
