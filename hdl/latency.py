"""How long a core takes to answer at the worst, from the same model of its cycles as `timing`."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..describe.settings import Settings
from ..describe.stages import OBJECTS, Gives
from .front_end import queued_samples
from .geometry import Geometry
from .input.port_queue import PortQueue
from .input.timing import Source
from .objects.stage import OBJECT_SENT
from .output.tail import TAIL
from .sinks import Sink
from .timing import cycles_per_pixel, longest_pause, watch_frame

#: A frame of so many pixels has filled every queue that holds less than a line.
SETTLING_PIXELS = 256


class Latency(NamedTuple):
    """In cycles, for a sink that keeps up."""

    #: From a pixel's last sample at the port until its score is judged.
    decision: int
    #: From the last sample of an object's last line until its record has left. None without the object stage.
    record: int | None
    #: From one line to the next.
    line: float


class _Camera(Source):
    """It begins a line every `period` cycles, and spreads its samples over `spread` of them, if the core lets it."""

    def __init__(self, geometry: Geometry, width: int, period: float, spread: float) -> None:
        super().__init__(geometry, width)
        build, self._period, self._spread = geometry.build, period, spread
        self._bands, self._queued = build.input_bands, queued_samples(geometry) * build.has_camera
        self._to_framer = PortQueue.LATENCY * build.has_camera
        #: For each pixel so far: the cycle in which the framer passed its last sample.
        self._passed: list[int] = []

    def _offered(self, pixel: NDArray[np.int64] | int) -> NDArray[np.float64] | float:
        """When it has a pixel's last sample."""
        row, column = divmod(pixel, self._width)
        samples = (self._bands - 1) * self._width + column + 1 if self._by_line else self._bands * (column + 1)
        return row * self._period + samples * self._spread / (self._bands * self._width) - 1

    def passing(self, pixels: int, cycle: int) -> int:
        cycle = max(cycle, math.ceil(self._offered(len(self._passed) + pixels - 1)) + self._to_framer)
        step = 1 if self._by_line else self._samples + self._pause
        self._passed += range(cycle - (pixels - 1) * step, cycle + 1, step)
        return cycle

    def entered(self) -> NDArray[np.float64]:
        """The first cycle in which the port can have taken each pixel's last sample.

        A camera's queue may be full. Then that is when the framer passed a sample so much earlier.
        """
        passed, pixels = np.array(self._passed, float), np.arange(len(self._passed))
        if self._spread > self._line_cycles:  # `passing` takes a line's samples to come in a burst
            return np.floor(self._offered(pixels))
        if not self._by_line:
            back = -(-self._queued // self._bands)
        else:  # the framer waits only between lines
            lines = 0 if self._queued <= (self._bands - 1) * self._width else self._queued // self._width + 1
            passed, back = passed - self._queued * self._line_cycles / (self._bands * self._width), lines * self._width
        earlier = np.concatenate([np.zeros(back), passed])[: len(pixels)]
        return np.floor(np.maximum(self._offered(pixels), earlier))


class _Decisions(Sink):
    """Notes when each judged score is taken by what comes `after` it."""

    def __init__(self, after: Sink) -> None:
        self._after, self.held, self.period = after, after.held, max(after.period, 1)
        self.taken: list[int] = []

    def take(self, offered: int) -> int:
        self.taken.append(self._after.take(offered))
        return self.taken[-1]

    def flush(self, taken: int) -> int:
        return self._after.flush(taken)


def _worst(settings: Settings, width: int, period: float, spread: float) -> tuple[float, float]:
    """For a decision and for a record, in a frame that is long enough to fill the core and then to repeat itself."""
    build, after = settings.build, Sink()
    for stage in build.stages(Gives.PACKETS):
        after = TAIL[stage].sink(after, width, False)
    rows = 2 * build.reach.side + build.reach.tail + 6 + SETTLING_PIXELS // width
    camera, decisions = _Camera(Geometry(build), width, period, spread), _Decisions(after)
    last_beat = watch_frame(settings, camera, decisions, rows, width)
    entered, taken = (np.reshape(each, (rows, width)) for each in (camera.entered(), decisions.taken))
    # An object leaves at the latest with the last pixel of the line below it.
    sent = np.append(taken[1:, -1] + OBJECT_SENT, last_beat)
    return (taken - entered).max(), (sent - entered[:, -1]).max()


@lru_cache(16)
def latency(settings: Settings, width: int, line_cycles: float = 0) -> Latency:
    """For a source that begins a line every `line_cycles`, and sends it in a burst or evenly.

    With 0, or a pace that the core cannot keep, the source is as fast as the core lets it be. That fills every queue.
    """
    build, sustained = settings.build, cycles_per_pixel(settings, width) * width
    line, burst = max(line_cycles, sustained), width * build.input_bands
    paces = (line_cycles if line_cycles >= sustained else 0, burst), (line, line)
    decision, record = np.max([_worst(settings, width, *pace) for pace in paces], axis=0)
    pause = longest_pause(settings, width)
    # A bank pauses between lines, before it takes the next. That puts off only the pixels in a camera's queue.
    queued = queued_samples(Geometry(build)) * build.has_camera
    is_spared = build.is_bank and queued <= (build.input_bands - 1) * width * build.by_line
    decision += 0 if is_spared else pause
    return Latency(int(decision), int(record) + pause if OBJECTS in build.stages() else None, line)


def latency_keys(settings: Settings, clock_mhz: float | None, line_rate: float | None = None) -> dict[str, float]:
    """The JSON keys of `plan` and `export`, on the longest line. Seconds need a clock."""
    found = latency(settings, settings.max_width, clock_mhz * 1e6 / line_rate if clock_mhz and line_rate else 0)
    keys = dict[str, float]()
    for name, cycles in (("latency", found.decision), ("object_latency", found.record)):
        if cycles is not None:
            keys |= {f"{name}_cycles": cycles, f"{name}_lines": cycles / found.line}
            keys |= {f"{name}_seconds": cycles / clock_mhz / 1e6} if clock_mhz else {}
    return keys
