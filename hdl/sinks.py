"""When a block, with all that is behind it, takes the scores that it is offered. Cycles count from a frame's start."""


class Sink:
    """The port, whose sink is always ready. Subclasses put a block before another `Sink`."""

    #: Cycles for which a score stays on offer at the least.
    held = 0
    #: The least cycles from one take to the next, where that is a limit of its own. It then remembers each take.
    period = 0

    def take(self, offered: int) -> int:
        """The cycle in which it takes the next score, which is on offer from `offered`."""
        return offered

    def take_all(self, offered: int, count: int, gap: int) -> int:
        """The same for the last of `count` scores. Each next one is offered `gap` after the one before is taken."""
        if not self.period:
            return offered + count * (self.held + gap) - gap
        for _ in range(count):
            offered = self.take(offered) + gap
        return offered - gap

    def flush(self, taken: int) -> int:
        """The cycle in which the frame's last beat leaves the core, when its last score was `taken` here."""
        return taken


class Holding(Sink):
    """A block that keeps no copy of a score. It offers it on after `cycles`, and takes it as it leaves."""

    def __init__(self, cycles: int, after: Sink) -> None:
        self._cycles, self._after, self.held, self.period = cycles, after, cycles + after.held, after.period

    def take(self, offered: int) -> int:
        return self._after.take(offered + self._cycles)

    def flush(self, taken: int) -> int:
        return self._after.flush(taken)
