"""When the front end's pixels reach the line store, from a source with no gaps."""

from collections import deque
from collections.abc import Callable

from ..bus.register_file import latch_cycles
from ..datapath import NEVER
from ..geometry import OVERRUN, Geometry
from .band_average import average_latency
from .elements import SHORTEST_ROW, is_plain
from .framer import Framer
from .group_average import group_latency
from .mender import Mender
from .port_queue import PortQueue
from .screen import Screen
from .selector import Selector
from .transpose import LINES, WRITE_LATENCY, read_latency


def opening_cycles(geometry: Geometry) -> int:
    """From a frame's first offer at the port of an idle core to the cycle in which the framer passes that sample."""
    return PortQueue.LATENCY * geometry.build.has_camera + 2 + latch_cycles(geometry)


def averaging_latency(geometry: Geometry) -> int:
    """From the cycle in which the framer passes a group's last sample to its mean."""
    if is_plain(geometry.build):
        return Framer.LATENCY + average_latency(geometry)
    camera = (Selector.LATENCY + Screen.LATENCY + Mender.LATENCY) * geometry.build.has_camera
    return Framer.LATENCY + camera + group_latency(geometry)


class Source:
    """The front end as a line store sees it, on lines of `width` pixels. The port takes its first sample in cycle 0.

    `space` acts on the framer by pixel, and on the transpose by line. Whichever it is *sends* the samples.
    """

    def __init__(self, geometry: Geometry, width: int) -> None:
        build = geometry.build
        self._by_line, self._width, self._averaging = build.by_line, width, averaging_latency(geometry)
        row, rows = (width, build.input_bands) if self._by_line else (build.input_bands, width)
        pause = 0 if is_plain(build) else max(SHORTEST_ROW - row, 0)
        self._line_cycles, self._line_pause = rows * (row + pause), pause
        self._samples, self._pause = (build.bands, 0) if self._by_line else (row, pause)
        self._latency = read_latency(geometry) if self._by_line else self._averaging
        self._column, self._transposes = 0, build.by_line and not build.is_bank
        #: For a bank beside the store: from the first cycle in which a line could pass to that of its last sample.
        self.tap: Callable[[int], int] | None = None
        self._emptied = deque([NEVER] * LINES)  # when each of the transpose's lines was last read, the older first
        #: The cycle in which the framer passed its last sample so far.
        self.passed = opening_cycles(geometry) * build.has_camera - 1 - pause
        #: The cycle in which the last sample so far was sent.
        self.sent = NEVER if self._by_line else self.passed

    def cycles_per_pixel(self) -> float:
        """Its sustained cost when there is always space."""
        line: float = self._line_cycles
        if self._transposes:  # a half of the transpose is busy from a line's first sample until it has been read
            reading = self._width * self._samples
            line = max(line, (line - self._line_pause + self._averaging + WRITE_LATENCY + reading - 1) / LINES)
        return line / self._width

    def passing(self, pixels: int, cycle: int) -> int:
        """When the framer passes the last sample of the next `pixels`, which it could in `cycle`. A slower source,
        as in `latency`, makes that later."""
        return cycle

    def _passes(self, pixels: int, cycle: int) -> int:
        return self.tap(cycle + 1 + self._line_pause - self._line_cycles) if self.tap else self.passing(pixels, cycle)

    def _start(self) -> int:
        """The first cycle in which the next pixel could be sent."""
        if not self._by_line or self._column:
            return self.sent + 1 + self._pause
        began = max(self.passed + self._line_pause, self._emptied.popleft()) + 1
        self.passed = self._passes(self._width, began + self._line_cycles - self._line_pause - 1)
        return max(self.sent + 1, self.passed + self._averaging + WRITE_LATENCY)

    def _finish(self, pixels: int, sent: int) -> int:
        sent = sent if self._by_line else self._passes(pixels, sent)
        self.sent, self._column = sent, (self._column + pixels) % self._width
        if not self._by_line:
            self.passed = sent
        elif not self._column:
            self._emptied.append(sent)
        return sent + self._latency

    def pass_pixels(self, last_band: int, pixels: int) -> int:
        """For a bank, which needs no sending: the framer passes the last band of `pixels` from that cycle on."""
        self.passed = self.passing(pixels, last_band + pixels - 1)
        return self.passed

    def send(self, pixels: int, space: int = NEVER) -> int:
        """Send `pixels` of one line, for which there is room from cycle `space`. Returns when the last arrives."""
        cycles = pixels * (self._samples + self._pause) - self._pause
        return self._finish(pixels, max(self._start(), space) + cycles - 1)

    def send_pixel(self, wait: Callable[[int], int]) -> int:
        """The same for one pixel, where `wait` gives the first cycle with `space` from any cycle on.

        Space falls only as an earlier pixel is counted, which is within this one's first `OVERRUN` samples.
        """
        cycle = self._start() - 1
        for _ in range(min(self._samples, OVERRUN)):
            cycle = wait(cycle + 1)
        return self._finish(1, cycle + max(self._samples - OVERRUN, 0))
