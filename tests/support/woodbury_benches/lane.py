"""One lane takes every row of an inverse in turn, through passes of any size of gain."""

import random
from itertools import product

import numpy as np

from hyperrx.golden.exact.arithmetic import multiply
from hyperrx.golden.exact.woodbury import apply_pending
from hyperrx.golden.formats import FOLD_BITS, MAX_GAIN_EXPONENT
from hyperrx.hdl.parts.ram import Ram
from hyperrx.hdl.woodbury.lane import stages
from support.block_bench import Timetable

from .model import any_vector, dot, start

PASSES = 60


async def lane_bench(context, lane, geometry, settings):
    draw, form, size, at = random.Random(0), geometry.form, geometry.size, stages(geometry)
    (state, setup), table = start(settings), Timetable(lane, strobes=[lane.write, lane.fold])
    folded, now, saturations, seen = np.zeros((size, size), np.int64), Ram.LATENCY, [], []

    def note_saturation(row):
        seen.append(row.saturated)
        return not row.upset

    for number in range(PASSES):
        fresh, first_fold = number % 10 == 0, number % 20 == 0
        use = "fold" if first_fold else draw.choice(["inverse", "inverse", "fold", "sum"])
        sign, double = (0, False) if fresh else (draw.choice([1, -1, 1, -1, 0]), draw.random() < 0.2)
        gains = [max(each, 1 - 2 ** (form.gain - 1)) * abs(sign) for each in any_vector(draw, form.gain, size)]
        vector = [draw.randrange(82)] * size if use == "fold" else any_vector(draw, form.vector, size)
        state.count, state.faults, state.pending_sign = not fresh, 0, sign
        state.gain[:size], state.gain_exponent = gains, draw.randint(0, MAX_GAIN_EXPONENT)
        apply_pending(state, setup, double)
        saturations.append(bool(state.faults))
        matrix = (folded if use == "sum" else state.inverse[:size, :size]).tolist()

        for address, (i, j) in enumerate(product(range(size), repeat=2)):
            mirror_in = draw.getrandbits(form.total - 2)
            table.give(now, (lane.row_gain, -sign * gains[i]), (lane.column_gain, gains[j]))
            table.give(now + at.read, (lane.read_address, address))
            table.give(now + at.shift, (lane.exponent, int(state.gain_exponent)), (lane.double, double))
            table.give(now + at.shift, (lane.fresh, fresh), *[(lane.start_value, int(state.inverse[i, j]))] * fresh)
            table.give(now + at.entry - 1 - Ram.LATENCY, (lane.sum_address, address))
            table.give(now + at.entry - 1, (lane.summed, use == "sum"), (lane.first_fold, first_fold))
            table.give(now + at.entry, (lane.write, 1), (lane.write_address, address), (lane.fold, use == "fold"))
            table.give(now + at.entry, (lane.row_vector, vector[i]), (lane.column_vector, vector[j]))
            table.give(now + at.product, (lane.block_start, j == 0), (lane.mirror_in, mirror_in))
            so_far = dot(matrix[i][: j + 1], vector[: j + 1], form.product_drop)
            mirrored = multiply(matrix[i][j], vector[i], form.product_drop)
            table.expect(now + at.total, lane.row, {"total": so_far})
            table.expect(now + at.total, lane.mirror_out, mirror_in + mirrored)
            if j == size - 1:
                table.expect(now + at.total, lane.row, note_saturation)
            if use == "fold":
                weighted = multiply(matrix[i][j], vector[j], form.product_drop)
                folded[i, j] = folded[i, j] * (not first_fold) + multiply(weighted, 1, FOLD_BITS - form.product_drop)
            now += 1
        now += draw.choice([0, 0, 3])

    await table.run(context)
    assert np.reshape(seen, (PASSES, size)).any(axis=1).tolist() == saturations
    assert 0 < sum(saturations) < PASSES
