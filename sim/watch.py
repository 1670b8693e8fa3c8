"""The cocotb test that watches `player.v`. It wakes a few times a second, to report progress."""

import time
from typing import Any

import cocotb
from cocotb.triggers import Timer

CYCLE_NS = 10
WAKE_SECONDS = 0.05


@cocotb.test()
async def watch(player: Any) -> None:
    most = int(cocotb.plusargs["most_scores"])
    cycles, passed, started = 256, 0, time.perf_counter()
    while not int(player.state.value):
        before = time.perf_counter()
        await Timer(cycles * CYCLE_NS, "ns")
        now, scores, passed = time.perf_counter(), int(player.scores.value), passed + cycles
        print("progress", scores, now - started, passed, flush=True)
        assert scores <= most, "the core gives more scores than it was given pixels"
        if now - before < min(WAKE_SECONDS, (now - started) / 8):
            cycles *= 2
