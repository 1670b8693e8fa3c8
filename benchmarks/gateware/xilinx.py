"""`plan`'s estimates for a Xilinx part, beside what Yosys's synth_xilinx makes of the exported Verilog.

    python -m benchmarks.gateware.xilinx [PART:PRESET...]

Synthesis stops once the multipliers and memories are mapped. It fails if an estimate is over 15% out.
"""

import sys

from support.xilinx import TOLERANCE, synthesised

import hyperrx

from ..figures import publish

CASES = ("xc7z020:flight", "xc7z030:default", "xczu3eg:hypso")


def main() -> None:
    rows, worst = [], 0.0
    for case in sys.argv[1:] or CASES:
        part, preset = case.split(":")
        planned, found = hyperrx.plan(part, preset=preset), synthesised(part, preset=preset)
        worst = max(worst, *(abs(planned[key] / count - 1) for key, count in found.items()))
        pairs = (each for key in found for each in (planned[key], found[key]))
        rows.append([f"`{part}`", f"`{preset}`", planned["lanes"], f"{planned['cycles_per_pixel']:,.0f}", *pairs])
        print(rows[-1], file=sys.stderr, flush=True)
    counts = (f"{kind}, {source}" for kind in ("DSPs", "RAMs") for source in ("`plan`", "Yosys"))
    publish("xilinx.estimates", ["part", "preset", "lanes", "cycles a pixel", *counts], rows, keys=2)
    sys.exit(worst > TOLERANCE)


if __name__ == "__main__":
    main()
