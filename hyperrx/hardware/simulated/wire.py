"""The cable to a simulated board. Its clock is the board's, and runs only while the host waits."""

import struct
import subprocess
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from ...boards.channels.wire import Wire
from ...boards.lights import ROLES
from ...describe.errors import HyperrxError
from ...sim.tools import require_cocotb
from .design import Design
from .network import Card
from .progress import Reporter

ORDER, ANSWER = struct.Struct("=cI"), struct.Struct("=QII")
#: Seconds that one order may run for, which keeps the simulator from outliving a killed host for long.
LONGEST_RUN = 1e-3
#: What the board gets to come out of reset.
POWER_UP = 5e-6


class SimulatedWire(Wire):
    """Compiles `design`, unless it is in the cache, and starts it. `say` is told of its progress now and then."""

    def __init__(self, design: Design, effort: str = "fast", say: Callable[[str], None] = lambda words: None) -> None:
        require_cocotb()
        self.design, self.name, self.has_datagrams = design, f"sim:{design.board.name}", design.address is not None
        self.card = Card(design.address) if design.address else None
        self._now, self._leds, self._mhz = 0.0, 0, design.dividers.mhz
        self._state: Callable[[], str] = str
        self._reporter = Reporter(say, lambda: self._state())
        try:
            program = self._compile(effort)
        except BaseException:
            self._reporter.stop()
            raise
        clocks = design.board.oscillator_mhz, self._mhz, 125 if design.address else 0
        self._process = subprocess.Popen([program, *map(str, clocks)], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.pause(POWER_UP)

    def _compile(self, effort: str) -> Path:
        from ...sim.verilate import compile_model

        start, step = time.monotonic(), "step 1 of 2, writing its Verilog"
        self._state = lambda: f"{self.name}: {step}, {time.monotonic() - start:.0f} s so far"
        sources = self.design.sources()
        step = "step 2 of 2, compiling it"
        program = compile_model(sources, "board", effort=effort, main=Path(__file__).with_name("cable.cpp"))
        self._state = str
        return program

    def begin(self, task: str, cycles: int | None = None) -> None:
        start, due = (self._now, f" of about {cycles:,}") if cycles else (0.0, "")
        self._state = lambda: f"{self.name}: {task}, cycle {(self._now - start) * self._mhz * 1e6:,.0f}{due}"

    @property
    def leds(self) -> set[str]:
        """The `lights.ROLES` that are lit."""
        return {role for index, role in enumerate(ROLES) if self._leds >> index & 1}

    def now(self) -> float:
        return self._now

    def set_baud(self, baud: int) -> None:
        self._order(b"B", baud)

    def send(self, content: bytes) -> None:
        self.put(self.card.frame(content) if self.card else content)

    def put(self, content: bytes) -> None:
        """Serial bytes, or a frame as it leaves the host."""
        content = self.card.worn(content) if self.card else content
        self._order(b"S", len(content), content)

    def receive(self, seconds: float) -> bytes | None:
        deadline = self._now + seconds
        while True:
            content: bytes | None = self._run(b"R", deadline)
            if content and self.card:
                content, answer = self.card.take(content)
                self.put(answer or b"")
            if content or self._now >= deadline:
                return content or None

    def pause(self, seconds: float) -> None:
        deadline = self._now + seconds
        while self._now < deadline:
            self._run(b"P", deadline)

    def close(self) -> None:
        self._reporter.stop()
        self._process.kill()
        with suppress(OSError), self._process:
            pass

    def advice(self) -> str:
        return "raise --timeout, and report it if that does not help"

    def _order(self, letter: bytes, number: int, content: bytes = b"") -> None:
        assert self._process.stdin
        self._process.stdin.write(ORDER.pack(letter, number) + content)

    def _run(self, letter: bytes, deadline: float) -> bytes:
        assert self._process.stdin and self._process.stdout
        self._order(letter, 1 + max(0, int(min(deadline - self._now, LONGEST_RUN) * 1e9)))
        self._process.stdin.flush()
        if len(answer := self._process.stdout.read(ANSWER.size)) < ANSWER.size:
            raise HyperrxError(f"the simulation of {self.name} ended with status {self._process.wait()}: run it again")
        picoseconds, self._leds, count = ANSWER.unpack(answer)
        self._now = picoseconds / 1e12
        return self._process.stdout.read(count)
