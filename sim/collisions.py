"""Makes a simulated RAM give garbage when a word is read as it is written: a *collision*.

Verilog gives the old word. An ECP5's block RAM gives the new one, and between two clocks no FPGA promises either. So
the gateware may read such a word, but must never use it. With garbage there, every simulation that compares scores
with the model also checks that rule. Nothing that is synthesised or exported passes through here.
"""

import re
from functools import lru_cache
from typing import NamedTuple

#: A simulator that is given this argument names each RAM on standard error, at its first collision.
REPORT = "+collisions"

# The forms in which Yosys, for Amaranth, and LiteX write a memory and its ports. A name may be escaped: `\bins `.
_NAME = r"(?P<name>\w+|\\\S+ )"
_MEMORY = re.compile(rf"reg \[(?P<last_bit>\d+):0\] {_NAME} ?\[\d+:\d+\];")
_CLOCK = re.compile(r"always (@\(.+?\))")
_WRITE = re.compile(rf"\n(?:[ \t]++if \((?P<enable>.+)\)\n)?[ \t]++{_NAME}\[(?P<address>.+?)\](?:\[[\d:]+\])? <= ")
_READ = re.compile(rf"\n[ \t]++(?P<register>\S++) +<= (?P<word>{_NAME}\[(?P<address>.+)\]);")


class _Port(NamedTuple):
    clock: str  # its event, such as `@(posedge clk)`
    address: str
    enable: str


@lru_cache(4)
def with_garbage(verilog: str) -> str:
    """`verilog`, with each clocked read of a RAM spoilt in a collision. Other reads are defined, and stay."""
    return "endmodule".join(map(_module_with_garbage, verilog.split("endmodule")))


def _module_with_garbage(module: str) -> str:
    memories, edits = {each["name"]: each for each in _MEMORY.finditer(module)}, []
    if not memories:
        return module
    writes = list(_WRITE.finditer(module))
    for number, read in enumerate(each for each in _READ.finditer(module) if each["name"] in memories):
        if own := [_port(each) for each in writes if each["name"] == read["name"]]:
            memory = memories[read["name"]]
            declarations, statement = _spoilt(memory, read, own, f"collision_{number}")
            edits += [(memory.end(), memory.end(), declarations), (*read.span(), statement)]
    for start, end, text in sorted(edits, reverse=True):
        module = module[:start] + text + module[end:]
    return module


def _port(access: re.Match[str]) -> _Port:
    clock = _CLOCK.match(access.string, access.string.rfind("always @", 0, access.start()))
    return _Port(clock[1] if clock else "", access["address"], access.groupdict().get("enable") or "1")


def _spoilt(memory: re.Match[str], read: re.Match[str], writes: list[_Port], prefix: str) -> tuple[str, str]:
    """The declarations that go beside the memory, and the statement that takes the place of `read`.

    The garbage is the old word with some bits inverted: all of them at first, then as a shift register's noise says.
    Between two clocks, the reads both before and after a write collide with it, since either may be very close.
    """
    port, noise = _port(read), f"{prefix}_noise"
    declarations, statements, meetings = [f"reg [31:0] {noise} = ~0;"], [read[0].strip()], []
    for number, write in enumerate(writes):
        meetings.append(f"({write.enable}) && ({write.address}) == ({port.address})")
        if write.clock != port.clock:
            made, seen, address = (f"{prefix}_{what}_{number}" for what in ("writes", "writes_seen", "address"))
            declarations += [
                f"reg [31:0] {made} = 0, {seen} = 0, {address} = 0;",
                f"always {write.clock} if ({write.enable}) {made} <= {made} + 1;",
                f"always {write.clock} if ({write.enable}) {address} <= {write.address};",
                f"always {port.clock} {seen} <= {made};",
            ]
            meetings.append(f"{made} != {seen} && {address} == ({port.address})")
    copies, label = int(memory["last_bit"]) // 32 + 1, re.sub(r"[^\w$]", "", memory["name"])
    statements += [
        f"if ({' || '.join(meetings)}) begin",
        f"  {read['register']}  <= {read['word']} ^ {{{copies}{{{noise}}}}};",
        f"  {noise} <= {{{noise}[30:0], ^({noise} & 32'h80200003)}};",
        f'  if (&{noise}) if ($test$plusargs("{REPORT[1:]}")) $fdisplay(32\'h80000002, "collision in %m.{label}");',
        "end",
    ]
    return "\n  ".join(["", *declarations]), "\n      ".join(["\n    begin", *statements]) + "\n    end"
