"""Updates of any size go into every context, and come back as the model's gains."""

import random

from hyperrx.golden.exact.woodbury import prepare_update
from hyperrx.golden.formats import MAX_GAIN_EXPONENT
from hyperrx.hdl.woodbury.gain import gain_latency
from support.block_bench import Timetable

from .model import any_vector, pending, start


async def gain_bench(context, gain, geometry, settings):
    draw, form, size, latency = random.Random(0), geometry.form, geometry.size, gain_latency(geometry)
    (state, setup), table = start(settings), Timetable(gain, [gain.projection_write, gain.pending_write])
    now, exponents = 0, set()
    for _ in range(15):
        kept = []
        for number in range(geometry.contexts):
            projection, sign = any_vector(draw, draw.randint(2, form.inverse), size), draw.choice([1, -1])
            state.projection[:size], state.leverage, state.pending_sign = projection, 0, 0
            root = prepare_update(state, setup, sign, 1 << draw.randrange(form.total - 2) | draw.getrandbits(20))
            for index, entry in enumerate(projection):
                place = number << len(gain.column.index) | index
                table.give(now, (gain.projection_write, 1), (gain.projection_place, place), (gain.projection, entry))
                now += 1
            update = {"root": 1, "exponent": 1} | pending(state, setup, root)  # one that is not valid must be ignored
            table.give(now - 1, (gain.pending_write, 1), (gain.pending_context, number), (gain.pending, update))
            kept.append((number, int(state.pending_sign), state.gain[:size].tolist(), int(state.gain_exponent)))

        for number, sign, gains, exponent in reversed(kept):  # the first is read straight after it was written
            apply = draw.random() < 0.9
            used = apply and sign != 0
            exponents.add(exponent if used else None)
            for index, entry in enumerate(gains):
                table.give(now, (gain.column, {"context": number, "index": index}), (gain.apply, apply))
                table.expect(now + latency, gain.gain, entry * used)
                table.expect(now + latency, gain.signed_gain, -sign * entry * used)
                table.expect(now + latency, gain.exponent, exponent * used)
                now += 1

    await table.run(context)
    assert {None, 0, MAX_GAIN_EXPONENT} < exponents
