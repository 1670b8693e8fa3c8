"""`carry` keeps its promise at every distance, multiples of the period included."""

import pytest
from amaranth import Module, Signal
from support.blocks import run

from hyperrx.hdl.parts.pipeline import Taps, carry

PERIOD = 5


@pytest.mark.parametrize("since", [0, 2])
@pytest.mark.parametrize("hold", [1, 2, PERIOD])
def test_a_carried_value_is_there_for_as_long_as_asked(hold, since):
    """The value is the time, so a register that loads in the wrong cycle, or for the wrong strobe, shows."""
    m, time, strobe = Module(), Signal(8), Signal()
    strobes, starts = Taps(m, strobe, reset=True), [0, 5, 10, 16, 21, 40]
    carried = {cycles: carry(m, time, strobes, cycles, PERIOD, since=since, hold=hold) for cycles in range(3, 18)}

    async def bench(context):
        for now in range(65):
            context.set(time, now)
            context.set(strobe, now in starts)
            for cycles, value in carried.items():
                for start in starts:
                    if 0 <= now - start - cycles < hold:
                        assert context.get(value) == start + since
            await context.tick()

    run(m, bench)
