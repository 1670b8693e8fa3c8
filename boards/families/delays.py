"""Times a routed design again from nextpnr's SDF file, with delays that nextpnr does not know."""

import re
from collections import defaultdict
from collections.abc import Iterable
from graphlib import TopologicalSorter

from .netlist import Pin

_CLOCK = re.compile(r"[RW]?CLK[AB0]?")


class Delays:
    """Every register is taken to be on one clock, with no skew. All delays are in ns."""

    def __init__(self, sdf: Iterable[str]) -> None:
        #: From the clock to an output, and from an input to the clock.
        self.launches: dict[Pin, float] = {}
        self.setups: dict[Pin, float] = {}
        #: For each pin, the pins that lead to it through a wire or through its cell.
        self.arcs: dict[Pin, dict[Pin, float]] = defaultdict(dict)
        cell = ""
        for line in sdf:
            match line.replace("\\", "").split():
                case ["(INSTANCE", name]:
                    cell = name[:-1]
                case ["(INTERCONNECT", source, sink, *delays]:
                    self.arcs[_pin(sink)][_pin(source)] = _worst(delays)
                case ["(IOPATH", clock, port, *delays] if _CLOCK.fullmatch(clock):
                    self.launches[cell, port] = _worst(delays)
                case ["(IOPATH", source, port, *delays]:
                    self.arcs[cell, port][cell, source] = _worst(delays)
                case ["(SETUPHOLD", _, port, _, _, setup, _]:
                    self.setups[cell, port[:-1]] = _worst([setup])

    def longest_path(self) -> float:
        arrivals = dict(self.launches)
        for pin in TopologicalSorter(self.arcs).static_order():
            if known := [arrivals[each] + ns for each, ns in self.arcs.get(pin, {}).items() if each in arrivals]:
                arrivals[pin] = max(*known, arrivals.get(pin, 0))
        return max(arrivals[pin] + ns for pin, ns in self.setups.items() if pin in arrivals)


def _pin(path: str) -> Pin:
    cell, _, port = path.rpartition("/")
    return cell, port


def _worst(triples: list[str]) -> float:
    """Of delays that are written `(least:typical:most)`, in ps."""
    return max(float(most) for most in re.findall(r":(-?[\d.]+)\)", "".join(triples))) / 1000
