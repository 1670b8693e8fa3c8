"""A cocotb bench: the real host code sends a frame through cocotbext-eth's RGMII models, in simulated time."""

import json
import logging
import os
from pathlib import Path

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.queue import Queue
from cocotb.simtime import get_sim_time
from cocotb.task import bridge, resume
from cocotb.triggers import SimTimeoutError, Timer, with_timeout
from cocotbext.eth import GmiiFrame, RgmiiSink, RgmiiSource

from hyperrx.boards.board import find_board
from hyperrx.boards.channels.wire import Wire
from hyperrx.boards.ethernet import stack
from hyperrx.boards.ethernet.address import link_address
from hyperrx.boards.host import Link
from hyperrx.describe.settings import Background, Settings
from hyperrx.golden import exact
from hyperrx.hardware.simulated.design import Design
from hyperrx.hardware.simulated.network import Card
from hyperrx.hdl.payloads import score_words
from hyperrx.sim import runner

#: With so many bands to average it takes a sample in every cycle, so the link sets the pace.
AVERAGING = Settings(
    (Background("causal"),),
    bands=2,
    input_bands=224,
    lanes=2,
    max_width=12,
    memory=128,
    with_targets=False,
    with_alarm_rate=True,
    with_records=True,
)
DESIGN = Design(AVERAGING, find_board("ecpix5-85f"), link_address("ethernet"))
#: The cells' models have no delays, so the bench makes the delayed transmit clock: `late_clk`.
PHY_SIDE = """
module phy_side(
  input oscillator, pll, late_clk, rx_clk, rx_ctrl, input [3:0] rx_data,
  output tx_ctrl, phy_reset_n, output [3:0] tx_data
);
  board board(.*, .rx(1'b1), .tx(), .tx_clk(), .leds());
endmodule
"""


class Pins(Wire):
    """A host that sees each datagram `latency` seconds after its end, and takes no time over anything else."""

    name, has_datagrams = "the RGMII pins", True

    def __init__(self, dut) -> None:
        self.card, self.latency, self.arrived = Card(DESIGN.address), 0.0, Queue()
        self.source = RgmiiSource(dut.rx_data, dut.rx_ctrl, dut.rx_clk)
        self.sink = RgmiiSink(dut.tx_data, dut.tx_ctrl, dut.late_clk)
        for each in (self.source, self.sink):
            each.log.setLevel(logging.WARNING)
        cocotb.start_soon(self.listen())

    async def listen(self) -> None:
        while True:
            frame = await self.sink.recv()
            assert frame.check_fcs() and not frame.error
            datagram, answer = self.card.take(bytes(GmiiFrame.from_raw_payload(frame.get_payload(False)).data))
            if answer:
                await self.source.send(GmiiFrame(answer))
            if datagram:
                cocotb.start_soon(self.deliver(datagram))

    async def deliver(self, datagram: bytes) -> None:
        await self._wait(self.latency)
        self.arrived.put_nowait(datagram)

    async def _wait(self, seconds: float) -> None:
        await Timer(1 + round(seconds * 1e9), "ns")

    @resume
    async def send(self, content: bytes) -> None:
        await self.source.send(GmiiFrame(self.card.frame(content)))

    @resume
    async def receive(self, seconds: float) -> bytes | None:
        try:
            return await with_timeout(self.arrived.get(), 1 + round(seconds * 1e9), "ns")
        except SimTimeoutError:
            return None

    pause = resume(_wait)

    def now(self) -> float:
        return get_sim_time("ns") / 1e9

    def close(self) -> None:
        pass


def frames(pins: Pins, rows: int, latencies: list[float]) -> list[dict[str, float]]:
    samples = np.random.default_rng(0).integers(1 << 16, size=(rows, AVERAGING.max_width, AVERAGING.input_bands))
    link, results = Link(pins), []
    for pins.latency in latencies:
        start = pins.now()
        scores = link.score(samples, AVERAGING)
        seconds, wrong = pins.now() - start, score_words(scores) != score_words(exact.score(samples, AVERAGING))
        results.append({"bytes": 2 * samples.size, "seconds": seconds, "wrong": int(wrong.sum())})
    return results


@cocotb.test()
async def carry(dut) -> None:
    for pin, mhz in ((dut.oscillator, DESIGN.board.oscillator_mhz), (dut.pll, DESIGN.dividers.mhz), (dut.rx_clk, 125)):
        Clock(pin, round(1e6 / mhz), "ps", impl="gpi").start()
    dut.rx_ctrl.value = 0
    await Timer(round(stack.TRANSMIT_DELAY * 1e12), "ps")
    Clock(dut.late_clk, 8, "ns", impl="gpi").start()
    await Timer(2, "us")
    assert not dut.phy_reset_n.value  # the PHY is still in reset, which cocotbext-eth's models know nothing of
    rows, latencies, path = json.loads(os.environ["RGMII_BENCH"])
    Path(path).write_text(json.dumps(await bridge(frames)(Pins(dut), rows, latencies)))


def measure(rows: int, latencies: list[float], folder: Path, effort: str = "quick") -> list[dict[str, float]]:
    """For each latency: the bytes of samples, the seconds from the reset to the last score, and wrong scores."""
    sources, path = DESIGN.sources() | {"phy.v": PHY_SIDE}, folder / "rates.json"
    environment = {"RGMII_BENCH": json.dumps([rows, latencies, str(path)])}
    runner.run(sources, "phy_side", Path(__file__), environment=environment, effort=effort)
    return json.loads(path.read_text())
