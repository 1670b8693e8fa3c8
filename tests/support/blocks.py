"""Drives single blocks in Amaranth's own simulator, which needs no compiling."""

from amaranth.sim import Simulator


def run(block, *benches):
    simulator = Simulator(block)
    simulator.add_clock(1e-8)
    for bench in benches:
        simulator.add_testbench(bench)
    simulator.run()


def pipe(block, cases, read, latency, *, period=1, strobe=None, draw=None):
    """What `read(context)` gives `latency` cycles after each case, a list of (port, value), is applied.

    Cases come `period` cycles apart, or with `draw` further at random.
    """
    starts, now = {}, 0
    for case in cases:
        starts[now] = case
        now += period + (draw.choice([0, 0, 1, 5]) if draw else 0)
    results = []

    async def bench(context):
        for cycle in range(now + latency):
            for port, value in starts.get(cycle, ()):
                context.set(port, value)
            if strobe is not None:
                context.set(strobe, cycle in starts)
            if cycle - latency in starts:
                results.append(read(context))
            await context.tick()

    run(block, bench)
    return results


async def send(context, port, payloads, draw, gaps=0.3):
    for payload in payloads:
        while draw.random() < gaps:
            await context.tick()
        context.set(port.payload, payload)
        context.set(port.valid, 1)
        await context.tick().until(port.ready)
        context.set(port.valid, 0)


async def receive(context, port, count, draw, stalls=0.3, patience=2000):
    payloads, waited = [], 0
    while len(payloads) < count:
        ready = draw.random() >= stalls
        context.set(port.ready, ready)
        _, _, valid, payload = await context.tick().sample(port.valid, port.payload)
        waited += 1
        if valid and ready:
            payloads.append(payload)
            waited = 0
        assert waited < patience, f"only {len(payloads)} of {count} payloads came"
    context.set(port.ready, 0)
    return payloads


def any_size(draw, bits):
    """A signed number of any magnitude that fits `bits`, the extremes included."""
    limit = 1 << draw.choice([bits - 1, draw.randrange(bits)])
    return draw.choice([-limit, limit - 1, *(draw.randrange(-limit, limit) for _ in range(8))])
