"""Moves delay lines from an iCE40's flip-flops, each of which takes a whole logic cell, into block RAM.

A RAM that is written at one of four addresses in turn, and read at the next, delays 16 signals by four cycles.
"""

from collections import Counter
from collections.abc import Iterator
from typing import Any

DELAY = 4
WIDTH = 16
RAMS = 5

Module = dict[str, Any]  # as in Yosys's JSON, where a net is a number and a constant is a string


def move_to_ram(top: Module) -> None:
    """Rewrite the mapped netlist `top`. Its behaviour stays the same in every cycle."""
    cells = top["cells"]
    clock = Counter(each["connections"]["C"][0] for each in cells.values() if each["type"] == "SB_DFF").most_common()[
        0
    ][0]
    lines = list(_delay_lines(top, clock))[: RAMS * WIDTH]
    nets = {bit for wire in top["netnames"].values() for bit in wire["bits"] if isinstance(bit, int)}
    low, high, not_high = range(max(nets) + 1, max(nets) + 4)

    def add(name: str, kind: str, outputs: dict[str, list], inputs: dict[str, list], **parameters: str) -> None:
        directions = dict.fromkeys(inputs, "input") | dict.fromkeys(outputs, "output")
        cell = {"type": kind, "parameters": parameters, "attributes": {}, "port_directions": directions}
        cells[f"delay_lines.{name}"] = cell | {"connections": inputs | outputs}

    # A Johnson counter: the inputs of its flip-flops are the next address.
    add("invert", "SB_LUT4", {"O": [not_high]}, {"I0": [high]} | {f"I{n}": ["0"] for n in (1, 2, 3)}, LUT_INIT="01" * 8)
    add("low", "SB_DFF", {"Q": [low]}, {"C": [clock], "D": [not_high]})
    add("high", "SB_DFF", {"Q": [high]}, {"C": [clock], "D": [low]})
    top["netnames"]["delay_lines.address"] = {"bits": [low, high, not_high], "attributes": {}}
    control = {"WADDR": [low, high, *"0" * 9], "RADDR": [not_high, low, *"0" * 9], "MASK": ["0"] * WIDTH}
    control |= {"WCLK": [clock], "RCLK": [clock]} | {port: ["1"] for port in ("WE", "WCLKE", "RE", "RCLKE")}
    contents = {f"INIT_{row:X}": "0" * 256 for row in range(16)}
    for number in range(len(lines) // WIDTH):
        group = [[cells.pop(name)["connections"] for name in line] for line in lines[number * WIDTH :][:WIDTH]]
        written, read = [line[0]["D"][0] for line in group], [line[-1]["Q"][0] for line in group]
        modes = {"READ_MODE": "00", "WRITE_MODE": "00"}
        add(f"ram_{number}", "SB_RAM40_4K", {"RDATA": read}, control | {"WDATA": written}, **modes, **contents)


def _delay_lines(top: Module, clock: int) -> Iterator[list[str]]:
    """Runs of DELAY plain flip-flops that nothing else taps, cut from the far end of each chain."""
    cells = top["cells"]
    ends = [bits for cell in cells.values() for bits in cell["connections"].values()]
    uses = Counter(bit for bits in ends + [port["bits"] for port in top["ports"].values()] for bit in bits)
    plain = {
        name: (cell["connections"]["D"][0], cell["connections"]["Q"][0])
        for name, cell in cells.items()
        if cell["type"] == "SB_DFF" and cell["connections"]["C"] == [clock]
    }
    only_driver = {output: name for name, (_, output) in plain.items() if uses[output] == 2}
    before = {name: only_driver[source] for name, (source, _) in plain.items() if source in only_driver}
    for last in sorted(plain.keys() - before.values()):
        chain = [last]
        while chain[0] in before:
            chain.insert(0, before[chain[0]])
        yield from (chain[end - DELAY : end] for end in range(len(chain), DELAY - 1, -DELAY))
