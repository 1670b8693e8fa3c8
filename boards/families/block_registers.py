"""Moves flip-flops into the ECP5's block RAMs and multiplier tiles, whose own registers Yosys does not use.

A RAM's output then takes 1.0 ns in place of 5.8, and a tile's 0.7 in place of 3.9. Every cycle stays as it was, but for
the first two after configuration, when the core is in reset: the blocks' registers all start at zero.

docs/design/build-flow.md gives the sources of these rules.
"""

from collections.abc import Iterable
from functools import cache
from typing import Any, NamedTuple

from .netlist import FLIP_FLOP, LUT, RAM, TILE, Bit, Netlist, instance_path

#: Yosys joins the RAMs of a deep memory with a multiplexer. The register is moved back across this many levels of LUTs.
MULTIPLEXER_LEVELS = 3
PLAIN_FLIP_FLOP = {"CEMUX": "1 ", "CLKMUX": "CLK", "GSR": "DISABLED", "LSRMUX": "LSR", "REGSET": "RESET"}
#: Truth tables of a LUT's inputs C and D.
NOT_D, D_OR_C, D_UNLESS_C = f"{0x00FF:016b}", f"{0xFFF0:016b}", f"{0x0F00:016b}"


class Control(NamedTuple):
    """When a register loads, and when it is cleared."""

    clock: Bit
    enable: Bit = "1"
    enable_is_low: bool = False
    reset: Bit = "0"


def move_into_blocks(module: dict[str, Any]) -> list[str]:
    """Rewrite a module, given as Yosys's JSON. Returns a summary, then a line for each register that could not move."""
    mover = _Mover(module)
    rams, tiles = mover.of_kind(RAM), mover.of_kind(TILE)
    # A register between two blocks can go into only one. The RAM gains most by it, and a tile's input least.
    left = {
        "RAM outputs": (rams, [name for name in rams if not mover.ram_output(name)]),
        "tile outputs": (tiles, [name for name in tiles if not mover.tile_output(name)]),
        "tile inputs": (tiles, [name for name in tiles if not mover.tile_inputs(name)]),
    }
    counts = ", ".join(f"{len(without)} of {len(every)} {what}" for what, (every, without) in left.items())
    lines = (f"{what}: {instance_path(name)}" for what, (_, without) in left.items() for name in without)
    return [f"left without the block's own register: {counts}", *lines]


class _Mover(Netlist):
    def __init__(self, module: dict[str, Any]) -> None:
        super().__init__(module)
        self.gate = cache(self._gate)  # tiles side by side have few enable lines, so each net gets one inverse

    def ram_output(self, ram: str) -> bool:
        """Switch on the output register of each port that is read. A 36-bit read is port B's, on both ports' pins."""
        wide = int(self.cells[ram]["parameters"]["DATA_WIDTH_B"], 2) == 36
        done = True
        for port, halves in (("B", "AB"),) if wide else (("A", "A"), ("B", "B")):
            outputs = self.used(ram, (f"DO{half}{index}" for half in halves for index in range(18)))
            done &= not outputs or self.ram_port(ram, port, halves, outputs)
        return done

    def ram_port(self, ram: str, port: str, halves: str, outputs: list[str]) -> bool:
        parameters, clock = self.cells[ram]["parameters"], self.bit(ram, f"CLK{port}")
        # What a port's own enable and reset do to its output register is not documented.
        free = (self.bit(ram, f"CE{port}"), self.bit(ram, f"RST{port}")) == ("1", "0")
        if not free or parameters[f"CLK{port}MUX"] == "INV":
            return False
        self.retime(ram, outputs, clock)
        control = self.control_after(ram, outputs)
        if not control or (control.clock, control.reset) != (clock, "0"):
            return False
        self.swallow(ram, outputs)
        self.connect(ram, f"OCE{port}", self.enable(control))
        parameters.update({f"REGMODE_{half}": "OUTREG" for half in halves})
        return True

    def tile_output(self, tile: str) -> bool:
        """The bitstream has no field for this register's enable: it always obeys CE0, which four tiles share."""
        outputs = self.used(tile, (f"P{index}" for index in range(36)))
        control = self.control_after(tile, outputs)
        if not control or control != Control(control.clock):
            return False
        self.swallow(tile, outputs)
        self.switch_on(tile, "OUTPUT", control, line=0)
        return True

    def tile_inputs(self, tile: str) -> bool:
        """Both or neither, as nextpnr cannot time one alone. A flip-flop with other loads stays, as a copy."""
        pins = {side: [f"{side}{index}" for index in range(18)] for side in "AB"}
        a, b = (self.control_before([self.bit(tile, pin) for pin in pins[side]]) for side in "AB")
        if not (a and b) or a.clock != b.clock or self.bit(tile, "CLK0") not in ("x", a.clock):
            return False
        for line, side, control in ((1, "A", a), (2, "B", b)):
            for pin in pins[side]:
                if flip_flop := self.driver.get(held := self.bit(tile, pin)):
                    self.connect(tile, pin, self.bit(flip_flop, "DI") if control.reset != "0" else self.next(flip_flop))
                    if not self.loads[held]:
                        self.remove(flip_flop)
            self.switch_on(tile, f"INPUT{side}", control, line)
        return True

    def switch_on(self, tile: str, register: str, control: Control, line: int) -> None:
        """Line 0 of the enables and resets is idle in every tile, so nextpnr never renumbers it.

        The clock dividers keep their default: "DISABLED" makes the registers load on both edges.
        """
        parameters = self.cells[tile]["parameters"]
        self.connect(tile, "CLK0", control.clock)
        parameters |= {f"REG_{register}_CLK": "CLK0", "RESETMODE": "SYNC"}
        for kind, idle, net in (("CE", "1", self.enable(control)), ("RST", "0", control.reset)):
            port = f"{kind}{0 if net == idle else line}"
            self.connect(tile, f"{kind}0", idle)
            self.connect(tile, port, net)
            parameters[f"REG_{register}_{kind}"] = port

    def used(self, block: str, outputs: Iterable[str]) -> list[str]:
        return [port for port in outputs if self.bit(block, port) != "x" and self.loads[self.bit(block, port)]]

    def control(self, cell: str | None) -> Control | None:
        """That of a flip-flop with a rising clock and at most a synchronous reset. None for any other cell."""
        if not cell or self.kind(cell) != FLIP_FLOP:
            return None
        given = {key: value.strip() for key, value in self.cells[cell]["parameters"].items()}
        usual = {"CLKMUX": "CLK", "LSRMUX": "LSR", "SRMODE": "LSR_OVER_CE", "LSRMODE": "LSR"}
        if any(given.get(key, value) != value for key, value in usual.items()):
            return None
        enable = given["CEMUX"] if given["CEMUX"] in ("0", "1") else self.bit(cell, "CE")
        return Control(self.bit(cell, "CLK"), enable, given["CEMUX"] == "INV", self.bit(cell, "LSR"))

    def control_after(self, block: str, outputs: list[str]) -> Control | None:
        """The one control of the flip-flops that `outputs` feed, if they feed nothing else."""
        loads = {pin for port in outputs for pin in self.loads[self.bit(block, port)]}
        controls = {self.control(cell) if port == "DI" else None for cell, port in loads}
        if len(controls) != 1 or not (control := controls.pop()):
            return None
        return None if control.enable != "1" and any(self.starts_high(cell) for cell, _ in loads) else control

    def control_before(self, bits: list[Bit]) -> Control | None:
        """The control with which one register of a tile can stand for the flip-flops and constants that give `bits`."""
        flip_flops = [self.driver.get(bit, "") for bit in bits if isinstance(bit, int)]
        controls = {self.control(cell) for cell in flip_flops}
        known = [control for control in controls if control]
        if not known or None in controls:
            return None
        if len(known) == 1 and "1" not in bits and not any(map(self.starts_high, flip_flops)):
            return known[0]
        # Yosys makes a reset or a set of any choice of a constant, bit by bit. `next` turns those back into logic.
        plain = Control(known[0].clock)
        return plain if all(control._replace(reset="0") == plain for control in known) else None

    def retime(self, ram: str, outputs: list[str], clock: Bit) -> None:
        """If `outputs` reach nothing but flip-flops, through a few LUTs, put the flip-flops ahead of those LUTs."""
        luts: set[str] = set()
        nets = [self.bit(ram, port) for port in outputs]
        for _ in range(MULTIPLEXER_LEVELS + 1):
            loads = {pin for net in nets for pin in self.loads[net]}
            level = {cell for cell, _ in loads if self.kind(cell) == LUT}
            for cell, port in loads:
                if cell not in level and not (port == "DI" and self.control(cell) == Control(clock)):
                    return
            luts |= level
            nets = [self.bit(lut, "Z") for lut in level]
        if nets:
            return
        for lut in sorted(luts):
            for port in "ABCD":
                if isinstance(bit := self.bit(lut, port), int) and self.driver.get(bit) not in luts:
                    self.connect(lut, port, self.delayed(bit, clock))
        for lut in sorted(luts):
            self.swallow(lut, ["Z"])

    def swallow(self, cell: str, outputs: list[str]) -> None:
        """Let `outputs` stand for the flip-flops that they feed, and take the first one's net, which has its name."""
        for port in outputs:
            own = self.bit(cell, port)
            flip_flops = sorted(load for load, _ in self.loads[own] if self.kind(load) == FLIP_FLOP)
            held = [self.bit(flip_flop, "Q") for flip_flop in flip_flops]
            for flip_flop in flip_flops:
                self.remove(flip_flop)
            if held:
                self.connect(cell, port, held[0], "output")
                for net in (own, *held[1:]):
                    self.redirect(net, held[0])

    def starts_high(self, flip_flop: str) -> bool:
        return self.cells[flip_flop]["parameters"]["REGSET"] == "SET"

    def enable(self, control: Control) -> Bit:
        return self.gate(NOT_D, "0", control.enable) if control.enable_is_low else control.enable

    def next(self, flip_flop: str) -> Bit:
        """What a flip-flop loads, its reset included."""
        data, reset = self.bit(flip_flop, "DI"), self.bit(flip_flop, "LSR")
        return data if reset == "0" else self.gate(D_OR_C if self.starts_high(flip_flop) else D_UNLESS_C, reset, data)

    def _gate(self, table: str, c: Bit, d: Bit) -> int:
        return self.add("block_registers", LUT, {"INIT": table}, {"A": "0", "B": "0", "C": c, "D": d}, "Z")

    def delayed(self, bit: Bit, clock: Bit) -> Bit:
        """`bit` one cycle later, from a flip-flop that is already there if there is one."""
        for cell, port in sorted(self.loads[bit]):
            if port == "DI" and self.control(cell) == Control(clock):
                return self.bit(cell, "Q")
        return self.add("block_registers", FLIP_FLOP, PLAIN_FLIP_FLOP, {"CLK": clock, "LSR": "0", "DI": bit}, "Q")
