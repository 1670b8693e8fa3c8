"""The rows of δP z, for any δP and z and with any gaps, become the model's G and Q."""

import random

from hyperrx.golden.exact.woodbury import project
from hyperrx.hdl.woodbury.lanes import lanes_latency
from hyperrx.hdl.woodbury.products import ROUNDED, products_latency
from support.block_bench import Timetable

from .model import any_vector, dot, peak, start

PASSES = 80


async def products_bench(context, block, geometry, settings):
    draw, form, size = random.Random(0), geometry.form, geometry.size
    (state, setup), table = start(settings), Timetable(block, strobes=[block.push, block.valid])
    wait, now, saturations = lanes_latency(geometry), 0, 0
    for _ in range(PASSES):
        vector, number = any_vector(draw, form.vector, size), draw.randrange(geometry.contexts)
        target = any_vector(draw, len(block.entry.target), size)
        matrix = [any_vector(draw, form.inverse, size) for _ in range(size)]
        state.inverse[:size, :size], state.vector[:size], state.faults = matrix, vector, 0
        leverage = project(state, setup, state.inverse)
        projection, began = state.projection[:size].tolist(), now
        faults = [{"saturated": draw.random() < 0.04, "upset": draw.random() < 0.04} for _ in range(size)]
        for i in range(size):
            now += draw.choice([1, 1, 1, 4])
            entry = {"vector": vector[i], "target": target[i], "context": number}
            row = {"total": dot(matrix[i], vector, form.product_drop), **faults[i]}
            table.give(now, (block.push, 1), (block.entry, entry))
            table.give(now + wait, (block.valid, 1), (block.row, row))
            table.expect(now + wait + ROUNDED, block.projection_write, 1)
            table.expect(now + wait + ROUNDED, block.projection_place, number << (size - 1).bit_length() | i)
            table.expect(now + wait + ROUNDED, block.projection, projection[i])

        met = {name: any(each[name] for each in faults) for name in ("saturated", "upset")}
        met["saturated"] |= bool(state.faults)
        wanted = {"leverage": leverage, "peak": peak(state, setup), "faults": {**met, "refused": 0}}
        if settings.scores_targets:
            wanted["cross"] = dot(projection, target, form.product_drop)
        if geometry.has_residual:
            bands = [entry >> form.energy_cut for entry in projection[:-1]]
            wanted["energy"] = dot(bands, bands, form.energy_drop)
        table.expect(now + wait + products_latency(geometry), block.products, wanted)
        now, saturations = max(now, began + geometry.period), saturations + bool(state.faults)

    await table.run(context)
    assert 0 < saturations < PASSES
