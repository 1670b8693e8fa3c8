"""From a pass's Q to the update that it leaves behind."""

from typing import NamedTuple

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...golden.formats import MAX_GAIN_EXPONENT, guard_limits
from .. import layouts as frame
from ..arithmetic.floating import Normaliser, normaliser_latency
from ..arithmetic.reciprocal_root import ReciprocalRoot, root_latency
from ..parts.counting import BIT_LENGTH_LATENCY, bit_length
from ..parts.pipeline import Taps, carry, delay, register
from ..parts.selection import pick
from . import layouts
from .geometry import WoodburyGeometry
from .layouts import Kind

#: Cycles for which an outcome holds, so that its readers can register the enable of a wide load.
OUTCOME_CYCLES = 2


class Stages(NamedTuple):
    """The cycle in which each thing is ready, counted from `start`."""

    operands: int  #: δ and ±Q
    denominator: int  #: D, their sum
    strain: int  #: whether D is within its limits
    normalised: int  #: D in floating point
    root: int  #: 1 / √D, as it leaves the recurrence
    gathered: int  #: the root in a register of its own, beside all that has waited for it
    exponent: int  #: the exponent that would suit the gain, and the inverse's faults so far
    outcome: int  #: the update and the status


def stages(geometry: WoodburyGeometry) -> Stages:
    operands = 1
    denominator = operands + 1
    normalised = denominator + normaliser_latency(geometry.form.total)
    root = normalised + root_latency(geometry.form.gain, geometry.period)
    gathered = root + 1
    exponent = gathered + 1
    return Stages(operands, denominator, denominator + 1, normalised, root, gathered, exponent, exponent + 1)


def pivot_latency(geometry: WoodburyGeometry) -> int:
    """From `start` to `valid`."""
    return stages(geometry).outcome


class Pivot(wiring.Component):
    """Matches the scalars of `woodbury.prepare_update`: D = δ ± Q, its reciprocal root, and the gain's exponent.

    It refuses an update whose D is not positive, and keeps each inverse's faults until that inverse restarts. It takes
    a pass every `period` cycles at most, lasts `pivot_latency`, and uses no tile and no RAM.

    Members
    -------
    config : In(frame.config)
    start : In(1)
        A strobe.
    tag, products : In(layouts.tag), In(layouts.products)
        With `start`.
    stepped, worn : In(1)
        From `Guard`: the first with `start`, and the second at the stage `gathered`.
    valid : Out(1)
        A strobe, `pivot_latency` after `start`.
    outcome : Out(layouts.outcome)
        From `valid`, for `OUTCOME_CYCLES`.
    pending : Out(layouts.pending)
        With `valid`.
    done : Out(a bit for each context)
        With `valid`, if the pass `blocks`: that context may take another.
    faulty : Out(a bit for each context)
        From the cycle after `valid`: it has met a fault since it restarted.
    """

    def __init__(self, geometry: WoodburyGeometry) -> None:
        self._geometry, self._at = geometry, stages(geometry)
        super().__init__(
            {
                "config": In(frame.config(geometry)),
                "start": In(1),
                "tag": In(layouts.tag(geometry)),
                "products": In(layouts.products(geometry)),
                "stepped": In(1),
                "worn": In(1),
                "valid": Out(1),
                "outcome": Out(layouts.outcome(geometry)),
                "pending": Out(layouts.pending(geometry)),
                "done": Out(geometry.contexts),
                "faulty": Out(geometry.contexts),
            }
        )

    def _denominator(self, m: Module) -> Value:
        """D in the format of Q, at `denominator`: δ + Q to add, δ − Q to remove or leave out, and otherwise δ."""
        geometry, form, tag, leverage = self._geometry, self._geometry.form, self.tag, self.products.leverage
        # LOAD adds δ to one band, as z = 2 ** sample there with a weight of δ / z². So z² takes the place of δ.
        loads = (tag.command.kind == Kind.LOAD) & geometry.forgets
        delta = frame.wide_delta(geometry, self.config, tag.command.background)
        base = register(m, Mux(loads, 1 << 2 * form.sample + form.leverage_fraction, delta))
        subtracts = (tag.command.kind == Kind.REMOVE) | tag.leaves_out
        # −Q is ~Q + 1. The 1 comes in as a carry, from an extra bit below the adder.
        term = register(m, Mux(subtracts, ~leverage, Mux(tag.blocks, leverage, 0)))
        carry_in = register(m, subtracts)
        total = Cat(1, base) + Cat(carry_in, term)
        return register(m, total[1 : form.total + 1].as_signed(), name="denominator")

    def _root(self, m: Module, strobes: Taps, denominator: Value) -> data.View:
        """1 / √D, at `root`. Its mantissa is 0 unless D is positive."""
        form = self._geometry.form
        m.submodules.normaliser = normaliser = Normaliser(form.total, form.gain)
        m.submodules.root = root = ReciprocalRoot(form.gain, self._geometry.period)
        m.d.comb += [
            normaliser.wide.mantissa.eq(denominator),
            normaliser.wide.exponent.eq(-form.leverage_fraction),
            root.number.eq(normaliser.number),
            root.start.eq(strobes[self._at.normalised]),
        ]
        return root.root

    def _after_heavy(self, m: Module, strobes: Taps, denominator: Value, highs: list[Value]) -> Value:
        """Whether an earlier add since the restart had a D of its background's `highs` or more, at `operands`."""
        at, command = self._at, Taps(m, self.tag.command, name="heavy_command")
        kept = Array(Signal(name=f"heavy_{n}") for n in range(self._geometry.contexts))
        high = register(m, pick(highs, command[at.operands].background), name="heavy_limit")
        adds = delay(m, self.tag.update & (self.tag.command.kind == Kind.ADD), at.denominator, name="heavy_candidate")
        heavy = register(m, adds & (denominator >= high), name="is_heavy")
        lasts = ~delay(m, self.tag.fresh, at.strain, name="heavy_fresh")
        own = kept[command[at.strain].context]
        with m.If(strobes[at.strain]):
            m.d.sync += own.eq(own & lasts | heavy)
        return register(m, kept[self.tag.command.context] & ~self.tag.fresh, name="after_heavy")

    def _strained(self, m: Module, strobes: Taps, denominator: Value) -> Value:
        """Whether D is beyond its `GuardLimits`, at `strain`: too large for an add, or too small for a removal."""
        geometry, at, tag, command = self._geometry, self._at, self.tag, self.tag.command
        if not geometry.slides:
            return Const(0)
        limits = [guard_limits(each, geometry.build) for each in geometry.backgrounds]
        pairs = [(frame.wide_delta(geometry, self.config, number), each) for number, each in enumerate(limits)]
        stepped = delay(m, self.stepped, at.operands)
        usual = (delta >> each.removal_bits for delta, each in pairs)
        if any(each.after_heavy_bits != each.removal_bits for each in limits):
            heavy = self._after_heavy(m, strobes, denominator, [delta << each.heavy_bits for delta, each in pairs])
            usual = (Mux(heavy, delta >> each.after_heavy_bits, delta >> each.removal_bits) for delta, each in pairs)
        lows = [Mux(stepped, delta >> each.step_bits, low) for (delta, each), low in zip(pairs, usual, strict=True)]
        highs = [delta.shift_left(each.addition_bits) for delta, each in pairs]
        adds = Taps(m, command.kind == Kind.ADD)
        background = delay(m, command.background, at.operands)
        limit = register(m, Mux(adds[at.operands], pick(highs, background), pick(lows, background)))
        slides = tag.update & ~geometry.whether(command.background, lambda each: each.grows)
        has_limit = delay(m, slides | tag.leaves_out, at.denominator)
        return register(m, has_limit & ((denominator < limit) ^ adds[at.denominator]), name="beyond_limit")

    def _update(self, m: Module, tag: data.View, root: data.View, length: Value) -> tuple[Value, Value]:
        """Drive `pending`, from arguments at `gathered`. `length` is the bits that the largest entry of G uses.

        Returns whether the gain would overflow and whether D is refused, both at `exponent`.
        """
        form, pending = self._geometry.form, self.pending
        # k = G × mantissa / 2 ** drop, and drop + exponent is fixed by the formats. Dropping as many bits as G has
        # just fills the gain's word, which gives the ideal exponent.
        drop_and_exponent = 2 + form.projection_fraction - form.gain - root.exponent
        ideal_exponent = Signal(signed(10), reset_less=True)
        m.d.sync += ideal_exponent.eq(drop_and_exponent - length)
        ideal_drop = register(m, length)
        # A gain too small for the largest exponent drops more, up to the whole product.
        small, most = ideal_exponent > MAX_GAIN_EXPONENT, form.inverse + form.gain - 1
        small_drop = register(m, 2 + form.projection_fraction - form.gain - MAX_GAIN_EXPONENT - root.exponent)
        positive = root.mantissa[-2]
        m.d.sync += [
            pending.valid.eq(tag.update & positive & (ideal_exponent >= 0)),
            pending.add.eq(tag.command.kind != Kind.REMOVE),
            pending.exponent.eq(Mux(small, MAX_GAIN_EXPONENT, ideal_exponent)),
            pending.drop.eq(Mux(small, Mux(small_drop > most, most, small_drop), ideal_drop)),
        ]
        m.d.comb += pending.root.eq(root.mantissa)
        return positive & (ideal_exponent < 0), ~positive

    def _keep_faults(self, m: Module, strobe: Value, tag: data.View, met: Value, own: Value) -> data.View:
        """The inverse's faults at `outcome`: those that it had, those that the pass `met` (at `gathered`), and the
        update's `own` (with `strobe`, at `exponent`)."""
        kept = Array(Signal(layouts.FAULTS.size, name=f"faults_{n}") for n in range(self._geometry.contexts))
        # A window can be empty because a flipped mark hid its first pixel, so its upset lasts until it is refilled.
        slides = self._geometry.whether(tag.command.background, lambda each: not each.grows)
        earlier = layouts.FAULTS(kept[tag.command.context])
        lasting = Cat(0, 0, earlier.upset & slides & ~tag.command.restart)
        faults_before = register(m, Mux(tag.fresh, lasting, earlier.as_value()) | met)
        faults_after = register(m, faults_before | own, enable=strobe)
        with m.If(self.valid):
            m.d.sync += kept[tag.command.context].eq(faults_after)
        m.d.comb += self.faulty.eq(Cat(each.any() for each in kept))
        return layouts.FAULTS(faults_after)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        at, period, outcome = self._at, self._geometry.period, self.outcome
        strobes = Taps(m, self.start, reset=True, name="start")
        denominator = self._denominator(m)

        # The root is slow. All else waits for it, and the tag and the root then hold to the end of the outcome.
        root = register(m, self._root(m, strobes, denominator), enable=strobes[at.root], name="held_root")
        tag = carry(m, self.tag, strobes, at.gathered, period, hold=at.outcome + OUTCOME_CYCLES - at.gathered)
        met = carry(m, self.products.faults, strobes, at.gathered, period)
        length = carry(
            m, bit_length(m, self.products.peak, "peak_length"), strobes, at.gathered, period, since=BIT_LENGTH_LATENCY
        )
        strained = delay(m, self._strained(m, strobes, denominator), at.exponent - at.strain)
        products = carry(m, self.products, strobes, at.outcome, period, hold=OUTCOME_CYCLES)

        overflows, refused = self._update(m, tag, root, length)
        own = Mux(tag.update, Cat(overflows | strained, refused), 0)
        faults = self._keep_faults(m, strobes[at.exponent], tag, met.as_value() | self.worn, own)
        # A pixel that is left out changes no inverse, so its strain marks that score alone.
        score_strained = register(m, strained, enable=strobes[at.exponent])

        m.d.sync += self.done.eq(Mux(strobes[at.exponent] & tag.blocks, 1 << tag.command.context, 0))
        m.d.comb += [
            self.valid.eq(strobes[at.outcome]),
            outcome.tag.eq(tag),
            outcome.products.eq(products),
            outcome.root.eq(root),
            outcome.status.warming_up.eq(tag.command.warming_up),
            outcome.status.saturated.eq(faults.saturated | score_strained),
            outcome.status.refused.eq(faults.refused),
            outcome.status.invalid.eq(tag.invalid),
            outcome.status.upset.eq(faults.upset),
        ]
        return m
