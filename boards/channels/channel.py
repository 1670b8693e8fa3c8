"""What the host needs of either link."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from ...describe.errors import HyperrxError
from .wire import Wire

ATTEMPTS = 10
#: It is given each new piece of the results, and b"" at first. It returns whether they are now complete.
Collector = Callable[[bytes], bool]
#: Whether the board has stalled, if it has made no progress for so many seconds.
TooLong = Callable[[float], bool]


class StallError(HyperrxError):
    """The board answers, but neither takes commands nor gives results."""


class Channel(ABC):
    """Carries a stream of commands to the board and a stream of results back, with nothing lost or repeated."""

    def __init__(self, wire: Wire, timeout: float) -> None:
        self.wire, self.name, self.timeout = wire, wire.name, timeout
        #: Requests that had to be sent again.
        self.retries = 0

    @abstractmethod
    def reset(self) -> None:
        """Reset the core, and drop whatever is on its way."""

    @abstractmethod
    def commands(self, commands: Iterable[bytes]) -> bytes:
        """Whole commands, as part of the stream."""

    @abstractmethod
    def samples(self, values: NDArray[np.unsignedinteger], marks: NDArray[np.uint8], width: int) -> bytes:
        """Samples of `width` bytes with their marks, as part of the stream."""

    @abstractmethod
    def transfer(self, parts: Iterable[bytes], collect: Collector, too_long: TooLong) -> None:
        """Send all `parts`, and `collect` results until they are complete."""

    @contextmanager
    def _watching_wire(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise HyperrxError(f"lost {self.name} ({error.strerror or error}): {self.wire.advice()}") from None


def runs(marks: NDArray[np.uint8], longest: int) -> Iterator[tuple[int, int, int]]:
    """The start, the end and the marks of each run of samples that share theirs, cut at the `longest`."""
    if not len(marks):
        return
    edges = [0, *(np.flatnonzero(marks[1:] != marks[:-1]) + 1).tolist(), len(marks)]
    for begin, end, shared in zip(edges, edges[1:], marks[edges[:-1]].tolist(), strict=False):
        for start in range(begin, end, longest):
            yield start, min(start + longest, end), shared
