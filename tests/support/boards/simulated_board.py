"""A simulated board top behind a pseudo-terminal, with a cable between them that can lose and damage bytes."""

import os
import select
import socket
import tempfile
import threading
import tty
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from amaranth.back import verilog

from hyperrx.boards.top import LinkedCore
from hyperrx.sim import runner
from hyperrx.sim.collisions import with_garbage

HERE = Path(__file__).parent
#: With 20 cycles in a bit, the core's clock stands for 20 MHz, and serial_port.v's oscillator for this.
OSCILLATOR_MHZ = 5


@cache
def top_verilog(settings):
    return with_garbage(verilog.convert(LinkedCore(settings, OSCILLATOR_MHZ), name="linked", emit_src=False))


def serial_board(settings):
    """`simulated_board` for today's gateware. A serial line takes so many cycles that optimising pays."""
    return simulated_board({"linked.v": top_verilog(settings)}, effort="fast")


class Cable:
    """`to_board` and `to_host` may be replaced by functions that change the bytes on their way."""

    def __init__(self):
        self.master, self._slave = os.openpty()
        tty.setraw(self._slave)
        self.port = os.ttyname(self._slave)
        self.mend()

    def mend(self):
        self.to_board = self.to_host = bytes

    def carry(self, board, stop):
        while not stop.is_set():
            ready, _, _ = select.select([self.master, board], [], [], 0.1)
            if self.master in ready:
                board.sendall(self.to_board(os.read(self.master, 4096)))
            if board in ready:
                if not (data := board.recv(4096)):
                    return
                os.write(self.master, self.to_host(data))

    def close(self):
        os.close(self.master)
        os.close(self._slave)


@contextmanager
def simulated_board(sources, bit=20, effort="quick"):
    """Yields the cable to the module `linked` in `sources`, whose serial bits last `bit` cycles."""
    sources = {**sources, "serial_port.v": f"`define BIT {bit}\n" + (HERE / "serial_port.v").read_text()}
    cable, stop = Cable(), threading.Event()
    with tempfile.TemporaryDirectory() as folder, socket.socket(socket.AF_UNIX) as server, ThreadPoolExecutor() as pool:
        server.bind(f"{folder}/board")
        server.listen()
        environment = {"BOARD_SOCKET": server.getsockname(), "BOARD_BIT": str(bit)}
        simulation = pool.submit(
            runner.run,
            sources,
            "serial_port",
            HERE / "serial_bench.py",
            clock="clk",
            effort=effort,
            environment=environment,
        )
        while not select.select([server], [], [], 0.2)[0]:
            if simulation.done():
                raise AssertionError(simulation.result())
        with server.accept()[0] as board:
            carrying = pool.submit(cable.carry, board, stop)
            try:
                yield cable
            finally:
                stop.set()
                carrying.result()
                cable.close()
        simulation.result()
