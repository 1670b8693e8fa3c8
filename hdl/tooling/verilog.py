"""Gateware as one Verilog-2005 text."""

import gc
import re
from collections.abc import Iterator
from contextlib import contextmanager

from amaranth.back import verilog
from amaranth.lib import wiring

from ...describe.errors import HyperrxError

#: Below the limit that any vendor's tool sets on a loop.
LOOP_WORDS = 1024


def to_verilog(component: wiring.Component, name: str) -> str:
    """Every module's name starts with `name`, so that several conversions can share a design."""
    with converting():
        return tidied(verilog.convert(component, name=name, emit_src=False, strip_internal_attrs=True))


@contextmanager
def converting() -> Iterator[None]:
    """Goes round Amaranth's conversion to Verilog."""
    collecting = gc.isenabled()
    gc.disable()  # it would take nearly half the time, and find little
    try:
        yield
    except verilog.YosysError as error:
        raise HyperrxError(_complaint(str(error))) from error
    finally:
        if collecting:
            gc.enable()


def _complaint(log: str) -> str:
    """One line from all that a failed Yosys said. After a trap in its WebAssembly, the cause comes last."""
    if re.search(r"allocate memory|failed to reserve|MemoryError|bad_alloc", log):
        return (
            "out of memory in Yosys, which reserves over 4 GiB of address space: raise `ulimit -v`, or free some memory"
        )
    lines = [line.strip() for line in log.splitlines() if line.strip() and not line.startswith("Warning")]
    cause = next((line for line in lines if line.startswith("ERROR")), lines[-1] if lines else "it was killed")
    return f"Yosys could not write this design as Verilog ({cause[:200]}): please report it, with your options"


def tidied(text: str) -> str:
    """Amaranth's Verilog, made fit for every simulator."""
    # Yosys starts each `always @*` block with the initial value of a dummy register. In SystemVerilog a value given
    # in a declaration is no event, and the blocks would stay unknown until an input changed. `initial` is one in both.
    text = re.sub(r"reg (\\\$auto\$verilog_backend\S+) += 0;", r"reg \1 ;\n  initial \1  = 0;", text)
    return re.sub(r"  initial begin\n((?:    (\S+ ?)\[\d+\] = \d+'h0+;\n)++)  end\n", _cleared, text)


def _cleared(match: re.Match[str]) -> str:
    """Loops in place of a line for each word of a RAM that starts as zeros: a line buffer has hundreds of thousands."""
    memory, words = match[2], match[1].count("\n")
    loops = [
        f"    for (word = {start}; word < {min(start + LOOP_WORDS, words)}; word = word + 1) {memory}[word] = 0;\n"
        for start in range(0, words, LOOP_WORDS)
    ]
    label = re.sub(r"\W", "_", f"clear_{memory}_{match.start()}")
    return "".join([f"  initial begin : {label}\n    integer word;\n", *loops, "  end\n"])
