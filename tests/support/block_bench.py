"""Runs a bench on a single block, under cocotb or in Amaranth's simulator.

A bench is `async def bench(context, block)`. It uses the three calls that Amaranth gives a testbench: `context.set` and
`context.get` on whole ports, and `await context.tick()`. It reads only outputs that come from registers.
"""

import random
from collections import defaultdict

from amaranth import Const, Module, ShapeCastable, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In
from cocotb.triggers import Timer


class SideBySide(wiring.Component):
    """Unconnected blocks in one design, so that one compilation serves them all. Their ports become `NAME__PORT`."""

    def __init__(self, blocks):
        self._blocks = blocks
        super().__init__({name: wiring.Out(block.signature) for name, block in blocks.items()})

    def elaborate(self, platform):
        m = Module()
        for name, block in self._blocks.items():
            m.submodules[name] = block
            wiring.connect(m, wiring.flipped(getattr(self, name)), block)
        return m


class CocotbContext:
    """One block of a `SideBySide`, under cocotb. `block` is a twin of it, which serves only to name the ports."""

    def __init__(self, top, name, block):
        self._top = top
        ports = block.signature.flatten(block)
        self._paths = {id(Value.cast(port)): "__".join((name, *map(str, path))) for path, _, port in ports}

    def _handle(self, port):
        return getattr(self._top, self._paths[id(Value.cast(port))])

    def set(self, port, value):
        shape = port.shape()
        bits = Const.cast(shape.const(value)).value if isinstance(shape, ShapeCastable) else int(value)
        if width := len(Value.cast(port)):
            self._handle(port).value = bits % (1 << width)

    def get(self, port):
        shape, bits = port.shape(), int(self._handle(port).value)
        return shape.from_bits(bits) if isinstance(shape, ShapeCastable) else Const(bits, shape).value

    async def tick(self):
        for level in (0, 1):
            self._top.clk.value = level
            await Timer(5, "ns")

    async def reset(self):
        self._top.rst.value = 1
        await self.tick()
        self._top.rst.value = 0


class Timetable:
    """What goes into a pipeline and what must come out, cycle by cycle.

    In a cycle for which an input has no entry, it is 0 if it is one of the `strobes`, and otherwise noise. So a block
    that reads a port outside its stated cycle fails.
    """

    def __init__(self, block, strobes, steady=()):
        """`steady` has (port, value) for the inputs that never change."""
        self._steady = list(steady)
        self._strobes = {id(port) for port in strobes}
        ports = [port for _, member, port in block.signature.flatten(block) if member.flow == In]
        self._ports = [port for port in ports if not any(port is each for each, _ in self._steady)]
        self._inputs, self._outputs = defaultdict(dict), defaultdict(list)

    def give(self, cycle, *pairs):
        self._inputs[cycle] |= {id(port): value for port, value in pairs}

    def expect(self, cycle, port, value):
        """For a struct, `value` is a dictionary of those fields that matter. It may instead be a test to pass."""
        self._outputs[cycle].append((port, value))

    async def run(self, context):
        draw = random.Random(0)
        for port, value in self._steady:
            context.set(port, value)
        for cycle in range(max(self._outputs) + 1):
            for port, value in self._outputs[cycle]:
                got = context.get(port)
                assert _agrees(got, value), f"cycle {cycle}: {Value.cast(port).name} is {got}, not {value}"
            for port in self._ports:
                if id(port) in self._inputs[cycle]:
                    context.set(port, self._inputs[cycle][id(port)])
                else:
                    context.set(port, 0 if id(port) in self._strobes else _noise(draw, port))
            await context.tick()


def _agrees(got, wanted):
    if isinstance(wanted, dict):
        return all(_agrees(got[name], each) for name, each in wanted.items())
    return wanted(got) if callable(wanted) else got == wanted


def _noise(draw, port):
    shape, bits = port.shape(), draw.getrandbits(len(Value.cast(port)))
    return shape.from_bits(bits) if isinstance(shape, ShapeCastable) else Const(bits, shape).value
