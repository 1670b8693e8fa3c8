"""The cocotb tests: each bench on its block of a `SideBySide`."""

import cocotb

from support.block_bench import CocotbContext
from support.woodbury_benches import BENCHES, prepare


@cocotb.test()
@cocotb.parametrize(name=[cocotb.Param(name, name) for name in BENCHES])
async def block(top, name):
    twin, bench = prepare(name)
    context = CocotbContext(top, name, twin)
    await context.reset()
    await bench(context)
