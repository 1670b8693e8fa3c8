"""What to do at the core's ports, step by step."""

import enum
from collections.abc import Mapping
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..describe.errors import require
from ..describe.settings import Settings
from ..hdl.bus.registers import all_writes, register_map
from ..hdl.payloads import frame_words
from ..hdl.ports import sample_layout


class Operation(enum.IntEnum):
    """The steps that `player.v` knows, and SCORE, which is only ever recorded."""

    SAMPLE, WRITE, READ, RESET, WAIT, DRAIN, STALL, MARK, STOP, SCORE = range(10)


class Script:
    """Steps for a core built from `settings`. Each starts when the one before is done, and each method chains."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._steps: list[NDArray[np.uint64]] = []

    def configure(
        self, settings: Settings, width: int, *, height: int = 0, no_data: int | None = None, counted: bool = False
    ) -> Self:
        """Write every register for the run-time part of `settings`."""
        require(settings.build == self.settings.build, "these settings need another build of the core")
        writes = all_writes(settings, width, height=height, no_data=no_data, counted=counted, indirect=True)
        return self._add(Operation.WRITE, *zip(*writes, strict=True))

    def frame(self, samples: ArrayLike, valid: ArrayLike | None = None, *, end: bool = True) -> Self:
        """Send a whole frame. Without `end`, its last sample is not marked as such."""
        return self.send(frame_words(samples, self.settings, valid, end=end))

    def send(self, words: ArrayLike, *, timed: bool = False) -> Self:
        """Send payloads as they are: see `sample_words` and `frame_words`. `timed` ones are in `Recording.starts`."""
        words = np.asarray(words, np.int64)
        opens = words >> sample_layout(self.settings.words.sample)["first"].offset & 1
        return self._add(Operation.SAMPLE, opens | timed, words)

    def write(self, register: str, value: int = 0, **fields: int) -> Self:
        """Write a register, given as a word or by its fields."""
        described = register_map(self.settings)[register]
        return self.write_words({described.address: value | described.pack(**fields)})

    def write_words(self, words: Mapping[int, int]) -> Self:
        """Write values to word addresses."""
        return self._add(Operation.WRITE, list(words), list(words.values()))

    def read(self, register: str) -> Self:
        """Read a register into `Recording.reads`."""
        return self._add(Operation.READ, register_map(self.settings)[register].address, 0)

    def reset(self, cycles: int = 1) -> Self:
        return self._add(Operation.RESET, 0, cycles)

    def wait(self, cycles: int) -> Self:
        return self._add(Operation.WAIT, 0, cycles)

    def drain(self) -> Self:
        """Wait until the core is idle. It never will be while a frame is open."""
        return self._add(Operation.DRAIN, 0, 0)

    def stall(self, cycles: int) -> Self:
        """Refuse scores for so many cycles, while the script goes on."""
        return self._add(Operation.STALL, 0, cycles)

    def mark(self, value: int = 0, *, after: int = 0) -> Self:
        """Pulse the player's `marked` with `mark` = `value`, `after` so many cycles, while the script goes on."""
        return self._add(Operation.MARK, after, value)

    def steps(self) -> NDArray[np.uint64]:
        return np.concatenate([np.zeros(0, np.uint64), *self._steps])

    def _add(self, operation: Operation, argument: ArrayLike, data: ArrayLike) -> Self:
        step = np.uint64(operation << 60) | np.array(argument, np.uint64) << np.uint64(32) | np.array(data, np.uint64)
        self._steps.append(np.atleast_1d(step))
        return self
