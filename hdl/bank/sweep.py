"""Counts through the entries of a vector."""

from dataclasses import dataclass

from amaranth import Module, Signal, Value

from ..parts.pipeline import Taps, delay, register


@dataclass(frozen=True)
class Sweep:
    #: An entry in each cycle from the one after the start, which is cycle 0 of these two.
    valid: Taps
    index: Taps
    #: A strobe, `entries` + `latency` after the start.
    done: Value


def sweep(m: Module, start: Value, entries: int, latency: int) -> Sweep:
    """`latency` is that of the work on one entry."""
    index = Signal(range(entries), reset_less=True)
    valid = Signal()
    last = register(m, index == entries - 2) if entries > 1 else valid
    m.d.sync += [index.eq(index + 1), valid.eq(valid & ~last)]
    with m.If(start):
        m.d.sync += [index.eq(0), valid.eq(1)]
        m.d.sync += [last.eq(0)] * (entries > 1)
    done = delay(m, valid & last, latency, reset=True, name="swept")
    return Sweep(Taps(m, valid, reset=True, name="entry"), Taps(m, index, name="index"), done)
