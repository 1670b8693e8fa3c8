"""What the gigabit link carries: the gateware in simulated time, and the Python host against a responder on loopback.

    python -m benchmarks.gateware.ethernet [gateware|host]

The host's figures need two idle cores, one of them for the responder.
"""

import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np
from support.boards.responder import responding
from support.boards.rgmii_bench import measure

from hyperrx.boards.channels.wire import UdpWire
from hyperrx.boards.ethernet import protocol
from hyperrx.boards.host import Link
from hyperrx.describe.presets import PRESETS
from hyperrx.run.board import run_on_board
from hyperrx.run.job import prepare

from ..figures import SETUP, machine, publish, stored

#: From the end of a reply on the wire to the host's next datagram, in seconds.
LATENCIES = [0, 100e-6, 200e-6]
SIMULATED = "MB/s of samples, in simulated time"
FLIGHT, ROWS = PRESETS["flight"], 400


def gateware() -> None:
    with tempfile.TemporaryDirectory() as folder:
        found = measure(60, LATENCIES, Path(folder), "fast")
    if any(each["wrong"] for each in found):
        sys.exit("the scores differ from the model's")
    rates = [each["bytes"] / each["seconds"] / 1e6 for each in found]
    rows = [[f"{latency * 1e6:.0f}", f"{rate:.1f}"] for latency, rate in zip(LATENCIES, rates, strict=True)]
    publish("ethernet.link", ["host's latency, µs", SIMULATED], rows)


def bare_socket(port: str, size: int) -> None:
    """The peer: as many full datagrams through the same socket, with no content, replies or flow control."""
    with closing(UdpWire(port.removeprefix("udp://"))) as wire:
        datagram = bytes(protocol.LONGEST)
        for _ in range(size // (protocol.REQUEST_WORDS * protocol.WORD)):
            wire.send(datagram)


def host() -> None:
    shape = ROWS, FLIGHT.max_width, FLIGHT.input_bands
    cube = np.random.default_rng(0).integers(1 << 12, size=shape, dtype=np.uint16)
    with responding(FLIGHT) as port, Link(port) as link, tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder, "cube.npy"), cube)
        job = prepare(path, gateware=True, core=link.settings)

        def timed(work) -> float:
            start = time.perf_counter()
            work()
            return time.perf_counter() - start

        ways = {
            "a bare socket": lambda: timed(lambda: bare_socket(port, cube.nbytes)),
            "`Link.score`, from memory": lambda: timed(lambda: link.score(cube, link.settings)),
            "`run`'s pass, from a file": lambda: (
                cube[..., 0].size / run_on_board(link, job, 0).summary["pixels_per_second"]
            ),
        }
        rates = {name: cube.nbytes / min(work() for _ in range(3)) / 1e6 for name, work in ways.items()}
    peers = {"÷ bare socket": rates["a bare socket"], "÷ gateware": float(stored("ethernet.link")[0][SIMULATED])}
    rows = [[name, f"{rate:.0f}", *(f"{rate / peer:.2f}" for peer in peers.values())] for name, rate in rates.items()]
    publish("ethernet.host", ["host", "MB/s of samples", *peers, SETUP], [[*row, machine()] for row in rows])


if __name__ == "__main__":
    PARTS = {"gateware": gateware, "host": host}
    for part in sys.argv[1:] or PARTS:
        PARTS.get(part, lambda: sys.exit(__doc__))()
