"""Drives the core's ports from a cocotb test, one clock edge at a time."""

import random
from collections.abc import Callable
from typing import Any

import cocotb
from cocotb.triggers import ClockCycles, RisingEdge
from numpy.typing import ArrayLike

from ..describe.settings import Settings
from ..hdl.bus.registers import all_writes
from ..hdl.payloads import frame_words


class Driver:
    """For a `core` whose ports are named as in `core_verilog`, with its clock running.

    `gaps` and `stalls` are the chances that the source has no sample, and that the sink takes no score, in a cycle.
    """

    def __init__(self, core: Any, settings: Settings, *, gaps: float = 0.0, stalls: float = 0.0, seed: int = 0) -> None:
        self.core, self.settings = core, settings
        self.gaps, self.stalls = gaps, stalls
        self._random = random.Random(seed)
        self._edge = RisingEdge(core.clk)
        for name in ("samples__valid", "samples__payload", "scores__ready", "bus__write", "bus__address"):
            getattr(core, name).value = 0

    async def reset(self) -> None:
        self.core.rst.value = 1
        await ClockCycles(self.core.clk, 2)
        self.core.rst.value = 0

    async def write(self, address: int, value: int) -> None:
        """Write the register at a word address."""
        self.core.bus__address.value = address
        self.core.bus__write_data.value = value
        self.core.bus__write.value = 1
        await self._edge
        self.core.bus__write.value = 0

    async def read(self, address: int) -> int:
        self.core.bus__address.value = address
        await ClockCycles(self.core.clk, 2)
        return int(self.core.bus__read_data.value)

    async def configure(self, settings: Settings, width: int, *, height: int = 0, no_data: int | None = None) -> None:
        """Write every register for the run-time part of `settings`."""
        self.settings = settings
        for address, value in all_writes(settings, width, height=height, no_data=no_data):
            await self.write(address, value)

    async def send(self, samples: ArrayLike, valid: ArrayLike | None = None) -> None:
        """Send a frame of rows × columns × input bands."""
        for word in frame_words(samples, self.settings, valid).tolist():
            while self._random.random() < self.gaps:
                await self._edge
            self.core.samples__payload.value = word
            self.core.samples__valid.value = 1
            await self._edge
            while not self.core.samples__ready.value:
                await self._edge
            self.core.samples__valid.value = 0

    def receive(self, observe: Callable[[int], None]) -> None:
        """From now on take scores, and pass each payload to `observe`."""

        async def sink() -> None:
            while True:
                self.core.scores__ready.value = self._random.random() >= self.stalls
                await self._edge
                if self.core.scores__valid.value and self.core.scores__ready.value:
                    observe(int(self.core.scores__payload.value))

        cocotb.start_soon(sink())

    async def drain(self) -> None:
        """Wait until every score has been taken."""
        await ClockCycles(self.core.clk, 4)
        while not self.core.idle.value:
            await self._edge
