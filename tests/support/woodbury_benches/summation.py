"""Passes of every kind go by, and each pixel's sum must be that of the model's terms."""

import random
from collections import Counter, defaultdict

from amaranth import Module
from amaranth.lib import wiring

from hyperrx.golden.exact.arithmetic import window_term
from hyperrx.golden.exact.woodbury import denominator_root
from hyperrx.golden.formats import FOLD_BITS, FOLDED_FRACTION, TERM_FRACTION
from hyperrx.hdl.woodbury.layouts import Kind
from hyperrx.hdl.woodbury.summation import Summation, WindowTerm, summation_latency
from support.block_bench import Timetable
from support.blocks import any_size

from .model import start


class TermsAndSums(wiring.Component):
    """Background 0's `Summation`, with the `WindowTerm` that feeds it."""

    def __init__(self, geometry):
        self._term, self._sums = WindowTerm(geometry), Summation(geometry, 0)
        members = self._sums.signature.members
        super().__init__({name: members[name] for name in ("valid", "outcome", "ready", "result")})

    def elaborate(self, platform):
        m = Module()
        m.submodules.term = term = self._term
        m.submodules.sums = sums = self._sums
        wiring.connect(m, sums.result, wiring.flipped(self.result))
        m.d.comb += [
            term.leverage.eq(self.outcome.products.leverage),
            term.count.eq(self.outcome.tag.count),
            term.summed.eq(self.outcome.tag.command.kind.matches(Kind.ENTER, Kind.LEAVE)),
            term.root.eq(self.outcome.root),
            sums.valid.eq(self.valid),
            sums.outcome.eq(self.outcome),
            sums.term.eq(term.term),
            sums.saturated.eq(term.saturated),
            self.ready.eq(sums.ready),
        ]
        return m


async def summation_bench(context, block, geometry, settings):
    draw, form, (_, setup) = random.Random(0), geometry.form, start(settings)
    latency = summation_latency(geometry, geometry.backgrounds[0].outer)
    table, now, sums, collected = Timetable(block, [block.valid]), geometry.capacity, defaultdict(Counter), []
    table.expect(now - 1, block.ready, 0)
    table.expect(now, block.ready, 1)
    for _ in range(150):
        kind = draw.choice([Kind.PROBE, Kind.PROBE, Kind.ENTER, Kind.LEAVE, Kind.COLLECT])
        pixel, count, slot = draw.choice([0, 1, geometry.capacity - 1]), draw.randint(1, 9), draw.randrange(4)
        # A pass is passed over if it is another background's, not scored, masked, or on a pixel that is no-data.
        other, unscored, masked, invalid = (draw.random() < 0.06 for _ in range(4))
        upset = draw.random() < 0.15
        leverage = any_size(draw, form.total) if draw.random() < 0.2 else draw.getrandbits(44)
        root = denominator_root(setup, (draw.getrandbits(46) - (1 << 42)) >> draw.choice([0, 0, draw.randrange(46)]))
        command = {"kind": kind, "background": other, "scored": not unscored, "masked": masked, "slot": slot}
        outcome = {
            "tag": {"command": command, "pixel": pixel, "count": count, "invalid": invalid},
            "products": {"leverage": leverage},
            "root": {"mantissa": root[0], "exponent": root[1]},
            "status": {"upset": upset},
        }
        table.give(now, (block.valid, 1), (block.outcome, outcome))

        mine, own = not (other or unscored or masked), sums[pixel]
        table.expect(now + latency, block.result.valid, mine and kind == Kind.COLLECT)
        if mine and kind == Kind.COLLECT:
            status = {name: own[name] > 0 for name in ("saturated", "refused", "upset")} | {"invalid": invalid}
            visits = own["visits"] % (1 << len(block.result.entry.visits))
            table.expect(now + latency, block.result.entry, {"total": own["total"], "visits": visits, "status": status})
            table.expect(now + latency, block.result.slot, slot)
            collected.append(sums.pop(pixel))
        elif mine and not invalid:
            if kind == Kind.PROBE:
                (term, saturated), windows = window_term(leverage, count, root, form, TERM_FRACTION), 1
            else:
                (term, saturated), windows = window_term(leverage, 1, root, form, FOLDED_FRACTION + FOLD_BITS), count
            sign = -1 if kind == Kind.ENTER else 1
            own.update(total=sign * term, visits=sign * windows, saturated=saturated, refused=not root[0], upset=upset)
        now += geometry.period + draw.choice([0, 0, 0, 1])

    await table.run(context)
    for flag in ("saturated", "refused", "upset"):
        assert 0 < sum(each[flag] > 0 for each in collected) < len(collected), flag
